"""Folded seasons, kept between requests and never stale.

Before each answer the store is asked what has changed, and those seasons are dropped. Polls that
arrive together share that question. Time is not in the cache: a season's state at any moment
between two events follows from the same fold.
"""

import asyncio
import math
from collections import OrderedDict
from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from itertools import compress

from service.base.errors import NotFound, Refusal
from service.base.numbers import chunks_of
from service.seasons.folding import Fold, days_to_read
from service.seasons.names import events_of, events_of_items, room_names
from service.seasons.order import in_order
from service.seasons.season import FoldedSeason
from service.seasons.template import SeasonTemplate
from service.store.async_repository import AsyncRepository
from service.store.batches import Batches
from service.store.event import Event
from service.store.repository import Repository, decode_product

# Measured, with a margin.
_PRODUCT_BYTES, _BYTES_PER_CHARACTER, _SEASON_BYTES, _HOLD_BYTES = 2000, 18, 1200, 450
_PRODUCTS_A_BATCH = 200


@dataclass(slots=True)
class _Folded:
    """Seasons in a row, which hold for any moment from `since` to just before `until`."""

    first_day: int
    seasons: list[FoldedSeason]
    since: float
    until: float
    size: int

    def holds(self, now: float) -> bool:
        return self.since <= now < self.until


@dataclass(slots=True)
class CachedProduct:
    """One definition of a product, and the fold, done or under way, of each date asked for."""

    id: str
    text: str
    template: SeasonTemplate
    size: int
    mark: object
    """The store's mark when the definition was last compared."""
    folds: dict[int, asyncio.Future[_Folded]] = field(default_factory=dict)


class SeasonCache:
    """Folded seasons for one event loop. Over `limit` bytes, the least recently read go."""

    def __init__(self, store: AsyncRepository, limit: float = math.inf) -> None:
        self.store, self._limit = store, limit
        self._products: OrderedDict[str, CachedProduct] = OrderedDict()
        self._mark: object = None
        self._reads: set[asyncio.Task[list[_Folded]]] = set()
        self._lookups = Batches(self._catch_up, _PRODUCTS_A_BATCH)
        self.size = 0

    async def product(self, product_id: str) -> CachedProduct:
        """The product, once every write acknowledged before this call is accounted for."""
        product = self._products.get(product_id)
        if product and product.mark == self._mark and self.store.surely_unchanged(self._mark):
            self._products.move_to_end(product_id)
            return product
        (found,) = await self._lookups([product_id])
        if isinstance(found, Refusal):
            raise found
        return found

    async def scan(self, at: datetime) -> AsyncIterator[tuple[str, CachedProduct | Refusal]]:
        """Yield each id with its product, or with the reason why that cannot be read.

        Those in memory come first, so that the others push out none still needed. Items are
        folded for `at` many at a time, since each alone is little work.
        """
        ids = await self.store.read(lambda repo: list(repo.store.products()))
        ids.sort(key=lambda key: not (key in self._products and self._products[key].folds))
        for asked in chunks_of(ids, _PRODUCTS_A_BATCH):
            found = await self._lookups(asked, len(asked))
            products = [own for own in found if isinstance(own, CachedProduct)]
            now = at.timestamp()
            if cold := [own for own in products if own.template.only_days and _is_cold(own, now)]:
                self._start_folds([(own, own.template.only_days) for own in cold], at)
            for product_id, product in zip(asked, found, strict=True):
                if not isinstance(product, NotFound):  # That one was deleted meanwhile.
                    yield product_id, product

    async def folded(self, product: CachedProduct, days: range, at: datetime) -> list[FoldedSeason]:
        """The seasons as they stood at `at`. Other requests share them, so change nothing."""
        now, found = at.timestamp(), dict[int, _Folded]()
        for day in days:
            if future := product.folds.get(day):
                folded = future.result() if future.done() else await asyncio.shield(future)
                if folded.holds(now):
                    found[day] = folded
        if missing := [day for day in days if day not in found]:
            span = range(missing[0], missing[-1] + 1)
            (future,) = self._start_folds([(product, span)], at)
            found |= dict.fromkeys(span, await asyncio.shield(future))
        return [found[day].seasons[day - found[day].first_day] for day in days]

    def _start_folds(
        self, wanted: Sequence[tuple[CachedProduct, range]], at: datetime
    ) -> list[asyncio.Future[_Folded]]:
        """Enter each fold before it reads, so that a write that it may have missed removes it."""
        task = asyncio.create_task(self.store.read(partial(_fold_each, wanted, at)))
        futures: list[asyncio.Future[_Folded]] = [asyncio.Future() for _ in wanted]
        for (product, days), future in zip(wanted, futures, strict=True):
            product.folds |= dict.fromkeys(days, future)

        def settle(done: object) -> None:
            self._reads.remove(task)
            for place, ((product, _), future) in enumerate(zip(wanted, futures, strict=True)):
                if error := asyncio.CancelledError() if task.cancelled() else task.exception():
                    product.folds = {
                        d: own for d, own in product.folds.items() if own is not future
                    }
                    future.set_exception(error)
                    future.exception()  # A scan may end before it asks for every fold.
                else:
                    future.set_result(task.result()[place])
                    self._weigh(product)

        self._reads.add(task)
        task.add_done_callback(settle)
        return futures

    async def _catch_up(
        self, calls: list[list[str]], arrived: float
    ) -> list[list[CachedProduct | Refusal]]:
        distinct = list({key for ids in calls for key in ids})
        mark = self._mark if self._products else None
        self._mark, changed, texts = await self.store.watch(
            lambda repo: repo.changes(mark, distinct), arrived
        )
        if changed is None:
            for product_id in list(self._products):
                self._forget(product_id)
        elif changed:
            for product in self._products.values():
                for name in room_names(product.id, product.template.product):
                    if name in changed:
                        _drop(product, changed[name])
        current = {key: self._current(key, texts.get(key)) for key in distinct}
        return [[current[key] for key in ids] for ids in calls]

    def _current(self, product_id: str, text: str | None) -> CachedProduct | Refusal:
        if product := self._products.get(product_id):
            if product.text == text:
                product.mark = self._mark
                self._products.move_to_end(product_id)
                return product
            self._forget(product_id)
        try:
            template = SeasonTemplate(decode_product(product_id, text))
        except Refusal as refusal:
            return refusal
        assert text is not None
        product = self._products[product_id] = CachedProduct(
            product_id, text, template, 0, self._mark
        )
        self._weigh(product)
        return product

    def _weigh(self, product: CachedProduct) -> None:
        """Count its size anew. A fold lives on, whole, while any one of its dates does."""
        if self._products.get(product.id) is not product:
            return
        folds = [future.result() for future in set(product.folds.values()) if future.done()]
        size = _PRODUCT_BYTES + len(product.text) * _BYTES_PER_CHARACTER
        size += sum(folded.size for folded in folds)
        self.size, product.size = self.size + size - product.size, size
        while self.size > self._limit:
            self._forget(next(iter(self._products)))

    def _forget(self, product_id: str) -> None:
        product = self._products.pop(product_id)
        product.folds.clear()
        self.size -= product.size


