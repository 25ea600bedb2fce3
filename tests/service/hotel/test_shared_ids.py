"""Rows that share an id are rooms, nights or payments, by the file's own evidence."""

import random
from collections import Counter
from datetime import date, timedelta

import pytest

from service.base.errors import Refusal
from tests.reading import read
from tests.synthetic import HEADER, as_csv

DAY = date(2026, 3, 14)


def stay(nights, *more, own_id="a", product="suite"):
    return [own_id, "2026-01-20", DAY, nights, product, "direct", *more]


def export(rows, *headings):
    return as_csv(rows, [*HEADER[:6], *headings])


def night(number):
    return DAY + timedelta(number)


TOLD = {
    "two rooms for two nights": (export([stay(2)] * 2), 4),
    "rooms numbered 1 and 2": (export([stay(2, 1), stay(2, 2)], "Line"), 4),
    "rooms by number": (export([stay(3, 101 + n) for n in range(3)], "Room no"), 9),
    "rooms by guest": (export([stay(3, name) for name in "ABC"], "Guest"), 9),
    "rooms by type": (export([stay(3, product=name) for name in "ABC"]), 9),
    "rooms at two prices": (export([stay(5, 400), stay(5, 450)], "Price"), 10),
    "rooms beside whole stays": (export([*[stay(3)] * 3, stay(4, own_id="b")]), 13),
    "nights by date": (export([stay(2, night(n)) for n in range(2)], "Stay date"), 2),
    "nights under any heading": (export([stay(3, f"{14 + n}/3/26") for n in range(3)], "Tag"), 3),
    "nights by number": (export([stay(3, n + 1) for n in range(3)], "Night number"), 3),
    "nights of two rooms": (export([stay(2, night(n // 2)) for n in range(4)], "Date"), 4),
    "nights and the day of leaving": (export([stay(2, night(n)) for n in range(3)], "Date"), 2),
    "nights cut off": (export([stay(5, night(n)) for n in range(2)], "Stay date"), 5),
    "payments": (export([stay(4, night(n - 9)) for n in range(2)], "Payment date"), 4),
    "payments for two rooms": (
        export([stay(4, n, n // 2) for n in range(4)], "Payment ID", "Room number"),
        8,
    ),
}


@pytest.mark.parametrize("case", TOLD)
def test_the_room_nights_follow_the_evidence(case):
    text, room_nights = TOLD[case]
    assert read(text).totals[1] == room_nights


DOUBTFUL = {
    "as many rows as nights": export([stay(3)] * 3),
    "differ in the dates under 'Date'": export([stay(3, night(-n)) for n in (9, 8, 7)], "Date")
    + "b,2026-01-20,2026-04-01,2,suite,direct,2026-01-20",
    "the same 'Room number'": export([stay(4, 7, name) for name in "AB"], "Room number", "Guest"),
    "instalments or refunds": export([stay(40, 1200), stay(40, 400)], "Amount"),
}


@pytest.mark.parametrize("cause", DOUBTFUL)
def test_where_it_cannot_be_told_the_flag_is_named(cause):
    with pytest.raises(Refusal, match=f"{cause}.*--shared-ids"):
        read(DOUBTFUL[cause])


@pytest.mark.parametrize(("meaning", "nights"), [("rooms", 18), ("nights", 6), ("payments", 3)])
def test_the_flag_settles_it(meaning, nights):
    assert read(export([stay(3)] * 6), shared_ids=meaning).totals[1] == nights


@pytest.mark.parametrize("dropped", [(), ("booking_id",), ("check_in", "nights")])
def test_nightly_rows_hold_what_they_list(dropped):
    rng, rows = random.Random(1), []
    for number in range(60):
        first, nights = rng.randrange(20), rng.randint(1, 6)
        for day in range(first, first + nights):
            head = [number, night(-number - 1), night(first), nights]
            rows += [[*head, rng.choice("AB"), "direct", night(day), 10 + day]] * rng.randint(1, 2)
    rng.shuffle(rows)
    header = [*HEADER[:6], "stay_date", "price"]
    kept = [place for place, name in enumerate(header) if name not in dropped]
    result = read(as_csv([[row[p] for p in kept] for row in rows], [header[p] for p in kept]))
    held = Counter()
    for row in result.rows:
        for day in range(row.check_in, row.check_in + row.nights):
            held[row.product, date.fromordinal(day)] += row.quantity
    assert held == Counter((row[4], row[6]) for row in rows)
    assert sum(result.amounts) == pytest.approx(sum(row[7] for row in rows))


@pytest.mark.parametrize(
    ("heading", "each", "one_night", "amount"),
    [
        ("Price", 100, 90, 400),
        ("Price", 400, 90, 400),
        ("ADR", 100, 0, 400),
        ("Price", 100, 0, None),
    ],
)
def test_the_amount_of_nightly_rows(heading, each, one_night, amount):
    rows = [*(stay(4, night(n), each) for n in range(4)), stay(1, DAY, one_night, own_id="b")]
    assert read(export(rows, "Stay date", heading)).amounts[0] == amount
