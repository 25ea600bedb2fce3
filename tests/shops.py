"""Simulated shops whose true demand is known."""

from datetime import date, datetime, time, timedelta

import numpy as np

from service.files.answers import Answers
from service.files.report import Report
from service.files.tables import Export
from service.setup.run import Files, Setup
from solvers.items import Seen

FALLING = np.array([14, 13, 12, 11, 9, 8, 8, 7, 6, 5, 4, 3]) / 100
DAYS, PRICE = 84, 200
PAST, NEW = date(2025, 3, 3), date(2026, 3, 2)
"""The first days of last year's season and of this year's."""
ORDERS = "Order ID,Order date,SKU,Quantity,Price,Channel"
ITEMS = "sku,stock,price,first_day,last_day,group"


def shoppers(rng, by_span, added=()):
    """Their times and ways. Way j brings `added[j - 1]` times the direct demand of each span."""
    volumes = np.array([1, *added])
    spans = np.arange(len(by_span)).repeat(rng.poisson(np.asarray(by_span) * volumes.sum()))
    times = np.sort((spans + rng.random(len(spans))) / len(by_span))
    return times, rng.choice(len(volumes), len(times), p=volumes / volumes.sum())


def sold(demand, stock, starts=(), steps=False):
    """One item's sales, shopper by shopper until none is left.

    Way j is on offer from `starts[j - 1]` on, which may be a function of the sales so far. With
    `steps`, all pay the lowest price in use.
    """
    sales, end = [], 1.0
    for now, way in zip(*demand, strict=True):
        begun = [0, *(start(sales) if callable(start) else start for start in starts)]
        if way < len(begun) and begun[way] <= now:
            sales.append((now, max(j for j, t in enumerate(begun) if t <= now) if steps else way))
        if len(sales) == stock:
            end = now
            break
    times, ways = np.array(sales).reshape(-1, 2).T
    units = np.ones(len(sales), int)
    return Seen(DAYS, stock, np.array([[0, end]]), times, units, ways.astype(int))


def past_item(rng, mean, alpha, stock, added=(), starts=(), steps=False, shares=FALLING):
    """The sales of an item whose level is drawn from the prior."""
    level = rng.gamma(alpha, mean / alpha)
    return sold(shoppers(rng, level * shares, added), stock, starts, steps)


def item_row(sku, stock, first=NEW, group=""):
    return f"{sku},{stock},{PRICE},{first},{first + timedelta(DAYS - 1)},{group}"


def order_rows(sku, item, first=PAST, partners=(), markdowns=()):
    """The sales as rows under ORDERS."""
    for number, (share, way) in enumerate(zip(item.times, item.ways, strict=True)):
        at = datetime.combine(first, time()) + timedelta(share * DAYS)
        price = PRICE * (1 - (0, *markdowns)[way]) if markdowns else PRICE
        channel = ("Web", *partners)[way] if partners else "Web"
        yield f"{sku}/{number},{at:%Y-%m-%d %H:%M:%S},{sku},1,{price:g},{channel}"


def file_of(name, header, rows):
    return Export(name, "\n".join([header, *rows, ""]).encode())


def set_up(repo, orders, items, as_of=NEW, **answers):
    """Store a shop from rows under ORDERS and ITEMS, and give the report."""
    files = [file_of("orders.csv", ORDERS, orders)], file_of("items.csv", ITEMS, items)
    return run_setup(repo, *files, as_of=as_of, **answers)


def run_setup(repo, orders, items, store=True, **answers):
    """The report of a setup from these exports."""
    files = Files("shop", orders, items)
    setup = Setup(repo, files, Answers(**answers), Report(), lambda own, _: own)
    if store:
        setup.store()
    return setup.wire()
