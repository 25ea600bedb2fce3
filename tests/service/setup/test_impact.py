"""A load says what it will do. An ordinary morning's raises no doubt, and each mistake does."""

from contextlib import closing
from datetime import timedelta

import pytest

from service.base.settings import Settings
from service.files.answers import Answers
from service.files.report import Report
from service.files.tables import Export
from service.setup.run import Files, Setup
from service.store.repository import Repository
from tests.loading import TODAY, as_bytes, changed_overnight, contents, rows_of, saved
from tests.samples import post
from tests.shops import NEW, ORDERS, file_of, item_row, run_setup, set_up

YESTERDAY = TODAY - timedelta(1)
FIRST = {"columns": {"booking_id": "Ref"}, "commissions": {"": 0.2}}


@pytest.fixture
def repo(store):
    with closing(Repository.open(Settings())) as opened:
        yield opened


@pytest.fixture
def load(repo):
    def run(rows, store=True, **answers):
        files = Files("hotel", [Export("export.csv", as_bytes(rows))] if rows else [])
        setup = Setup(repo, files, Answers(**answers), Report(), lambda own, _: own)
        if store:
            setup.store()
        return setup.wire()

    return run


def kinds(report):
    return [doubt["kind"] for doubt in report["doubts"]]


def test_ordinary_mornings_raise_no_doubt(load):
    """Whole exports, and those of only what is new, what is still to come, and one channel."""
    load(rows_of(day=TODAY - timedelta(6)), **FIRST, capacities={"": 30})
    choices = [
        lambda row, day: True,
        lambda row, day: row[2] == day - timedelta(1),
        lambda row, day: row[3] >= day,
        lambda row, day: row[-2] == "partner",
        lambda row, day: row[-2] == "direct",
        lambda row, day: True,
    ]
    for ago, is_listed in zip(range(5, -1, -1), choices, strict=True):
        day = TODAY - timedelta(ago)
        assert load([row for row in rows_of(day=day) if is_listed(row, day)])["doubts"] == []
    report = load(changed_overnight(rows_of()))
    assert (report["changes"], report["doubts"]) == (
        {"new": 0, "changed": 2, "cancelled": 1, "revived": 0},
        [],
    )


@pytest.mark.parametrize("day", [YESTERDAY, TODAY], ids=["lacks bookings", "only puts back"])
def test_an_older_export_is_doubted_before_it_is_stored(load, day):
    load(rows_of(day=day), **FIRST, capacities={"": 30})
    load(changed_overnight(rows_of()))
    before, report = contents(), load(rows_of(day=day), store=False)
    assert (kinds(report), contents(), report["load"]) == (["older"], before, None)
    assert report["changes"] == {"new": 0, "changed": 2, "cancelled": 0, "revived": 1}
    assert "put back 3 bookings" in report["doubts"][0]["text"]


@pytest.mark.parametrize("same_numbers", [False, True])
def test_another_hotels_export_is_doubted_with_the_dates_that_it_would_overbook(
    load, client, same_numbers
):
    load(rows_of(), **FIRST, capacities={"": 6})
    client.patch(
        "/products/Twin/seasons",
        params={"from": str(TODAY), "at": f"{YESTERDAY}T00:00:00Z"},
        json={"capacity": 0},
    )

    def overbooked():
        path = f"/seasons?from={YESTERDAY}&to={TODAY + timedelta(60)}"
        seasons = [
            s
            for room in ("Double", "Twin")
            for s in client.get(f"/products/{room}{path}").json()["seasons"]
        ]
        return {(s["product"], s["date"]): s["overbooked"] for s in seasons}

    before = overbooked()
    report = load(
        [[n, f"1{key[1:]}" if same_numbers else key, *rest] for n, key, *rest in rows_of(2)]
    )
    assert kinds(report) == ["little_in_common", "overbooked"]
    listed = {
        (o["product"], str(o["date"])): o["held"] - o["capacity"] for o in report["overbooked"]
    }
    assert listed == {key: over for key, over in overbooked().items() if over > before[key]}


