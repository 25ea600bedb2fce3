"""What an item's events show: its sales, when it was in stock, and what was on offer."""

from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime, time
from math import ceil
from operator import attrgetter
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from api_schemas.products import Product
from service.seasons.folding import Fold
from service.seasons.order import bookings, in_order
from service.seasons.season import FoldedSeason
from service.seasons.template import DAY, SeasonTemplate, closing_time
from service.shop.importing import change_of
from service.shop.items import Item
from service.shop.terms import FULL_PRICE, SellingOptions
from service.store.event import IMPORTED, Event
from solvers.compiled import Floats
from solvers.items import Offers, Seen

_OFFERS = ("channel.changed", "partner.changed", "option.changed")


class Sale(NamedTuple):
    """Units that stayed sold. `way` is None if they say nothing of demand."""

    at: float
    units: int
    way: int | None
    discount: float | None


def season_of(item: Item, zone: ZoneInfo) -> dict[str, Any]:
    """A product's fields for the item's days. A change of the clocks makes a fraction of a day."""
    seconds = _start(item.last_day, zone, 1) - _start(item.first_day, zone)
    return {"closes_on": item.last_day, "horizon_days": ceil(seconds / DAY * 1e4 - 1e-6) / 1e4}


class History:
    """One season of an item, as the service's own fold sees it up to `now`.

    `shape` is any product with the shop's ways and time zone. Orders up to the day `after` were of
    an earlier season. The fold counts those too, so `capacity` is the stock and their units.
    """

    def __init__(
        self,
        item: Item,
        events: Sequence[Event],
        shape: Product,
        ways: SellingOptions,
        now: datetime,
        after: date | None,
    ) -> None:
        self.item, self._ways, self._now = item, ways, now.timestamp()
        self._zone = zone = ZoneInfo(shape.timezone)
        self._events = list(in_order(events, now))
        self.opens, self.closes = _start(item.first_day, zone), _start(item.last_day, zone, 1)
        since, sales = _start(after, zone, 1) if after else -np.inf, list(self._sales(now))
        self.sales = [sale for sale in sales if since <= sale.at < self.closes]
        self.sold = sum(sale.units for sale in self.sales)
        self._earlier = sum(sale.units for sale in sales if sale.at < since)
        self.capacity = item.stock + self._earlier
        self._changes = [
            event
            for event in self._events
            if event.type in _OFFERS and since <= event.timestamp.timestamp() < self.closes
        ]
        self._is_recorded = any(not event.id.startswith(IMPORTED) for event in self._changes)
        names = list({event.product for event in self._events} - {""})
        held = self._earlier + self.sold  # What sold must have been in stock.
        own = season_of(item, zone) | {"capacity": max(self.capacity, held), "aliases": names}
        self._states, self._season = self._fold(SeasonTemplate(shape.model_copy(update=own)))
        units = self._season.capacity
        self.by_hand = None if units in (0, own["capacity"]) else units
        """A capacity that the seller has set by an event, which overrules the list."""
        self.is_oversold = held > (self.by_hand or self.capacity)

    @property
    def is_over(self) -> bool:
        return self.closes <= self._now

    def seen(self, until: float) -> Seen:
        """For the fit. Nothing is known of the time after `until`."""
        sales = [s for s in self.sales if s.way is not None and s.at >= self.opens]
        times = self._shares([sale.at for sale in sales])
        ways = np.array([sale.way for sale in sales], np.int64)
        starts = np.append(0, self._shares([at for at, _, _ in self._states[1:]]))
        has_stock = np.array([False, *(stocked for _, stocked, _ in self._states), False])
        edges = np.append(starts, 1)[has_stock[1:] != has_stock[:-1]]
        stocked = edges.clip(max=self._shares([until])[0]).reshape(-1, 2)
        record = None
        if self._is_recorded:  # A record that some sale belies is incomplete, and is not used.
            offers = Offers(starts, np.array([served for _, _, served in self._states], float))
            served = offers.at(times)
            on_offer = served[np.arange(len(ways)), ways] > 0
            agrees = served.sum(axis=1) - 1 == ways if self._ways.are_steps else on_offer
            record = offers if agrees.all() else None
        units = np.array([sale.units for sale in sales], np.int64)
        days = (self.closes - self.opens) / DAY
        return Seen(days, self.item.stock, stocked, times, units, ways, record)

    def shown_changes(self) -> Iterator[Event]:
        """The price steps and partners that its sales show, if the seller has recorded none."""
        if self._is_recorded:
            return
        since = self._changes[-1].timestamp.timestamp() if self._changes else -np.inf
        sales = [s for s in self.sales if s.at >= max(since, self.opens) and s.way is not None]
        names, sku = [FULL_PRICE, *self._ways.cuts], self.item.sku
        if self._ways.are_steps:
            option = self._season.option
            for at, way in {s.at: s.way or 0 for s in sales if s.discount is not None}.items():
                if names[way] != option and at > since:
                    option = names[way]
                    yield change_of(sku, option, "option.changed", _time(at), option=option)
            return
        for name, at in {names[s.way]: s.at for s in reversed(sales) if s.way}.items():
            if name not in self._season.open:
                yield change_of(sku, name, "partner.changed", _time(at), partner=name, open=True)

    def restocking(self, old_capacity: int) -> Iterator[Event]:
        """If the old stock had sold out, nothing was on sale until the next order, or until now."""
        held = self._earlier + np.cumsum([sale.units for sale in self.sales])
        last = int(np.searchsorted(held, old_capacity))
        if old_capacity < self.capacity and last < len(held) and held[last] == old_capacity:
            times = [sale.at for sale in self.sales] + [self._now]
            if times[last] < times[last + 1]:
                for at, closed in ((times[last], True), (times[last + 1], None)):
                    name, plan = "sold out" if closed else "restocked", {"blackout": closed}
                    yield change_of(self.item.sku, name, "season.changed", _time(at), plan=plan)

    def _sales(self, now: datetime) -> Iterator[Sale]:
        for booking in sorted(bookings(self._events, now).values(), key=attrgetter("made")):
            if not booking.ended:
                event = booking.revision
                way, paid = self._ways.of_channel(event.channel), event.amount
                discount = 1 - paid / event.quantity / self.item.price if paid else None
                if way == 0 and self._ways.are_steps:
                    way = self._ways.of_discount(discount or 0)
                yield Sale(booking.made.timestamp(), event.quantity, way, discount)

    def _fold(
        self, template: SeasonTemplate
    ) -> tuple[list[tuple[float, bool, list[bool]]], FoldedSeason]:
        """From each time on: whether it was in stock, and whose shoppers could buy."""
        fold, names = Fold(self.item.sku, template, template.only_days), list(self._ways.cuts)
        (season,) = fold.seasons
        states, last = [(self.opens, season.capacity > 0, [True] + [False] * len(names))], None
        for event in self._events:
            if (at := event.timestamp.timestamp()) >= self.closes:
                break
            fold.apply(event)
            if (state := (season.held < season.capacity, season.open, season.option)) != last:
                last, step = state, names.index(season.option) + 1 if season.option in names else 0
                served = [True, *(way < step or n in season.open for way, n in enumerate(names))]
                states.append((at, state[0], served))
        return states, season

    def _shares(self, moments: list[float]) -> Floats:
        """A time that is only a date stands for the middle of that day."""
        local = (datetime.fromtimestamp(at, self._zone).time() for at in moments)
        shifts = [DAY / 2 * (own == time()) for own in local]
        shares = (np.array(moments) + shifts - self.opens) / (self.closes - self.opens)
        return np.asarray(shares.clip(0, 1))


def _start(day: date, zone: ZoneInfo, later: int = 0) -> float:
    return closing_time(day.toordinal() + later - 1, zone)


def _time(moment: float) -> datetime:
    return datetime.fromtimestamp(moment, UTC)
