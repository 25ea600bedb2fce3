"""One stay as the store has it, and the events that bring it up to date."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from hashlib import sha256

from api_schemas.fields import plain
from service.seasons.order import END_OF_TIME, in_order
from service.store import identity
from service.store.event import IMPORTED, Event

_TICK = timedelta(microseconds=1)
_IS = ":is:"

Stay = list[Event]
"""What a file says, in events without ids: a confirmation, and perhaps a cancellation."""
Names = Callable[[str, str], tuple[str, str]]
"""Gives one spelling for an event's product and for its channel."""


@dataclass(slots=True)
class StoredStay:
    """The events of one id: those of imports, oldest first, and those of the webhook."""

    booking_id: str
    imported: list[Event] = field(default_factory=list)
    live: list[Event] = field(default_factory=list)
    saved: int = 0
    """How many of the imported events are in the store."""

    @property
    def unsaved(self) -> list[Event]:
        """The imported events that the store still lacks."""
        return self.imported[self.saved :]

    @property
    def booking(self) -> Event:
        """The latest imported confirmation."""
        return next(e for e in reversed(self.imported) if e.type == "booking.confirmed")

    @property
    def cancelled(self) -> bool:
        """Whether the latest import has it as cancelled."""
        return self.imported[-1].type == "booking.cancelled"

    @property
    def same_as(self) -> str | None:
        """The `digest` of the id that counts in its place, if it was matched to one."""
        tail = self.imported[-1].id[-20:] if self.imported else ""
        return tail.removeprefix(_IS) if tail.startswith(_IS) else None

    def as_imported(self, names: Names) -> identity.Record:
        """What the imports say of it. A matched stay counts as held."""
        held = not self.cancelled or bool(self.same_as)
        return record(self.booking_id, self.booking, self.imported[0], held, names)

    def versions(self, names: Names) -> list[identity.Record]:
        """Each form that it ever had. The last is the one that counts."""
        events = list(in_order(self.live + self.imported, END_OF_TIME))
        forms = [e for e in self.imported + events if e.type == "booking.confirmed"]
        held = bool(events) and events[-1].type == "booking.confirmed"
        records = [record(self.booking_id, form, forms[0], held, names) for form in forms]
        return list(dict.fromkeys(reversed(records)))[::-1]

    def matches(self, stay: Stay) -> bool:
        """Whether the latest imported confirmation has the stay's rooms and channel."""
        return _terms(self.booking) == _terms(stay[0])

    def revise(self, stay: Stay) -> Stay:
        """Add the events that bring the imports up to date, and give them."""
        if self.imported and self.matches(stay):
            old, new = self.booking, stay[0]
            if not self.cancelled:  # An amount is a change only where both have one.
                is_repriced = old.amount and new.amount and old.amount != new.amount
                stay = stay if is_repriced and not stay[1:] else stay[1:]
            elif (
                stay[1:] and not self.live and self.imported[-1].timestamp - old.timestamp <= _TICK
            ):
                stay = []  # The room is free from the start, so a date would change nothing.
            elif stay[1:]:  # A later date of cancelling may overtake an event of the webhook.
                stay = [e for e in stay[1:] if e.timestamp > self.imported[-1].timestamp]
        self._add(stay)
        return stay

    def drop(self, same_as: str | None = None) -> Stay:
        """Cancel the stay as of its last confirmation. The event's id remembers any match."""
        self._add([Event("", "booking.cancelled", self.booking.timestamp)], not same_as)
        if same_as:
            self.imported[-1].id += _IS + digest(same_as)
        return self.imported[-1:]

    def _add(self, events: Stay, is_latest: bool = True) -> None:
        if self.imported:
            floor = (self.imported[-1] if is_latest else self.booking).timestamp + _TICK
            for event in events:
                event.timestamp = max(event.timestamp, floor)
        last = self.imported[-1].id if self.imported else ""  # Earlier ones may have been erased.
        number = (last[:-20] if self.same_as else last)[-6:]
        earlier = int(number) if number.isdecimal() else len(self.imported)
        self.imported += numbered(events, self.booking_id, earlier)


def numbered(events: Stay, booking_id: str, earlier: int = 0) -> Stay:
    """The events, with the ids that they get after so many earlier ones of the stay."""
    name = f"{IMPORTED}{booking_id[:40]}:{digest(booking_id)}:"  # An event's id has a limit.
    for event in events:
        earlier += 1
        event.booking_id, event.id = booking_id, name + str(earlier).zfill(6)
    return events


def digest(booking_id: str) -> str:
    """A name of fixed length for an id."""
    return sha256(booking_id.encode()).hexdigest()[:16]


def stored_stays(events: Iterable[Event]) -> dict[str, StoredStay]:
    """The events of bookings, by id."""
    found: dict[str, StoredStay] = {}
    for _, event in sorted({event.id: event for event in events if event.booking_id}.items()):
        stay = found.get(event.booking_id) or found.setdefault(
            event.booking_id, StoredStay(event.booking_id)
        )
        (stay.imported if event.id.startswith(IMPORTED) else stay.live).append(event)
        stay.saved = len(stay.imported)
    return found


def record(booking_id: str, form: Event, first: Event, held: bool, names: Names) -> identity.Record:
    """A confirmation as `identity` compares it. `first` is the booking's first one."""
    booked = (first.booked_at or first.timestamp).timestamp()
    stay = form.date.toordinal(), form.nights, form.quantity
    return identity.Record(booking_id, *names(form.product, form.channel), booked, *stay, held)


def pair(
    stays: Sequence[Stay],
    stored: Sequence[StoredStay],
    names: Names = lambda product, channel: (product, plain(channel)),
) -> list[StoredStay | None]:
    """The stored stay that each of one id's stays continues, if any."""
    new = [record("", stay[0], stay[0], not stay[1:], names) for stay in stays]
    paired = identity.pair(new, [old.as_imported(names) for old in stored])
    return [stored[paired[number]] if number in paired else None for number in range(len(stays))]


def _terms(event: Event) -> tuple[object, ...]:
    return event.product, event.date, event.nights, event.quantity, event.channel
