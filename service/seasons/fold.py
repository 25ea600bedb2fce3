"""The state of seasons as a pure fold over events. docs/bookings.md states the rules.

Events are first put in one order that depends on their content alone, so neither the order of
arrival nor a repeat can matter.
"""

from collections.abc import Iterable, Iterator
from datetime import datetime

from service.seasons.clock import Clock
from service.seasons.night import Night as Night
from service.store.event import IMPORTED, Event

_RANK = {
    "capacity.changed": 0,
    "channel.changed": 0,
    "partner.changed": 0,
    "lengths.changed": 0,
    "booking.confirmed": 1,
    "booking.cancelled": 2,
}


class Fold:
    """The seasons of one product over a range of dates."""

    def __init__(self, product_id: str, clock: Clock, days: range) -> None:
        self._names = {product_id, *(clock.product.aliases or ())}
        self._days, self._partners = days, clock.partners
        self.nights = [Night(clock, day) for day in days]
        self._latest: dict[str, tuple[Event, list[Night]]] = {}

    def apply(self, event: Event) -> None:
        """Take the next event of `in_order`."""
        now = event.timestamp.timestamp()
        nights = self._named_nights(event)
        if event.booking_id in self._latest:
            for night in self._latest.pop(event.booking_id)[1]:
                night.release(event.booking_id)
                night.last_booking = now
                night.settle(now)
        if event.type == "booking.confirmed":
            self._latest[event.booking_id] = event, nights
            source = self._partners.source(event.channel)
            for night in nights:
                night.hold(event, source, now)
                night.settle(now)
        else:
            for night in nights:
                self._change(night, event, now)
                night.settle(now)

    def foresee(self, event: Event) -> None:
        """After all the others: take note of an event that is stamped too late to count yet."""
        _, held = self._latest.get(event.booking_id, (None, []))
        for night in (*held, *self._named_nights(event)):
            night.last_foreseen = max(night.last_foreseen, event.timestamp.timestamp())

    def unknown_channels(self) -> dict[Night, set[str]]:
        """The channel names of held bookings that the product does not map."""
        unknown: dict[Night, set[str]] = {}
        for event, nights in self._latest.values():
            if not self._partners.source(event.channel):
                for night in nights:
                    unknown.setdefault(night, set()).add(event.channel)
        return unknown

    def _named_nights(self, event: Event) -> list[Night]:
        if event.product not in self._names:
            return []
        first = event.date.toordinal() - self._days.start
        return self.nights[max(first, 0) : max(first + event.nights, 0)]

    def _change(self, night: Night, event: Event, now: float) -> None:
        """Apply what the seller did. A name that is no partner of the product changes nothing."""
        partners = self._partners
        if event.type == "capacity.changed":
            night.capacity = event.capacity
        elif event.type == "channel.changed":
            opened = partners.names if event.partners is None else partners.named(event.partners)
            night.set_open(opened if event.channel == "L" else (), now)
            night.lengths = {}
        else:
            for name in partners.named([event.partner]):
                others = [other for other in night.open if other != name]
                is_open = event.open or event.lengths
                night.set_open(partners.named([*others, name] if is_open else others), now)
                night.lengths.pop(name, None)
                if event.lengths:
                    night.lengths[name] = event.lengths


def in_order(events: Iterable[Event], at: datetime) -> Iterator[Event]:
    """The events stamped up to `at`, each once.

    At one instant the seller's changes come first and cancellations last; ids settle the rest.
    Once the webhook has spoken of a booking, an imported copy of it no longer counts.
    """
    keyed = {
        (e.timestamp.timestamp(), _RANK[e.type], not e.id.startswith(IMPORTED), e.id): e
        for e in events
    }
    limit, live = at.timestamp(), set[str]()
    for key in sorted(keyed):
        moment, _, is_live, _ = key
        event = keyed[key]
        if moment > limit:
            return
        if is_live:
            live.add(event.booking_id)
        elif event.type == "booking.confirmed" and event.booking_id in live:
            continue
        yield event
