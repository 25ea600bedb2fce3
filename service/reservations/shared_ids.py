"""Tell whether rows that share an id are rooms, the nights of one stay, or payments."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress

from api_schemas.events import MAX_NIGHTS
from service.reservations.cells import is_blank, read_count
from service.reservations.dates import read_date
from service.reservations.joining import Group, Joiner, dates_of, repeated, stay_key
from service.reservations.layout import Layout
from service.reservations.messages import Report, listing
from service.reservations.records import Reservation, SharedIds
from service.reservations.tables import Table
from service.reservations.vocabulary import places_of_sign, tidy

_NightReader = Callable[[Reservation, str], int]

_NUMBER = re.compile(r"\d+([.,]\d+)?")
_EXAMINED = 500  # The evidence comes from this many stays.
_PAID_MONTHLY = 28  # Stays of this many nights are often paid in instalments.


class SharedIdReader:
    """Makes one reservation of the rows that are one stay."""

    def __init__(self, table: Table, layout: Layout, report: Report) -> None:
        self._table, self._layout, self._report = table, layout, report
        self._joiner = Joiner(layout, report)
        self._occupants = places_of_sign("occupant", table.header)
        self._cells: dict[int, list[str]] = {}
        """All the cells of the rows that are examined, by line."""

    def join(self, rows: Group, given: SharedIds | None) -> Group:
        """The stays. Rows without an id are rooms, unless the table or the user says otherwise."""
        places, layout = self._layout.places, self._layout
        if len({row.booking_id for row in rows}) == len(rows):
            return rows
        if "check_in" not in places:
            groups = repeated(rows, lambda r: (r.booking_id, r.channel, r.booked_at.date()))
            dates = {row.line: row.check_in for row in rows}
            return self._joiner.nights(rows, groups, dates, layout.heading("night"))
        named = [row for row in rows if row.booking_id]
        if "type" in places and given in (None, "payments"):
            groups = repeated(named, lambda row: row.booking_id)
            return self._joiner.payments(rows, groups, layout.heading("type"))
        twins = repeated(rows if given or "night" in places else named, stay_key)
        if twins and given != "rooms" and (stays := self._by_evidence(rows, twins, given)):
            return stays
        counts = Counter([row.booking_id for row in named])
        shared = [row.line for row in named if counts[row.booking_id] > 1]
        self._report.warn_of(shared, "rows that share an id count as separate rooms")
        return rows

    def _by_evidence(
        self, rows: Group, twins: list[Group], given: SharedIds | None
    ) -> Group | None:
        """The stays, or None if the `twins`, which agree in id and dates, are separate rooms."""
        longest = sorted(twins, key=lambda group: group[0].nights == 1)[:_EXAMINED]
        examined = [group[:MAX_NIGHTS] for group in longest]
        self._cells = dict(self._lines(row for group in examined for row in group))
        if given != "payments" and (found := self._night_column(examined)):
            dates = self._night_dates(twins, *found)
            return self._joiner.nights(rows, twins, dates, self._layout.heading_at(found[0]))
        if given == "nights":
            return self._joiner.nights(rows, twins, {}, "--shared-ids")
        if given == "payments":
            return self._joiner.payments(rows, self._by_room(twins), "--shared-ids")
        alike = [g for own in examined if own[0].booking_id for g in repeated(own, self._occupant)]
        if paid := self._differing(alike, places_of_sign("payment", self._table.header)):
            cause = self._layout.heading_at(paid[0])
            return self._joiner.payments(rows, self._by_room(twins), cause)
        if not (doubt := alike and self._doubt(rows, twins, alike)):
            return None
        self._report.problems.append(
            f"{self._table.name}: rows that share an id, such as lines "
            f"{listing(row.line for row in alike[0])}, may be separate rooms, but {doubt}; say "
            "what they are with --shared-ids rooms, --shared-ids nights or --shared-ids payments"
        )
        return rows

    def _lines(self, rows: Iterable[Reservation]) -> Iterator[tuple[int, list[str]]]:
        """All the cells of these rows, from another pass over the table."""
        wanted, width = {row.line for row in rows}, len(self._table.header)
        last = max(wanted)
        for line, cells in self._table.reread():
            if line in wanted:
                yield line, cells + [""] * (width - len(cells))
            if line >= last:
                return

    def _texts(self, group: Group, place: int) -> set[str]:
        return {tidy(self._cells[row.line][place]) for row in group}

    def _differing(self, groups: list[Group], places: Iterable[int]) -> list[int]:
        return [p for p in places if any(len(self._texts(group, p)) > 1 for group in groups)]

    def _occupant(self, row: Reservation) -> object:
        """What differs between two rooms of one booking. A room's number outranks its guests."""
        cells = self._cells[row.line]
        room = [tidy(cells[place]) for place in self._layout.places.get("room", ())]
        if not room or is_blank(room[0]):
            room = [cells[place] for place in self._occupants]
        return row.product, bool(row.cancelled_at), *room

    def _by_room(self, twins: list[Group]) -> list[Group]:
        rooms: dict[int, str] = {}
        for place in self._layout.places.get("room", ()):
            lines = self._lines(row for group in twins for row in group)
            rooms = {line: tidy(cells[place]) for line, cells in lines}
        return [
            same
            for group in twins
            for same in repeated(group, lambda r: (r.product, r.cancelled_at, rooms.get(r.line)))
        ]

    def _night_column(self, groups: list[Group]) -> tuple[int, _NightReader] | None:
        """A column that runs through the nights of the stays, and how to read it."""
        long = [group for group in groups if group[0].nights > 1]
        named = self._layout.places.get("night", [])
        for place in self._differing(long, [*named, *self._layout.unused()]):
            for read in _DATE_READERS + _NUMBER_READERS * (place in named):
                fitting = 0
                for group in long:
                    with suppress(ValueError):
                        days = {read(row, self._cells[row.line][place]) for row in group}
                        stay = set(dates_of(group[0]))
                        inside = days <= stay | {max(stay) + 1}  # Some list the day of leaving.
                        is_named_date = place in named and read in _DATE_READERS
                        starts = place in named and min(days) == min(stay)
                        fitting += inside and (days >= stay or is_named_date or starts)
                if fitting >= 0.8 * len(long):
                    return place, read
        return None

    def _night_dates(self, twins: list[Group], place: int, read: _NightReader) -> dict[int, int]:
        rows = {row.line: row for group in twins for row in group}
        dates = {}
        for line, cells in self._lines(rows.values()):
            with suppress(ValueError):
                dates[line] = read(rows[line], cells[place])
        return dates

    def _doubt(self, rows: Group, twins: list[Group], alike: list[Group]) -> str | None:
        """Why rows that nothing shows to be rooms may be something else."""
        long = [group for group in twins if group[0].nights > 1]
        fitting = [group for group in long if len(group) % group[0].nights == 0]
        stays = sum(row.nights > 1 for row in rows) - sum(len(group) - 1 for group in long)
        is_chance = len(fitting) < 3 and all(group[0].nights == 2 for group in fitting)
        if len(fitting) >= 0.9 * stays and not is_chance:
            return "the stays have as many rows as nights"
        for place in self._layout.places.get("room", ()):
            if any(not is_blank(self._texts(group, place).pop()) for group in alike):
                return f"they have the same {self._layout.heading_at(place)}"
        for place in self._differing(alike, self._layout.unused()):
            cells = [self._texts(group, place) for group in alike]
            days = [{_day(text) for text in texts if not is_blank(text)} for texts in cells]
            if not any(None in own for own in days) and any(len(own) > 1 for own in days):
                return f"they differ in the dates under {self._layout.heading_at(place)}"
        for group in alike:
            amounts = {row.amount or 0 for row in group}
            if min(amounts) < 0 or (len(amounts) > 1 and group[0].nights >= _PAID_MONTHLY):
                return "their amounts look like instalments or refunds"
        return None


def _day(text: str) -> int | None:
    """The ordinal of a date, in whichever order it can be read. A bare number is none."""
    for order in ("day", "month"):
        with suppress(ValueError):
            return None if _NUMBER.fullmatch(text) else read_date(text, order).toordinal()
    return None


_DATE_READERS: list[_NightReader] = [
    lambda _, cell: read_date(tidy(cell), "day").toordinal(),
    lambda _, cell: read_date(tidy(cell), "month").toordinal(),
]
_NUMBER_READERS: list[_NightReader] = [
    lambda row, cell: row.check_in + read_count(tidy(cell), MAX_NIGHTS) - 1,
    lambda row, cell: row.check_in + read_count(tidy(cell), MAX_NIGHTS),
]
