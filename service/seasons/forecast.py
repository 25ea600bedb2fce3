"""What a product expects of a date: its booking curve, its demand and its rate."""

from bisect import bisect_right
from collections.abc import Sequence
from copy import copy
from datetime import date
from functools import lru_cache
from math import expm1, log1p
from typing import NamedTuple

from api_schemas.products import Product
from service.store.event import Event

WINDOW = 14
"""The bookings of this many dates on either side count."""
_PULL = 10  # The forecast counts as this many room nights.
_FURTHEST = 4  # One booking counts as at most this many times dearer or cheaper than foretold.


class Curve:
    """Joins pairs of days before the close and the share of demand still to come by straight lines.

    The pairs rise from (0, 0) to (horizon, 1), and a whole season is `horizon` weighted days.
    """

    def __init__(self, pairs: Sequence[tuple[float, float]]) -> None:
        self._days = [day for day, _ in pairs]
        self._weighted = [share * self._days[-1] for _, share in pairs]
        self._early = 1.0

    def earlier(self, early: float) -> "Curve":
        """This curve with the share that is already booked raised to the power 1/`early`.

        If lead times are exponential, that makes them `early` times as long.
        """
        curve = copy(self)
        curve._early = early
        return curve

    def left(self, days: float) -> float:
        """Weighted days left, this many days before the close."""
        return self._raised(_interpolate(days, self._days, self._weighted), 1 / self._early)

    def days_before_close(self, left: float) -> float:
        """The inverse of `left`. Where the curve is flat, the earliest such moment."""
        return _interpolate(self._raised(left, self._early), self._weighted, self._days)

    def _raised(self, left: float, power: float) -> float:
        horizon = self._days[-1]
        if power == 1 or not 0 < left < horizon:
            return left
        return -expm1(power * log1p(-left / horizon)) * horizon


def _interpolate(x: float, xs: Sequence[float], ys: Sequence[float]) -> float:
    after = bisect_right(xs, x)
    if after in (0, len(xs)):
        return ys[-1 if after else 0]
    before = after - 1
    return ys[before] + (x - xs[before]) * ((ys[after] - ys[before]) / (xs[after] - xs[before]))


class Outlook(NamedTuple):
    """One date's forecast."""

    demand: float
    """As a multiple of the prior's."""
    curve: Curve
    rate: float | None
    """The price of a direct night, if the product has a forecast of it."""


class Outlooks:
    """The forecast of each date of a product. Without a `forecast`, all dates are alike."""

    def __init__(self, product: Product) -> None:
        self._forecast, self.usual = product.forecast, Outlook(1.0, Curve(product.curve()), None)
        weeks = product.forecast.weeks if product.forecast else []
        self.has_rates = bool(weeks) and all(week.rate for week in weeks)
        self._curves = {week.early: self.usual.curve.earlier(week.early) for week in weeks}

    def of(self, day: int) -> Outlook:
        """The forecast for the date with this ordinal."""
        if not self._forecast:
            return self.usual
        number, weekday = _week_and_weekday(day)
        week = self._forecast.weeks[number]
        demand = week.demand * self._forecast.weekdays[weekday]
        rate = (week.rate or 0) * self._forecast.weekday_rates[weekday]
        return Outlook(demand, self._curves[week.early], rate if self.has_rates else None)


@lru_cache(4096)
def _week_and_weekday(day: int) -> tuple[int, int]:
    own = date.fromordinal(day)
    return min((own.timetuple().tm_yday - 1) // 7, 51), own.weekday()


class Rates:
    """The rates of a range of dates, for a product whose forecast has rates."""

    def __init__(self, outlooks: Outlooks, days: range) -> None:
        self._first = days.start - WINDOW
        around = range(self._first, days.stop + WINDOW)
        self._foretold = [outlooks.of(day).rate or 0.0 for day in around]
        self._nights, self._paid = [0] * len(around), [0.0] * len(around)

    def count(self, booking: Event, sign: int) -> None:
        """Add a direct booking with an amount (+1), or take it away again (−1)."""
        start = booking.date.toordinal() - self._first
        for place in range(max(start, 0), min(start + booking.nights, len(self._paid))):
            price = (booking.amount or 0) / booking.nights / booking.quantity
            ratio = min(max(price / self._foretold[place], 1 / _FURTHEST), _FURTHEST)
            self._nights[place] += sign * booking.quantity
            self._paid[place] += sign * booking.quantity * ratio

    def of(self, day: int) -> float:
        """The rate of the date with this ordinal."""
        place = day - self._first
        near = slice(place - WINDOW, place + WINDOW + 1)
        scale = (sum(self._paid[near]) + _PULL) / (sum(self._nights[near]) + _PULL)
        return self._foretold[place] * scale
