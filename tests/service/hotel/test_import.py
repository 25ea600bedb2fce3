"""Reservation files into the store."""

import random

import pytest

from tests.reading import EXPORTS
from tests.samples import NIGHT, SUITE, cancelled, confirmed, post, season
from tests.synthetic import HEADER, as_csv

FIRST = ["b1", "2027-03-03", NIGHT, 1, "Suite", "direct", "confirmed", ""]
SECOND = ["b2", "2027-03-04 09:30", "2027-03-29", 2, "SUITE", "Website", "cancelled", "2027-03-09"]


@pytest.fixture
def http(store, start):
    client = start()
    client.put("/products/suite", json=SUITE)
    return client


@pytest.fixture
def load(cli, tmp_path):
    def run(rows, *flags):
        (tmp_path / "export.csv").write_text(as_csv(rows, [*HEADER, "cancelled_at"]))
        return cli("import", tmp_path / "export.csv", "--direct", "website", "--json", *flags)

    return run


def stock(http, day=11, **place):
    return season(http, day, **place).json()["state"]["q"]


def changed(row, **fields):
    return [fields.get(name, cell) for name, cell in zip([*HEADER, ""], row, strict=True)]


def test_bookings_count_from_when_they_were_made_and_a_repeat_changes_nothing(http, load, cli):
    assert load([FIRST, SECOND]).json() == {"bookings": 2, "accepted": 3, "duplicates": 0}
    assert [stock(http, day) for day in (2, 4, 5, 9)] == [10, 9, 8, 9]
    assert season(http, 5).json()["state"]["alpha"] == 4
    before = sorted(cli("export").out.splitlines())
    assert load([SECOND, FIRST]).json() == {"bookings": 2, "accepted": 0, "duplicates": 3}
    assert sorted(cli("export").out.splitlines()) == before


def test_a_newer_export_brings_its_changes(http, load):
    moved = changed(FIRST, check_in="2027-03-29")
    for row, left in [(FIRST, 9), (moved, 10), (FIRST, 9), (changed(FIRST, status="No show"), 10)]:
        assert load([row]).json()["accepted"] == 1
        assert (load([row]).json()["accepted"], stock(http)) == (0, left)
    load([FIRST])
    assert stock(http) == 9


@pytest.mark.parametrize("day", [2, 3, 5])
def test_the_webhook_replaces_an_imported_booking_for_good(http, load, day):
    load([FIRST])
    post(http, confirmed("e1", day, quantity=3))
    assert stock(http) == 7
    load([changed(FIRST, nights=2)])
    assert stock(http) == 7
    post(http, cancelled("e2", 8))
    assert stock(http) == 10


def test_rows_that_share_an_id_are_separate_rooms(http, load):
    rows = [FIRST, FIRST, changed(FIRST, nights=2)]
    assert "ID#2" in load(rows).err
    assert load(rows).json()["accepted"] == 0
    assert stock(http) == 7


def test_a_stay_that_left_its_booking_is_cancelled_and_the_other_kept(http, load):
    earlier = changed(FIRST, check_in="2027-03-29")
    load([earlier, FIRST])
    assert load([FIRST, earlier]).json()["accepted"] == 0
    assert "are cancelled: 'b1'" in load([FIRST]).err
    assert load([FIRST]).json()["accepted"] == 0
    assert (stock(http), stock(http, night="2027-03-29")) == (9, 10)
    load([FIRST, earlier])
    assert (stock(http), stock(http, night="2027-03-29")) == (9, 9)


def test_after_any_exports_the_rooms_held_are_those_of_the_last(http, load):
    rng, nights = random.Random(0), ["2027-03-28", "2027-03-29", NIGHT]
    for _ in range(25):
        rows = [
            changed(FIRST, booking_id=name, check_in=rng.choice(nights), status=status)
            for name in ("a", "b")
            for status in rng.choices(["ok", "ok", "cancelled"], k=rng.randint(1, 4))
        ]
        load(rows)
        assert load(rng.sample(rows, len(rows))).json()["accepted"] == 0
        for night in nights:
            held = sum(row[2] == night and row[6] == "ok" for row in rows)
            assert stock(http, night=night) == 10 - held


def test_an_id_that_looks_like_a_further_stay_is_a_booking_of_its_own(http, load):
    rows = [FIRST, changed(FIRST, nights=2), changed(FIRST, booking_id="b1#2")]
    assert [load(rows).json()["accepted"] for _ in range(2)] == [3, 0]
    assert stock(http) == 7


def test_one_booking_of_two_products_imported_one_at_a_time(http, load):
    http.put("/products/t", json=SUITE)
    rows = [FIRST, changed(FIRST, product="Twin")]
    for accepted in (1, 0):
        for flags in (["--product", "suite"], ["--product", "twin", "--product-id", "t"]):
            assert load(rows, *flags).json()["accepted"] == accepted
    assert (stock(http), stock(http, product="t")) == (9, 9)


