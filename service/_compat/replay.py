"""Sell each past night again by itself, under each policy. Revenue is in direct margins.

Today's replay sells whole stays. This one serves callers of release 1.0, and the figures that
`backtest --product --capacity --json` has had at its top level since then.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from api_schemas.fields import EPOCH, plain
from api_schemas.products import Kind, Product
from service._compat.demand import Demand, History
from service.base.messages import Track
from service.cli.common import track
from service.decisions.advisor import Advisor
from service.hotel.replay.earnings import POLICIES, Earnings
from service.hotel.room import Room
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


class Backtest(Earnings):
    """Revenue by policy and date, from this replay."""

    @classmethod
    def run(cls, replay: Replay, dates: Sequence[Demand], track: Track) -> "Backtest":
        policies = [getattr(replay, name) for name in POLICIES]
        rows = [[earn(demand) for earn in policies] for demand in track(dates, "Replaying")]
        columns = np.array(rows, np.float64).T
        return cls([demand.day for demand in dates], dict(zip(POLICIES, columns, strict=True)))

    def plot(self, title: str, path: Path) -> None:
        from service.cli.backtest_report import plot_policies

        plot_policies(self, title, path)


def figures_by_night(room: Room, product: Product, days: range, advise: Advisor) -> dict[str, Any]:
    """The summary of this replay for a room type."""
    meanings = room.channels.meanings
    kinds: dict[str, Kind] = {
        plain(name): "direct" if own == "direct" else "partner" for name, own in meanings.items()
    }
    rows = [row for row in room.rows if row.channel in meanings]
    dates = History(rows, kinds, ZoneInfo(room.zone), lambda _: None).demand(days, room.seed)
    return Backtest.run(Replay(*blended(product), advise), dates, track).summary()


def _bookings(demand: Demand) -> Iterator[tuple[float, bool, int]]:
    return zip(demand.times.tolist(), demand.partner.tolist(), demand.units.tolist(), strict=True)
