"""Turn a table's rows into reservations, naming the line and column of each that is bad."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, time, timedelta
from functools import partial
from itertools import chain
from typing import Any, get_args

from api_schemas.events import MAX_NIGHTS
from api_schemas.fields import FIRST_DAY
from api_schemas.options import BLOCK
from service.base.messages import Finding, counted, framed
from service.files.answers import Answers
from service.files.cells import (
    is_blank,
    is_error,
    optional,
    read_count,
    read_flag,
    read_id,
    read_name,
    reads,
    tidy,
)
from service.files.columns import MAX_ROWS, Columns
from service.files.dates import ORDERS, Order, proved_orders, read_date
from service.files.report import Report, categories
from service.files.tables import Table
from service.hotel.exports.columns import Selection, StayLayout, lacking
from service.hotel.exports.records import Reservation
from service.hotel.exports.vocabulary import Column, Status, places_of_sign, read_status
from service.store.identity import UNKNOWN_TIME

MAX_QUANTITY = 10_000
MAX_LEAD_DAYS = 3650

_DAWN, _NOON = time(6), time(12)
# A column of dates that proves no order takes its fellow's.
_FELLOWS = {"booked_at": "cancelled_at", "cancelled_at": "booked_at", "check_in": "check_out"}


class RowReader:
    """Reads a column at a time. `earlier_rows` count towards the limit on all the files."""

    def __init__(self, table: Table, answers: Answers, earlier_rows: int) -> None:
        self._answers, self.report = answers, Report()
        self.layout = StayLayout(table, answers.columns)
        self.selection = Selection(self.layout, answers.selection)
        keep = self.selection.keeps if self.selection.is_needed else None
        self.columns = Columns(table, self.layout, self.report, keep, MAX_ROWS, earlier_rows)

    def good_rows(self, product: str, channel: str) -> list[Reservation]:
        """The rows without a fault, or none if there is a question about a whole column.

        `product` and `channel` serve where the table has no such column. A missing id is "".
        """
        columns = self.columns
        ids, statuses = columns.read("booking_id", read_id, ""), self._statuses()
        products, channels = self._products(product, statuses), self._channels(channel)
        arrivals = self._dates("check_in" if columns.has("check_in") else "night", blanks=False)
        booked, departures = self._booking_times(arrivals), self._dates("check_out")
        nights, rooms = self._nights(), self._quantities()
        ends = self._dates("cancelled_at"), self._dates("status_date")
        if lacking(self.layout.places) or {q.answer for q in self.report.questions} - {"statuses"}:
            return []
        stays = self._stays(arrivals, departures, nights)
        rows, faults, undated = [], columns.faults, []
        names = columns.lines, ids, products, channels
        cells = zip(*names, booked, stays, rooms, statuses, *ends, strict=True)
        for line, own_id, name, source, made, (first, length), count, status, when, since in cells:
            if line in faults or status == "unknown":
                continue
            if made is None:
                made, source = UNKNOWN_TIME, BLOCK
                undated.append(line)
            gone = (when or since or made) if status == "cancelled" else None if status else when
            if gone and gone.date() < made.date():
                if when and "cancelled_at" in self.layout.certain:
                    columns.fault(line, "cancelled_at", "is before the booking was made")
                    continue
                gone = made
            source = BLOCK if status == "block" else source
            rows.append(Reservation(own_id, name, source, made, first, length, count, gone, line))
        if 2 * len(undated) > len(rows):
            self.report.ask(f"{self.layout.name}: most rows have no date of booking")
        columns.warn_of(undated, "no date of booking, so the room is held but teaches nothing")
        return rows

    def _dates(self, column: Column, blanks: bool = True) -> list[Any]:
        def by_other_cells() -> Sequence[Order]:
            fellow, left_out = _FELLOWS.get(column, "check_in"), self.selection.elsewhere
            return (
                proved_orders(map(tidy, set(self.columns.cells(fellow))))
                or proved_orders(map(tidy, chain(left_out[column], left_out[fellow])))
                or (self._orders_that_fit_nights() if column in ("check_in", "check_out") else [])
            )

        return self.columns.dates(column, self._answers.order, blanks, by_other_cells)

    def _orders_that_fit_nights(self) -> list[Order]:
        parts = [own for c in ("check_in", "check_out", "nights") for own in self.columns.parts(c)]
        if len(parts) != 3 or len(self.columns.parts("check_in")) != 1:
            return []
        fitting = set(ORDERS)
        for *days, nights in set(zip(*parts, strict=True)):
            for order in ORDERS:
                with suppress(ValueError):  # The row is reported as bad when it is read.
                    first, last = (read_date(tidy(day), order).date() for day in days)
                    if (last - first).days != read_count(tidy(nights), MAX_NIGHTS):
                        fitting.discard(order)
        return list(fitting)

    def _booking_times(self, arrivals: list[datetime | None]) -> list[Any]:
        if self.columns.has("booked_at") or not self.columns.has("lead_time"):
            return self._dates("booked_at")
        leads = self.columns.read("lead_time", partial(read_count, most=MAX_LEAD_DAYS))
        times = {
            (day, lead): datetime.combine(max(day.date() - timedelta(lead), FIRST_DAY), time())
            for day, lead in set(zip(arrivals, leads, strict=True))
            if day and lead is not None
        }
        return [times.get(pair) for pair in zip(arrivals, leads, strict=True)]  # type: ignore[arg-type]

    def _statuses(self) -> list[Any]:
        """Each row's `Status`; None where it gives none, and "unknown" for an unknown word."""
        columns, known = self.columns, partial(read_status, given=self._answers.statuses)
        statuses = columns.read(
            "status", optional(lambda t: known(t) if reads(known, t) else "unknown")
        )
        if columns.has("status") and (blanks := statuses.count(None)):
            self.report.account.append(
                f"no status in {counted(blanks, 'row')}: counted as confirmed, unless another "
                "column says otherwise"
            )
        if "unknown" in statuses:
            pairs = zip(columns.cells("status"), statuses, strict=True)
            self._ask_about(Counter(tidy(cell) for cell, own in pairs if own == "unknown"))
        if not columns.has("cancelled"):
            return statuses
        flags = columns.read("cancelled", optional(read_flag))
        return [
            "cancelled" if flag else own or (None if flag is None else "confirmed")
            for own, flag in zip(statuses, flags, strict=True)
        ]

    def _ask_about(self, unknown: Counter[str]) -> None:
        name, heading, shown = self.layout.name, self.layout.heading("status"), categories(unknown)
        cells, asked = list(map(tidy, self.columns.cells("status"))), Report()
        for word, count in shown.most_common():
            line = self.columns.lines[cells.index(word)]
            seems_freed = bool(re.search("(?i)canc|ann?ul|storn", word))
            asked.ask(
                f"{name}, line {line}, column {heading}: {word[:60]!r} ({counted(count, 'row')}) "
                "is an unknown status; say whether it means confirmed, cancelled or block",
                "statuses",
                word,
                sorted(get_args(Status), key=lambda own: seems_freed and own != "cancelled"),
            )
        if hidden := unknown.total() - shown.total():
            line = self.columns.lines[cells.index(next(c for c in unknown if c not in shown))]
            asked.ask(
                f"{name}, line {line}, column {heading}: no status in {counted(hidden, 'row')} "
                "from here on; correct them, or name another heading for it, or an empty one",
                "columns",
                "status",
            )
        if self._answers.skip_bad_rows:
            self.report.warnings += [framed("skipped ", question) for question in asked.questions]
        else:
            self.report.questions += asked.questions

    def _products(self, given: str, statuses: list[Any]) -> list[Any]:
        """A booking may have no room type yet, or none any longer."""
        cells = self.columns.cells("product")
        if empty := {cell for cell in set(cells) if not tidy(cell)}:
            requested = self.columns.cells("requested_product") or [""] * len(cells)
            before = sum(cell in empty for cell in cells)
            cells = [
                (tidy(wish) or "unknown" * (status == "cancelled")) if cell in empty else cell
                for cell, wish, status in zip(cells, requested, statuses, strict=True)
            ]
            if filled := before - cells.count(""):
                self.report.account.append(
                    f"no product in {counted(filled, 'row')}: counted as the requested one or, "
                    "if cancelled, as 'unknown'"
                )
        return self.columns.read("product", read_name, given, cells)

    def _channels(self, given: str) -> list[Any]:
        places = self.layout.places.get("channel", [])
        is_agency = bool(set(places) & set(places_of_sign("agency", self.layout.header)))
        blank = given or ("direct" if is_agency else "unknown")
        is_literal = "channel" in self.layout.certain and not is_agency  # It may be named "None".

        def read(text: str) -> str | None:
            return None if not text or (is_blank(text) and not is_literal) else read_name(text)

        channels = self.columns.read("channel", read, given)
        if blanks := channels.count(None):
            text = f"no channel in {counted(blanks, 'row')}: counted as {blank!r}"
            self.report.account.append(Finding(text, None if given else "channel"))
        return [own or blank for own in channels] if blanks else channels

    def _nights(self) -> list[Any]:
        columns, count = self.columns, optional(partial(read_count, most=MAX_NIGHTS))
        if not columns.has("nights"):
            return [None if columns.has("check_in") else 1] * len(columns.lines)

        def read(text: str) -> int | None:
            return None if columns.has("check_out") and is_error(text) else count(text)

        parts = [columns.read("nights", read, cells=own) for own in columns.parts("nights")]
        if not parts[1:]:
            return parts[0]
        return [None if None in own else sum(own) for own in zip(*parts, strict=True)]

    def _quantities(self) -> list[Any]:
        def read(text: str) -> int | str:
            return "" if is_blank(text) and not is_error(text) else read_count(text, MAX_QUANTITY)

        rooms = self.columns.read("quantity", read, 1)
        if "" not in rooms:
            return rooms
        blank = [line for line, own in zip(self.columns.lines, rooms, strict=True) if own == ""]
        self.columns.warn_of(blank, f"{self.layout.heading('quantity')} is empty, and counts as 1")
        return [1 if own == "" else own for own in rooms]

    def _stays(self, *fields: list[Any]) -> list[Any]:
        """Each row's first night and its number of nights, from its dates and its count."""
        columns, layout, arrivals = self.columns, self.layout, set(filter(None, fields[0]))
        has_times = len({moment.time() for moment in arrivals}) > 1 or len(arrivals) < 3
        one_is_a_guess = layout.is_plain() and not {"nights", "check_out"} <= layout.certain
        kept = "nights" if "nights" in layout.certain else "check_out"
        counts = "nights" if columns.has("nights") else "check_out"
        stays, late, overruled, shared = [], [], [], dict[tuple[int, int], tuple[int, int]]()
        for line, arrival, departure, nights in zip(columns.lines, *fields, strict=True):
            first = arrival.toordinal() if arrival else 0
            stayed = departure.toordinal() - first if departure else nights
            if first and departure and _came_late(arrival, departure, nights, has_times):
                first, stayed = first - 1, stayed + 1
                late.append(line)
            if nights is not None and nights != stayed and one_is_a_guess:
                stayed = nights = nights if kept == "nights" else stayed
                overruled.append(line)
            if stayed is None:
                columns.fault(line, counts, "is empty")
            elif not 0 <= stayed <= MAX_NIGHTS:
                why = f"should be 0 to {MAX_NIGHTS} days after the check-in"
                columns.fault(line, "check_out" if departure else counts, why)
            elif nights is not None and nights != stayed:
                columns.fault(line, counts, f"is {nights}, but the dates are {stayed} nights apart")
            stays.append(shared.setdefault((first, stayed), (first, stayed)))
        columns.warn_of(late, "checked in after midnight, so the stay starts the night before")
        if overruled:
            columns.warn_of(
                overruled, f"the nights and the dates disagree, and {layout.heading(kept)} stands"
            )
        return stays


def _came_late(arrival: datetime, departure: datetime, nights: int | None, has_times: bool) -> bool:
    """Whether the time of check-in belongs to the night before its date."""
    days = departure.toordinal() - arrival.toordinal()
    if days < 0 or not (arrival.hour or arrival.minute):
        return False
    if nights is not None:
        return nights == days + 1 and arrival.time() < _NOON
    return has_times and not arrival.tzinfo and arrival.time() < _DAWN <= departure.time()


def missing_columns(table: Table) -> list[Column]:
    """The columns that no answer can stand in for, and that the table lacks."""
    return lacking(table.columns)
