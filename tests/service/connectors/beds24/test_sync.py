"""`switchpoint sync --from beds24`, against a stand-in on loopback."""

import json
import random
from contextlib import closing
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest

from service.base.settings import Settings
from service.connectors.beds24 import client as api
from service.connectors.beds24.rooms import zone_near
from service.connectors.beds24.sync import pull
from service.seasons.order import END_OF_TIME, held_bookings
from service.store.repository import Repository
from tests.beds24 import ORDERS, dates, serving
from tests.service.seasons.test_actions import OPEN

START = datetime(2025, 6, 10, 8, tzinfo=UTC)
CHANNELS = {"booking": "partner", "expedia": "partner"}
DOUBLE = OPEN | {"aliases": ["beds24:2002"], "channels": CHANNELS}


@pytest.fixture(autouse=True)
def beds24(monkeypatch, _own_environment):
    """Its clock is also that of `sync`, and a wait for credit moves it."""
    with serving(monkeypatch) as server:

        async def sleep(seconds):
            server.now, server.credit = server.now + timedelta(seconds=seconds), server.allowance

        server.now, server.allowance = START, server.credit
        monkeypatch.setattr(pull, "now", lambda: server.now)
        monkeypatch.setattr(api, "asyncio", SimpleNamespace(sleep=sleep))
        yield server


@pytest.fixture
def sync(cli, beds24):
    """Runs the command an hour after whatever came before, and then lets a minute pass."""

    def run(*flags, status=0):
        beds24.now += timedelta(hours=1)
        result = cli("sync", "--from", "beds24", *flags)
        beds24.now += timedelta(minutes=1)
        assert result.status == status, result.err
        assert "invented-" not in result.out + result.err  # As every token begins.
        return result

    return run


@pytest.fixture
def free(client, beds24):
    """Defines the product, and gives its free rooms on dates counted from the first day."""
    client.put("/products/double", json=DOUBLE).raise_for_status()
    first = beds24.today

    def on(*days, product="double"):
        paths = [f"/products/{product}/seasons/{first + timedelta(day)}" for day in days]
        at = {"at": beds24.now.isoformat()}
        return [client.get(path, params=at).json()["state"]["q"] for path in paths]

    return on


def ahead(beds24, days):
    return beds24.today + timedelta(days)


def fill(beds24, number, seed=0):
    """Bookings of the past and the future, made a minute apart. One in five is cancelled."""
    rng = random.Random(seed)
    beds24.now -= timedelta(minutes=2 * number)
    for _ in range(number):
        channel, room = rng.choice(["direct", "booking", "expedia"]), rng.choice([2002, 2003])
        key = beds24.book(ahead(beds24, rng.randint(-700, 300)), rng.randint(1, 4), room, channel)
        beds24.now += timedelta(minutes=1)
        if rng.random() < 0.2:
            beds24.cancel(key)
        beds24.now += timedelta(minutes=1)


def stored():
    with closing(Repository.open(Settings())) as repo:
        return list(repo.events())


def note(key):
    with closing(Repository.open(Settings())) as repo:
        return json.loads(repo.store.get_note(key) or "null")


def assert_in_step(beds24):
    """The store holds Beds24's bookings, and nothing else."""
    here = [
        (e.booking_id, e.product, str(e.date), str(e.date + timedelta(e.nights)), e.channel)
        for e in held_bookings(stored(), END_OF_TIME)
    ]
    there = [
        (
            str(row["id"]),
            f"beds24:{row['roomId']}",
            row["arrival"],
            row["departure"],
            row["channel"],
        )
        for row in beds24.bookings.values()
        if row["status"] in beds24.holding
    ]
    assert sorted(here) == sorted(there)


def pages(beds24):
    """The numbers of the pages of bookings that were asked for since the last call of this."""
    numbers = [request.page for request in beds24.requests if request.route == "/bookings"]
    beds24.requests.clear()
    return numbers


def on_page(beds24, number, act):
    """Once, after making the answer for a page of bookings: send `act(answer)` in its place."""

    def meddle(request, answer):
        if (request.route, request.page) != ("/bookings", number):
            return answer
        beds24.meddle = lambda _, answer: answer
        return act(answer)

    beds24.meddle = meddle


