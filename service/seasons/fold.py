"""The state of seasons as a pure fold over events. docs/bookings.md states the rules.

Events are first put in one order that depends on their content alone, so neither the order of
arrival nor a repeat can matter.
"""

from collections.abc import Iterable, Iterator
from datetime import datetime

from api_schemas.decisions import Decision
from api_schemas.products import Channel, Kind, plain
from service.decisions.answers import Question
from service.seasons.clock import DAY, Clock, closing_time
from service.store.event import IMPORTED, Event

_RANK = {
    "capacity.changed": 0,
    "channel.changed": 0,
    "booking.confirmed": 1,
    "booking.cancelled": 2,
}


class Night:
    """One season, as far as the events applied so far tell."""

    def __init__(self, clock: Clock, day: int) -> None:
        product = clock.product
        self._clock = clock
        self.closes = closing_time(day, clock.zone)
        self.opens = self.closes - clock.horizon * DAY
        self.capacity, self.channel = product.capacity, product.initial_channel
        self.held = self.unexpected = self._taught = 0
        self._alpha, self._beta = product.prior.gamma()
        self._left, self._rate = clock.horizon, self._exposure_rate()
        self._holds: dict[str, tuple[int, int, bool]] = {}
        # By booking: (units booked so far, the channel that was on; None outside the season).
        self._first_booked: dict[str, list[tuple[int, Channel | None]]] = {}

    def left(self, now: float) -> float:
        """Weighted days left."""
        return self._clock.left((self.closes - now) / DAY)

    def question(self, now: float) -> Question:
        """The state at a time no earlier than the last event."""
        left = self.left(now)
        beta = self._beta + self._rate * (self._left - left)
        q = max(self.capacity - self.held, 0)
        return self._clock.question(q, self._alpha + self._taught, beta, left)

    def switch_time(self, question: Question, decision: Decision, now: float) -> float | None:
        """When the advice turns to L if nothing sells; None if it has, or never will."""
        if decision["time_to_switch"] is None or decision["switching_time"] is None:
            return None
        left = self.left(now) - self._clock.wait(question, decision["switching_time"])
        return self.closes - self._clock.days_before_close(left) * DAY

    def hold(self, booking: Event, kind: Kind | None, now: float) -> None:
        """Take the booking's units. Each unit remembers when it was first booked."""
        quantity, steps = booking.quantity, self._first_booked.setdefault(booking.booking_id, [])
        if not steps or quantity > steps[-1][0]:
            steps.append((quantity, self.channel if self.opens <= now < self.closes else None))
        taught, counted, unexpected = 0, 0, False
        for units, channel in steps:
            added = min(units, quantity) - counted
            counted += added
            if channel and (kind == "direct" or (kind == "partner" and channel == "L")):
                taught += added
            elif channel and kind == "partner" and added:
                unexpected = True
        self._holds[booking.booking_id] = quantity, taught, unexpected
        self.held += quantity
        self._taught += taught
        self.unexpected += unexpected

    def release(self, booking_id: str) -> None:
        """Undo a hold, in q and in α."""
        quantity, taught, unexpected = self._holds.pop(booking_id)
        self.held -= quantity
        self._taught -= taught
        self.unexpected -= unexpected

    def settle(self, now: float) -> None:
        """After a change: if β grows at another rate from now on, add what it has gained."""
        rate = self._exposure_rate()
        if rate != self._rate:
            left = self.left(now)
            self._beta += self._rate * (self._left - left)
            self._left, self._rate = left, rate

    def _exposure_rate(self) -> float:
        if self.held >= self.capacity:
            return 0.0
        return self._clock.product.theta_l if self.channel == "L" else 1.0


class Fold:
    """The seasons of one product over a range of dates."""

    def __init__(self, product_id: str, clock: Clock, days: range) -> None:
        self._product_id, self._days, self._kinds = product_id, days, clock.product.kinds()
        self.nights = [Night(clock, day) for day in days]
        self._latest: dict[str, tuple[Event, list[Night]]] = {}

    def apply(self, event: Event) -> None:
        """Take the next event of `in_order`."""
        now = event.timestamp.timestamp()
        nights = []
        if event.product == self._product_id:
            first = event.date.toordinal() - self._days.start
            nights = self.nights[max(first, 0) : max(first + event.nights, 0)]
        if event.booking_id in self._latest:
            for night in self._latest.pop(event.booking_id)[1]:
                night.release(event.booking_id)
                night.settle(now)
        if event.type == "booking.confirmed":
            self._latest[event.booking_id] = event, nights
        kind = self._kind(event)
        for night in nights:
            if event.type == "booking.confirmed":
                night.hold(event, kind, now)
            elif event.type == "capacity.changed":
                night.capacity = event.capacity
            else:
                night.channel = "L" if event.channel == "L" else "H"
            night.settle(now)

    def unknown_channels(self) -> dict[Night, set[str]]:
        """The channel names of held bookings that the product does not map."""
        unknown: dict[Night, set[str]] = {}
        for event, nights in self._latest.values():
            if not self._kind(event):
                for night in nights:
                    unknown.setdefault(night, set()).add(event.channel)
        return unknown

    def _kind(self, event: Event) -> Kind | None:
        return self._kinds.get(event.channel) or self._kinds.get(plain(event.channel))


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
