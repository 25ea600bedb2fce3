"""Make stays of rows that are nights or payments, and add up their money."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import groupby
from math import ceil, sqrt
from statistics import median

from api_schemas.events import MAX_NIGHTS
from service.reservations.layout import Layout
from service.reservations.messages import Report, counted
from service.reservations.records import Reservation

Group = list[Reservation]


class Joiner:
    """Replaces groups of a table's rows by their stays. A `cause` names the evidence."""

    def __init__(self, layout: Layout, report: Report) -> None:
        self._layout, self._report = layout, report

    def nights(self, rows: Group, groups: list[Group], dates: dict[int, int], cause: str) -> Group:
        """Rows that are nights. `dates` gives each line's night, where that is known."""
        whole = "check_in" in self._layout.places
        if "amount" not in self._layout.places:
            for row in (row for group in groups for row in group if row.amount is not None):
                row.amount = (row.amount or 0) / row.nights  # It was multiplied out from a rate.
        adds_up = not whole or "amount" not in self._layout.places or self._adds_up(rows, groups)
        stays = []
        for group in groups:
            parts = _grouped(group, lambda row: (row.product, row.cancelled_at))
            own = [
                stay
                for part in parts
                for stay in _from_nights(part, dates, whole, alone=len(parts) == 1)
            ]
            _spread(own, group, adds_up)
            stays += own
        return self._replace(rows, groups, stays, f"the nights of their stays, by {cause}")

    def _adds_up(self, rows: Group, groups: list[Group]) -> bool | None:
        """Whether each row has its night's amount, or else the stay's. None if that is unclear."""
        if any(len({row.amount for row in group}) > 1 for group in groups):
            return True
        single = [row.amount / row.quantity for row in rows if row.nights == 1 and row.amount]
        long = [
            (row.amount / row.quantity, row.nights)
            for row, *_ in groups
            if row.amount and row.nights > 1
        ]
        if single and long and min(single) > 0:
            night = median(single)
            adds_up = median(amount / sqrt(nights) for amount, nights in long) < night
            meaning = "that night's" if adds_up else "the whole stay's"
            self._report.account.append(f"by the stays of one night, a row's amount is {meaning}")
            return adds_up
        self._warn_of_repeated_amounts(groups)
        return None

    def _warn_of_repeated_amounts(self, groups: list[Group]) -> None:
        lines = [row.line for group in groups for row in group if row.amount]
        self._report.warn_of(
            lines, "the amount may be the row's or the whole stay's, so this money is left out"
        )

    def payments(self, rows: Group, groups: list[Group], cause: str) -> Group:
        """Rows that are payments."""
        adds_up: bool | None = "amount" in self._layout.places
        if "type" in self._layout.places:
            moved = [
                row.line for group in groups if len(set(map(stay_key, group))) > 1 for row in group
            ]
            self._report.warn_of(
                moved, "payments of one booking differ in its dates; the first stands"
            )
        elif adds_up and all(len({row.amount for row in group}) == 1 for group in groups):
            adds_up = None
            self._warn_of_repeated_amounts(groups)
        stays = [replace(group[0]) for group in groups]
        for stay, group in zip(stays, groups, strict=True):
            _spread([stay], group, adds_up)
        return self._replace(rows, groups, stays, f"payments for their stays, by {cause}")

    def _replace(self, rows: Group, groups: list[Group], stays: Group, what: str) -> Group:
        if not groups:
            return rows
        joined = {row.line for group in groups for row in group}
        self._report.account.append(
            f"{counted(len(joined), 'row')} that share ids are {what}, and make "
            f"{counted(len(stays), 'stay')}"
        )
        return sorted([row for row in rows if row.line not in joined] + stays, key=lambda r: r.line)


def stay_key(row: Reservation) -> object:
    """What the rows of one stay have in common."""
    return row.booking_id, row.channel, row.booked_at.toordinal(), row.check_in, row.nights


def dates_of(row: Reservation) -> range:
    """The ordinals of the row's nights."""
    return range(row.check_in, row.check_in + row.nights)


def _grouped(items: Iterable[Reservation], key: Callable[[Reservation], object]) -> list[Group]:
    groups: dict[object, Group] = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return list(groups.values())


def repeated(rows: Group, key: Callable[[Reservation], object]) -> list[Group]:
    """The groups of two or more rows with one key."""
    return [group for group in _grouped(rows, key) if group[1:]]


def _from_nights(rows: Group, dates: dict[int, int], whole: bool, alone: bool) -> Group:
    """The stays that hold the same rooms on each night as these rows.

    `whole` says that each row has the dates of its whole stay, and `alone` that these are all its
    rows. An export that is cut off at a date then still gives the whole stay.
    """
    first, held = rows[0], Counter[int]()
    for row in rows:
        if row.line in dates and (not whole or dates[row.line] in dates_of(row)):
            held[dates[row.line]] += row.quantity
    if any(row.line not in dates for row in rows):
        rooms = ceil(sum(row.quantity for row in rows) / first.nights)
        return [replace(first, quantity=max(rooms, first.quantity))]
    if whole and alone and len(set(held.values())) == 1:
        return [replace(first, quantity=max(held.values()))]
    stays, below = [], 0
    for level in sorted(set(held.values())):
        days = sorted(day for day, rooms in held.items() if rooms >= level)
        for _, pairs in groupby(enumerate(days), lambda pair: pair[1] - pair[0]):
            run = [day for _, day in pairs]
            for start in range(0, len(run), MAX_NIGHTS):
                nights = len(run[start : start + MAX_NIGHTS])
                stays.append(
                    replace(first, check_in=run[start], nights=nights, quantity=level - below)
                )
        below = level
    return stays


def _spread(stays: Sequence[Reservation], rows: Group, adds_up: bool | None) -> None:
    """Share the rows' money among the stays that they make, by room nights."""
    total, priced = None, [(row.amount, row.commission) for row in rows if row.amount is not None]
    if priced and adds_up is not None:
        total = sum(amount for amount, _ in priced) if adds_up else priced[0][0]
    fees = [amount * share for amount, share in priced if share is not None]
    room_nights = sum(stay.nights * stay.quantity for stay in stays)
    for stay in stays:
        stay.amount = total and total * stay.nights * stay.quantity / room_nights
        if adds_up and total and 0 < sum(fees) < total:
            stay.commission = sum(fees) / total
