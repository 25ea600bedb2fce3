"""Settle whether a column's dates have the day or the month first."""

import re
from collections.abc import Iterable
from contextlib import suppress

from api_schemas.events import MAX_NIGHTS
from service.reservations.cells import read_count
from service.reservations.columns import Columns
from service.reservations.dates import Order, read_date, witnesses
from service.reservations.vocabulary import Column, tidy

_ORDERS: tuple[Order, ...] = ("day", "month")
# A column that proves no order takes its fellow's.
_FELLOWS: dict[Column, Column] = {
    "booked_at": "cancelled_at",
    "cancelled_at": "booked_at",
    "check_in": "check_out",
    "check_out": "check_in",
    "status_date": "check_in",
    "night": "check_in",
}


def settle_order(
    columns: Columns, column: Column, given: Order | None, in_workbook: bool
) -> Order | None:
    """The order, or None if it does not matter. Raises ValueError if it cannot be told."""
    texts = dict.fromkeys(columns.cells(column))
    shown = witnesses(map(tidy, texts))
    if not shown:
        return None
    if in_workbook and None not in shown and _half_converted(list(texts)):
        raise ValueError(
            "the spreadsheet made dates of some cells and left others as text, so day and month "
            "may be swapped; read the file that it was made from"
        )
    proved = [order for order in shown if order]
    if not proved and not given:
        fellow = _FELLOWS[column]
        proved = (
            _proved(columns.cells(fellow))
            or _proved([*columns.elsewhere.get(column, ()), *columns.elsewhere.get(fellow, ())])
            or (_fitting_nights(columns) if column in ("check_in", "check_out") else [])
        )
    if len(proved) == 1 or given:
        return proved[0] if len(proved) == 1 else given
    cells = list(map(tidy, columns.cells(column)))
    seen = {k: f"{text!r} on line {columns.lines[cells.index(text)]}" for k, text in shown.items()}
    cause = (
        f"{seen['day']} has the day first, but {seen['month']} the month"
        if "day" in shown
        else f"day and month cannot be told apart, as in {seen[None]}"
    )
    raise ValueError(f"{cause}; pass --day-first or --month-first")


def _proved(cells: Iterable[str]) -> list[Order]:
    return [order for order in witnesses(map(tidy, set(cells))) if order]


def _fitting_nights(columns: Columns) -> list[Order]:
    """The orders in which check-in and check-out lie as many nights apart as the file says."""
    parts = [*columns.parts("check_in"), *columns.parts("check_out"), *columns.parts("nights")]
    if len(parts) != 3 or len(columns.parts("check_in")) != 1:
        return []
    fitting = set(_ORDERS)
    for arrival, departure, nights in set(zip(*parts, strict=True)):
        for order in _ORDERS:
            with suppress(ValueError):  # The row is reported as bad when it is read.
                first, last = (read_date(tidy(day), order).date() for day in (arrival, departure))
                if (last - first).days != read_count(tidy(nights), MAX_NIGHTS):
                    fitting.discard(order)
    return list(fitting)


def _half_converted(texts: list[str]) -> bool:
    """In the wrong locale, a CSV's days up to the 12th become months and the others stay text."""
    days = [text[8:10] for text in texts if re.match(r"\d{4}-\d\d-\d\d", text)]
    return bool(days) and max(days) <= "12"
