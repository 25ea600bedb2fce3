"""Folded seasons, kept between requests and never stale.

Before each answer the store is asked what has changed, and those seasons are dropped. Polls that
arrive together share that question. Time is not in the cache: a season's state at any moment
between two events follows from the same fold.
"""

import asyncio
import math
from collections import OrderedDict
from collections.abc import AsyncIterator, Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial

from service.base.errors import NotFound, Refusal
from service.base.numbers import chunks_of
from service.seasons.catalog import Catalog
from service.seasons.folded import Folded, Stances, fold_each
from service.seasons.folding import days_changed
from service.seasons.names import room_names
from service.seasons.season import FoldedSeason, Stance
from service.seasons.template import SeasonTemplate
from service.store.async_repository import AsyncRepository
from service.store.base import StoreDown
from service.store.batches import Batches
from service.store.event import Event
from service.store.log import Mark
from service.store.repository import Repository, decode_product

# Measured, with a margin.
_PRODUCT_BYTES, _BYTES_PER_CHARACTER, _STANCE_BYTES = 2000, 18, 330
_PRODUCTS_A_BATCH = 200
_MOST_READS = 20  # Of the log. A worker that is further behind drops everything.


@dataclass(slots=True)
class CachedProduct:
    """One definition of a product, and the fold, done or under way, of each date asked for."""

    id: str
    text: str
    template: SeasonTemplate
    size: int
    mark: Mark | None
    """The store's mark when the definition was last compared."""
    folds: dict[int, asyncio.Future[Folded]] = field(default_factory=dict)
    stances: dict[int, Stance] = field(default_factory=dict)
    """By date, for the feed. They hold from `since` to just before `until`."""
    since: float = -math.inf
    until: float = math.inf
    writes: int = 0
    """How often its events were seen to change."""