def test_the_first_sync_brings_everything_and_the_next_only_the_changes(store, beds24, sync):
    fill(beds24, 250)
    first = sync()
    assert_in_step(beds24)
    assert pages(beds24) == [1, 2, 3]
    assert "Reading bookings: 100 so far" in first.err
    assert "Read 250 bookings" in first.out
    assert "Double        10  beds24:2002" in first.out

    sync()
    assert sync("--json").json()["bookings"] == 0
    assert pages(beds24) == [1, 1]

    moved, cancelled = [k for k, row in beds24.bookings.items() if not row["cancelTime"]][:2]
    beds24.change(moved, roomId=2003, arrival="2020-01-01", departure="2020-01-09")
    beds24.cancel(cancelled)
    beds24.book(ahead(beds24, 5))
    assert (sync("--json").json()["accepted"], pages(beds24)) == (3, [1])
    assert_in_step(beds24)
    assert sync("--all", "--json").json()["accepted"] == 0
    assert beds24.writes == []


def test_room_types_and_commissions_are_noted_for_setup(beds24, sync):
    fill(beds24, 30)
    beds24.rooms[2003]["name"] = "Twin\x1b[2J\u202e"
    sync()
    hotel = {"property": "Hotel 1001", "currency": "EUR", "timezone": "Europe/Lisbon"}
    assert note("synced")["rooms"] == {
        "beds24:2002": hotel | {"name": "Double", "quantity": 10},
        "beds24:2003": hotel | {"name": "Twin [2J", "quantity": 4},
    }
    assert note("synced")["commissions"] == {"booking": 0.15, "expedia": 0.2}


@pytest.mark.parametrize(
    ("place", "zone"),
    [
        (("PT", 32.67, -16.92), "Atlantic/Madeira"),
        (("es", 28.1, -16.7), "Atlantic/Canary"),
        (("FR", None, None), "Europe/Paris"),
        (("US", 0, 0), None),
        ((None, 48.8, 2.3), None),
    ],
)
def test_the_time_zone_is_that_of_the_nearest_city_in_the_country(place, zone):
    assert zone_near(*place) == zone


def test_a_booking_that_was_cancelled_before_the_first_sync_held_its_room_until_then(beds24, sync):
    key, made = beds24.book(ahead(beds24, 9)), beds24.now
    beds24.now += timedelta(days=2)
    beds24.cancel(key)
    sync()
    assert [len(held_bookings(stored(), made + timedelta(day))) for day in (-1, 1, 2)] == [0, 1, 0]


@pytest.mark.parametrize("webhook_first", [True, False])
def test_a_booking_that_also_comes_by_webhook_counts_once(
    store, client, beds24, sync, free, webhook_first
):
    key = beds24.book(ahead(beds24, 5), 2, roomQty=2)
    for changes, expected in (({}, [8, 8]), ({"departure": str(ahead(beds24, 6))}, [8, 10])):
        beds24.change(key, **changes)
        if not webhook_first:
            assert sync("--json").json()["accepted"] == 1
        receipt = client.post("/webhooks/beds24", json=beds24.delivery(key)).json()
        assert (receipt["accepted"], sync("--json").json()["accepted"]) == (webhook_first, 0)
        assert free(5, 6) == expected


def test_a_blackout_closes_its_dates_until_it_is_lifted(store, beds24, sync, free):
    beds24.book(ahead(beds24, 6))
    beds24.blackouts = {(2002, day) for day in dates(ahead(beds24, 5), ahead(beds24, 7))}
    beds24.page_size = 2  # So the room spans pages.
    sync()
    assert (free(4, 5, 6, 7, 8), sync("--json").json()["accepted"]) == ([10, 0, 0, 0, 10], 0)
    beds24.blackouts.remove(max(beds24.blackouts))
    beds24.blackouts.remove(max(beds24.blackouts))
    sync()
    assert free(5, 6, 7) == [0, 9, 10]


