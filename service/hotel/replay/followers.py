"""A seller who follows the service's advice in a replay, and posts every change back to it."""

import heapq
from datetime import UTC, date, datetime
from math import ceil, inf, isnan, nan

import numpy as np
from numpy.typing import NDArray

from api_schemas.decisions import Decision
from api_schemas.products import Control, Product
from api_schemas.seasons import USUAL_STAY
from api_schemas.setup import Pace
from service.decisions.advisor import Advisor
from service.hotel.replay.selling import Request, Seller
from service.seasons.advice import floors, surpluses
from service.seasons.folding import Fold
from service.seasons.stays import needs_change, over_stays
from service.seasons.template import DAY, SeasonTemplate
from service.store.event import Event
from solvers.compiled import Floats

_PERIODS: dict[Pace, float] = {"at-once": 0, "daily": DAY, "weekly": 7 * DAY}
_MORNING = 16 * 3600  # The seller looks at eight, this long before a date closes.
_TICK = 0.001


class Follower(Seller):
    """Keeps the service's own fold, fed with the events that a booking system would send.

    Lengths and floors drift all the time, so the changes of a seller who acts at once are counted
    as they show each morning. That takes most of the time, and `count=False` leaves it out.
    """

    def __init__(
        self, product: Product, days: range, start: float, advise: Advisor, pace: Pace, count: bool
    ) -> None:
        self._template, self._days, self._advise = SeasonTemplate(product), days, advise
        self._fold, self._period = Fold("replay", self._template, days), _PERIODS[pace]
        self._nights, self._channels = self._fold.seasons, ["direct", *product.partner_names(), "?"]
        self._closes = np.array([night.closes for night in self._nights])
        self._a_morning = self._nights[0].closes - _MORNING
        self._start = min(start, self._nights[0].opens) - DAY
        self._look = self._start if count or self._period else inf
        self._touched = set(range(len(days)))
        """The nights whose bookings have changed since the last look."""
        self._prepare()

    def booked(self, request: Request, now: float) -> None:
        event = Event("", "booking.confirmed", _time(now), str(request.number), "replay")
        event.date, event.nights = self._date(request.first), request.nights
        event.quantity, event.channel = request.units, self._channels[request.channel]
        event.amount = None if isnan(request.amount) else request.amount
        self._apply(event, request, now)

    def cancelled(self, request: Request, now: float) -> None:
        self._apply(Event("", "booking.cancelled", _time(now), str(request.number)), request, now)

    def wait_until(self, now: float) -> None:
        while self._look <= now:
            reach = [self._look, self._look + ceil(self._template.horizon) * DAY]
            self._review(range(*np.searchsorted(self._closes, reach, "right")), self._look)
            self._touched = set()
            self._look = self._next_look(self._look + 1, self._period or DAY)

    def _prepare(self) -> None:
        """Set up what is on sale at the start."""

    def _review(self, on_sale: range, now: float) -> None:
        """Make the changes that the list of actions would show."""

    def _apply(self, event: Event, request: Request, now: float) -> None:
        self.wait_until(now)
        self._fold.apply(event)
        self._touched.update(request.span)

    def _date(self, night: int) -> date:
        return date.fromordinal(self._days[night])

    def _decide(self, night: int, now: float) -> Decision:
        return self._advise(self._nights[night].question(now))

    def _next_look(self, now: float, period: float) -> float:
        """The first time from now on at which the seller looks."""
        return now + (self._a_morning - now) % period if period else now


class NightFollower(Follower):
    """Opens and closes partners by the night. A stay is on sale if all its nights are open.

    A night's advice changes only with its bookings, or at the time that the last advice named.
    """

    def offers(self, request: Request, now: float) -> bool:
        self.wait_until(now)
        partner = self._channels[request.channel]
        return all(partner in self._nights[night].open for night in request.span)

    def wait_until(self, now: float) -> None:
        while self._queue and self._queue[0][0] <= now:
            time, night = heapq.heappop(self._queue)
            if time == self._due[night]:
                self._due[night] = inf
                self._follow(night, time)

    def _prepare(self) -> None:
        self._due = [self._start] * len(self._days)
        self._queue = [(self._start, night) for night in range(len(self._days))]

    def _apply(self, event: Event, request: Request, now: float) -> None:
        super()._apply(event, request, now)
        for night in request.span:
            self._plan(night, now)

    def _plan(self, night: int, now: float) -> None:
        if (time := self._next_look(now, self._period)) < self._due[night]:
            self._due[night] = time
            heapq.heappush(self._queue, (time, night))

    def _follow(self, night: int, now: float) -> None:
        season = self._nights[night]
        question = season.question(now)
        decision = self._advise(question)
        if decision["channel"] == "closed":
            return
        advised = self._template.partners.advised(decision)
        if advised != season.open:
            self.changes += len(set(advised) ^ set(season.open))
            event = Event("", "channel.changed", _time(now), "", "replay", self._date(night), 1)
            event.channel, event.partners = decision["channel"], list(advised)
            self._fold.apply(event)
        if later := season.next_time(question, decision, now):
            self._plan(night, max(later, now) + _TICK)


