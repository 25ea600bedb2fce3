"""Sell each past night again by itself, under each policy. Revenue is in direct margins.

This simple replay and `demand.py` serve only the top-level figures of `backtest --json`, and
callers who import them. Everything else replays whole stays, with `as_booked.py`.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from api_schemas.fields import EPOCH
from api_schemas.products import Product
from service._compat.demand import Demand
from service.decisions.advisor import Advisor
from service.seasons.partners import Partners
from service.seasons.season import FoldedSeason
from service.seasons.template import DAY, SeasonTemplate
from service.store.event import Event
from solvers.compiled import Ints
from solvers.demand import protection_levels


def blended(product: Product) -> tuple[Product, float]:
    """The product with all its partners as one, and the commission of that one."""
    partners = Partners(product)
    volume = sum(partners.volumes.values())
    margin = sum(partners.volumes[name] * partners.margins[name] for name in partners.names)
    if product.partners:
        two = {"theta_l": 1 + volume, "r_l": (product.r_h + margin) / (1 + volume)}
        product = product.model_copy(update=two | {"partners": None, "channels": {}})
    return product, round(1 - margin / volume / product.r_h, 6)


class Replay:
    """A booking that finds its channel closed is lost; one too large gets the units left."""

    def __init__(self, product: Product, commission: float, advise: Advisor) -> None:
        self._product, self._template, self._advise = product, SeasonTemplate(product), advise
        self._margin = 1 - commission

    def learning(self, demand: Demand) -> float:
        """A seller who does what the service says, at once, and posts each change back to it."""
        night, revenue = FoldedSeason(self._template, demand.day), 0.0
        switch = self._follow_advice(night, night.opens)
        for number, (now, partner, units) in enumerate(_bookings(demand)):
            if night.channel == "H" and switch <= max(now, night.opens):
                night.channel = "L"
                night.settle(switch)
            if partner and night.channel == "H":
                continue
            sold = min(units, night.capacity - night.held)
            revenue += sold * (self._margin if partner else 1)
            sale = Event("", "booking.confirmed", EPOCH, str(number), quantity=sold)
            night.hold(sale, "partner" if partner else "direct", now)
            night.settle(now)
            if night.held >= night.capacity:
                break
            switch = self._follow_advice(night, now)
        return revenue

    def always_open(self, demand: Demand) -> float:
        """First come, first served."""
        return self._protecting(demand, [0] * len(demand.times))

    def direct_only(self, demand: Demand) -> float:
        """The partner is never open."""
        return min(demand.totals()[0], self._product.capacity)

    def littlewood(self, demand: Demand) -> float:
        """Each morning, keep back units for the direct demand that the same fit expects to come."""
        days_left = np.ceil((demand.closes - demand.times) / DAY).astype(int)
        return self._protecting(demand, self._protection.take(days_left, mode="clip").tolist())

    def hindsight(self, demand: Demand) -> float:
        """Every direct booking that fits, and the partner's in the units left."""
        (direct, partner), capacity = demand.totals(), self._product.capacity
        return min(direct, capacity) + self._margin * min(partner, max(capacity - direct, 0))

    def _follow_advice(self, night: FoldedSeason, now: float) -> float:
        """Set the channel, and give the time at which H turns to L if nothing sells."""
        question = night.question(now)
        decision = self._advise(question)
        night.channel = "L" if decision["channel"] == "L" else "H"
        night.settle(now)
        return night.switch_time(question, decision, now) or night.closes

    @cached_property
    def _protection(self) -> Ints:
        """Littlewood's protection level, by whole days before the close."""
        alpha, beta = self._product.prior.gamma()
        left = np.array(
            [self._template.left(days) for days in range(int(self._template.horizon) + 2)]
        )
        return protection_levels(alpha, alpha / beta * left, self._margin)

    def _protecting(self, demand: Demand, protected: list[int]) -> float:
        q, revenue = self._product.capacity, 0.0
        for (_, partner, units), kept in zip(_bookings(demand), protected, strict=True):
            sold = max(0, min(units, q - kept if partner else q))
            q -= sold
            revenue += sold * (self._margin if partner else 1)
        return revenue


def _bookings(demand: Demand) -> Iterator[tuple[float, bool, int]]:
    return zip(demand.times.tolist(), demand.partner.tolist(), demand.units.tolist(), strict=True)
