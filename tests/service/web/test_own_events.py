"""Switchpoint's own events as senders really write them: stand-ins, retries and slips."""

import asyncio
import time
from contextlib import closing

import pytest

from service.base.settings import Settings
from service.seasons.catalog import Catalog
from service.store.event import Event
from service.store.repository import Repository
from service.wiring import Services
from tests.samples import (
    NIGHT,
    SUITE,
    cancelled,
    confirmed,
    event,
    faults,
    march,
    post,
    receipt,
    season,
    switched,
)

NEW, REPEAT = {"accepted": 1, "duplicates": 0}, {"accepted": 0, "duplicates": 1}


def read(document):
    stored = Event.from_wire(document)
    return stored.nights, stored.quantity


def capacity(event_id, day, **data):
    return event(event_id, "capacity.changed", day, product="suite", date=NIGHT, capacity=4, **data)


@pytest.mark.parametrize(
    ("document", "expected"),
    [
        (confirmed("e", 3, check_out="2027-04-02", rooms=2), (3, 2)),
        (confirmed("e", 3, check_out="2027-04-02T00:30:00+13:00", rooms="2"), (3, 2)),
        (confirmed("e", 3, check_out=None, rooms=""), (1, 1)),
        (confirmed("e", 3, nights=2, check_out="2027-04-09", quantity=1, rooms=5), (2, 1)),
        (confirmed("e", 3, nights=2, check_out="11:00", quantity=3, rooms=[{}]), (2, 3)),
        (confirmed("e", 3, to="anybody"), (1, 1)),
        (switched("e", 3, "L", to="2027-04-02"), (4, 0)),
        (switched("e", 3, "L", to=NIGHT), (1, 0)),
        (switched("e", 3, "L", to="L"), (1, 0)),
        (switched("e", 3, "L", nights=2, to=[]), (2, 0)),
        (capacity("e", 3, to="2027-03-31"), (2, 0)),
        (capacity("e", 3, to=4), (1, 0)),
    ],
)
def test_a_stand_in_is_read_where_its_field_is_absent(document, expected):
    assert read(document) == expected


@pytest.mark.parametrize(
    ("document", "field"),
    [
        (confirmed("e", 3, check_out=NIGHT), "data.check_out"),
        (confirmed("e", 3, check_out="2030-01-01"), "data.check_out"),
        (confirmed("e", 3, check_out="02/04/2027"), "data.check_out"),
        (confirmed("e", 3, rooms=0), "data.rooms"),
        (confirmed("e", 3, rooms=True), "data.rooms"),
        ([cancelled("c", 3), switched("e", 3, "L", to="2027-03-29")], "1.data.to"),
    ],
)
def test_an_unreadable_stand_in_is_named(client, document, field):
    assert faults(post(client, document)) == [field]


def test_a_retry_with_a_new_timestamp_is_a_duplicate_and_the_first_time_stands(store, client):
    client.put("/products/suite", json=SUITE)
    first = [confirmed("a", 5), confirmed("a", 2), switched("s", 5, "L")]
    assert receipt(post(client, first)) == {"accepted": 2, "duplicates": 1}
    again = [confirmed("a", 3), confirmed("b", 6, "b2"), switched("s", 9, "L"), confirmed("a", 9)]
    assert receipt(post(client, again)) == {"accepted": 1, "duplicates": 3}
    assert [season(client, day).json()["state"]["q"] for day in (4, 5, 6)] == [10, 9, 8]


@pytest.mark.parametrize(
    "change",
    [
        confirmed("a", 4, check_out="2027-04-02"),
        confirmed("a", 3, check_out="2027-03-31", rooms=2),
        confirmed("a", 3, "b2", check_out="2027-03-31"),
        cancelled("a", 3),
    ],
)
def test_a_real_difference_is_a_conflict_with_a_hint(store, client, change):
    post(client, [confirmed("a", 3, check_out="2027-03-31"), cancelled("c", 3, "b9")])
    assert receipt(post(client, confirmed("a", 4, nights=1))) == REPEAT
    refused = post(client, [cancelled("c", 4, "b9"), confirmed("new", 3, "b3"), change])
    assert refused.status_code == 409
    assert "'a'" in refused.json()["detail"]
    assert "its own id" in refused.json()["detail"]
    assert receipt(post(client, confirmed("new", 3, "b3"))) == NEW


