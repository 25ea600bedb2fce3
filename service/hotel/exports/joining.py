"""Tell whether alike rows are rooms, or one stay's nights, payments or copies, and join those."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace

from service.base.messages import counted, listing
from service.files.cells import is_blank, is_spelled_date
from service.files.columns import Columns
from service.hotel.exports.nightly import Group, amounts_add_up, find_nights, stays_of
from service.hotel.exports.records import SHARED_IDS, Reservation, SharedIds
from service.hotel.exports.vocabulary import places_of_sign

_PAID_MONTHLY = 28  # Stays of this many nights are often paid in instalments.
_EXAMINED = 500


def join(rows: Group, columns: Columns, given: SharedIds | None) -> Group:
    """The stays. Rows are separate rooms, unless the table or the user says otherwise."""
    layout, joiner = columns.layout, _Joiner(rows, columns)
    if len({row.booking_id for row in rows}) == len(rows):
        return rows
    if not columns.has("check_in"):
        groups = _repeated(rows, lambda r: (r.booking_id, r.channel, r.booked_at.date()))
        return joiner.nights(groups, {r.line: r.check_in for r in rows}, layout.heading("night"))
    alike = _repeated(rows, _stay)
    if columns.has("type") and given in (None, "payments"):
        groups = _repeated([row for row in rows if row.booking_id], lambda row: row.booking_id)
        moved = [row.line for own in groups if len(set(map(_stay, own))) > 1 for row in own]
        columns.warn_of(moved, "payments of one booking differ in its dates; the first stands")
        groups += joiner.by_room([own for own in alike if not own[0].booking_id], True)
        return joiner.single(groups, "payments", layout.heading("type"))
    if given in ("payments", "copies"):
        return joiner.single(joiner.by_room(alike, False), given, "the answer given")
    if given != "rooms":
        nightly = [own for own in alike if own[0].booking_id or given or columns.has("night")]
        if found := find_nights(nightly, columns):
            return joiner.nights(nightly, found[1], layout.heading_at(found[0]))
        if given:
            return joiner.nights(nightly, {}, "the answer given")
        rows = joiner.by_evidence(alike)
    counts = Counter([row.booking_id for row in rows])
    shared = [row.line for row in rows if row.booking_id and counts[row.booking_id] > 1]
    columns.warn_of(shared, "rows that share an id count as separate rooms")
    return rows


class _Joiner:
    """Replaces groups of a table's rows by their stays. A `cause` names the evidence."""

    def __init__(self, rows: Group, columns: Columns) -> None:
        self._rows, self._columns, self._layout = rows, columns, columns.layout
        self._named: set[int] = set()
        """The lines on which `by_room` found a room's number or a guest's name."""

    def by_room(self, groups: list[Group], by_guest: bool) -> list[Group]:
        """The rows of each group that may be one room. A room's number outranks its guests."""
        room, header = self._layout.places.get("room", [])[:1], self._layout.header
        guests = places_of_sign("guest", header) * by_guest
        places = [*room, *guests, *places_of_sign("occupant", header) * by_guest]
        cells = self._columns.by_line(places, _lines(groups))
        self._named = {
            n for n, own in cells.items() if not all(map(is_blank, own[: len(room + guests)]))
        }

        def occupant(row: Reservation) -> object:
            own = cells[row.line]
            return (
                row.product,
                row.cancelled_at,
                *(own[:1] if room and not is_blank(own[0]) else own),
            )

        return [same for group in groups for same in _repeated(group, occupant)]

    def by_evidence(self, alike: list[Group]) -> Group:
        """Rows of one room are payments if a heading says so. If anything else hints at it, ask."""
        rooms = self.by_room(alike, True)
        groups = [own for own in rooms if own[0].booking_id or own[0].line in self._named]
        places = places_of_sign("payment", self._layout.header)
        cells = self._columns.by_line(places, _lines(groups))
        paid, rest = list[Group](), list[Group]()
        for own in groups:
            (paid if len({tuple(cells[row.line]) for row in own}) > 1 else rest).append(own)
        if rest and (doubt := self._doubt(alike, rest)):
            cause, likeliest = doubt
            self._columns.report.ask(
                f"{self._layout.name}: rows of one booking, such as lines "
                f"{listing(_lines(rest[:1]))}, may be separate rooms, but {cause}; say what they "
                "are",
                "shared_ids",
                choices=sorted(SHARED_IDS, key=lambda own: own != likeliest),
            )
            return self._rows
        nameless = _lines([own for own in rest if not own[0].booking_id])
        self._columns.warn_of(
            nameless, "one guest has the same stay twice, which counts as two rooms"
        )
        return self.single(paid, "payments", listing(map(self._layout.heading_at, places)))

    def _doubt(self, alike: list[Group], groups: list[Group]) -> tuple[str, SharedIds] | None:
        """Why rows that nothing shows to be rooms may be something else, and what."""
        layout, columns = self._layout, self._columns
        long = [group for group in alike if group[0].nights > 1 and group[0].booking_id]
        fitting = [group for group in long if len(group) % group[0].nights == 0]
        stays = sum(row.nights > 1 for row in self._rows) - sum(len(group) - 1 for group in long)
        is_chance = len(fitting) < 3 and all(group[0].nights == 2 for group in fitting)
        if len(fitting) >= 0.9 * stays and not is_chance:
            return "the stays have as many rows as nights", "nights"
        starts = {(group[0].line, group[1].line) for group in groups}
        run = range(3 if groups[0][0].booking_id else 2)  # Rooms with ids may alternate by chance.
        if any(all((a + step, b + step) in starts for step in run) for a, b in starts):
            return "a run of rows comes twice, as if it was pasted twice", "copies"
        room, groups = layout.places.get("room", [])[:1], groups[:_EXAMINED]
        places = [*room, *layout.unused()]
        cells = columns.by_line(places, _lines(groups))
        for at, place in enumerate(places):
            texts = [{t for r in own if not is_blank(t := cells[r.line][at])} for own in groups]
            if place in room and any(texts):
                return f"they have the same {layout.heading_at(place)}", "copies"
            differing = [
                own for own, group in zip(texts, groups, strict=True) if group[0].booking_id
            ]
            if any(len({text[:10] for text in own}) > 1 for own in differing) and all(
                is_spelled_date(text) for own in texts for text in own
            ):
                return f"they differ in the dates under {layout.heading_at(place)}", "payments"
        for group in groups:
            amounts = {row.amount or 0 for row in group}
            if min(amounts) < 0 or (len(amounts) > 1 and group[0].nights >= _PAID_MONTHLY):
                return "their amounts look like instalments or refunds", "payments"
        return None

    def nights(self, groups: list[Group], dates: dict[int, int], cause: str) -> Group:
        """Rows that are nights. `dates` gives each line's night, where that is known."""
        whole, priced = self._columns.has("check_in"), self._columns.has("amount")
        for row in () if priced else (row for group in groups for row in group):
            row.amount = row.amount and row.amount / row.nights  # It was multiplied out.
        adds_up = not (whole and priced) or amounts_add_up(self._rows, groups)
        stays = []
        for group in groups:
            parts = _grouped(group, lambda row: (row.product, row.cancelled_at))
            stays.append([s for part in parts for s in stays_of(part, dates, whole, not parts[1:])])
        return self._replace(groups, stays, adds_up, f"the nights of their stays, by {cause}")

    def single(self, groups: list[Group], kind: SharedIds, cause: str) -> Group:
        """Rows that are payments, whose amounts add up, or copies, of which the first stands."""
        adds_up: bool | None = kind == "payments" and self._columns.has("amount")
        are_equal = all(len({row.amount for row in group}) == 1 for group in groups)
        if adds_up and are_equal and not self._columns.has("type"):
            adds_up = None
        stays = [[replace(group[0])] for group in groups]
        return self._replace(groups, stays, adds_up, f"{kind} for their stays, by {cause}")

    def _replace(
        self, groups: list[Group], stays: list[Group], adds_up: bool | None, what: str
    ) -> Group:
        if not groups:
            return self._rows
        if adds_up is None:
            self._columns.warn_of(
                [row.line for group in groups for row in group if row.amount],
                "the amount may be the row's or the whole stay's, so this money is left out",
            )
        for own, group in zip(stays, groups, strict=True):
            _spread(own, group, adds_up)
        joined, made = set(_lines(groups)), [stay for own in stays for stay in own]
        self._columns.report.account.append(
            f"{counted(len(joined), 'row')} are {what}, and make {counted(len(made), 'stay')}"
            + "; each has the whole stay's amount"
            * (adds_up is False and self._columns.has("amount"))
        )
        return sorted([r for r in self._rows if r.line not in joined] + made, key=lambda r: r.line)


def _spread(stays: Group, rows: Group, adds_up: bool | None) -> None:
    """Share the rows' money among the stays that they make, by room nights."""
    total, priced = None, [(row.amount, row.commission) for row in rows if row.amount is not None]
    if priced and adds_up is not None:
        total = sum(amount for amount, _ in priced) if adds_up else priced[0][0]
    fees = sum(amount * share for amount, share in priced if share is not None)
    room_nights = sum(stay.nights * stay.quantity for stay in stays)
    for stay in stays:
        stay.amount = total and total * stay.nights * stay.quantity / room_nights
        if adds_up and total and 0 < fees < total:
            stay.commission = fees / total


def _stay(row: Reservation) -> object:
    return row.booking_id, row.channel, row.booked_at.toordinal(), row.check_in, row.nights


def _lines(groups: Iterable[Group]) -> list[int]:
    return [row.line for group in groups for row in group]


def _grouped(rows: Group, key: Callable[[Reservation], object]) -> list[Group]:
    groups: dict[object, Group] = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return list(groups.values())


def _repeated(rows: Group, key: Callable[[Reservation], object]) -> list[Group]:
    return [group for group in _grouped(rows, key) if group[1:]]
