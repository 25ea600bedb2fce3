"""Gather a table's cells by column, leaving out the rows that are not wanted or not bookings."""

import re
from collections import Counter
from collections.abc import Callable
from functools import cache
from itertools import chain, islice
from operator import itemgetter

from api_schemas.products import plain
from service import words
from service.errors import TooLarge
from service.reservations.cells import is_blank, is_date
from service.reservations.layout import RESERVATION_TYPES, SAMPLE_ROWS, Layout, join_parts
from service.reservations.messages import Report, counted, listing, tally
from service.reservations.records import Hints
from service.reservations.tables import Rows, Table
from service.reservations.vocabulary import COLUMNS, Column, letters, places_named, tidy

DATES: tuple[Column, ...] = (
    "check_in",
    "booked_at",
    "night",
    "check_out",
    "cancelled_at",
    "status_date",
)

_TOTALS = re.compile(
    r"(?i)\W*((grand|sub).?)?(tota(l|ls|ux|le|al)|sum|summe|suma|gesamt\w*|razem)\b"
)
_RULE = re.compile(r"[-–—_=*. ]*")


class Columns:
    """The cells of the rows that may be bookings."""

    def __init__(self, table: Table, hints: Hints, report: Report) -> None:
        self._table, self._report = table, report
        sample = list(islice(table.rows, SAMPLE_ROWS))
        self._rows: Rows = chain(sample, table.rows)
        filled = [cells for _, cells in sample if len(list(filter(None, cells))) > 2]
        self.layout = Layout(table.header, filled, hints.headings)
        self.lines: list[int] = []
        self._at: dict[int, list[str]] = {p: [] for own in self.layout.places.values() for p in own}
        self.ragged: dict[int, str] = {}
        """Why a row does not fit under the header, by line."""
        self.remarks: list[int] = []
        """The lines that hold totals or a closing remark."""
        self.elsewhere: dict[Column, set[str]] = {}
        """The ids and dates of the rows that --where left out."""
        self.unmatched: list[str] = []
        """Why --where selects nothing here."""
        self._conditions = self._find_conditions(hints.where)
        self._seen = [Counter[str]() for _ in self._conditions]
        self._other_types = Counter[str]()
        self._left_out = 0

    def parts(self, column: Column) -> list[list[str]]:
        """The cells under each of a column's headings."""
        return [self._at[place] for place in self.layout.places.get(column, ())]

    def cells(self, column: Column) -> list[str]:
        """The cells of a column, with the parts of a date joined. Empty if there is no column."""
        parts = self.parts(column)
        if len(parts) > 1:
            return list(map(cache(join_parts), zip(*parts, strict=True)))
        return parts[0] if parts else []

    def filters(self, place: int) -> bool:
        """Whether --where selects by the heading at this place."""
        return any(place == own for own, _, _ in self._conditions)

    def collect(self, room: int, limit: int) -> None:
        """Read the rows. More than `room` of them break the `limit` on all the files."""
        width, places = len(self._table.header), self.layout.places
        wanted = [(cells.append, place) for place, cells in self._at.items()]
        dates = [places[column] for column in DATES if column in places][:2] or [[0]]
        first, second = dates[0][0], dates[-1][0]
        shortest = 3 if len(dates[0]) > 1 or len(dates[-1]) > 1 else 7
        keeps = self._selector()
        closing = 0  # How many of the latest rows have no date at all.
        for line, cells in self._rows:
            if (length := len(cells)) < width:
                cells += [""] * (width - length)
            dated = True
            if not (
                cells[second][-1:].isdigit() and len(cells[first]) > shortest < len(cells[second])
            ):
                texts = [text for text in map(tidy, cells) if not _RULE.fullmatch(text)]
                if all(map(is_blank, texts)) or self._is_header(cells, first):
                    continue
                dated = any(is_date(join_parts([cells[p] for p in own])) for own in dates)
                if not dated and (_TOTALS.match(texts[0]) or any(map(_TOTALS.fullmatch, texts))):
                    self.remarks.append(line)
                    continue
            if keeps and not keeps(cells):
                continue
            closing = 0 if dated or len(texts) >= 4 else closing + 1
            if length > width and "".join(cells[width:]).strip():
                self.ragged[line] = f": {length} cells under {width} headings"
            self.lines.append(line)
            for append, place in wanted:
                append(cells[place])
            if len(self.lines) > room:
                raise TooLarge(f"{self._table.name}: over the limit of {limit:,} rows in all")
        for _ in range(closing):
            self.remarks.append(self.lines.pop())
            for column in self._at.values():
                column.pop()
        self._account()

    def _is_header(self, cells: list[str], place: int) -> bool:
        return letters(cells[place]) == letters(self._table.header[place]) != ""

    def _find_conditions(self, where: dict[str, list[str]]) -> list[tuple[int, str, list[str]]]:
        """A condition names a heading or, failing that, a column."""
        by_place: dict[int, tuple[int, str, list[str]]] = {}
        for name, values in where.items():
            named = (self.layout.places.get(c, []) for c in COLUMNS if letters(c) == letters(name))
            if places := places_named(name, self._table.header) or next(named, []):
                by_place.setdefault(places[0], (places[0], name, []))[2].extend(values)
            else:
                headings = listing(map(self.layout.heading_at, range(len(self._table.header))), 200)
                self.unmatched.append(
                    f"{self._table.name} has no heading {name!r} for --where. "
                    f"Its headings are {headings}"
                )
        return list(by_place.values())

    def _selector(self) -> Callable[[list[str]], bool] | None:
        """Whether to keep a row, by --where and by its type of transaction."""
        places, key, spelled = self.layout.places, cache(words.key), cache(_spelled)
        kind = places["type"][0] if "type" in places else None
        if kind is None and not self._conditions:
            return None
        tests = [
            (place, set(map(_spelled, values)), seen)
            for (place, _, values), seen in zip(self._conditions, self._seen, strict=True)
        ]
        kept: list[Column] = [c for c in ("booking_id", *DATES) if len(places.get(c, ())) == 1]
        self.elsewhere = {column: set() for column in kept}
        notes = [(self.elsewhere[column].add, itemgetter(places[column][0])) for column in kept]
        chosen_by_user = kind is not None and self.filters(kind)

        def keeps(cells: list[str]) -> bool:
            for place, values, seen in tests:
                if spelled(cells[place]) not in values:
                    seen[cells[place]] += 1
                    self._left_out += 1
                    for add, cell in notes:
                        add(cell(cells))
                    return False
            if kind is None or chosen_by_user or key(cells[kind]) in RESERVATION_TYPES:
                return True
            self._other_types[tidy(cells[kind])] += 1
            return False

        return keeps

    def _account(self) -> None:
        if self._conditions:
            self._report.account.append(
                f"--where keeps {counted(len(self.lines), 'row')} and leaves out {self._left_out:,}"
            )
        if self._other_types:
            self._report.account.append(
                f"transactions that are not reservations are left out: {tally(self._other_types)}"
            )
        if self._left_out and not self.lines:
            self.unmatched += [
                f"{self._table.name} has no row left with --where "
                f"{name}={' or '.join(values)}; under {self.layout.heading_at(place)} it has "
                f"{tally(seen)}"
                for (place, name, values), seen in zip(self._conditions, self._seen, strict=True)
                if seen
            ]


def _spelled(cell: str) -> str:
    return plain(tidy(cell)).removesuffix(".0")
