"""What the advice would have earned on a shop's latest past items, beside simpler rules."""

from collections.abc import Iterable, Sequence
from datetime import date
from math import ceil
from typing import Any

import numpy as np

from api_schemas.products import Product
from service.base.errors import Refusal
from service.base.messages import Track
from service.decisions.advisor import Advisor
from service.shop.fitting import Demand
from service.shop.items import Item
from service.shop.replay import Season, Shoppers
from service.shop.shop import Shop
from solvers.compiled import Floats
from solvers.items import Seen, unseen_shoppers

POLICIES = {
    "never": "never",
    "always": "always",
    "best_fixed_week": "best fixed week",
    "no_learning": "no learning",
    "learning": "the advice",
    "hindsight": "hindsight",
}
FEWEST_ITEMS = 6
_SEASONS = 400  # Few items are each replayed several times, to make about this many seasons.
_MOST_WEEKS = 53

_Past = list[tuple[Item, Seen]]


def backtest_shop(shop: Shop, advise: Advisor, track: Track, seed: int = 0) -> dict[str, Any]:
    """Fit on the earlier past items, and replay the later ones. Nothing is stored."""
    shop.report.check()
    train, test = _split(shop.past)
    if len(shop.past) < FEWEST_ITEMS or not (fitted := shop.demand.fitted(train)).cycles:
        raise Refusal(f"A backtest needs at least {FEWEST_ITEMS} items that are over, with orders")
    known, rng = shop.demand.fitted(shop.past), np.random.default_rng(seed)
    draws = ceil(_SEASONS / len(test))
    seasons = (
        (fitted.product(item), [_shoppers(known, item, seen, rng) for _ in range(draws)])
        for item, seen in track(test, "Replaying")
    )
    result = compare(seasons, advise)
    return result | {
        "way": list(shop.ways.cuts)[result["way"] - 1],
        "price_steps": shop.ways.are_steps,
        "currency": shop.terms.currency or None,
        "fitted_on": len(train),
        "replayed": len(test),
        "in_order_of_time": train[-1][0].first_day < test[0][0].first_day,
        "account": shop.report.account,
        "warnings": shop.report.warnings,
    }


def compare(
    seasons: Iterable[tuple[Product, Sequence[Shoppers]]], advise: Advisor
) -> dict[str, Any]:
    """Each policy's revenue over all the items, each item being the mean of its seasons.

    The best fixed week is the one that turns out best on these very seasons, for all items alike.
    """
    days = np.append(7.0 * np.arange(_MOST_WEEKS), np.inf)
    fixed, others = list[Floats](), list[Floats]()
    for product, draws in seasons:
        price = max(r for _, _, r in product.options) if product.options else product.r_h
        own = [Season(product, shoppers) for shoppers in draws]
        fixed.append(price * np.mean([season.fixed(days) for season in own], axis=0))
        rows = [(s.without_learning(advise), s.advised(advise), s.hindsight()) for s in own]
        others.append(price * np.mean(rows, axis=0))
    rules = np.array(fixed)
    way, week = np.unravel_index(rules.sum(axis=0).argmax(), rules.shape[1:])
    earned = np.column_stack([rules[:, 0, 0], rules[:, -1, -1], rules[:, way, week], others])
    totals = dict(zip(POLICIES, earned.sum(axis=0).tolist(), strict=True))
    gains = earned[:, 4] - earned[:, 2]
    return {
        "revenue": totals,
        "of_hindsight": {name: own / (totals["hindsight"] or 1) for name, own in totals.items()},
        "gain": float(gains.sum()),
        "gain_error": float(gains.std(ddof=1) * len(gains) ** 0.5),
        "way": int(way) + 1,
        "weeks_before_end": int(week),
    }


def _split(past: _Past) -> tuple[_Past, _Past]:
    """The latest third by first day is replayed. If that leaves too few, every other item is."""
    past = sorted(past, key=lambda own: own[0].first_day)
    start = past[len(past) * 2 // 3][0].first_day if past else date.min
    earlier = sum(item.first_day < start for item, _ in past)
    return (past[:earlier], past[earlier:]) if 4 * earlier >= len(past) else (past[::2], past[1::2])


def _shoppers(demand: Demand, item: Item, seen: Seen, rng: np.random.Generator) -> Shoppers:
    """Its real buyers, and a draw of the others. One at a low price might have paid more."""
    added, ways = demand.added, seen.ways.repeat(seen.units)
    if demand.ways.are_steps:
        ways = np.searchsorted(added.cumsum(), rng.random(len(ways)) * added.cumsum()[ways])
    more = unseen_shoppers(demand.exposed(seen), added, demand.cycle(item), rng)
    times = np.append(seen.times.repeat(seen.units), more[0])
    order = times.argsort(kind="stable")
    return Shoppers(times[order], np.append(ways, more[1])[order])