def test_a_booking_moves_to_the_product_that_is_imported(http, load):
    http.put("/products/t", json=SUITE)
    load([FIRST])
    assert "have moved: 'b1'" in load([changed(FIRST, product="t")], "--product", "t").err
    assert (stock(http), stock(http, product="t")) == (10, 9)


def test_a_file_that_the_webhook_contradicts_is_reported(http, load):
    post(http, confirmed("e1", 4))
    assert "webhook" not in load([FIRST]).err
    for row in (changed(FIRST, nights=2), changed(FIRST, status="cancelled")):
        assert "send them again: 'b1'" in load([row]).err
        assert stock(http) == 9
    dated = [*FIRST[:-2], "cancelled", "2027-03-05"]
    assert "webhook" not in load([dated]).err
    assert (load([dated]).json()["accepted"], stock(http)) == (0, 10)


def test_too_many_stays_of_one_id_are_refused(http, load):
    rows = [changed(FIRST, booked_at=f"2027-03-03 {n // 60:02}:{n % 60:02}") for n in range(1001)]
    assert "over 1,000 different stays" in load(rows).err
    assert stock(http) == 10
    assert [load(rows[1:]).json()["accepted"] for _ in range(2)] == [1000, 0]


def test_another_system_with_the_same_ids_replaces_nothing(http, load):
    load([FIRST])
    for _ in range(2):
        load([changed(FIRST, booked_at="2027-03-07", channel="partner")])
    assert stock(http) == 8


def test_times_are_in_the_products_zone_unless_a_flag_says_otherwise(http, load):
    http.put("/products/suite", json=SUITE | {"timezone": "Asia/Tokyo"})
    load([FIRST])
    load([SECOND], "--timezone", "America/New_York")
    listed = http.get(f"/products/suite/seasons/{NIGHT}/events?at=2027-03-05T00:00Z").json()
    times = [event["timestamp"] for event in listed["events"]]
    assert times == ["2027-03-02T15:00:00Z", "2027-03-04T14:30:00Z"]


def test_one_product_under_another_id(http, load):
    twin = changed(FIRST, booking_id="b3", product="Twin Room")
    assert (
        "not defined yet" in load([twin, FIRST], "--product", "twin room", "--product-id", "t").err
    )
    http.put("/products/t", json=SUITE)
    assert (stock(http), stock(http, product="t")) == (10, 9)


def test_a_bad_row_stores_nothing(http, load):
    assert "line 3, column 'nights'" in load([FIRST, changed(SECOND, nights="x")]).err
    assert stock(http) == 10


def test_a_peak_above_the_capacity_is_a_warning(http, load):
    rows = [changed(FIRST, booking_id=n) for n in range(11)]
    assert "capacity" not in load([*rows[:10], changed(rows[10], status="cancelled")]).err
    assert "holds 11 rooms on 2027-03-30, but its capacity is 10" in load(rows).err


def test_the_account_is_no_warning_and_a_pipe_gets_no_progress_bar(http, load):
    err = load([FIRST]).err
    assert "\nIn all: 1 stay of 1 room night; 0 cancelled." in err
    assert "warning" not in err
    assert "Importing" not in err


def test_one_booking_of_two_products_selected_one_at_a_time(http, load):
    http.put("/products/t", json=SUITE)
    for accepted in (1, 0):
        for name in ("suite", "t"):
            result = load([FIRST, changed(FIRST, product="t")], "--where", f"product={name}")
            assert result.json()["accepted"] == accepted
    assert (stock(http), stock(http, product="t")) == (9, 9)


def test_a_file_that_was_misread_corrects_the_store_when_it_comes_again(http, cli):
    http.put("/products/2", json=SUITE)
    words = ["import", EXPORTS / "row-per-night.csv", "--json"]
    place = {"product": "2", "night": "2025-02-03"}
    cli(*words, "--shared-ids", "rooms")
    assert stock(http, **place) == 6
    assert [cli(*words).json()["accepted"] for _ in range(2)] == [1, 0]
    assert stock(http, **place) == 9


def test_a_date_for_a_cancellation_that_is_stored_is_a_repeat(http, load):
    load([[*SECOND[:-1], ""]])
    assert load([SECOND]).json()["accepted"] == 0


def test_a_partner_that_the_product_names_keeps_its_name(http, load):
    partners = [{"name": name, "volume": 1, "commission": 0.2} for name in ("Expedia", "Agoda")]
    terms = {key: value for key, value in SUITE.items() if key not in ("theta_l", "r_l")}
    assert http.put("/products/suite", json=terms | {"partners": partners}).is_success
    rows = [changed(FIRST, booking_id=name, channel=name) for name in ("Expedia", "Other")]
    load(rows, "--partner", "expedia", "--partner", "other")
    listed = http.get(f"/products/suite/seasons/{NIGHT}/events?at=2027-03-05T00:00Z").json()
    assert [event["data"]["channel"] for event in listed["events"]] == ["Expedia", "partner"]
