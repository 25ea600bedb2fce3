"""Time in a season: when it opens and closes, and days weighted by their share of demand."""

from bisect import bisect_right
from collections.abc import Sequence
from datetime import date, datetime, time
from zoneinfo import ZoneInfo

from api_schemas.products import Product
from service.decisions.answers import Question
from service.seasons.partners import Partners

DAY = 86_400.0


def closing_time(day: int, zone: ZoneInfo) -> float:
    """The end of the date with this ordinal, in epoch seconds."""
    return datetime.combine(date.fromordinal(day + 1), time(), zone).timestamp()


class Clock:
    """A product's measure of time. A whole season is `horizon` weighted days, curve or not."""

    def __init__(self, product: Product) -> None:
        self.product, self.horizon = product, product.horizon_days
        self.zone, self.partners = ZoneInfo(product.timezone), Partners(product)
        curve = product.curve()
        self._days = [day for day, _ in curve]
        self._weighted = [share * self.horizon for _, share in curve]

    def left(self, days: float) -> float:
        """Weighted days left, this many days before the close."""
        return _interpolate(days, self._days, self._weighted)

    def days_before_close(self, left: float) -> float:
        """The inverse of `left`. Where the curve is flat, the earliest such moment."""
        return _interpolate(left, self._weighted, self._days)

    def question(self, q: int, alpha: float, beta: float, left: float) -> Question:
        """What to decide on, with `left` weighted days to go."""
        t = left * self.product.forecast_weight
        if menu := self.partners.menu:
            return Question.among(menu, q, alpha, beta, t)
        return Question(q, alpha, beta, t, self.partners.market, self.product.r_h)

    def wait(self, question: Question, switching_time: float, rate: float = 1.0) -> float:
        """Weighted days until the switch, if nothing sells.

        Each takes `forecast_weight` from t and adds `rate` to β. The switch comes at t = τ*·β.
        """
        threshold = switching_time / question.beta
        return (question.t - switching_time) / (self.product.forecast_weight + rate * threshold)


def _interpolate(x: float, xs: Sequence[float], ys: Sequence[float]) -> float:
    after = bisect_right(xs, x)
    if after in (0, len(xs)):
        return ys[-1 if after else 0]
    before = after - 1
    return ys[before] + (x - xs[before]) * ((ys[after] - ys[before]) / (xs[after] - xs[before]))
