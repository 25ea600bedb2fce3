"""Fit a shop's past items, and work out a product for each other item."""

from datetime import date
from statistics import fmean

from api_schemas.fields import plain
from api_schemas.products import MAX_ALIASES, Product
from api_schemas.setup import ChannelRead, ProductRead
from service.base.errors import Refusal
from service.base.messages import Finding, counted, listing
from service.files.listed import Listed
from service.shop.fitting import Demand
from service.shop.history import History
from service.shop.items import keep_items
from service.shop.shop import Shop
from service.store.event import UNDATED
from service.store.repository import Repository

_SELLERS_OWN = {"forecast_weight", "learn_from", "initial_channel"}
"""The fields that no fit of an item sets, and that a new fit therefore keeps."""


class ShopPlan:
    """What a setup would store for a shop. The fit takes the stored orders too."""

    def __init__(self, repo: Repository, shop: Shop) -> None:
        self._repo, self._shop, self._stored = repo, shop, repo.products()
        self._on_sale, self.bookings = _on_sale(shop, self._stored), len(shop.lines)
        self.changed: dict[str, Product] = {}
        self.listed = _listed(shop)
        self.refusal: Refusal | None = None
        if demand := _fit(shop, self._on_sale) if shop.histories else None:
            for own in self._on_sale:
                product = _product(shop, demand, own, self._stored)
                if product != self._stored.get(own.item.sku):
                    self.changed[own.item.sku] = product

    def store_bookings(self) -> dict[str, int]:
        """Store the orders, and keep the list and the terms for the orders that follow."""
        repo, shop = self._repo, self._shop
        accepted = repo.append(shop.events.new)
        if not shop.is_example:
            items = [own.item for own in shop.histories]
            keep_items(repo.store, items, shop.terms)
        return {"accepted": accepted}

    def products(self) -> list[ProductRead]:
        """Every item that is not over, in order of SKU."""
        return [
            ProductRead(
                id=own.item.sku,
                bookings=len(own.sales),
                capacity=own.item.stock,
                guessed=False,
                new=own.item.sku not in self._stored,
                rate=own.item.price,
                currency=self._shop.terms.currency or None,
                skipped=None,
            )
            for own in sorted(self._on_sale, key=lambda own: own.item.sku)
        ]

    def channels(self) -> list[ChannelRead]:
        """The channels of the orders, the busiest first."""
        return self._shop.ways.wire()


def _listed(shop: Shop) -> Listed:
    lines, undated = shop.lines, UNDATED.toordinal()
    return Listed(
        {line.item for line in lines} | {item.sku for item in shop.items},
        {line.channel for line in lines},
        {line.booking_id for line in lines},
        range(undated, undated + 1),
        max((line.undone_at or line.at for line in lines), default=None),
    )


def _on_sale(shop: Shop, stored: dict[str, Product]) -> list[History]:
    """Each SKU's first season that is not over, or one that the list has cut short."""
    chosen: dict[str, History] = {}
    for own in shop.histories:
        if (key := plain(own.item.sku)) not in chosen or chosen[key].is_over:
            chosen[key] = own
    rooms = [sku for own in chosen.values() if (sku := own.item.sku) in stored]
    if rooms := [sku for sku in rooms if not stored[sku].closes_on]:
        shop.report.ask(f"These SKUs are the ids of products sold by date: {listing(rooms)}")
    return [
        own
        for own in chosen.values()
        if not own.is_over
        or ((old := stored.get(own.item.sku)) and (old.closes_on or date.min) > own.item.last_day)
    ]


def _fit(shop: Shop, on_sale: list[History]) -> Demand | None:
    report, terms = shop.report, shop.terms
    demand = shop.demand if report.questions else shop.demand.fitted(shop.past)
    if not (demand.cycles or terms.expected_sales or (report.questions and shop.past)):
        report.ask(
            "No item of the list is over and has orders to learn from. How many units would a "
            "usual item sell in its season at full price, if it never sold out?",
            "expected_sales",
        )
    if report.questions:
        return None
    if demand.cycles:
        report.account.append(_describe(shop, demand))
    else:
        report.account.append(
            f"With no past items, each is expected to sell {terms.expected_sales:g} units at full "
            "price, evenly over its season, until its own sales say otherwise."
        )
    if terms.salvage is None:
        report.account.append(Finding("A unit left over is taken to bring nothing.", "salvage"))
    if not on_sale:
        text = "every item of the list is over, so there is nothing to advise on"
        report.warnings.append(Finding(text, "as_of"))
    shop.warn(
        "the stock that you set by hand for these items stands, and not that of the list",
        [own.item.sku for own in on_sale if own.by_hand not in (None, own.capacity)],
    )
    return demand


def _describe(shop: Shop, demand: Demand) -> str:
    sold_out = sum(own.is_over and own.sold >= own.item.stock for own, _ in shop.seen)
    usual = fmean(demand.cycle(item).rate_of(item.stock) * seen.days for item, seen in shop.past)
    groups = [name for name in demand.cycles if name]
    return (
        f"Learned from {counted(len(shop.past), 'past item')}, of which {sold_out:,} sold out. "
        f"With stock to spare, they would have sold {usual:,.1f} units each at full price."
    ) + (f" These groups have a forecast of their own: {listing(groups, 12)}." if groups else "")


def _product(shop: Shop, demand: Demand, own: History, stored: dict[str, Product]) -> Product:
    """The item's product. What its orders show of the seller's doings joins the events."""
    sku, old = own.item.sku, stored.get(own.item.sku)
    changes = list(own.shown_changes())
    if old and old.closes_on == own.item.last_day:
        changes += own.restocking(old.capacity)
    for event in changes:
        shop.events.add(sku, event)
    names = {*shop.events.names[plain(sku)], *((old and old.aliases) or ())}
    aliases = sorted(n for n in names if n != sku and n not in stored)[:MAX_ALIASES] or None
    kept = old.model_dump(include=_SELLERS_OWN, exclude_defaults=True) if old else {}
    return demand.product(own.item, capacity=own.capacity, aliases=aliases, **kept)
