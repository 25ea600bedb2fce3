"""Hold the stays of one booking id against what the store says of them.

The store has one stay for each id, so the further stays of a booking are ID#2, ID#3 and so on.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta
from hashlib import sha256

from api_schemas.products import plain
from service.seasons.order import END_OF_TIME, in_order
from service.store.event import IMPORTED, Event
from service.store.further_stays import SAME_BOOKING

_TICK = timedelta(microseconds=1)

Stay = list[Event]
"""What a file says, in events without ids: a confirmation, and perhaps a cancellation."""


@dataclass(slots=True)
class StoredStay:
    """The stored events of one id: those of imports, oldest first, and those of the webhook."""

    booking_id: str
    imported: list[Event] = field(default_factory=list)
    live: list[Event] = field(default_factory=list)

    @property
    def booking(self) -> Event:
        """The latest imported confirmation."""
        return next(e for e in reversed(self.imported) if e.type == "booking.confirmed")

    @property
    def cancelled(self) -> bool:
        """By the imports."""
        return self.imported[-1].type == "booking.cancelled"

    def signs(self, stay: Stay) -> int:
        """How many of the channel and the day of booking agree. Two systems may use one id."""
        first, booking = self.imported[0], stay[0]
        same_day = abs(first.timestamp - booking.timestamp) <= SAME_BOOKING
        return same_day + (plain(first.channel) == plain(booking.channel))

    def matches(self, stay: Stay) -> bool:
        """Whether the latest imported confirmation has the stay's rooms and channel."""
        old, new = self.booking, stay[0]
        return _rooms(old) == _rooms(new) and old.channel == new.channel

    def revise(self, stay: Stay) -> list[Event]:
        """Add the events that bring the imports up to date, each after the last, and give them."""
        if self.imported and self.matches(stay):
            if not self.cancelled:
                stay = stay[1:]
            elif stay[1:] and not self.live and self._was_never_held():
                stay = []  # The room is free from the start, so a date would change nothing.
            elif stay[1:]:  # A later date of cancelling may overtake an event of the webhook.
                stay = [e for e in stay[1:] if e.timestamp > self.imported[-1].timestamp]
        return list(self._add(stay))

    def drop(self) -> list[Event]:
        """Cancel the stay, as of its last revision."""
        return list(self._add([Event("", "booking.cancelled", self.imported[-1].timestamp)]))

    def contradicts(self, stay: Stay, aliases: Collection[str] = ()) -> bool:
        """Whether the webhook's events, which outrank imported confirmations, hold other rooms.

        `aliases` are the further names of the stay's product.
        """
        if not self.live:
            return False
        *_, last = in_order(self.live + self.imported, END_OF_TIME)
        if last.product in aliases:
            last = replace(last, product=stay[0].product)
        return _rooms(last) != _rooms(stay[-1])

    def _was_never_held(self) -> bool:
        return self.imported[-1].timestamp - self.booking.timestamp <= _TICK

    def _add(self, events: Sequence[Event]) -> Iterator[Event]:
        own_id = self.booking_id
        name = f"{own_id[:40]}:{sha256(own_id.encode()).hexdigest()[:16]}"  # Ids have a limit.
        floor = self.imported[-1].timestamp + _TICK if self.imported else None
        for event in events:
            event.booking_id, event.id = own_id, f"{IMPORTED}{name}:{len(self.imported) + 1:06}"
            event.timestamp = max(event.timestamp, floor or event.timestamp)
            self.imported.append(event)
            yield event


def pair(stays: Sequence[Stay], stored: Sequence[StoredStay]) -> list[StoredStay | None]:
    """The history that each stay continues, if any. Those that changed least are paired first."""
    if not stored:
        return [None] * len(stays)
    likenesses: list[Callable[[Stay, StoredStay], object]] = [
        lambda stay, old: old.cancelled == bool(stay[1:]) and old.matches(stay),
        lambda stay, old: old.matches(stay),
        lambda stay, old: old.booking.product == stay[0].product,
        lambda stay, old: True,
    ]
    free, paired = list(stored), dict[int, StoredStay]()
    for alike in likenesses:
        for number, stay in enumerate(stays):
            if number not in paired:
                places = (n for n, old in enumerate(free) if alike(stay, old) and old.signs(stay))
                if (place := next(places, None)) is not None:
                    paired[number] = free.pop(place)
    return [paired.get(number) for number in range(len(stays))]


def _rooms(event: Event) -> tuple[object, ...]:
    return event.product, event.date, event.nights, event.quantity