def test_a_stand_in_that_differs_within_a_list_is_a_conflict(client):
    assert post(client, [confirmed("a", 3), confirmed("a", 3, rooms=2)]).status_code == 409


def test_retries_that_race_are_stored_once(store):
    async def race(stores):
        tries = [[Event.from_wire(confirmed("a", day))] for day in range(1, 25)]
        return await asyncio.gather(*(stores[n % 2].append(e) for n, e in enumerate(tries)))

    with closing(Services(Settings())) as one, closing(Services(Settings())) as other:
        assert sorted(asyncio.run(race([one.store, other.store]))) == [0] * 23 + [1]


def test_a_restore_takes_an_event_with_another_timestamp_as_a_repeat(store, client, cli, tmp_path):
    post(client, confirmed("a", 3, check_out="2027-04-02"))
    backup = cli("export").out
    (tmp_path / "backup.jsonl").write_text(backup.replace(march(3), march(4)))
    assert cli("import", tmp_path / "backup.jsonl", "--json").json()["duplicates"] == 1
    assert cli("export").out == backup


@pytest.mark.parametrize(
    ("make", "dropped"),
    [
        (confirmed, {"check_out": "2027-04-02", "rooms": 2, "booked_at": march(1)}),
        (lambda *head, **data: confirmed(*head, nights=3, **data), {"rooms": 2}),
        (confirmed, {"check_out": "soon", "rooms": [], "booked_at": "2027-03-01"}),
        (lambda *head, **data: switched(*head, "L", **data), {"to": "2027-04-02", "partners": []}),
        (lambda *head, **data: switched(*head, "H", **data), {"partners": ["Expedia"]}),
        (capacity, {"to": "2027-04-02"}),
    ],
)
def test_what_release_1_stored_without_some_fields_is_a_repeat(store, client, cli, make, dropped):
    post(client, make("a", 3))
    stored = cli("export").out
    for day in (3, 4):
        assert receipt(post(client, make("a", day, **dropped))) == REPEAT
    assert cli("export").out == stored


def test_stand_ins_leave_the_store_readable_by_release_1(store, client):
    post(client, confirmed("a", 3, check_out="2027-04-02", rooms=2))
    with closing(Repository.open(Settings())) as repo:
        assert repo.store.format() == 1


@pytest.mark.parametrize(("hours", "warns"), [(-3, False), (0.02, False), (2, True), (13, True)])
def test_the_receipt_warns_of_a_stamp_that_is_hours_ahead(client, hours, warns):
    receipt = post(client, confirmed("e", 3) | {"timestamp": time.time() + hours * 3600}).json()
    if warns:
        assert f"'e' is stamped in the future, by {hours}.0 hours" in receipt.pop("warnings")[0]
    assert receipt == NEW


def test_the_receipt_warns_of_a_name_that_nearly_is_a_products(store, client):
    def send(name, product):
        return post(client, confirmed(name, 3, name, product=product) | {"timestamp": 1e9}).json()

    assert send("a", "loft") == NEW
    client.put("/products/Standard Double", json=SUITE)
    for name in "bc":
        (warning,) = send(name, "Standard  double")["warnings"]
        assert "'Standard  double'" in warning
        assert "'Standard Double'" in warning
    assert send("d", "Standard Double") == NEW
    client.put("/products/Standard Double", json=SUITE | {"aliases": ["Standard  double"]})
    assert send("e", "Standard  double") == NEW


def test_the_products_are_not_read_for_each_booking(client, monkeypatch):
    client.put("/products/suite", json=SUITE)
    reads, current = [], Catalog.current
    monkeypatch.setattr(Catalog, "current", lambda self: reads.append(1) or current(self))
    monkeypatch.setattr("service.seasons.delivery_checks._TRUSTED_SECONDS", 3600)
    for n in range(20):
        post(client, confirmed(f"e{n}", 3, product=("loft", "suite")[n % 2]))
    assert len(reads) == 1
