"""Turn a table's rows into reservations, naming the line and column of each that is bad."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from typing import Any, TypeVar

from api_schemas.events import MAX_NIGHTS
from service.errors import Refusal, TooLarge
from service.reservations.dates import Order, read_date, witnesses
from service.reservations.tables import Table
from service.reservations.vocabulary import COLUMNS, Column, is_cancelled, letters, tidy

_T = TypeVar("_T")

MAX_ROWS = 2_000_000
MAX_QUANTITY = 10_000
_BLANKS = {"", "-", "--", "—", "n/a", "#n/a", "na", "nan", "nat", "null", "none", "0000-00-00"}
_TOTALS = re.compile(r"(?i)\W*((grand|sub).?)?(tota(l|ls|ux|le)|sum|summe|suma|gesamt\w*)\b")
_COUNT = re.compile(r"(?i)'?\+?(\d+(?:[.,](?!\d{3}(?![\de]))\d+)?(?:e\+?\d+)?) ?(nights?|rooms?)?")
_LOST_DIGITS = re.compile(r"(?i)\d([.,]\d+)?e\+\d+")
# A column of dates that proves no order takes its fellow's.
_FELLOWS: dict[Column, Column] = {
    "booked_at": "cancelled_at",
    "cancelled_at": "booked_at",
    "check_in": "check_out",
    "check_out": "check_in",
}


@dataclass(slots=True)
class Reservation:
    """One row. Times are as the file has them: naive ones are local, and midnight is "that day"."""

    booking_id: str
    product: str
    channel: str
    booked_at: datetime
    check_in: int
    """The date's ordinal."""
    nights: int
    quantity: int
    cancelled_at: datetime | None
    """`booked_at` if the file says only that it is cancelled."""
    line: int
    amount: float | None = None
    """What the row costs, for all its rooms and nights. None if the file does not tell."""
    currency: str = ""
    """A code such as EUR, or the file's sign where that has several meanings, as $ has."""
    commission: float | None = None
    """The partner's share of `amount`, from 0 to 1."""


@dataclass
class Hints:
    """What the user says about the files."""

    headings: dict[Column, str] = field(default_factory=dict)
    statuses: dict[str, bool] = field(default_factory=dict)
    order: Order | None = None
    encoding: str | None = None
    skip_bad_rows: bool = False


