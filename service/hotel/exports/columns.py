"""Choose the columns of a table of reservations, and the rows that are wanted."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import cache, partial

from api_schemas.fields import plain
from service.base import words
from service.base.messages import Finding, counted, framed, listing, tally
from service.base.words.channels import known_channel
from service.files.answers import Answers
from service.files.cells import is_blank, is_count, is_date, letters, reads, split_list, tidy
from service.files.columns import Columns
from service.files.headings import LOOSE, STANDARD, Match, places_named
from service.files.layout import Layout
from service.files.report import Report, categories
from service.files.tables import Table
from service.hotel.exports.vocabulary import (
    COLUMNS,
    PAYOUT_TYPES,
    RESERVATION_TYPES,
    VOCABULARY,
    Column,
    places_of_sign,
    read_status,
)

# Each of these stands in for another column, and so is not needed beside it.
_STANDS_IN = {"lead_time": "booked_at", "status_date": "cancelled_at", "rate": "amount"}
_NEEDS = {
    "booked_at": ("the date of booking, or the lead time", {"lead_time"}),
    "check_in": ("the date of arrival", {"night"}),
    "nights": ("the nights, or the date of departure", {"check_out", "night"}),
}
_CODE = re.compile(r"(?!\d{4}-\d\d-\d\d)[\w#-]*\d[\w-]*|[A-Z]{6,}")
_is_status = partial(reads, partial(read_status, given={}))


def lacking(columns: Iterable[Column]) -> list[Column]:
    """The columns that every table needs, and that nothing among these stands in for."""
    held = set(columns)
    return [column for column, (_, others) in _NEEDS.items() if not {column, *others} & held]


class StayLayout(Layout):
    """A layout in which the columns of reservations make sense together."""

    def __init__(self, table: Table, given: dict[Column, str]) -> None:
        super().__init__(table, VOCABULARY, given)
        places = self.places
        if "type" in places.keys() - self.certain:  # It must tell reservations from payouts.
            types = set(map(words.key, self.texts(places["type"])))
            signs = types & PAYOUT_TYPES or places_of_sign("transactions", self.header)
            if not (signs and types & RESERVATION_TYPES):
                del places["type"]
        if "type" in places and (fees := places_of_sign("service_fee", self.header)):
            places.setdefault("commission", fees[:1])
        if "night" in places:  # It replaces the dates of the stay only where there is no length.
            has_length = bool({"nights", "check_out"} & places.keys())
            if not has_length and self.share(places["night"], is_date) > 0.5:
                places.pop("check_in", None)
            elif not (has_length and "check_in" in places):
                del places["night"]
        if "booking_id" not in given and (own := places_of_sign("system_id", self.header)):
            places["other_id"], places["booking_id"] = places.get("booking_id", own)[:1], own[:1]

    def wants(self, column: Column) -> bool:
        rivals = [own for own, main in _STANDS_IN.items() if main == column and own in self.certain]
        return not rivals and _STANDS_IN.get(column) not in self.places

    def fits(self, column: Column, match: Match) -> bool:
        heading = letters(self.header[match.places[0]])
        if column == "product" and heading in ("room", "rooms", "unit"):  # They may be numbers.
            return self.share(match.places, re.compile(r"[^\W\d]{3}").search) > 0.5
        if column == "nights":
            match = match._replace(places=match.places[:1])
        if match.grade == LOOSE and (texts := self.texts(match.places)):
            if any(main == column and own in self.places for own, main in _STANDS_IN.items()):
                return False
            if column == "status":
                return self.share(match.places, _is_status) > 0.5
            if column == "booking_id":
                return 2 * len(set(texts)) > len(texts) and all(map(_CODE.fullmatch, texts))
        return super().fits(column, match)

    def admits(self, column: Column, match: Match) -> bool:
        """A standard heading such as Rooms is no quantity where it lists the rooms."""
        texts = self.texts(match.places) if (column, match.grade) == ("quantity", STANDARD) else ()
        return not any(split_list(text)[1:] and not is_count(text) for text in texts)

    def is_plain(self) -> bool:
        """Whether the id and the dates need no guess."""
        has_end = {"nights", "check_out"} & self.certain
        return bool(has_end) and {"booking_id", "booked_at", "check_in"} <= self.certain


class Selection:
    """Keeps the rows that `where` asks for, and of transactions only the reservations."""

    def __init__(self, layout: Layout, where: dict[str, list[str]]) -> None:
        self._layout = layout
        self._spelled = cache(lambda cell: plain(tidy(cell)).removesuffix(".0"))
        self.wanted = defaultdict[int, set[str]](set)
        """By the place of a heading: the values to keep."""
        self._unknown = []
        for name, values in where.items():  # A name is that of a heading, or else of a column.
            named = (layout.places.get(c, []) for c in COLUMNS if letters(c) == letters(name))
            if places := places_named(name, layout.header) or next(named, []):
                self.wanted[places[0]].update(map(self._spelled, values))
            else:
                self._unknown.append(name)
        self._type = next((p for p in layout.places.get("type", ()) if p not in self.wanted), None)
        self._left_out = defaultdict[int, Counter[str]](Counter)
        self._key = cache(words.key)
        self.elsewhere = defaultdict[Column, set[str]](set)
        """The ids and dates of the rows that were left out."""
        noted = ("booking_id", "booked_at", "check_in", "check_out", "cancelled_at", "night")
        self._noted = [(c, at[0]) for c in noted if len(at := layout.places.get(c, [])) == 1]
        self.is_needed = bool(self.wanted) or self._type is not None

    def keeps(self, cells: list[str]) -> bool:
        """Whether a row is wanted."""
        for place, values in self.wanted.items():
            if self._spelled(cells[place]) not in values:
                self._left_out[place][cells[place]] += 1
                for column, at in self._noted:
                    self.elsewhere[column].add(cells[at])
                return False
        if self._type is None or self._key(cells[self._type]) in RESERVATION_TYPES:
            return True
        self._left_out[self._type][tidy(cells[self._type])] += 1
        return False

    def account(self, kept: int, report: Report) -> list[str]:
        """Tell what was left out. Gives the reasons why nothing is selected here, if so."""
        layout, others = self._layout, {p: self._left_out[p] for p in self.wanted}
        if others:
            left_out = sum(counts.total() for counts in others.values())
            text = f"the selection keeps {counted(kept, 'row')} and leaves out {left_out:,}"
            report.account.append(text)
        if self._type is not None and (types := categories(self._left_out[self._type])):
            report.account.append(
                f"transactions that are not reservations are left out: {tally(types)}"
            )
        return [
            f"{layout.name} has no heading {name!r} to select by. {_headings(layout)}"
            for name in self._unknown
        ] + [
            f"{layout.name} has no row left in the selection; under "
            f"{layout.heading_at(place)} it has {tally(categories(counts)) or 'other values'}"
            for place, counts in others.items()
            if counts and not kept
        ]


def prefer_given(columns: Columns, layout: StayLayout, given: dict[Column, str]) -> None:
    """A given channel or product outranks a loose heading, and a guess among standard ones.

    It does not where it makes sense beside it: to name its blanks, or to pick one of its products.
    """
    for column, value in given.items():
        is_weak = column in layout.loose or (layout.is_plain() and column not in layout.certain)
        if value and is_weak and columns.has(column):
            texts = set(map(tidy, set(columns.cells(column))))
            names = {plain(name) for text in texts for name in (text, *split_list(text))}
            names_blanks = column not in layout.loose and any(map(is_blank, texts))
            if not (names_blanks if column == "channel" else plain(value) in names):
                heading = layout.heading(column)
                text = (
                    f"{layout.name}: {value!r} stands for every row, though {heading} may "
                    f"hold the {column}"
                )
                own = layout.text_at(layout.places[column][0])
                columns.report.warnings.append(Finding(text, "columns", column, [own]))
                del layout.places[column]


def ask_for_columns(
    layout: Layout, answers: Answers, given: dict[Column, str], report: Report
) -> None:
    """Ask about each column that is missing, and that `given` has no value for."""
    name, asked, taken = layout.name, len(report.questions), set[str]()
    for column in lacking(layout.places):
        text = f"{name} has no column for {column.replace('nights', 'nights or check_out')}"
        key = "check_out" if column == "nights" else column
        if not (free := [own for own in layout.candidates(key) if own not in taken]):
            key, free = column, layout.candidates(column) if column == "nights" else []
        if free or not layout.texts([0]):
            kind = "numbers" if key == "nights" else "dates"
            found = f"; there are {kind} under {listing(map(repr, free))}" * bool(free)
            report.ask(f"{text}{found}", "columns", key, free)
            taken.update(free[:1])
        else:
            report.ask(
                f"{text}; no other heading has dates, and the export must hold {_NEEDS[column][0]}"
            )
    for column, value in given.items():
        if column not in layout.places and not value:
            places = layout.unused() if column == "channel" else ()  # Its cells may give it away.
            free = [
                layout.text_at(p)
                for p in places
                if layout.texts([p]) and layout.share([p], known_channel) > 0.5
            ]
            report.ask(
                f"{name} has no column for {column}; name its heading, or the {column} of all rows",
                "columns" if free else column,
                column if free else None,
                free,
            )
    if report.questions[asked:]:
        report.questions[-1] = framed("", report.questions[-1], f"\n{_headings(layout)}")
    names = [letters(cell) for cell in layout.header if "%" not in cell]
    for column in (c for c in COLUMNS[:10] if c in layout.certain and c in layout.places):
        if names.count(letters(layout.header[layout.places[column][0]])) > 1:
            report.ask(f"{name} has two columns headed {layout.heading(column)}")
    for place in (
        () if {"status", "cancelled"} & {*layout.places, *answers.columns} else layout.unused()
    ):
        statuses = list(filter(_is_status, texts := layout.texts([place])))
        if 2 * len(statuses) > len(texts) and "cancelled" in (read_status(s, {}) for s in statuses):
            text = (
                f"{name}: {layout.heading_at(place)} seems to hold cancellations, but is not read"
            )
            report.warnings.append(Finding(text, "columns", "status", [layout.text_at(place)]))
    report.warnings += [
        Finding(f"{name} has no heading {heading!r} for {column}", "columns", column)
        for column, heading in answers.columns.items()
        if heading and not places_named(heading, layout.header)
    ]


def _headings(layout: Layout) -> str:
    if headings := layout.headings():
        return f"Its headings are {listing((repr(text[:60]) for text in headings), 200)}"
    return "It seems to have no row of headings"