def test_a_blackout_of_one_of_a_products_room_types_leaves_the_other(client, beds24, sync, free):
    beds24.blackouts = {(2003, str(ahead(beds24, 5)))}
    beds24.book(ahead(beds24, 5), room=2003)
    sync()
    both = {"aliases": ["beds24:2002", "beds24:2003"], "capacity": 14}
    client.put("/products/double", json=DOUBLE | both)
    sync()
    assert free(5, 6) == [10, 14]


def test_rooms_that_are_off_sale_without_a_booking_are_not_free(beds24, sync, free):
    beds24.off_sale[2002, str(ahead(beds24, 5))] = 3
    beds24.holding.add("request")
    asked = beds24.book(ahead(beds24, 5), 2, status="request")
    beds24.book(ahead(beds24, 6), status="black")
    beds24.book(ahead(beds24, 6), status="inquiry")
    sync()
    pages(beds24)
    assert (free(5, 6), sync("--json").json()["accepted"], pages(beds24)) == ([6, 8], 0, [1])
    beds24.off_sale.clear()
    beds24.change(asked, status="confirmed")
    sync()
    assert free(5, 6) == [9, 8]


def test_a_booking_that_is_deleted_counts_as_cancelled(store, beds24, sync, free):
    gone, _ = beds24.book(ahead(beds24, 5), 2), beds24.book(ahead(beds24, 6))
    sync()
    del beds24.bookings[gone]
    assert "deleted there, and count as cancelled: 1." in sync().out
    assert free(5, 6) == [10, 9]


def test_a_change_that_the_list_of_changes_hides_is_found_through_the_calendar(beds24, sync):
    beds24.book(ahead(beds24, 5))
    sync(), sync()
    beds24.book(ahead(beds24, 9), modifiedTime="2020-01-01T00:00:00Z")
    sync()
    assert_in_step(beds24)


@pytest.mark.parametrize("hours", [-30, 30])
def test_a_wrong_clock_here_loses_no_change(beds24, sync, monkeypatch, hours):
    monkeypatch.setattr(pull, "now", lambda: beds24.now + timedelta(hours=hours))
    for _ in range(3):
        beds24.book(ahead(beds24, -50))
        sync(), sync()
    assert_in_step(beds24)


def test_a_property_that_the_token_gains_is_read_from_its_start(beds24, sync):
    beds24.book(ahead(beds24, -5))
    sync(), sync()
    beds24.rooms[3001] = {"name": "Loft", "qty": 1, "propertyId": 1002}
    beds24.book(ahead(beds24, -50), room=3001, modifiedTime="2020-01-01T00:00:00Z")
    sync()
    assert_in_step(beds24)


def test_a_quantity_that_differs_from_the_capacity_is_reported(beds24, sync, free):
    assert sync().err == ""
    beds24.rooms[2002]["qty"] = 12
    assert "'double' has 12 rooms in Beds24, and 10 here" in sync().err


def import_file(cli, path, beds24, stays):
    """Each stay is an id, and an arrival in days from today."""
    rows = [
        f"{key},double,{ahead(beds24, -90)},{ahead(beds24, day)},1,booking" for key, day in stays
    ]
    path.write_text("\n".join(["id,product,booked_at,check_in,nights,channel", *rows]))
    assert cli("import", path).status == 0


def test_bookings_from_files_give_way_to_those_of_beds24(store, beds24, sync, free, cli, tmp_path):
    same_id, *_ = [beds24.book(ahead(beds24, day), channel="booking") for day in (4, 5, -30)]
    stays = [(same_id, 4), ("copy", 5), ("past copy", -30), ("gone", 6), ("before Beds24", -60)]
    import_file(cli, tmp_path / "a.csv", beds24, stays)
    assert "from files that gave way to Beds24's: 3." in sync().out
    assert free(4, 5, -30, 6, -60) == [9, 9, 9, 10, 9]
    assert sync("--json").json()["accepted"] == 0

    import_file(cli, tmp_path / "a.csv", beds24, [*stays, ("later copy", 5)])
    assert (sync("--json").json()["replaced"], free(4, 5, -30, 6)) == (1, [9, 9, 9, 10])