def test_another_hotels_export_is_doubted_though_it_shares_no_channel(load):
    load(rows_of(), **FIRST, capacities={"": 30})
    other = [[*row[:-2], "Expedia", row[-1]] for row in rows_of(2)]
    assert kinds(load(other, commissions={"Expedia": 0.2})) == ["little_in_common"]


def test_a_shops_older_and_foreign_orders_are_doubted(repo):
    def orders(numbers, name="", units=1):
        return [f"{name}{n},{NEW + timedelta(n)} 10:00:00,coat,{units},100,Web" for n in numbers]

    def preview(rows):
        return run_setup(
            repo, [file_of("o.csv", ORDERS, rows)], None, False, as_of=NEW + timedelta(20)
        )

    terms = {"markdowns": [0.3], "volumes": {"30off": 2.0}, "expected_sales": 20.0}
    set_up(repo, orders(range(10)), [item_row("coat", 15)], NEW + timedelta(20), **terms)
    assert (preview(orders(range(12)))["changes"]["new"], kinds(preview(orders(range(12))))) == (
        2,
        [],
    )
    assert kinds(preview(orders(range(8)))) == ["older"]
    assert kinds(preview(orders(range(10), "x"))) == ["little_in_common", "overbooked"]


def test_a_moved_booking_without_a_number_is_named_and_can_be_dropped(load, client):
    rows, said = rows_of(), FIRST | {"columns": {"booking_id": ""}}
    load(rows, **said, capacities={"": 30})
    moved = next(row for row in rows if row[3] > TODAY and row[-1] == "confirmed")
    night, moved[3] = moved[3], TODAY + timedelta(90)

    def left():
        return client.get(f"/products/{moved[6]}/seasons/{night}").json()["state"]["q"]

    before, (doubt,) = left(), load(rows)["doubts"]
    assert (f"{moved[6]} from {night}" in doubt["text"], "row-" in doubt["text"]) == (True, False)
    assert (left(), load(rows, drop=[doubt["drop"]])["doubts"], left()) == (before, [], before + 1)
    assert load(rows)["doubts"] == []


def test_a_new_room_type_gets_the_hotels_control(load, client):
    load(rows_of(rooms=["Double"]), **FIRST, control="stays")
    load(rows_of())
    assert client.get("/products/Twin").json()["control"] == "stays"


def test_a_thin_room_type_keeps_its_rooms_and_raises_no_warning(load, client):
    thin = [[0, "x", YESTERDAY, TODAY + timedelta(5), 1, "", "Attic", "direct", "confirmed"]]
    load(rows_of() + thin, **FIRST)
    load(None, capacities={"Attic": 3})
    assert {own["id"]: own["capacity"] for own in load(rows_of() + thin)["products"]}["Attic"] == 3
    stray = {"booking_id": "y", "product": "Cellar", "date": str(TODAY), "channel": "direct"}
    post(
        client,
        {"id": "y", "type": "booking.confirmed", "timestamp": f"{TODAY}T00:00:00Z", "data": stray},
    )
    warnings = client.get("/actions", params={"at": f"{TODAY}T01:00:00Z"}).json()["warnings"]
    assert [own["product"] for own in warnings if own["kind"] == "unclaimed_room"] == ["Cellar"]


def test_the_order_of_dates_that_a_long_file_shows_serves_a_short_one(cli, tmp_path):
    def day_first(rows):
        return [[*row[:2], *(f"{day:%d/%m/%Y}" for day in row[2:4]), *row[4:]] for row in rows]

    cli("import", saved(tmp_path, day_first(rows_of())), "--column", "booking_id=Ref")
    short = [[0, "new", TODAY, TODAY + timedelta(1), 1, "", "Twin", "direct", "confirmed"]]
    assert cli("import", saved(tmp_path, day_first(short))).status == 0
    assert any('"new"' in own and '"2024-04-11"' in own for own in contents()["events"])
