"""One season: a date of a product, with its stock and its belief about demand."""

from bisect import bisect_right
from collections.abc import Collection, Iterable, Mapping
from math import inf
from operator import itemgetter
from typing import Any, NamedTuple

from api_schemas.decisions import Decision
from api_schemas.products import Channel
from service.decisions.answers import Question
from service.seasons.forecast import Curve, Rates
from service.seasons.partners import Names
from service.seasons.template import DAY, SeasonTemplate, closing_time
from service.store.event import IMPORTED, Event

_NO_PINS: Mapping[str, str] = {}


class Stance(NamedTuple):
    """All that a season's advice rests on until its next event. It is small enough to keep."""

    template: SeasonTemplate
    curve: Curve
    closes: float
    q: int
    alpha: float
    beta: float
    """With `left` weighted days to go. It gains `pace` for each that passes."""
    left: float
    pace: float
    rate: float
    pinned: Mapping[str, str]

    def question(self, now: float) -> Question:
        """The state at a time no earlier than the last event."""
        template, curve, closes, q, alpha, beta, was_left, pace, rate, _ = self
        left = curve.left((closes - now) / DAY)
        beta, ladder = beta + pace * (was_left - left), template.ladder
        if ladder:
            alpha, beta = ladder.shared_belief(q, alpha, beta)
        return template.question(q, alpha, beta, left, rate, ladder.options if ladder else None)