def test_a_files_past_gives_way_once_its_product_has_the_room(
    client, beds24, sync, free, cli, tmp_path
):
    client.put("/products/double", json=DOUBLE | {"aliases": []})
    beds24.book(ahead(beds24, -30), channel="booking")
    import_file(cli, tmp_path / "a.csv", beds24, [("copy", -30)])
    assert sync("--json").json()["replaced"] == 0
    client.put("/products/double", json=DOUBLE)
    assert (sync("--json").json()["replaced"], free(-30)) == (1, [9])


def test_a_token_that_shows_no_prices_is_reported(beds24, sync):
    del beds24.bookings[beds24.book(ahead(beds24, 5))]["price"]
    assert "bookings-financial" in sync().err


def test_a_sync_that_found_nothing_new_is_not_a_stale_feed(store, client, beds24, sync):
    def warnings():
        listed = client.get("/actions", params={"at": beds24.now.isoformat(), "days": 1}).json()
        return [warning["kind"] for warning in listed["warnings"]]

    client.put("/products/double", json=DOUBLE | {"prior": {"alpha": 20, "beta": 10}})
    beds24.book(ahead(beds24, 25))
    sync()
    beds24.now += timedelta(days=9)
    assert "stale" in warnings()
    on_page(beds24, 1, lambda _: None)
    sync(status=1)
    assert "stale" in warnings()
    assert sync("--json").json()["accepted"] == 0
    assert "stale" not in warnings()


@pytest.mark.parametrize("headers", ["SPEC", "WIKI"])
def test_it_waits_for_credit_and_leaves_a_tenth_to_others(beds24, sync, headers):
    fill(beds24, 100)
    beds24.page_size, beds24.credit_headers, least = 4, getattr(beds24, headers), []
    beds24.credit = beds24.allowance = 20
    beds24.meddle = lambda _, answer: least.append(beds24.credit) or answer
    assert "Waiting, because the account's credit at Beds24 is spent for 120" in sync().err
    assert min(least) == 2
    assert_in_step(beds24)


def test_a_credit_that_others_keep_spending_ends_the_sync_and_loses_nothing(beds24, sync):
    fill(beds24, 50)
    beds24.page_size, beds24.credit_headers, beds24.credit, beds24.allowance = 10, (), 5, 0
    assert "credit at Beds24 is still spent" in sync(status=1).err
    assert (pages(beds24), note("synced")) == ([1, 2, 3, 4, 4, 4], None)
    beds24.allowance = 100
    sync()
    assert_in_step(beds24)


def cut(answer):
    text = json.dumps(answer[2]).encode()
    return text[: len(text) // 2]


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (lambda a: (200, {}, cut(a)), "cut short"),
        (lambda a: (200, {"Content-Length": 10**6}, cut(a)), "the connection broke off"),
        (lambda a: (200, {}, {"success": True, "data": a[2]["data"][:3]}), "cut short"),
        (lambda a: (200, {}, a[2] | {"data": []}), "cut short"),
        (lambda a: (200, {}, a[2] | {"data": [{"status": "new"}]}), "has no id"),
        (lambda a: (200, {}, {"success": False, "error": "Busy"}), "(Busy)"),
        (lambda a: (502, {}, b"<html>"), "answered 502"),
        (lambda a: None, "the connection broke off"),
    ],
)
def test_a_bad_page_is_named_and_the_next_sync_goes_on_from_it(beds24, sync, fault, words):
    fill(beds24, 60)
    beds24.page_size = 10
    on_page(beds24, 5, fault)
    message = sync(status=1).err
    assert (words in message, "Nothing is lost" in message) == (True, True)
    assert (pages(beds24), note("synced")) == ([1, 2, 3, 4, 5], None)
    sync()
    assert pages(beds24)[:3] == [5, 4, 6]
    assert_in_step(beds24)


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("pause", [False, True])
@pytest.mark.parametrize("changes", [2, 25])
def test_bookings_that_change_between_pages_hide_no_other(beds24, sync, order, pause, changes):
    """They are in the past, where the calendar cannot show that one is missing."""
    beds24.page_size, beds24.order = 10, order
    keys = [beds24.book(ahead(beds24, -10 - day)) for day in range(60)]
    beds24.now += timedelta(days=1)
    beds24.book(ahead(beds24, -5))

    def change(answer):
        for key in keys[:changes]:
            beds24.cancel(key)
            beds24.book(ahead(beds24, -100))
        return None if pause else answer

    on_page(beds24, 4, change)
    sync(status=int(pause))
    sync()
    assert_in_step(beds24)