class SeasonCache:
    """Folded seasons for one event loop. Over `limit` bytes, the least recently read go."""

    def __init__(
        self,
        store: AsyncRepository,
        limit: float = math.inf,
        on_resize: Callable[[int, int], None] = lambda size, evicted: None,
    ) -> None:
        """`on_resize` is told the bytes held, and how many products have just made room."""
        self.store, self._limit, self._on_resize = store, limit, on_resize
        self.catalog = Catalog(store)
        self._products: OrderedDict[str, CachedProduct] = OrderedDict()
        self._mark: Mark | None = None
        self._reads: set[asyncio.Task[list[Folded]]] = set()
        self._lookups = Batches(self._catch_up, _PRODUCTS_A_BATCH)
        self.size = 0

    async def product(self, product_id: str) -> CachedProduct:
        """The product, once every write acknowledged before this call is accounted for."""
        product = self._products.get(product_id)
        mark = self._mark
        if product and mark and product.mark == mark and self.store.surely_unchanged(mark):
            self._products.move_to_end(product_id)
            return product
        (found,) = await self._lookups([product_id])
        if isinstance(found, Refusal):
            raise found
        return found

    async def products(self, ids: list[str]) -> list[CachedProduct | Refusal]:
        """`product` for each id, with a refusal in the place of any that cannot be read."""
        return await self._lookups(ids, len(ids))

    async def scan(
        self, ids: Iterable[str], at: datetime
    ) -> AsyncIterator[tuple[str, CachedProduct | Refusal]]:
        """Yield each id with its product, or with the reason why that cannot be read.

        Those in memory come first, so that the others push out none still needed. Items are
        folded for `at` many at a time, since each alone is little work.
        """
        ids = sorted(ids, key=lambda key: not (key in self._products and self._products[key].folds))
        for asked in chunks_of(ids, _PRODUCTS_A_BATCH):
            found = await self.products(asked)
            products = [own for own in found if isinstance(own, CachedProduct)]
            now = at.timestamp()
            if cold := [own for own in products if own.template.only_days and _is_cold(own, now)]:
                self._start_folds([(own, own.template.only_days) for own in cold], at)
            for product_id, product in zip(asked, found, strict=True):
                if not isinstance(product, NotFound):  # That one was deleted meanwhile.
                    yield product_id, product

    async def stances(
        self, wanted: Sequence[tuple[CachedProduct, Sequence[int]]], at: datetime
    ) -> list[list[Stance]]:
        """The stances of some rising dates of each product. Their folds are too large to keep."""
        now, known, spans = at.timestamp(), list[dict[int, Stance]](), dict[int, range]()
        for place, (product, days) in enumerate(wanted):
            known.append(product.stances.copy() if product.since <= now < product.until else {})
            if missing := [day for day in days if day not in known[place]]:
                spans[place] = range(missing[0], missing[-1] + 1)
        if cold := [(wanted[place][0], days) for place, days in spans.items()]:
            writes, fold = [product.writes for product, _ in cold], _folding(cold, at)
            read = await self.store.read(lambda repo: [own.stances() for own in fold(repo)])
            for place, (product, _), before, new in zip(spans, cold, writes, read, strict=True):
                known[place] |= new.by_day
                if product.writes == before:  # Else it may have missed a write.
                    self._keep(product, new, now)
        return [[own[day] for day in days] for own, (_, days) in zip(known, wanted, strict=True)]

    async def folded(self, product: CachedProduct, days: range, at: datetime) -> list[FoldedSeason]:
        """The seasons as they stood at `at`. Other requests share them, so change nothing."""
        now, found = at.timestamp(), dict[int, Folded]()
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

    def _keep(self, product: CachedProduct, new: Stances, now: float) -> None:
        if not product.since <= now < product.until:
            product.stances, product.since, product.until = {}, -math.inf, math.inf
        product.since, product.until = max(product.since, new.since), min(product.until, new.until)
        kept = {day: own for day, own in product.stances.items() if own.closes > now}
        product.stances = kept | new.by_day
        self._weigh(product)

    def _start_folds(
        self, wanted: Sequence[tuple[CachedProduct, range]], at: datetime
    ) -> list[asyncio.Future[Folded]]:
        """Enter each fold before it reads, so that a write that it may have missed removes it."""
        fold = _folding(wanted, at)
        task = asyncio.create_task(self.store.read(lambda repo: list(fold(repo))))
        futures: list[asyncio.Future[Folded]] = [asyncio.Future() for _ in wanted]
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
            partial(_changed, mark, distinct), arrived
        )
        if changed is None:
            for product_id in list(self._products):
                self._forget(product_id)
        elif changed:
            for product in self._products.values():
                for name in room_names(product.id, product.template.product):
                    if name in changed:
                        _drop(product, changed[name])
        current = {}
        for key in distinct:
            if key not in self._products:
                await asyncio.sleep(0)  # Reading a definition takes as long as several decisions.
            current[key] = self._current(key, texts.get(key))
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
        size += sum(folded.size for folded in folds) + len(product.stances) * _STANCE_BYTES
        self.size, product.size = self.size + size - product.size, size
        held = len(self._products)
        while self.size > self._limit:
            self._forget(next(iter(self._products)))
        self._on_resize(self.size, held - len(self._products))

    def _forget(self, product_id: str) -> None:
        product = self._products.pop(product_id)
        product.folds.clear()
        product.stances.clear()
        product.writes += 1
        self.size -= product.size


def _changed(
    mark: Mark | None, product_ids: Sequence[str], repo: Repository
) -> tuple[Mark, dict[str, list[Event] | None] | None, dict[str, str]]:
    """The end of the log, the events that changed since the mark by name, and these products.

    In place of the events, None says that any may have changed.
    """
    lines: list[str] = []
    for _ in range(_MOST_READS):
        changes = repo.store.changes(mark, product_ids)
        if changes.lines is None:
            return changes.mark, None, changes.products
        mark, lines = changes.mark, lines + changes.lines
        if not changes.more:
            with suppress(StoreDown):  # Damage stops only the reads of its own dates.
                return mark, repo.changed_events(changes._replace(lines=lines)), changes.products
            break
    return _changed(None, product_ids, repo)


def _drop(product: CachedProduct, events: list[Event] | None) -> None:
    """Forget the dates on which these events bear, or all."""
    product.writes += 1
    known = {*product.folds, *product.stances} if events is None else set()
    for day in known or days_changed(product.template, events or ()):
        product.folds.pop(day, None)
        product.stances.pop(day, None)


def _is_cold(item: CachedProduct, now: float) -> bool:
    future = item.folds.get(item.template.only_days.start)
    return not future or (future.done() and not future.result().holds(now))


def _folding(
    wanted: Sequence[tuple[CachedProduct, range]], at: datetime
) -> Callable[[Repository], Iterator[Folded]]:
    return partial(fold_each, [(own.id, own.template, days) for own, days in wanted], at)
