"""Turn a table's rows into reservations, naming the line and column of each that is bad."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import datetime, time, timedelta
from functools import partial
from operator import ne
from typing import Any

from api_schemas.events import MAX_NIGHTS
from api_schemas.fields import FIRST_DAY
from service.errors import Refusal
from service.reservations.cells import (
    is_blank,
    is_error,
    optional,
    read_count,
    read_flag,
    read_id,
    read_name,
)
from service.reservations.columns import Columns
from service.reservations.dates import read_date
from service.reservations.day_order import settle_order
from service.reservations.layout import lacking
from service.reservations.messages import Report, counted
from service.reservations.records import Hints as Hints
from service.reservations.records import Reservation as Reservation
from service.reservations.tables import Table
from service.reservations.vocabulary import Column, UnknownWord, is_cancelled, places_of_sign, tidy
from service.text_files import REPLACED, looks_garbled

MAX_ROWS = 2_000_000
MAX_QUANTITY = 10_000
MAX_LEAD_DAYS = 3650

_DAWN, _NOON = time(6), time(12)
_NAMES = ("booking_id", "product", "channel", "status")


class RowReader:
    """Reads a column at a time, and each distinct text of a column once."""

    def __init__(self, table: Table, hints: Hints, earlier_rows: int) -> None:
        self._table, self._hints = table, hints
        self.report = Report(table.name)
        self.columns = Columns(table, hints, self.report)
        self.columns.collect(MAX_ROWS - earlier_rows, MAX_ROWS)
        self._layout, self._lines = self.columns.layout, self.columns.lines
        self.faults: dict[int, str] = dict(self.columns.ragged)
        """Why a row is bad, by line."""
        self.remarks = self.columns.remarks
        """The lines that hold totals or a closing remark."""
        self.unknown_statuses: dict[int, str] = {}
        """The status, by line, of the rows that have no other fault."""
        self.incomplete: set[int] = set()
        """The lines that are bad because a cell is empty."""
        self._after_midnight: list[int] = []
        self._overruled: list[int] = []
        self._has_real_times = False

    def reservations(self, product: str, channel: str) -> Iterator[Reservation]:
        """The same as `good_rows`, but raises a Refusal if a whole column cannot be read."""
        yield from self.good_rows(product, channel)
        if self.report.problems:
            raise Refusal("\n".join(self.report.problems))

    def good_rows(self, product: str, channel: str) -> Iterator[Reservation]:
        """The rows without a fault, or none if a whole column has a problem in the report.

        `product` and `channel` serve where the table has no such column. A missing id is "".
        """
        ids = self._read("booking_id", read_id, "")
        names = self._products(product), self._channels(channel)
        arrivals = self._dates("check_in" if "check_in" in self._layout.places else "night")
        fields = [
            ids,
            *names,
            self._booking_times(arrivals),
            arrivals,
            self._dates("check_out", blanks=True),
            self._nights(),
            self._quantities(),
            self._cancelled(),
            self._dates("cancelled_at", blanks=True),
            self._dates("status_date", blanks=True),
        ]
        if lacking(self._layout.places) or self.report.problems:
            return
        distinct = set(filter(None, arrivals))
        self._has_real_times = len({moment.time() for moment in distinct}) > 1 or len(distinct) < 3
        for line, *row in zip(self._lines, *fields, strict=True):
            if line not in self.faults and (reservation := self._combine(line, row)):
                yield reservation
        self.report.warn_of(
            self._after_midnight, "checked in after midnight, so the stay starts the night before"
        )
        if self._overruled:
            kept: Column = "nights" if "nights" in self._layout.certain else "check_out"
            cause = f"the nights and the dates disagree, and {self._layout.heading(kept)} stands"
            self.report.warn_of(self._overruled, cause)

    def _read(
        self,
        column: Column,
        read: Callable[[str], object],
        absent: object = None,
        cells: list[str] | None = None,
    ) -> list[Any]:
        if column not in self._layout.places:
            return [absent] * len(self._lines)
        cells = self.columns.cells(column) if cells is None else cells
        faults: dict[str, ValueError] = {}
        values: dict[str, object] = dict.fromkeys(cells)
        if self._table.encoding:
            self._check_encoding(column, cells, values)
        for cell in values:
            try:
                values[cell] = read(tidy(cell))
            except ValueError as error:
                faults[cell] = error
        if faults:
            for line, cell in zip(self._lines, cells, strict=True):
                if cell in faults:
                    self._fault_in_cell(line, column, tidy(cell), faults[cell])
        return list(map(values.get, cells))

    def _check_encoding(
        self, column: Column, cells: list[str], distinct: dict[str, object]
    ) -> None:
        """Only the columns in use have to be sound."""
        table = self._table
        for cell in distinct if table.is_damaged or table.is_guessed else ():
            if table.is_damaged and REPLACED in cell:
                cause = f"not text in {table.encoding}; name its encoding with --encoding"
            elif table.is_guessed and column in _NAMES and looks_garbled(cell):
                cause = (
                    f"{tidy(cell)[:60]!r} seems to be in another code page than Windows-1252; name "
                    "its encoding with --encoding, such as cp1250 (Central European), cp1251 "
                    "(Cyrillic) or cp1252"
                )
            else:
                continue
            self.report.problems.append(
                f"{table.name}, line {self._lines[cells.index(cell)]}: {cause}"
            )
            return

    def _fault_in_cell(self, line: int, column: Column, text: str, error: ValueError) -> None:
        if isinstance(error, UnknownWord) and line not in self.faults:
            self.unknown_statuses[line] = text
        if not text:
            self.incomplete.add(line)
        self._fault(line, column, f"{text[:60]!r} {error}" if text else "is empty")

    def _fault(self, line: int, column: Column, message: str) -> None:
        self.faults.setdefault(line, f", column {self._layout.heading(column)}: {message}")

    def _dates(self, column: Column, blanks: bool = False) -> list[Any]:
        try:
            order = settle_order(self.columns, column, self._hints.order, self._table.in_workbook)
        except ValueError as error:
            where = f"{self._table.name}, column {self._layout.heading(column)}"
            self.report.problems.append(f"{where}: {error}")
            return [None] * len(self._lines)
        read = partial(read_date, order=order)
        return self._read(column, optional(read) if blanks else read)

    def _booking_times(self, arrivals: list[datetime | None]) -> list[Any]:
        if "lead_time" not in self._layout.places or "booked_at" in self._layout.places:
            return self._dates("booked_at")
        leads = self._read("lead_time", partial(read_count, most=MAX_LEAD_DAYS))
        pairs = list(zip(arrivals, leads, strict=True))
        times = {
            (day, lead): datetime.combine(max(day.date() - timedelta(lead), FIRST_DAY), time())
            for day, lead in set(pairs)
            if day and lead is not None
        }
        return list(map(times.get, pairs))  # type: ignore[arg-type]

    def _products(self, given: str) -> list[Any]:
        """A booking may have no room type yet, or none any longer."""
        cells = self.columns.cells("product")
        if empty := {cell for cell in set(cells) if not tidy(cell)}:
            none = [""] * len(cells)
            requested = self.columns.cells("requested_product") or none
            statuses = self.columns.cells("status") or none
            freed = dict.fromkeys(statuses, False)
            for status in freed:
                with suppress(UnknownWord):
                    freed[status] = is_cancelled(tidy(status), self._hints.statuses)
            cells = [
                (tidy(wish) or "unknown" * freed[status] or cell) if cell in empty else cell
                for cell, wish, status in zip(cells, requested, statuses, strict=True)
            ]
            if filled := sum(map(ne, cells, self.columns.cells("product"))):
                self.report.account.append(
                    f"no product in {counted(filled, 'row')}: counted as the requested one or, "
                    "if cancelled, as 'unknown'"
                )
        return self._read("product", read_name, given, cells)

    def _channels(self, given: str) -> list[Any]:
        places = self._layout.places.get("channel", [])
        is_agency = bool(set(places) & set(places_of_sign("agency", self._table.header)))
        blank = given or ("direct" if is_agency else "unknown")

        def is_empty(text: str) -> bool:  # A standard column may have a channel named "None".
            return (
                not text if "channel" in self._layout.certain and not is_agency else is_blank(text)
            )

        counts = Counter(self.columns.cells("channel"))
        if blanks := sum(number for cell, number in counts.items() if is_empty(tidy(cell))):
            advice = "" if given else " (--channel NAME gives another name)"
            self.report.account.append(
                f"no channel in {counted(blanks, 'row')}: counted as {blank!r}{advice}"
            )
        return self._read(
            "channel", lambda text: blank if is_empty(text) else read_name(text), given
        )

    def _nights(self) -> list[Any]:
        places = self._layout.places
        if "nights" not in places:
            return [None if "check_in" in places else 1] * len(self._lines)
        count = optional(partial(read_count, most=MAX_NIGHTS))

        def read(text: str) -> int | None:
            return None if "check_out" in places and is_error(text) else count(text)

        first, *others = (
            self._read("nights", read, cells=own) for own in self.columns.parts("nights")
        )
        if not others:
            return first
        return [None if None in parts else sum(parts) for parts in zip(first, *others, strict=True)]

    def _quantities(self) -> list[Any]:
        def read(text: str) -> int | None:
            return None if is_blank(text) and not is_error(text) else read_count(text, MAX_QUANTITY)

        quantities = self._read("quantity", read)
        if "quantity" in self._layout.places and None in quantities:
            pairs = zip(self._lines, quantities, strict=True)
            blank = [line for line, own in pairs if own is None and line not in self.faults]
            self.report.warn_of(
                blank, f"{self._layout.heading('quantity')} is empty, and counts as 1"
            )
        return quantities

    def _cancelled(self) -> list[Any]:
        """True or False, or None where the row does not say."""
        read = optional(partial(is_cancelled, given=self._hints.statuses))
        statuses = self._read("status", read)
        counts = Counter(self.columns.cells("status")) if None in statuses else Counter[str]()
        if blanks := sum(number for cell, number in counts.items() if is_blank(tidy(cell))):
            self.report.account.append(
                f"no status in {counted(blanks, 'row')}: counted as confirmed, unless another "
                "column says otherwise"
            )
        if "cancelled" not in self._layout.places:
            return statuses
        flags = self._read("cancelled", optional(read_flag))
        return [
            flag if own is None else own or bool(flag)
            for own, flag in zip(statuses, flags, strict=True)
        ]

    def _combine(self, line: int, row: list[Any]) -> Reservation | None:
        own_id, product, channel, booked, arrival, departure, nights, rooms, gone, when, since = row
        check_in = arrival.toordinal()
        stayed = nights if departure is None else departure.toordinal() - check_in
        if (arrival.hour or arrival.minute) and self._came_late(arrival, departure, nights, stayed):
            check_in, stayed = check_in - 1, stayed + 1
            self._after_midnight.append(line)
        if nights is not None and nights != stayed and self._one_length_is_a_guess():
            stayed = nights = nights if "nights" in self._layout.certain else stayed
            self._overruled.append(line)
        if stayed is None:
            self.incomplete.add(line)
            self._fault(
                line, "nights" if "nights" in self._layout.places else "check_out", "is empty"
            )
        elif not 0 <= stayed <= MAX_NIGHTS:
            column: Column = "check_out" if departure else "nights"
            self._fault(line, column, f"should be 0 to {MAX_NIGHTS} days after the check-in")
        elif nights not in (None, stayed):
            self._fault(line, "nights", f"is {nights}, but the dates are {stayed} nights apart")
        elif (
            when
            and gone is not False
            and when.date() < booked.date()
            and "cancelled_at" in self._layout.certain
        ):
            self._fault(line, "cancelled_at", "is before the booking was made")
        else:
            cancelled_at = when or since or booked if gone else when if gone is None else None
            if cancelled_at and cancelled_at.date() < booked.date():
                cancelled_at = booked
            rooms = 1 if rooms is None else rooms
            return Reservation(
                own_id, product, channel, booked, check_in, stayed, rooms, cancelled_at, line
            )
        return None

    def _came_late(
        self, arrival: datetime, departure: datetime | None, nights: int | None, stayed: int
    ) -> bool:
        """Whether the time of check-in belongs to the night before its date."""
        if departure is None or stayed < 0:
            return False
        if nights is not None:
            return nights == stayed + 1 and arrival.time() < _NOON
        is_local = self._has_real_times and not arrival.tzinfo
        return is_local and arrival.time() < _DAWN <= departure.time()

    def _one_length_is_a_guess(self) -> bool:
        return self._layout.is_plain() and not {"nights", "check_out"} <= self._layout.certain


def missing_columns(table: Table) -> list[Column]:
    """The columns that no flag can stand in for, and that the table lacks."""
    return lacking(table.columns)