class StayFollower(Follower):
    """Sets the lengths of stay that each partner may sell, by date of arrival."""

    def offers(self, request: Request, now: float) -> bool:
        self.wait_until(now)
        place = self._template.partners.names.index(self._channels[request.channel])
        if not self._period:
            return sum(self._surpluses(night, now)[place] for night in request.span) >= 0
        return bool(self._allowed[request.first, place, min(request.nights, USUAL_STAY) - 1])

    def to_enter(self, sums: Floats, wanted: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """The lengths that the seller enters, for each row that the advice changes."""
        return wanted

    def _prepare(self) -> None:
        dates, partners = len(self._days), len(self._template.partners.names)
        self._surplus = np.full((dates + USUAL_STAY - 1, partners), nan)
        self._recorded = np.ones((dates, partners, USUAL_STAY), bool)
        self._allowed = self._recorded.copy()

    def _review(self, on_sale: range, now: float) -> None:
        """Without a booking a hurdle only falls, so a stay that was worth taking still is.

        Only the nights of the others, and those with new bookings, are decided again.
        """
        for night in self._touched:
            self._surplus[night] = self._surpluses(night, now)
        if not (first := on_sale.start) < len(self._days):
            return
        refused = (over_stays(self._surplus[first:], USUAL_STAY) < 0).any(axis=1)
        ends = np.arange(first, len(self._days))[:, None] + np.arange(1, USUAL_STAY + 1)
        reach = np.maximum.accumulate((ends * refused).max(axis=1))
        for night in on_sale:
            if night < reach[night - first] and night not in self._touched:
                self._surplus[night] = self._surpluses(night, now)
        sums = over_stays(self._surplus[first:], USUAL_STAY)
        wrong, wanted = needs_change(sums, self._recorded[first:])
        changed = wrong.any(axis=2)
        self.changes += int(changed.sum())
        self._recorded[first:][changed] = wanted[changed]
        self._allowed[first:][changed] = self.to_enter(sums[changed], wanted[changed])

    def _surpluses(self, night: int, now: float) -> list[float]:
        return surpluses(self._nights[night], self._decide(night, now))


class RateFollower(Follower):
    """Takes a partner's stay if its amount reaches the sum of its nights' floors.

    A seller who acts at once is a pricing engine, which reads each season's floors. A slower one
    enters those in the list of actions.
    """

    def offers(self, request: Request, now: float) -> bool:
        self.wait_until(now)
        partner = self._channels[request.channel]
        if self._period:
            least = sum(self._nights[night].floors.get(partner, 0) for night in request.span)
        else:
            least = sum(self._floors(night, now)[partner] or 0 for night in request.span)
        return not request.amount < least * request.units

    def _prepare(self) -> None:
        self._biting: set[int] = set()

    def _review(self, on_sale: range, now: float) -> None:
        """Without a booking a hurdle only falls, so a floor that does not bite will not."""
        ladder = self._template.ladder
        assert ladder
        for night in self._touched | self._biting:
            season = self._nights[night]
            rate = season.rate
            self._biting.discard(night)
            for partner, floor in self._floors(night, now).items():
                if floor is None:
                    continue
                current = season.floors.get(partner, 0.0)
                if (price := ladder.floor_to_set(partner, floor, current, rate)) != current:
                    self.changes += 1
                    season.floors[partner] = price
                if price:
                    self._biting.add(night)

    def _floors(self, night: int, now: float) -> dict[str, float | None]:
        return floors(self._nights[night], self._decide(night, now))


FOLLOWERS: dict[Control, type[Follower]] = {
    "nights": NightFollower,
    "stays": StayFollower,
    "rates": RateFollower,
}


def _time(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)
