"""One season: a date of a product, with its stock and its belief about demand."""

from bisect import bisect_right
from collections.abc import Iterable
from math import inf
from operator import itemgetter

from api_schemas.decisions import Decision
from api_schemas.products import Channel
from service.decisions.answers import Question
from service.seasons.clock import DAY, Clock, closing_time
from service.seasons.partners import Names
from service.store.event import Event


class Night:
    """One season, as far as the events applied so far tell."""

    def __init__(self, clock: Clock, day: int) -> None:
        product = clock.product
        self._clock, self._partners = clock, clock.partners
        self.closes = closing_time(day, clock.zone)
        self.opens = self.closes - clock.horizon * DAY
        self.capacity = product.capacity
        self.open: Names = clock.partners.names if product.initial_channel == "L" else ()
        """The partners that are open."""
        self.lengths: dict[str, list[int]] = {}
        """By partner: the lengths last allowed for arrivals on this date, if any were set."""
        self.held = self.unexpected = self._taught = 0
        self.direct = 0
        """The held units that direct guests booked within the season."""
        self.first_booking, self.last_booking, self.last_foreseen = inf, -inf, -inf
        """The times of its first and last booking event, and of the last event still to count."""
        self._alpha, self._beta = product.prior.gamma()
        self._left, self._rate = clock.horizon, self._exposure_rate()
        self._were_open, self._sold_out = [(-inf, self.open)], 0.0
        self._holds: dict[str, tuple[int, int, int, bool]] = {}
        # By booking: (units booked so far, the partners that were open; None outside the season).
        self._first_booked: dict[str, list[tuple[int, Names | None]]] = {}

    @property
    def channel(self) -> Channel:
        """L while any partner is open."""
        return "L" if self.open else "H"

    @channel.setter
    def channel(self, channel: Channel) -> None:
        self.open = self._partners.names if channel == "L" else ()

    @property
    def bookings(self) -> Iterable[str]:
        """The ids of those that hold units."""
        return self._holds.keys()

    def time_on_sale(self, since: float) -> float:
        """Of a season that is over: at least this many weighted days since then had a unit free."""
        sold_out = self._sold_out + (0 if self._rate else self._left)
        return max(self.left(since) - sold_out, 0)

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
        return self._after(self._clock.wait(question, decision["switching_time"]), now)

    def next_time(self, question: Question, decision: Decision, now: float) -> float | None:
        """When the advice opens a further partner, if it is followed and nothing sells."""
        if not (following := decision.get("next_option")):
            return self.switch_time(question, decision, now)
        rate = self._partners.exposure(self._partners.advised(decision))
        switching_time = decision["switching_times"][following] or 0.0
        return self._after(self._clock.wait(question, switching_time, rate), now)

    def set_open(self, partners: Names, now: float) -> None:
        """From now on these partners are open, and no others."""
        self.open = partners
        self._were_open.append((now, partners))

    def hold(self, booking: Event, kind: str | None, now: float) -> None:
        """Take the booking's units. Each unit remembers when it was first booked.

        `kind` is direct, a partner's name, or None for a block or an unknown channel.
        """
        quantity, steps = booking.quantity, self._first_booked.setdefault(booking.booking_id, [])
        if not steps or quantity > steps[-1][0]:
            made = booking.booked_at.timestamp() if booking.booked_at and not steps else now
            steps.append((quantity, self._open_at(min(made, now), now)))
        taught, counted, unexpected = 0, 0, False
        for units, partners in steps:
            added = min(units, quantity) - counted
            counted += added
            if partners is None or kind is None:
                continue
            if kind == "direct" or (kind in partners and self._partners.teach):
                taught += added
            elif kind not in partners and added:
                unexpected = True
        direct = taught if kind == "direct" else 0
        self._holds[booking.booking_id] = quantity, taught, direct, unexpected
        self.first_booking, self.last_booking = min(self.first_booking, now), now
        self.direct += direct
        self.held += quantity
        self._taught += taught
        self.unexpected += unexpected

    def release(self, booking_id: str) -> None:
        """Undo a hold, in q and in α."""
        quantity, taught, direct, unexpected = self._holds.pop(booking_id)
        self.direct -= direct
        self.held -= quantity
        self._taught -= taught
        self.unexpected -= unexpected

    def settle(self, now: float) -> None:
        """After a change: if β grows at another rate from now on, add what it has gained."""
        rate = self._exposure_rate()
        if rate != self._rate:
            left = self.left(now)
            self._beta += self._rate * (self._left - left)
            self._sold_out += 0 if self._rate else self._left - left
            self._left, self._rate = left, rate

    def _open_at(self, moment: float, now: float) -> Names | None:
        if not self.opens <= moment < self.closes:
            return None
        if moment == now:
            return self.open
        return self._were_open[bisect_right(self._were_open, moment, key=itemgetter(0)) - 1][1]

    def _after(self, weighted_days: float, now: float) -> float:
        return self.closes - self._clock.days_before_close(self.left(now) - weighted_days) * DAY

    def _exposure_rate(self) -> float:
        return 0.0 if self.held >= self.capacity else self._partners.exposure(self.open)
