"""What all the seasons of a product share: their measure of time, and the question to ask."""

from datetime import date, datetime, time
from functools import lru_cache
from zoneinfo import ZoneInfo

from api_schemas.options import Options
from api_schemas.products import Product
from service.base.numbers import rounded
from service.decisions.answers import Question
from service.decisions.markets import menu_of, net_market
from service.seasons.forecast import Outlooks
from service.seasons.partners import Ladder, Partners

DAY = 86_400.0
_ALMOST_ALL = 1 - 1e-9  # The salvage value stays below the best price, however low the rate.


@lru_cache(16_384)
def closing_time(day: int, zone: ZoneInfo) -> float:
    """The end of the date with this ordinal, in epoch seconds."""
    return datetime.combine(date.fromordinal(day + 1), time(), zone).timestamp()


class SeasonTemplate:
    """What a product's seasons share. Each lasts `horizon` weighted days, curve or not."""

    def __init__(self, product: Product) -> None:
        self.product, self.horizon = product, product.horizon_days
        self.zone, self.partners = ZoneInfo(product.timezone), Partners(product)
        self.outlooks = Outlooks(product)
        self.ladder = Ladder(product, self.partners) if product.control == "rates" else None
        last = product.closes_on.toordinal() if product.closes_on else 0
        self.only_days = range(last, last + bool(last))
        """For an item, the date of its one season. Empty for any other product."""
        self._weight, self._options = product.forecast_weight, self.partners.options
        self._top, self._salvage = self.partners.rate, product.salvage
        self._channels = product.theta_l or 0.0, product.r_l or 0.0
        if last and self._options:  # As shares of the price, so that like items share their grids.
            price, self._top = self._top, 1.0
            self._options = tuple((name, v, _share(r, price)) for name, v, r in self._options)
            self._salvage = _share(self._salvage, price)

    def left(self, days: float) -> float:
        """Weighted days left on a usual date, this many days before the close."""
        return self.outlooks.usual.curve.left(days)

    def days_before_close(self, left: float) -> float:
        """The inverse of `left`."""
        return self.outlooks.usual.curve.days_before_close(left)

    def question(
        self,
        q: int,
        alpha: float,
        beta: float,
        left: float,
        rate: float | None = None,
        options: Options | None = None,
    ) -> Question:
        """What to decide on, with `left` weighted days to go.

        A date's own `rate` scales every margin, and its own `options` replace the product's.
        """
        top, usual = self._top, self.partners.rate
        scale = (rate or usual) / top
        if salvage := self._salvage:
            best = min(top, max(r for _, _, r in options)) if options else top
            salvage = min(salvage * (usual / (rate or usual)), best * _ALMOST_ALL)
        if options := options or self._options:
            menu = menu_of(options, salvage)
            market, top = menu.market, menu.first.r
        else:
            menu, market = None, net_market(*self._channels, top, salvage)
            top -= salvage
        t, r_h = left * self._weight, top * scale
        return Question(q, alpha, beta, t, market, r_h, None, "auto", False, menu, salvage * scale)

    def wait(self, question: Question, switching_time: float, rate: float = 1.0) -> float:
        """Weighted days until the switch, if nothing sells.

        Each takes `forecast_weight` from t and adds `rate` to β. The switch comes at t = τ*·β.
        """
        threshold = switching_time / question.beta
        return (question.t - switching_time) / (self._weight + rate * threshold)


def _share(part: float, whole: float) -> float:
    return rounded(part / whole, 12)
