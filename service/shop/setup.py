"""Set up a shop: fit its past items, and store its orders and a product for each other item."""

from collections.abc import Sequence
from datetime import date
from functools import partial
from statistics import fmean

from api_schemas.fields import plain
from api_schemas.products import MAX_ALIASES, Product
from api_schemas.setup import Answers, ProductRead, SetupReport
from service.base.messages import Track, counted, listing
from service.hotel.exports.reading import without_collection
from service.hotel.exports.records import Export, Hints
from service.shop.fitting import Demand
from service.shop.history import History
from service.shop.items import keep_items
from service.shop.shop import Shop
from service.store.repository import Repository


def set_up_shop(
    repo: Repository,
    orders: Sequence[Export],
    items: Export | None,
    hints: Hints,
    answers: Answers,
    track: Track,
    *,
    store: bool,
    as_of: date | None = None,
) -> SetupReport:
    """Nothing is stored unless `store` is set and no question is open.

    Without `items`, the last list serves. The fit takes the stored orders too.
    """
    stored, accepted = repo.products(), 0
    with without_collection():
        shop = Shop(repo, orders, items, hints, answers, track, as_of)
        reading, on_sale = shop.reading, _on_sale(shop, stored)
        demand = _fit(shop, on_sale) if shop.histories else None
        if demand and not reading.questions:
            products = {own.item.sku: _product(shop, demand, own, stored) for own in on_sale}
            if store:
                changed = {k: own for k, own in products.items() if own != stored.get(k)}
                accepted = _store(repo, shop, changed, track)
    return SetupReport(
        business="shop",
        stored=store and not reading.questions,
        questions=[question.wire() for question in reading.questions],
        tables=reading.tables,
        channels=shop.ways.wire(),
        products=[
            ProductRead(
                id=own.item.sku,
                bookings=len(own.sales),
                capacity=own.item.stock,
                guessed=False,
                new=own.item.sku not in stored,
                rate=own.item.price,
                currency=shop.terms.currency or None,
                skipped=None,
            )
            for own in sorted(on_sale, key=lambda own: own.item.sku)
        ],
        account=reading.account,
        warnings=reading.warnings,
        bookings=len(shop.lines),
        accepted=accepted,
    )


def _on_sale(shop: Shop, stored: dict[str, Product]) -> list[History]:
    """Each SKU's first season that is not over, or one that the list has cut short."""
    chosen: dict[str, History] = {}
    for own in shop.histories:
        if (key := plain(own.item.sku)) not in chosen or chosen[key].is_over:
            chosen[key] = own
    rooms = [sku for own in chosen.values() if (sku := own.item.sku) in stored]
    if rooms := [sku for sku in rooms if not stored[sku].closes_on]:
        shop.reading.ask(f"These SKUs are the ids of products sold by date: {listing(rooms)}")
    return [
        own
        for own in chosen.values()
        if not own.is_over
        or ((old := stored.get(own.item.sku)) and (old.closes_on or date.min) > own.item.last_day)
    ]


def _fit(shop: Shop, on_sale: list[History]) -> Demand | None:
    reading, terms = shop.reading, shop.terms
    demand = shop.demand if reading.questions else shop.demand.fitted(shop.past)
    if not (demand.cycles or terms.expected_sales or (reading.questions and shop.past)):
        reading.ask(
            "No item of the list is over and has orders to learn from. How many units would a "
            "usual item sell in its season at full price, if it never sold out? "
            "(--expected-sales N)",
            "expected_sales",
        )
    if reading.questions:
        return None
    if demand.cycles:
        reading.account.append(_describe(shop, demand))
    else:
        reading.account.append(
            f"With no past items, each is expected to sell {terms.expected_sales:g} units at full "
            "price, evenly over its season, until its own sales say otherwise."
        )
    if terms.salvage is None:
        reading.account.append("A unit left over is taken to bring nothing (--salvage 15%).")
    if not on_sale:
        reading.warnings.append(
            "every item of the list is over, so there is nothing to advise on (--as-of DATE sets "
            "up as on an earlier day)"
        )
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
        shop.book.add(sku, event)
    names = {*shop.book.names[plain(sku)], *((old and old.aliases) or ())}
    aliases = sorted(n for n in names if n != sku and n not in stored)[:MAX_ALIASES] or None
    return demand.product(own.item, capacity=own.capacity, aliases=aliases)


def _store(repo: Repository, shop: Shop, products: dict[str, Product], track: Track) -> int:
    """The orders go first, so that no item is ever advised without them."""
    accepted = sum(map(repo.append, track(shop.book.chunks(), "Storing orders")))
    if not shop.is_example:
        items = [own.item for own in shop.histories]
        keep_items(repo.store, items, partial(shop.terms.save, repo.store))
        shop.reading.remember(repo.store)
    for sku in track(list(products), "Storing items"):
        repo.put_product(sku, products[sku])
    return accepted
