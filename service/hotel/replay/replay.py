"""What each policy would have earned on the stays of a period, replayed as they were booked."""

from dataclasses import dataclass, replace
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from api_schemas.products import Product
from api_schemas.setup import Pace
from service.decisions.advisor import Advisor
from service.hotel.fitting.requests import OTHER, Requests, sums
from service.hotel.fitting.sold_out import Correction
from service.hotel.replay.earnings import POLICIES, Backtest
from service.hotel.replay.followers import FOLLOWERS
from service.hotel.replay.selling import DirectOnly, Littlewood, Seller, hindsight, sell
from service.seasons.partners import Partners
from solvers.compiled import Floats
from solvers.exposure import OnSale

_DRAWS = 4
_DRAWN_REQUESTS = 6_000  # A larger file has less noise, and gets fewer draws.


@dataclass(frozen=True)
class Outcome:
    """Revenue by policy and date of arrival."""

    margins: Backtest
    """In direct margins: a direct room night earns 1."""
    money: Backtest | None
    """In the file's amounts, less commissions."""
    changes: int

    def summary(self, currency: str | None) -> dict[str, Any]:
        """Totals and gains."""
        money = self.money and {"money": {"currency": currency, **self.money.summary()}}
        return self.margins.summary() | (money or {})


@dataclass(frozen=True)
class AsBooked:
    """Replays the requests that arrive on `days`, under the product's own `control`."""

    product: Product
    days: range
    advise: Advisor
    pace: Pace = "at-once"

    def run(self, requests: Requests, count: bool = True) -> Outcome:
        """All five policies. `count=False` saves time, and may leave the changes at 0."""
        requests = requests.arriving(self.days)
        nights, capacity = self.nights(requests), self.product.capacity
        follower = self.follower(requests, nights, count)
        sellers = {
            "learning": follower,
            "always_open": Seller(),
            "direct_only": DirectOnly(),
            "littlewood": Littlewood(self.product, nights),
        }
        taken = {name: self.sell(requests, seller) for name, seller in sellers.items()}

        def earned(prices: Floats) -> Backtest:
            values = prices * self.kept()[requests.channel]
            shares = taken | {"hindsight": hindsight(requests, nights, capacity, values)}
            revenue = {name: self.by_date(requests, values * shares[name]) for name in POLICIES}
            return Backtest(list(self.days), revenue)

        amounts = amounts_of(requests)
        money = None if amounts is None else replace(earned(amounts), unit="money")
        return Outcome(earned(requests.room_nights.astype(np.float64)), money, follower.changes)

    def nights(self, requests: Requests) -> range:
        """The dates of arrival, and the nights after them that these requests hold."""
        return range(self.days.start, max(self.days.stop, requests.days.stop))

    def follower(self, requests: Requests, nights: range, count: bool = True) -> Seller:
        """A seller who does as the service says."""
        kind = FOLLOWERS[self.product.control]
        return kind(self.product, nights, requests.booked.min(), self.advise, self.pace, count)

    def sell(self, requests: Requests, seller: Seller) -> Floats:
        """For each request, 1 if the seller took it and it stayed."""
        return sell(requests, self.nights(requests), self.product.capacity, seller)

    def by_date(self, requests: Requests, values: Floats) -> Floats:
        """The sum of the requests' values for each date of arrival."""
        return sums(requests.first - self.days.start, values, len(self.days))

    def kept(self) -> Floats:
        """By channel: the share of the price that the seller keeps. Other channels earn nothing."""
        margins = Partners(self.product).margins
        shares = [margins[name] / self.product.r_h for name in self.product.partner_names()]
        return np.array([1, *shares, 0]).round(9)

    def correction(self, requests: Requests, on_sale: OnSale | None = None) -> Correction:
        """What these dates say of the guests who found them sold out."""
        product, zone = self.product, ZoneInfo(self.product.timezone)
        capacity, horizon = product.capacity, product.horizon_days
        return Correction(requests, self.days, capacity, horizon, zone, on_sale)

    def with_lost_guests(
        self, requests: Requests, correction: Correction, seed: int, draws: int | None = None
    ) -> list[Requests]:
        """The arrivals of these dates a few times, each with a draw of those turned away."""
        known, rng = requests.arriving(self.days), np.random.default_rng(seed)
        if not (correction.binds and len(known)):
            return [known]
        draws = draws or min(max(_DRAWN_REQUESTS // len(known), 1), _DRAWS)
        return [Requests.joined(known, correction.lost_guests(rng)) for _ in range(draws)]

    def estimate(self, requests: Requests, correction: Correction, seed: int) -> Outcome:
        """The mean of a few replays, each with a draw of the guests who were turned away."""
        years = self.with_lost_guests(requests, correction, seed)
        outcomes = [self.run(year, count=False) for year in years]
        money = [outcome.money for outcome in outcomes if outcome.money]
        return Outcome(_mean([o.margins for o in outcomes]), _mean(money) if money else None, 0)


def amounts_of(requests: Requests) -> Floats | None:
    """A stay with no amount is priced at the mean rate of the others. None if most have none."""
    if not (rate := requests[requests.channel != OTHER].mean_rate()):
        return None
    return np.where(requests.amount >= 0, requests.amount, rate * requests.room_nights)


def _mean(backtests: list[Backtest]) -> Backtest:
    revenue = {name: np.mean([b.revenue[name] for b in backtests], axis=0) for name in POLICIES}
    return replace(backtests[0], revenue=revenue)
