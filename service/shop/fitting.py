"""From past items to the demand of each group, and from that to an item's product."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from api_schemas.fields import plain
from api_schemas.products import Product
from service.base.numbers import rounded
from service.base.validation import validate
from service.shop.history import season_of
from service.shop.items import Item
from service.shop.terms import FULL_PRICE, SellingOptions, ShopTerms
from solvers import items as model
from solvers.compiled import Floats
from solvers.items import NO_HISTORY, SPANS, Exposed, LifeCycle, Seen

FEWEST_OF_GROUP, FEWEST_UNITS_OF_GROUP = 10, 30
"""A group with fewer past items, or fewer units sold, takes the whole shop's demand."""


def measure_volumes(items: Sequence[Seen], ways: SellingOptions) -> dict[str, float]:
    """Those that the history shows: a partner's demand, or all the demand at a price step."""
    if ways.are_steps:
        found = model.step_lifts(items, len(ways.cuts))
    else:
        found = [model.partner_volume(items, way + 1) for way in range(len(ways.cuts))]
    pairs = zip(ways.cuts, found, strict=True)
    return {name: min(rounded(volume, 3), 90) for name, volume in pairs if volume}


@dataclass
class Demand:
    """What the shop's items can expect. Without `cycles`, each expects the terms' sales."""

    terms: ShopTerms
    ways: SellingOptions
    volumes: Mapping[str, float]
    cycles: Mapping[str, LifeCycle] = field(default_factory=dict)
    """By plain group, and for the whole shop under no name."""

    @property
    def added(self) -> Floats:
        """The shoppers that each way adds. A lower price is taken to lose none."""
        volumes = np.array([1, *(self.volumes[name] for name in self.ways.cuts)])
        return (
            np.diff(np.maximum.accumulate(volumes), prepend=0) if self.ways.are_steps else volumes
        )

    def exposed(self, item: Seen) -> Exposed:
        """The item with what it had on offer."""
        return (model.with_steps if self.ways.are_steps else model.with_partners)(item, self.added)

    def fitted(self, past: Sequence[tuple[Item, Seen]]) -> "Demand":
        """The demand that these items show. It stays as it is if they sold nothing."""
        groups = defaultdict[str, list[Exposed]](list)
        for item, seen in past:
            groups[plain(item.group)].append(self.exposed(seen))
        everything = [own for group in groups.values() for own in group]
        if not _units(everything):
            return self
        cycles = {"": model.fit_life_cycle(everything, self.added)}
        for name, own in groups.items() if len(groups) > 1 else ():
            if name and len(own) >= FEWEST_OF_GROUP and _units(own) >= FEWEST_UNITS_OF_GROUP:
                cycles[name] = model.fit_life_cycle(own, self.added, cycles[""])
        return replace(self, cycles=cycles)

    def cycle(self, item: Item) -> LifeCycle:
        """That of its group, else the shop's, else the one that the expected sales make."""
        if found := self.cycles.get(plain(item.group)) or self.cycles.get(""):
            return found
        days = (item.last_day - item.first_day).days + 1
        return replace(NO_HISTORY, rate=(self.terms.expected_sales or 1) / days)

    def product(self, item: Item, **fields: Any) -> Product:
        """Alike items get the same α, and so share their grids."""
        cycle, zone = self.cycle(item), self.terms.timezone or "UTC"
        season = season_of(item, ZoneInfo(zone))
        to_come = np.cumsum(cycle.shares[::-1])[:-1].tolist()
        curve = [
            [round(season["horizon_days"] * spans / SPANS, 3), round(share, 5)]
            for spans, share in enumerate(to_come, 1)
        ]
        alpha = rounded(cycle.alpha, 3)
        own = {
            "capacity": item.stock,
            "timezone": zone,
            "prior": {"alpha": alpha, "beta": rounded(alpha / cycle.rate_of(item.stock), 5)},
            "booking_curve": curve if self.cycles else None,
            "channels": self.ways.mapping(),
            "currency": self.terms.currency or None,
        }
        return validate(Product, own | season | self._prices(item.price) | fields, item.sku)

    def _prices(self, price: float) -> dict[str, Any]:
        cuts, volumes, share = self.ways.cuts, self.volumes, self.terms.salvage
        salvage = {"salvage": rounded(price * share, 12)} if share else {}
        if not self.ways.are_steps:
            partners = [{"name": n, "volume": volumes[n], "commission": cuts[n]} for n in cuts]
            return {"r_h": price, "partners": partners} | salvage
        steps = [(name, volumes[name], rounded(price * (1 - cuts[name]), 12)) for name in cuts]
        options = [{"name": n, "theta": v, "r": r} for n, v, r in [(FULL_PRICE, 1, price), *steps]]
        return {"options": options} | salvage


def _units(items: Sequence[Exposed]) -> int:
    return sum(int(own.counted.sum()) for own in items)
