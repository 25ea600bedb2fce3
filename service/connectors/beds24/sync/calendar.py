"""Compare a room type in the store with Beds24's calendar, and make the events that it lacks.

On each date, the free rooms and those that bookings hold should add up to the quantity. Rooms that
are missing from that sum are off sale, and are stored as a block of one night. A date on which the
sum is too high has a surplus: the store holds a booking that Beds24 does not.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime, timedelta
from hashlib import sha256
from uuid import uuid4

from api_schemas.options import BLOCK
from api_schemas.products import Product
from service.base.numbers import runs_of
from service.connectors.beds24.calendar import Availability
from service.connectors.beds24.rooms import RoomType, name_of, rooms_among
from service.seasons.names import Claims, room_names
from service.seasons.order import END_OF_TIME, held_bookings
from service.store.event import IMPORTED, Event
from service.store.identity import file_copies
from service.store.repository import Repository

_ID = "beds24-calendar:1:"
"""Starts the ids of the events and the blocks made here, with the version of their form."""
_COPY_ID = "beds24-copy:1:"  # With the version of the form.


class Comparison:
    """What the store holds of a room type on some days, beside what the calendar shows."""

    def __init__(
        self,
        repo: Repository,
        claims: Claims[Product],
        room: RoomType,
        listed: Mapping[int, Availability],
        days: range,
    ) -> None:
        self.room, self._name = room, name_of(room.id)
        # Beds24 leaves out a date that is over at the hotel, which today by UTC may be.
        self.days = days if days.start in listed else days[1:]
        self._shown = {day: listed.get(day, Availability()) for day in self.days}

        owners = claims.owners.get(self._name, ())
        names = {self._name}.union(*(room_names(key, claims.products[key]) for key in owners))
        self._is_whole_product = list(rooms_among(names)) == [room.id]
        names = names if self._is_whole_product else {self._name}
        events = [event for name in names for event in repo.events_of_nights(name, self.days)]

        ours = sorted((e for e in events if e.id.startswith(_ID)), key=lambda e: e.timestamp)
        self._last_written = ours[-1].timestamp if ours else None
        self._blackouts = {day: bool(e.plan["blackout"]) for e in ours if e.plan for day in e.days}
        held = [event for event in held_bookings(events, END_OF_TIME) if event.product in names]
        self._bookings = [event for event in held if not event.booking_id.startswith(_ID)]
        self._blocked = _by_day(event for event in held if event.booking_id.startswith(_ID))
        booked = _by_day(self._bookings)
        self._missing = {day: self._missing_on(day, booked[day]) for day in self.days}
        self.surplus = {day: -rooms for day, rooms in self._missing.items() if rooms < 0}

    def digest(self) -> str:
        """A short text that changes when the surplus does."""
        return sha256(repr(self.surplus).encode()).hexdigest()[:16]

    def doubtful_days(self, known_surplus: str | None) -> set[int]:
        """The days that the store does not explain, but for a surplus with this digest."""
        days = {day for day in self.days if max(self._missing[day], 0) != self._blocked[day]}
        return days if self.digest() == known_surplus else days | self.surplus.keys()

    def bookings_on(self, days: set[int], source: str) -> dict[str, datetime]:
        """The ids and times of the bookings on these days whose event's id starts with `source`."""
        events = (event for event in self._bookings if event.id.startswith(source))
        return {e.booking_id: e.timestamp for e in events if not days.isdisjoint(e.days)}

    def changes(self, now: datetime) -> list[Event]:
        """The events that make the store agree. They count last even if the clock was set back."""
        at = max(now, self._last_written + timedelta(milliseconds=1)) if self._last_written else now
        turned = [d for d in self.days if self._is_blackout(d) != self._blackouts.get(d, False)]
        events = [
            self._blackout(at, run, blackout)
            for blackout in (True, False)
            for run in runs_of(day for day in turned if self._is_blackout(day) == blackout)
        ]
        off_sale = {day: max(rooms, 0) for day, rooms in self._missing.items()}
        return events + [
            self._block(at, d, n) for d, n in off_sale.items() if n != self._blocked[d]
        ]

    def _blackout(self, at: datetime, days: range, blackout: bool) -> Event:
        event = Event(f"{_ID}{uuid4().hex}", "season.changed", at, product=self._name)
        event.date, event.nights = date.fromordinal(days.start), len(days)
        event.plan = {"blackout": blackout or None}
        return event

    def _block(self, at: datetime, day: int, rooms: int) -> Event:
        night = date.fromordinal(day)
        event = Event(
            f"{_ID}{uuid4().hex}", "booking.cancelled", at, f"{_ID}{self.room.id}:{night}"
        )
        if rooms:
            event.type, event.product, event.channel = "booking.confirmed", self._name, BLOCK
            event.date, event.nights, event.quantity = night, 1, rooms
        return event

    def _is_blackout(self, day: int) -> bool:
        """A blackout closes a whole product. That of one of its several room types is a block."""
        return self._is_whole_product and self._shown[day].blackout

    def _missing_on(self, day: int, booked: int) -> int:
        """The rooms that are neither free nor booked."""
        shown, quantity = self._shown[day], self.room.quantity
        free = 0 if shown.blackout else shown.free
        if self._is_blackout(day) or free is None or not quantity:
            return 0
        if free <= 0:  # It may be overbooked.
            return max(quantity - booked, 0)
        return quantity - free - booked


def _by_day(bookings: Iterable[Event]) -> Counter[int]:
    rooms = Counter[int]()
    for booking in bookings:
        for day in booking.days:
            rooms[day] += booking.quantity
    return rooms


def linked_names(claims: Claims[Product]) -> list[list[str]]:
    """The names of each product that has a room in Beds24."""
    names = (sorted(room_names(key, product)) for key, product in claims.products.items())
    return [own for own in names if rooms_among(own)]


def cancel_copies(
    repo: Repository,
    claims: Claims[Product],
    comparisons: Sequence[Comparison],
    links_changed: bool,
) -> list[Event]:
    """Cancel the bookings from files that Beds24 has too, or whose room it shows as free.

    It reads every date, so it only looks if a product's names have changed or there is such a room.
    """
    times: dict[str, datetime] = {}
    for each in comparisons:
        times |= each.bookings_on(set(each.surplus), IMPORTED)
    if not (times or links_changed):
        return []
    spans = repo.store.date_spans()
    for names in linked_names(claims):
        events = [e for n in names if n in spans for e in repo.events_of_nights(n, spans[n])]
        copies, held = file_copies(events, names), held_bookings(events, END_OF_TIME)
        times |= {e.booking_id: e.timestamp for e in held if e.booking_id in copies}
    return [
        Event(
            f"{_COPY_ID}{sha256(f'{key} {at}'.encode()).hexdigest()}", "booking.cancelled", at, key
        )
        for key, at in times.items()
    ]
