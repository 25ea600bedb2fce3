"""Rooms that no product claims, and channels that a product does not know."""

import pytest

from tests.samples import SUITE, cancelled, confirmed, faults, march, post, switched
from tests.servers import ROOT


def unclaimed(http, first="2027-03-11"):
    return http.get("/unclaimed", params={"from": first}).json()


def rooms(http, first="2027-03-11"):
    return [(entry["room"], entry["bookings"]) for entry in unclaimed(http, first)["rooms"]]


@pytest.fixture
def hotel(store, client):
    client.put("/products/suite", json=SUITE | {"aliases": ["beds24:1"]})
    events = [
        confirmed("a", 3, "a", product="Suite", nights=3),
        confirmed("b", 3, "b", product="beds24:2", quantity=4),
        confirmed("c", 3, "c", product="beds24:2", date="2027-03-10", nights=2),
        confirmed("past", 3, "past", product="attic", date="2027-03-10"),
        confirmed("d1", 3, "d", product="cellar"),
        cancelled("d2", 4, "d"),
        confirmed("e1", 3, "e", product="shed"),
        confirmed("e2", 4, "e", channel="Fax"),
        confirmed("f", 3, "f", product="beds24:1", channel="Fax"),
        confirmed("g", 3, "g", channel="block"),
        switched("h", 3, "L", product="barn"),
    ]
    post(client, events).raise_for_status()
    return client


def test_held_bookings_are_counted_under_their_latest_names(hotel):
    assert unclaimed(hotel) == {
        "rooms": [
            {"room": "beds24:2", "bookings": 2, "similar": None},
            {"room": "Suite", "bookings": 1, "similar": "suite"},
        ],
        "channels": [{"product": "suite", "channel": "Fax", "bookings": 2}],
    }
    assert ("attic", 1) in rooms(hotel, "1970-01-01")
    assert rooms(hotel, "2027-04-01") == [("Suite", 1)]
    assert faults(hotel.get("/unclaimed?from=soon")) == ["from"]


def test_a_claim_clears_the_list(hotel):
    claims = {"aliases": ["beds24:1", "beds24:2", "Suite"], "channels": {"fax": "direct"}}
    hotel.put("/products/suite", json=SUITE | claims)
    assert unclaimed(hotel) == {"rooms": [], "channels": []}


def test_the_actions_warn_of_rooms_with_bookings_to_come(hotel):
    def warnings(day):
        listed = hotel.get("/actions", params={"at": march(day), "days": 1}).json()["warnings"]
        return {w["product"]: w["message"] for w in listed if w["kind"] == "unclaimed_room"}

    found = warnings(11)
    assert list(found) == ["beds24:2", "Suite"]
    assert "2 bookings" in found["beds24:2"]
    assert "aliases of 'suite'" in found["Suite"]
    assert (list(warnings(31)), warnings(2)) == (["Suite"], {})


def test_what_release_1_stored_is_listed(fill, start):
    fill(ROOT / "tests/stored/1")
    http = start()
    post(http, confirmed("new", 3, "new", product="loft", date="2027-03-20"))
    assert rooms(http) == [("loft", 1)]
    http.delete("/products/suite")
    assert dict(rooms(http)).keys() == {"suite", "loft"}


def test_redis_lists_its_rooms_without_a_scan_until_another_release_writes(redis_server, start):
    http, redis = start(redis_url=redis_server.url), redis_server.client

    def scans():
        return redis.info("commandstats").get("cmdstat_scan", {"calls": 0})["calls"]

    post(http, [confirmed("a", 3, product="a:*"), confirmed("b", 3, "b2", date="2027-03-12")])
    assert (rooms(http), scans()) == ([("a:*", 1), ("suite", 1)], 0)
    before = redis.hgetall("switchpoint:rooms")
    post(http, [confirmed("c", 3, "b3", product="loft"), confirmed("d", 3, "b4")])
    redis.delete("switchpoint:rooms")
    redis.hset("switchpoint:rooms", mapping=before)  # As if release 1.0 had stored those two.
    for _ in range(2):
        assert (rooms(http), scans()) == ([("suite", 2), ("a:*", 1), ("loft", 1)], 1)


def test_a_damaged_list_of_rooms_stops_no_booking_and_is_made_again(redis_server, start):
    http = start(redis_url=redis_server.url)
    redis_server.client.set("switchpoint:rooms", "garbage")
    assert post(http, confirmed("a", 3)).json()["accepted"] == 1
    assert rooms(http) == [("suite", 1)]
    assert redis_server.client.hlen("switchpoint:rooms") == 3