class RowReader:
    """Reads a column at a time, and each distinct text of a column once."""

    def __init__(self, table: Table, hints: Hints, earlier_rows: int) -> None:
        self._table, self._hints = table, hints
        self._lines: list[int] = []
        self._cells: dict[Column, list[str]] = {column: [] for column in table.columns}
        self.faults: dict[int, str] = {}
        """Why a row is bad, by line."""
        self.remarks: list[int] = []
        """The lines that hold totals or a closing remark."""
        self._collect(MAX_ROWS - earlier_rows)

    def reservations(self, product: str, channel: str) -> Iterator[Reservation]:
        """The good rows. `product` and `channel` serve where the table has no such column."""
        statuses = self._hints.statuses
        for line, *row in zip(
            self._lines,
            self._read("booking_id", _booking_id),
            self._read("product", _name, product),
            self._read("channel", _name, channel),
            self._read("booked_at", self._dates("booked_at")),
            self._read("check_in", self._dates("check_in")),
            self._read("check_out", _optional(self._dates("check_out"))),
            self._read("nights", _optional(partial(_count, most=MAX_NIGHTS))),
            self._read("quantity", _optional(partial(_count, most=MAX_QUANTITY))),
            self._read("status", _optional(partial(is_cancelled, given=statuses))),
            self._read("cancelled_at", _optional(self._dates("cancelled_at"))),
            strict=True,
        ):
            if line not in self.faults and (reservation := self._combine(line, row)):
                yield reservation

    def _collect(self, most_rows: int) -> None:
        table, width = self._table, len(self._table.header)
        wanted = [(self._cells[column], places[0]) for column, places in table.columns.items()]
        booked, arrival = table.columns["booked_at"][0], table.columns["check_in"][0]
        closing = 0  # How many of the latest rows have no date at all.
        for line, cells in table.rows:
            if len(cells) != width:
                if "".join(cells[width:]).strip():
                    self.faults[line] = f": {len(cells)} cells under {width} headings"
                cells += [""] * (width - len(cells))
            if cells[booked][-1:].isdigit() and len(cells[arrival]) > 7 < len(cells[booked]):
                closing = 0
            elif not (first := next(filter(None, map(tidy, cells)), "")) or (
                letters(cells[arrival]) == letters(table.header[arrival])
            ):
                continue  # Empty, or the header again.
            elif _is_date(cells[booked]) or _is_date(cells[arrival]):
                closing = 0
            elif _TOTALS.match(first):
                self.remarks.append(line)
                continue
            else:
                closing = closing + 1 if len(list(filter(str.strip, cells))) < 4 else 0
            self._lines.append(line)
            for column, place in wanted:
                column.append(cells[place])
            if len(self._lines) > most_rows:
                raise TooLarge(f"{table.name}: over the limit of {MAX_ROWS:,} rows in all")
        for _ in range(closing):
            self.remarks.append(self._lines.pop())
            for column, _place in wanted:
                column.pop()

    def _read(
        self, column: Column, read: Callable[[str], object], absent: object = None
    ) -> list[Any]:
        if column not in self._cells:
            return [absent] * len(self._lines)
        cells, faults = self._cells[column], {}
        values: dict[str, object] = dict.fromkeys(cells)
        for cell in values:
            try:
                values[cell] = read(tidy(cell))
            except ValueError as error:
                faults[cell] = f"{tidy(cell)[:60]!r} {error}" if tidy(cell) else "is empty"
        if faults:
            for line, cell in zip(self._lines, cells, strict=True):
                if cell in faults:
                    self._fault(line, column, faults[cell])
        return list(map(values.get, cells))

    def _fault(self, line: int, column: Column, message: str) -> None:
        self.faults.setdefault(line, f", column {self._heading(column)}: {message}")

    def _heading(self, column: Column) -> str:
        return repr(tidy(self._table.header[self._table.columns[column][0]]))

    def _dates(self, column: Column) -> Callable[[str], datetime]:
        return partial(read_date, order=self._order(column))

    def _order(self, column: Column) -> Order | None:
        texts = dict.fromkeys(self._cells.get(column, ()))
        shown = witnesses(map(tidy, texts))
        if not shown:
            return None
        where = f"{self._table.name}, column {self._heading(column)}"
        if self._table.in_workbook and None not in shown and _half_converted(list(texts)):
            raise Refusal(
                f"{where}: the spreadsheet made dates of some cells and left others as text, so "
                "day and month may be swapped; read the file that it was made from"
            )
        proofs = shown
        if set(shown) == {None} and not self._hints.order:
            proofs = witnesses(map(tidy, set(self._cells.get(_FELLOWS[column], ()))))
        proved = [order for order in proofs if order]
        if len(proved) == 1 or self._hints.order:
            return proved[0] if len(proved) == 1 else self._hints.order
        cells = list(map(tidy, self._cells[column]))
        seen = {
            k: f"{text!r} on line {self._lines[cells.index(text)]}" for k, text in shown.items()
        }
        cause = (
            f"{seen['day']} has the day first, but {seen['month']} the month"
            if "day" in shown
            else f"day and month cannot be told apart, as in {seen[None]}"
        )
        raise Refusal(f"{where}: {cause}; pass --day-first or --month-first")

    def _combine(self, line: int, row: list[Any]) -> Reservation | None:
        booking_id, product, channel, booked, arrival, departure, nights, quantity, gone, when = row
        check_in = arrival.toordinal()
        stayed = nights if departure is None else departure.toordinal() - check_in
        if stayed is None:
            self._fault(line, "nights" if "nights" in self._cells else "check_out", "is empty")
        elif not 0 <= stayed <= MAX_NIGHTS:
            self._fault(line, "check_out", f"should be 0 to {MAX_NIGHTS} days after the check-in")
        elif nights not in (None, stayed):
            self._fault(line, "nights", f"is {nights}, but the dates are {stayed} nights apart")
        elif when and gone is not False and when.date() < booked.date():
            self._fault(line, "cancelled_at", "is before the booking was made")
        else:
            cancelled_at = when or booked if gone else when if gone is None else None
            return Reservation(
                booking_id, product, channel, booked, check_in, stayed,
                1 if quantity is None else quantity, cancelled_at, line,
            )  # fmt: skip
        return None


def missing_columns(table: Table) -> list[Column]:
    """The columns that no flag can stand in for, and that the table lacks."""
    absent = [column for column in COLUMNS[:3] if column not in table.columns]
    return absent if {"nights", "check_out"} & set(table.columns) else [*absent, "nights"]


def _optional(read: Callable[[str], _T]) -> Callable[[str], _T | None]:
    return lambda text: None if text.casefold() in _BLANKS else read(text)


def _name(text: str) -> str:
    if not 0 < len(text) <= 190 or re.search(r"[\x00-\x1f\x7f]", text):
        raise ValueError("should be at most 190 characters, none of them a control character")
    return text


def _booking_id(text: str) -> str:
    if "+" in text and _LOST_DIGITS.fullmatch(text):
        raise ValueError("has lost digits in a spreadsheet; format the column as text")
    return _name(text[:-2] if text.endswith(".0") and text[:-2].isdigit() else text)


def _count(text: str, most: int) -> int:
    """1.000 is refused: it is one in some countries and a thousand in others."""
    match = _COUNT.fullmatch(text)
    number = float(match[1].replace(",", ".")) if match else -1.0
    if not (0 <= number <= most and number.is_integer()):
        raise ValueError(f"is not a whole number from 0 to {most}")
    return int(number)


def _is_date(cell: str) -> bool:
    for order in ("day", "month"):
        try:
            return bool(read_date(tidy(cell), order))
        except ValueError:
            continue
    return False


def _half_converted(texts: list[str]) -> bool:
    """In the wrong locale, a CSV's days up to the 12th become months and the others stay text."""
    days = [text[8:10] for text in texts if re.match(r"\d{4}-\d\d-\d\d", text)]
    return bool(days) and max(days) <= "12"
