"""Make stays of rows that are each one night."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from math import ceil, sqrt
from statistics import median

from api_schemas.events import MAX_NIGHTS
from service.base.numbers import runs_of
from service.files.cells import read_count
from service.files.columns import Columns
from service.files.dates import read_date
from service.hotel.exports.records import Reservation

Group = list[Reservation]

_EXAMINED = 500  # The evidence comes from this many stays.
_READERS: list[Callable[[Reservation, str], int]] = [
    lambda _, text: read_date(text, "day").toordinal(),
    lambda _, text: read_date(text, "month").toordinal(),
    lambda row, text: row.check_in + read_count(text, MAX_NIGHTS) - 1,
    lambda row, text: row.check_in + read_count(text, MAX_NIGHTS),
]


def find_nights(groups: list[Group], columns: Columns) -> tuple[int, dict[int, int]] | None:
    """The place of a column that runs through the nights of the stays, and each line's night.

    Any heading may hold dates, but only the `night` column may number the nights.
    """
    long = [group[:MAX_NIGHTS] for group in groups if group[0].nights > 1][:_EXAMINED]
    named = columns.layout.places.get("night", [])
    places = [*named, *columns.layout.unused()]
    cells = columns.by_line(places, (row.line for group in long for row in group))
    for at, place in enumerate(places):
        if all(len({cells[row.line][at] for row in group}) == 1 for group in long):
            continue
        for read in _READERS if place in named else _READERS[:2]:
            fitting = 0
            for group in long:
                with suppress(ValueError):
                    days = {read(row, cells[row.line][at]) for row in group}
                    stay = set(group[0].days)
                    inside = days <= stay | {max(stay) + 1}  # Some list the day of leaving.
                    may_be_cut = place in named and (read in _READERS[:2] or min(days) == min(stay))
                    fitting += inside and (days >= stay or may_be_cut)
            if fitting >= 0.8 * len(long):
                rows, dates = {row.line: row for group in groups for row in group}, {}
                for line, (text,) in columns.by_line([place], rows).items():
                    with suppress(ValueError):
                        dates[line] = read(rows[line], text)
                return place, dates
    return None


def amounts_add_up(rows: Group, groups: list[Group]) -> bool | None:
    """Whether each row has its night's amount, or else the stay's. None if that is unclear."""
    if any(len({row.amount for row in group}) > 1 for group in groups):
        return True
    single = [row.amount / row.quantity for row in rows if row.nights == 1 and row.amount]
    firsts = (group[0] for group in groups)
    long = [r.amount / r.quantity / sqrt(r.nights) for r in firsts if r.amount and r.nights > 1]
    return median(long) < median(single) if single and long and min(single) > 0 else None


def stays_of(rows: Group, dates: dict[int, int], whole: bool, alone: bool) -> Iterator[Reservation]:
    """The stays that hold the same rooms on each night as these rows of one product.

    `whole` says that each row has the dates of its whole stay, and `alone` that these are all its
    rows. An export that is cut off at a date then still gives the whole stay.
    """
    first, held, below = rows[0], Counter[int](), 0
    for row in rows:
        if row.line in dates and (not whole or dates[row.line] in row.days):
            held[dates[row.line]] += row.quantity
    if any(row.line not in dates for row in rows):
        rooms = ceil(sum(row.quantity for row in rows) / first.nights)
        yield replace(first, quantity=max(rooms, first.quantity))
    elif whole and alone and len(set(held.values())) == 1:
        yield replace(first, quantity=max(held.values()))
    else:
        for level in sorted(set(held.values())):
            for run in runs_of(day for day, rooms in held.items() if rooms >= level):
                for start in range(0, len(run), MAX_NIGHTS):
                    nights = len(run[start : start + MAX_NIGHTS])
                    yield replace(first, check_in=run[start], nights=nights, quantity=level - below)
            below = level
