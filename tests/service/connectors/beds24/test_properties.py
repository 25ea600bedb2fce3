"""A Beds24 account with two properties, each of which has a Double."""

from datetime import timedelta

import pytest

from tests.beds24 import dates, serving
from tests.samples import NIGHT, confirmed, march, post
from tests.service.connectors.beds24.test_apply import CHANNELS
from tests.service.seasons.test_actions import BUSY, OPEN


@pytest.fixture
def beds24(monkeypatch, _own_environment, today):
    with serving(monkeypatch) as server:
        server.rooms = {
            2002: {"name": "Double", "qty": 10, "propertyId": 1001},
            3002: {"name": "Double", "qty": 4, "propertyId": 1002},
        }
        for room in (2002, 3002, 3002):
            server.book(server.today + timedelta(5), room=room)
        yield server


def waiting(http):
    return {own["room"]: own["bookings"] for own in http.get("/unclaimed").json()["rooms"]}


def test_each_property_is_synced_under_its_own_name_from_then_on(store, beds24, cli, client):
    first = cli("sync", "--from", "beds24", "--each-property")
    assert "`switchpoint setup --each-property`" in first.out
    beds24.book(beds24.today + timedelta(6), room=2002)
    assert cli("sync", "--from", "beds24", "--json").json()["accepted"] == 1
    assert waiting(client) == {"Hotel-1001:beds24:2002": 2, "Hotel-1002:beds24:3002": 2}
    delivery = beds24.delivery(beds24.last_id)
    assert (
        client.post("/webhooks/beds24?property=Hotel-1001", json=delivery).json()["accepted"] == 0
    )


def test_one_name_never_takes_the_rooms_of_two_properties(beds24, cli, client):
    refused = cli("sync", "--from", "beds24", "--property", "lisbon")
    assert (refused.status, "Hotel-1001, Hotel-1002" in refused.err) == (1, True)
    assert cli("sync", "--from", "beds24", "--property", "1002").status == 0
    assert waiting(client) == {"1002:beds24:3002": 2}


def test_a_property_keeps_its_name_when_the_token_sees_another(beds24, cli, client):
    other, beds24.bookings = beds24.rooms.pop(3002), {}
    assert cli("sync", "--from", "beds24", "--property", "lisbon").status == 0
    assert cli("sync", "--from", "beds24", "--property", "lisbn").status == 1
    beds24.rooms[3002] = other
    for room in (2002, 3002):
        beds24.book(beds24.today + timedelta(5), room=room)
    assert cli("sync", "--from", "beds24", "--property", "lisbon").status == 0
    assert waiting(client) == {"lisbon:beds24:2002": 1}


def test_without_a_property_the_rooms_stay_apart_and_the_flag_is_named(beds24, cli, client):
    assert "--each-property" in cli("sync", "--from", "beds24").err
    assert waiting(client) == {"beds24:2002": 1, "beds24:3002": 2}


def test_apply_closes_and_opens_only_the_propertys_rooms(beds24, cli, client):
    def apply(day):
        flags = "--property", "porto", "--at", march(day), "--days", 20, "--yes"
        assert cli("apply", "--to", "beds24", *flags).status == 0

    for name, room in (("lisbon", 2002), ("porto", 3002)):
        linked = OPEN | {"aliases": [f"{name}:beds24:{room}"], "channels": CHANNELS}
        client.put(f"/products/{name}:suite", json=linked)
        post(client, BUSY | {"property": name})
    apply(11)
    assert {(room, day) for room, _, day in beds24.limits} == {
        (3002, day) for day in dates("2027-03-28", NIGHT)
    }
    moved = confirmed("gone", 11, BUSY["data"]["booking_id"], date="2028-01-01")
    post(client, moved | {"property": "porto", "timestamp": "2027-03-11T01:00:00Z"})
    apply(12)
    assert beds24.limits == {}