class FoldedSeason:
    """One season, as far as the events applied so far tell."""

    def __init__(self, template: SeasonTemplate, day: int, rates: Rates | None = None) -> None:
        product = template.product
        self.template, self.day = template, day
        self._partners, self._rates = template.partners, rates
        self.outlook = template.outlooks.of(day)
        self.closes = closing_time(day, template.zone)
        self.opens = self.closes - template.horizon * DAY
        self.capacity = self._usual_capacity = product.capacity
        self.open: Names = template.partners.names if product.initial_channel == "L" else ()
        """The partners that are open."""
        self.option = template.partners.first_step
        """The price step in use, if the product has any."""
        self.lengths: dict[str, list[int]] = {}
        """By partner: the lengths last allowed for arrivals on this date, if any were set."""
        self.floors: dict[str, float] = {}
        """By partner: the floor that is set, if one is."""
        self.in_doubt = False
        """Whether the last record of what is on spoke of only a part of a blended partner."""
        self.plan: dict[str, Any] = {}
        self.pinned: dict[str, str] = {}
        """The seller's overrides, and by partner the pins among them."""
        self.held = self.unexpected = self._taught = 0
        self.direct = 0
        """The held units that direct guests booked within the season."""
        self.first_booking, self.last_booking, self.last_foreseen = inf, -inf, -inf
        """The times of its first and last booking event, and of the last event still to count."""
        self.unknown_channels: Collection[str] = ()
        """Those of its bookings that the product does not map. The cache sets them last."""
        self.has_live_feed = False
        """Whether any of its bookings ever came other than from a file."""
        self.prior_alpha, self._usual_beta = product.prior.gamma()
        self.prior_beta = self._usual_beta / self.outlook.demand
        """The belief about this date before any booking."""
        self._exposure, self._left, self._pace = 0.0, template.horizon, self._exposure_pace()
        self._were_open, self._sold_out = [(-inf, self.open)], 0.0
        self._holds: dict[str, tuple[int, int, int, bool]] = {}
        # By booking: (units booked so far, the partners that were open; None outside the season).
        self._first_booked: dict[str, list[tuple[int, Names | None]]] = {}

    @property
    def channel(self) -> Channel:
        """L while any partner is open, or the price is below its first step."""
        return "L" if self.open or self.option != self._partners.first_step else "H"

    @channel.setter
    def channel(self, channel: Channel) -> None:
        self.open = self._partners.names if channel == "L" else ()

    @property
    def bookings(self) -> Iterable[str]:
        """The ids of those that hold units."""
        return self._holds.keys()

    @property
    def rate(self) -> float:
        """The direct rate: the seller's override, else the date's own, else the product's."""
        if self.plan and "rate" in self.plan:
            return float(self.plan["rate"])
        return self._rates.of(self.day) if self._rates else self.outlook.rate or self._partners.rate

    @property
    def prior_mean(self) -> float:
        """The direct bookings that the forecast expects in a weighted day."""
        return self.prior_alpha / self.prior_beta

    @property
    def volume(self) -> float:
        """The demand for what is on sale, as a multiple of direct demand."""
        if self.option:
            return self._partners.steps[self.option][0]
        return 1 + sum(self._partners.volumes[name] for name in self.open)

    def time_on_sale(self, since: float) -> float:
        """A lower bound on the weighted days since then on which a past season had a unit free."""
        sold_out = self._sold_out + (0 if self._pace else self._left)
        return max(self.left(since) - sold_out, 0)

    def left(self, now: float) -> float:
        """Weighted days left."""
        return self.outlook.curve.left((self.closes - now) / DAY)

    def stance(self) -> Stance:
        """What the events so far have made of it."""
        return Stance(
            self.template,
            self.outlook.curve,
            self.closes,
            max(self.capacity - self.held, 0),
            self.prior_alpha + self._taught,
            self.prior_beta + self._exposure,
            self._left,
            self._pace,
            self.rate,
            self.pinned or _NO_PINS,
        )

    def question(self, now: float) -> Question:
        """The state at a time no earlier than the last event."""
        return self.stance().question(now)

    def to_come(self, question: Question, now: float, until: float = inf) -> float:
        """The direct bookings that are still expected, if there is room for them."""
        return question.alpha / question.beta * (self.left(now) - self.left(until))

    def switch_time(self, question: Question, decision: Decision, now: float) -> float | None:
        """When the advice turns to L if nothing sells; None if it has, or never will."""
        if decision["time_to_switch"] is None or decision["switching_time"] is None:
            return None
        return self._after(self.template.wait(question, decision["switching_time"]), now)

    def next_time(self, question: Question, decision: Decision, now: float) -> float | None:
        """When the advice moves to the next option, if it is followed and nothing sells."""
        if not (following := decision.get("next_option")):
            return self.switch_time(question, decision, now)
        pace = self._pace_of(self._partners.advised(decision), decision["option"])
        switching_time = decision["switching_times"][following] or 0.0
        return self._after(self.template.wait(question, switching_time, pace), now)

    def set_open(self, partners: Names, now: float) -> None:
        """From now on these partners are open, and no others."""
        self.open = partners
        self._were_open.append((now, partners))

    def set_capacity(self, capacity: int) -> None:
        """Take a new capacity, in place of any in the plan."""
        self._usual_capacity = capacity
        self.set_plan({"capacity": None})

    def set_plan(self, changes: Mapping[str, Any]) -> None:
        """Take the fields of a `Plan`. None takes one back, and pins are taken one by one."""
        if "pinned" in changes:
            given = changes["pinned"]
            pins = {} if given is None else dict(self.pinned)
            for name, pin in (given or {}).items():
                pins |= dict.fromkeys(self._partners.named([name]), pin)
            self.pinned = {name: pin for name, pin in pins.items() if pin}
        plan = {**self.plan, **changes, "pinned": self.pinned or None}
        self.plan = plan = {name: value for name, value in plan.items() if value is not None}
        self.capacity = 0 if plan.get("blackout") else plan.get("capacity", self._usual_capacity)
        self.prior_beta = self._usual_beta / (self.outlook.demand * plan.get("demand", 1))

    def hold(self, booking: Event, kind: str | None, now: float) -> None:
        """Take the booking's units. Each unit remembers when it was first booked.

        `kind` is direct, a partner's name, or None for a block or an unknown channel.
        """
        quantity, steps = booking.quantity, self._first_booked.setdefault(booking.booking_id, [])
        if not steps or quantity > steps[-1][0]:
            made = booking.booked_at.timestamp() if booking.booked_at and not steps else now
            steps.append((quantity, self._open_at(made if made < now else now, now)))
        taught, counted, unexpected = 0, 0, False
        for units, partners in steps:
            added = (units if units < quantity else quantity) - counted
            counted += added
            if partners is None or kind is None:
                continue
            if kind == "direct" or (kind in partners and self._partners.teach):
                taught += added
            elif kind not in partners and added:
                unexpected = True
        direct = taught if kind == "direct" else 0
        self._holds[booking.booking_id] = quantity, taught, direct, unexpected
        if now < self.first_booking:
            self.first_booking = now
        self.last_booking = now
        self.has_live_feed = self.has_live_feed or not booking.is_from(IMPORTED)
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
        """Call after each change: if β now grows at another pace, add what it has gained so far."""
        pace = self._exposure_pace()
        if pace != self._pace:
            left = self.left(now)
            self._exposure += self._pace * (self._left - left)
            self._sold_out += 0 if self._pace else self._left - left
            self._left, self._pace = left, pace

    def _open_at(self, moment: float, now: float) -> Names | None:
        if not self.opens <= moment < self.closes:
            return None
        if moment == now:
            return self.open
        return self._were_open[bisect_right(self._were_open, moment, key=itemgetter(0)) - 1][1]

    def _after(self, weighted_days: float, now: float) -> float:
        days = self.outlook.curve.days_before_close(self.left(now) - weighted_days)
        return self.closes - days * DAY

    def _exposure_pace(self) -> float:
        return 0.0 if self.held >= self.capacity else self._pace_of(self.open, self.option)

    def _pace_of(self, opened: Names, option: str | None) -> float:
        steps = self._partners.steps
        return steps[option][0] if option in steps else self._partners.exposure(opened)