def test_a_booking_that_cannot_be_read_holds_up_no_other_and_is_asked_for_again(beds24, sync):
    arrival = ahead(beds24, -9)
    bad = beds24.book(arrival, status="waitlist")
    beds24.now += timedelta(hours=1)
    beds24.book(ahead(beds24, 5))
    beds24.bookings[bad] |= {"status": "new", "arrival": "0000-00-00"}
    for _ in range(2):
        assert f"booking {bad} cannot be read" in sync().err
    assert len(stored()) == 1
    beds24.bookings[bad]["arrival"] = str(arrival)
    assert sync().err == ""
    assert_in_step(beds24)


def test_a_guests_name_in_another_encoding_loses_no_page(beds24, sync):
    beds24.book(ahead(beds24, 5), lastName="Müller")
    on_page(beds24, 1, lambda a: (200, {}, json.dumps(a[2], ensure_ascii=False).encode("latin-1")))
    sync()
    assert_in_step(beds24)


def test_a_long_life_token_is_enough_to_sync_but_not_to_apply(beds24, sync, cli, monkeypatch):
    monkeypatch.delenv("SWITCHPOINT_BEDS24_REFRESH_TOKEN")
    assert "a sync needs SWITCHPOINT_BEDS24_REFRESH_TOKEN" in sync(status=1).err
    monkeypatch.setenv("SWITCHPOINT_BEDS24_TOKEN", beds24.LONG_LIFE_TOKEN)
    fill(beds24, 5)
    sync()
    assert_in_step(beds24)
    assert "a long-life token cannot write" in cli("apply", "--to", "beds24", "--yes").err


@pytest.mark.parametrize(
    "setting", ["SWITCHPOINT_BEDS24_TOKEN", "SWITCHPOINT_BEDS24_REFRESH_TOKEN"]
)
def test_a_refused_token_is_named(sync, monkeypatch, setting):
    monkeypatch.setenv(setting, "invented-other")
    assert (setting in sync(status=1).err, stored(), note("synced")) == (True, [], None)


def test_a_missing_scope_is_named(beds24, sync):
    on_page(beds24, 1, lambda _: (403, {}, {"success": False, "error": "No access"}))
    assert "may read `bookings`" in sync(status=1).err


def test_a_record_of_a_later_release_is_refused_until_all_is_read_again(sync):
    with closing(Repository.open(Settings())) as repo:
        repo.store.put_note("sync:beds24", '{"version": 2}')
    assert "--all" in sync(status=1).err
    sync("--all"), sync()


def test_a_restored_backup_goes_on_with_the_changes(beds24, sync, cli, tmp_path, monkeypatch):
    fill(beds24, 20)
    sync(), sync()
    assert cli("export", tmp_path / "backup.jsonl").status == 0
    monkeypatch.setenv("SWITCHPOINT_DATA_DIR", str(tmp_path / "restored"))
    assert cli("import", tmp_path / "backup.jsonl").status == 0
    beds24.book(ahead(beds24, 5))
    assert sync("--json").json()["bookings"] == 1
    assert_in_step(beds24)


def test_apply_syncs_before_it_lists_and_sends_nothing_if_that_fails(beds24, cli, free):
    night, at = ahead(beds24, 15), (beds24.now + timedelta(minutes=1)).isoformat()
    beds24.book(night, channel="booking", roomQty=9)
    words = "apply", "--to", "beds24", "--sync", "--yes", "--at", at, "--days", 20, "--json"
    on_page(beds24, 1, lambda _: None)
    assert (cli(*words).status, beds24.writes) == (1, [])
    result = cli(*words)
    assert (result.status, result.json()["sync"]["accepted"]) == (0, 1)
    assert beds24.limits == {(2002, channel, str(night)): 0 for channel in CHANNELS}