def _drop(product: CachedProduct, changed: set[int]) -> None:
    """Forget the folds on which the events of these dates bear."""
    if product.template.only_days:
        product.folds.clear()
        return
    for day in changed:
        for near in days_to_read(product.template, range(day, day + 1)):
            product.folds.pop(near, None)


def _is_cold(item: CachedProduct, now: float) -> bool:
    future = item.folds.get(item.template.only_days.start)
    return not future or (future.done() and not future.result().holds(now))


def _fold_each(
    wanted: Sequence[tuple[CachedProduct, range]], at: datetime, repo: Repository
) -> list[_Folded]:
    items = {own.id: own.template.product for own, _ in wanted if own.template.only_days}
    events = events_of_items(repo, items) if items else {}
    for own, days in wanted:
        if own.id not in items:
            read = days_to_read(own.template, days)
            events[own.id] = events_of(repo, own.id, own.template.product, read)
    return [_fold(product, days, at, events[product.id]) for product, days in wanted]


def _fold(product: CachedProduct, days: range, at: datetime, events: list[Event]) -> _Folded:
    fold = Fold(product.id, product.template, days)
    for event in in_order(events, at):
        fold.apply(event)
    now, moments = at.timestamp(), [event.timestamp.timestamp() for event in events]
    for event in compress(events, [moment > now for moment in moments]):
        fold.foresee(event)
    for season, names in fold.unknown_channels().items():
        season.unknown_channels = names
    holds = sum(min(event.nights, len(days)) for event in events)
    return _Folded(
        first_day=days.start,
        seasons=fold.seasons,
        since=max((moment for moment in moments if moment <= now), default=-math.inf),
        until=min((moment for moment in moments if moment > now), default=math.inf),
        size=len(days) * _SEASON_BYTES + holds * _HOLD_BYTES,
    )
