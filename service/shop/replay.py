"""Sell one item's season again, under each policy. Revenue is in full prices."""

from datetime import UTC, datetime
from math import ceil
from typing import NamedTuple

import numpy as np

from api_schemas.products import Prior, Product
from service.decisions.advisor import Advisor
from service.seasons.season import FoldedSeason
from service.seasons.template import DAY, SeasonTemplate
from service.store.event import Event
from solvers.compiled import Floats, Ints
from solvers.demand import MOST_CONFIDENT

_MORNING = 8 / 24


class Shoppers(NamedTuple):
    """All who wanted one unit, in order of time. Times are shares of the season."""

    times: Floats
    ways: Ints
    """The partner through which each buys, or the highest price step that each would pay."""


class Season:
    """A shopper whose way is not on offer is lost. What is left brings the salvage value."""

    def __init__(self, product: Product, shoppers: Shoppers) -> None:
        self._product, self._template, self._shoppers = product, SeasonTemplate(product), shoppers
        partners = self._template.partners
        self._are_steps = bool(partners.steps)
        margins = {name: r for name, (_, r) in partners.steps.items()}
        margins = margins or {"direct": partners.rate, **partners.margins}
        self._names = list(margins)
        self._margins = np.array(list(margins.values())) / partners.rate
        self._salvage = product.salvage / partners.rate

    def fixed(self, days: Floats) -> Floats:
        """By way and by each of these days before the close: offer the ways up to it from then."""
        times, ways = self._shoppers
        late = times >= 1 - days[:, None] / self._product.horizon_days
        offered = late * np.arange(1, len(self._names))[:, None, None]
        buys = ways <= offered
        buys &= buys.cumsum(axis=2) <= self._product.capacity
        gains = self._margins[offered if self._are_steps else ways] - self._salvage
        return np.asarray((buys * gains).sum(axis=2) + self._product.capacity * self._salvage)

    def hindsight(self) -> float:
        """Sell to those who pay most."""
        best = np.sort(self._margins[self._shoppers.ways])[::-1][: self._product.capacity]
        return float((best - self._salvage).clip(0).sum() + self._product.capacity * self._salvage)

    def without_learning(self, advise: Advisor) -> float:
        """The same advice, for a seller who is sure that the item sells like a usual one."""
        alpha, beta = self._product.prior.gamma()
        prior = Prior(alpha=MOST_CONFIDENT, beta=MOST_CONFIDENT * beta / alpha)
        return self._follow(
            SeasonTemplate(self._product.model_copy(update={"prior": prior})), advise
        )

    def advised(self, advise: Advisor) -> float:
        """A seller who does each morning what the service says, and records it."""
        return self._follow(self._template, advise)

    def _follow(self, template: SeasonTemplate, advise: Advisor) -> float:
        """The advice changes only with a sale, or at the time that it named."""
        night, revenue = FoldedSeason(template, template.only_days.start), 0.0
        look, (times, ways) = night.opens, self._shoppers
        sale = Event("", "booking.confirmed", datetime.fromtimestamp(0, UTC), quantity=1)
        moments = night.opens + times * (night.closes - night.opens)
        for now, way in zip(moments.tolist(), ways.tolist(), strict=True):
            if night.held >= night.capacity:
                break
            while look <= now:
                question = night.question(look)
                decision = advise(question)
                night.set_open(template.partners.advised(decision), look)
                night.option = night.option and (decision["option"] or "")
                night.settle(look)
                due = night.next_time(question, decision, look) or night.closes
                look = _next_morning(night, max(due, look + 1))
            step = self._names.index(night.option) if self._are_steps else 0
            if way <= step or self._names[way] in night.open:
                sale.booking_id = str(night.held)
                night.hold(sale, "direct" if way <= step else self._names[way], now)
                night.settle(now)
                revenue += self._margins[max(way, step)]
                look = min(look, _next_morning(night, now))
        return float(revenue + (night.capacity - night.held) * self._salvage)


def _next_morning(night: FoldedSeason, moment: float) -> float:
    return night.opens + (ceil((moment - night.opens) / DAY - _MORNING) + _MORNING) * DAY
