"""What each policy would have earned on the stays of a period, replayed as they were booked."""

from dataclasses import dataclass, replace
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from api_schemas.products import Product
from service.history.backtest import POLICIES, Backtest
from service.history.follower import NightFollower, Pace, StayFollower
from service.history.replay import Advisor
from service.history.requests import OTHER, Requests, sums
from service.history.selling import DirectOnly, Littlewood, Seller, hindsight, sell
from service.history.sold_out import Correction
from service.seasons.partners import Partners
from solvers.compiled import Floats

_DRAWS = 5
_DRAWN_REQUESTS = 50_000  # A larger file has less noise, and gets fewer draws.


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
        nights = range(self.days.start, max(self.days.stop, requests.days.stop))
        product, capacity = self.product, self.product.capacity
        follower = self.follower(requests, nights, count)
        sellers = {
            "learning": follower,
            "always_open": Seller(),
            "direct_only": DirectOnly(),
            "littlewood": Littlewood(product, nights),
        }
        taken = {name: sell(requests, nights, capacity, own) for name, own in sellers.items()}

        def earned(prices: Floats) -> Backtest:
            values = prices * self.kept()[requests.channel]
            shares = taken | {"hindsight": hindsight(requests, nights, capacity, values)}
            arrival, dates = requests.first - self.days.start, len(self.days)
            revenue = {n: sums(arrival, values * shares[n], dates) for n in POLICIES}
            return Backtest(list(self.days), revenue)

        amounts = _amounts(requests)
        money = None if amounts is None else earned(amounts)
        return Outcome(earned(requests.room_nights.astype(np.float64)), money, follower.changes)

    def follower(self, requests: Requests, nights: range, count: bool = True) -> Seller:
        """A seller who does as the service says."""
        common = self.product, nights, requests.booked.min(), self.advise, self.pace
        by_stay = self.product.control == "stays"
        return StayFollower(*common, count) if by_stay else NightFollower(*common)

    def kept(self) -> Floats:
        """By channel: the share of the price that the seller keeps. Other channels earn nothing."""
        margins = Partners(self.product).margins
        shares = [margins[name] / self.product.r_h for name in self.product.partner_names()]
        return np.array([1, *shares, 0]).round(9)

    def correction(self, requests: Requests) -> Correction:
        """What these dates say of the guests who found them sold out."""
        product, zone = self.product, ZoneInfo(self.product.timezone)
        return Correction(requests, self.days, product.capacity, product.horizon_days, zone)

    def estimate(self, requests: Requests, correction: Correction, seed: int) -> Outcome:
        """The mean of a few replays, each with a draw of the guests who were turned away."""
        own, rng = requests.arriving(self.days), np.random.default_rng(seed)
        outcomes = [
            self.run(Requests.joined(own, correction.lost_guests(rng)), count=False)
            for _ in range(min(max(_DRAWN_REQUESTS // len(own), 1), _DRAWS))
        ]
        money = [outcome.money for outcome in outcomes if outcome.money]
        return Outcome(_mean([o.margins for o in outcomes]), _mean(money) if money else None, 0)


def _amounts(requests: Requests) -> Floats | None:
    """A stay with no amount is priced at the mean rate of the others."""
    if not (rate := requests[requests.channel != OTHER].mean_rate()):
        return None
    return np.where(requests.amount >= 0, requests.amount, rate * requests.room_nights)


def _mean(backtests: list[Backtest]) -> Backtest:
    revenue = {name: np.mean([b.revenue[name] for b in backtests], axis=0) for name in POLICIES}
    return replace(backtests[0], revenue=revenue)
