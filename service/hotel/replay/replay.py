"""What each policy would have earned on the stays of a period, replayed as they were booked."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from api_schemas.products import Product
from api_schemas.setup import Pace
from service.decisions.advisor import Advisor
from service.hotel.fitting.requests import OTHER, Requests, sums
from service.hotel.fitting.sold_out import UnconstrainedDemand
from service.hotel.replay.earnings import POLICIES, Earnings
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

    margins: Earnings
    """In direct margins: a direct room night earns 1."""
    money: Earnings | None
    """In the file's amounts, less commissions."""
    changes: float
    sold_out: int = 0
    """The dates that sold out, if the guests who found no room were added."""

    @property
    def earnings(self) -> Earnings:
        """In money if the stays have amounts, and else in direct margins."""
        return self.money or self.margins

    def summary(self, currency: str | None) -> dict[str, Any]:
        """Totals and gains."""
        money = self.money and {"money": {"currency": currency, **self.money.summary()}}
        return self.margins.summary() | (money or {})


@dataclass(frozen=True)
class Replay:
    """Replays the requests that arrive on `days`, under the product's own `control`."""

    product: Product
    days: range
    advise: Advisor
    pace: Pace = "at-once"
    policies: Collection[str] = tuple(POLICIES)

    def run(self, requests: Requests, count: bool = True) -> Outcome:
        """Sell the requests under each policy. `count=False` is quicker, and may miss changes."""
        requests = requests.arriving(self.days)
        nights, capacity = self.nights(requests), self.product.capacity
        follower = self.follower(requests, nights, count)
        sellers = {"learning": follower, "always_open": Seller(), "direct_only": DirectOnly()}
        if "littlewood" in self.policies:
            sellers["littlewood"] = Littlewood(self.product, nights)
        taken = {n: self.sell(requests, own) for n, own in sellers.items() if n in self.policies}

        def earned(prices: Floats, unit: str) -> Earnings:
            values = prices * self.kept()[requests.channel]
            if "hindsight" in self.policies:
                taken["hindsight"] = hindsight(requests, nights, capacity, values)
            arrivals, dates = requests.first - self.days.start, len(self.days)
            revenue = {name: sums(arrivals, values * own, dates) for name, own in taken.items()}
            return Earnings(list(self.days), revenue, unit)

        amounts = amounts_of(requests)
        margins = earned(requests.room_nights.astype(np.float64), Earnings.unit)
        money = None if amounts is None else earned(amounts, "money")
        return Outcome(margins, money, follower.changes)

    def estimate(
        self,
        requests: Requests,
        correction: UnconstrainedDemand,
        seed: int = 0,
        draws: int | None = None,
        count: bool = True,
    ) -> Outcome:
        """The mean of a few runs, each with a draw of the guests who were turned away."""
        known, rng = correction.real(requests).arriving(self.days), np.random.default_rng(seed)
        if not correction.binds:
            return self.run(known, count)
        draws = draws or min(max(_DRAWN_REQUESTS // len(known), 1), _DRAWS)
        years = [Requests.joined(known, correction.lost_guests(rng)) for _ in range(draws)]
        runs = [self.run(year, count) for year in years]
        money = [run.money for run in runs if run.money]
        margins, changes = _mean([run.margins for run in runs]), fmean(r.changes for r in runs)
        return Outcome(margins, _mean(money) if money else None, changes, correction.sold_out)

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

    def kept(self) -> Floats:
        """By channel: the share of the price that the seller keeps. Other channels earn nothing."""
        margins = Partners(self.product).margins
        shares = [margins[name] / self.product.r_h for name in self.product.partner_names()]
        return np.array([1, *shares, 0]).round(9)

    def correction(self, requests: Requests, on_sale: OnSale | None = None) -> UnconstrainedDemand:
        """What these dates say of the guests who found them sold out."""
        product, zone = self.product, ZoneInfo(self.product.timezone)
        capacity, horizon = product.capacity, product.horizon_days
        return UnconstrainedDemand(requests, self.days, capacity, horizon, zone, on_sale)


def amounts_of(requests: Requests) -> Floats | None:
    """A stay with no amount is priced at the mean rate of the others. None if most have none."""
    if not (rate := requests[requests.channel != OTHER].mean_rate()):
        return None
    return np.where(requests.amount >= 0, requests.amount, rate * requests.room_nights)


def _mean(runs: list[Earnings]) -> Earnings:
    revenue = {name: np.mean([b.revenue[name] for b in runs], axis=0) for name in runs[0].revenue}
    return replace(runs[0], revenue=revenue)
