"""Folded nights, kept between requests and never stale.

Before each answer the store is asked what has changed, and those nights are dropped. Polls that
arrive together share that question. Time is not in the cache: a night's state at any moment
between two events follows from the same fold.
"""

import asyncio
import math
from collections import OrderedDict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from itertools import compress

from api_schemas.products import Product
from service.errors import Refusal
from service.seasons.clock import Clock
from service.seasons.fold import Fold, Night, in_order
from service.store.desk import Desk
from service.store.event import Event
from service.store.ledger import Ledger, decode_product
from service.store.rounds import Rounds

_NIGHT_BYTES, _HOLD_BYTES, _BYTES_PER_CHARACTER = 1200, 450, 30  # Measured, with a margin.
_PRODUCTS_A_ROUND = 200


def room_names(product_id: str, product: Product) -> tuple[str, ...]:
    """The names under which events speak of a product."""
    return product_id, *(product.aliases or ())


def events_of(ledger: Ledger, product_id: str, product: Product, days: range) -> list[Event]:
    """The events that bear on these dates. One may come twice; `in_order` takes it once."""
    names = room_names(product_id, product)
    return [event for name in names for event in ledger.events_of_nights(name, days)]


@dataclass(slots=True)
class _Folded:
    """Nights in a row, which hold for any moment from `since` to just before `until`."""

    first_day: int
    nights: list[Night]
    unknown_channels: dict[Night, set[str]]
    since: float
    until: float
    size: int


@dataclass(slots=True)
class CachedProduct:
    """One definition of a product, and the fold, done or under way, of each date asked for."""

    id: str
    text: str
    clock: Clock
    size: int
    mark: object
    """The store's mark when the definition was last compared."""
    folds: dict[int, asyncio.Future[_Folded]] = field(default_factory=dict)


class SeasonCache:
    """For one event loop. Over its limit in bytes, it drops the products least recently read."""

    def __init__(self, desk: Desk, limit: float = math.inf) -> None:
        self._desk, self._limit = desk, limit
        self._products: OrderedDict[str, CachedProduct] = OrderedDict()
        self._mark: object = None
        self._rounds = Rounds(self._catch_up, _PRODUCTS_A_ROUND)
        self.size = 0

    async def product(self, product_id: str) -> CachedProduct:
        """The product, once every write acknowledged before this call is accounted for."""
        product = self._products.get(product_id)
        if product and product.mark == self._mark and self._desk.surely_unchanged(self._mark):
            self._products.move_to_end(product_id)
            return product
        return await self._rounds(product_id)

    async def nights(
        self, product: CachedProduct, days: range, at: datetime
    ) -> tuple[list[Night], dict[Night, set[str]]]:
        """The nights as they stood at `at`, and their unknown channels. Change neither."""
        now, found = at.timestamp(), dict[int, _Folded]()
        for day in days:
            if future := product.folds.get(day):
                folded = future.result() if future.done() else await asyncio.shield(future)
                if folded.since <= now < folded.until:
                    found[day] = folded
        if missing := [day for day in days if day not in found]:
            span = range(missing[0], missing[-1] + 1)
            found |= dict.fromkeys(span, await asyncio.shield(self._start_fold(product, span, at)))

        nights, unknown = [], {}
        for day in days:
            folded = found[day]
            nights.append(night := folded.nights[day - folded.first_day])
            if names := folded.unknown_channels.get(night):
                unknown[night] = names
        return nights, unknown

    def _start_fold(
        self, product: CachedProduct, days: range, at: datetime
    ) -> asyncio.Future[_Folded]:
        """The fold is entered before it reads, so a write that it may have missed removes it."""
        task = asyncio.create_task(self._desk.read(partial(_fold, product, days, at)))
        product.folds |= dict.fromkeys(days, task)

        def settle(_: object) -> None:
            if task.cancelled() or task.exception():
                _drop(product, [day for day in days if product.folds.get(day) is task])
            elif self._products.get(product.id) is product:
                product.size += task.result().size
                self._grow(task.result().size)

        task.add_done_callback(settle)
        return task

    async def _catch_up(self, ids: list[str], arrived: float) -> list[CachedProduct | Exception]:
        distinct = list(set(ids))
        mark = self._mark if self._products else None
        self._mark, changed, texts = await self._desk.watch(
            lambda ledger: ledger.changes(mark, distinct), arrived
        )
        if changed is None:
            for product_id in list(self._products):
                self._forget(product_id)
        elif changed:
            for product in self._products.values():
                for name in room_names(product.id, product.clock.product):
                    _drop(product, changed.get(name, ()))
        current = {key: self._current(key, texts.get(key)) for key in distinct}
        return [current[key] for key in ids]

    def _current(self, product_id: str, text: str | None) -> CachedProduct | Exception:
        if product := self._products.get(product_id):
            if product.text == text:
                product.mark = self._mark
                self._products.move_to_end(product_id)
                return product
            self._forget(product_id)
        try:
            clock = Clock(decode_product(product_id, text))
        except Refusal as refusal:
            return refusal
        assert text is not None
        product = CachedProduct(
            product_id, text, clock, len(text) * _BYTES_PER_CHARACTER, self._mark
        )
        self._products[product_id] = product
        self._grow(product.size)
        return product

    def _grow(self, size: int) -> None:
        """A product's size never falls, since a fold lives on while any one of its dates does."""
        self.size += size
        while self.size > self._limit:
            self._forget(next(iter(self._products)))

    def _forget(self, product_id: str) -> None:
        product = self._products.pop(product_id)
        product.folds.clear()
        self.size -= product.size


def _drop(product: CachedProduct, days: Iterable[int]) -> None:
    for day in days:
        product.folds.pop(day, None)


def _fold(product: CachedProduct, days: range, at: datetime, ledger: Ledger) -> _Folded:
    events = events_of(ledger, product.id, product.clock.product, days)
    fold = Fold(product.id, product.clock, days)
    for event in in_order(events, at):
        fold.apply(event)
    now, moments = at.timestamp(), [event.timestamp.timestamp() for event in events]
    for event in compress(events, [moment > now for moment in moments]):
        fold.foresee(event)
    holds = sum(min(event.nights, len(days)) for event in events)
    return _Folded(
        first_day=days.start,
        nights=fold.nights,
        unknown_channels=fold.unknown_channels(),
        since=max((moment for moment in moments if moment <= now), default=-math.inf),
        until=min((moment for moment in moments if moment > now), default=math.inf),
        size=len(days) * _NIGHT_BYTES + holds * _HOLD_BYTES,
    )
