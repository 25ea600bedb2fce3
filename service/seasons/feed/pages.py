"""One page of the feed. docs/engineers/feed.md states the promise that it keeps.

The log is always read before the advice. So a row is never older than the cursor that comes with
it, and a write in between only makes the row come again.
"""

from bisect import bisect_right
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime

from pydantic_core import to_json

from api_schemas.advice import USUAL_DAYS, AdviceQuery
from api_schemas.properties import prefix_of
from service.base.errors import Gone, Invalid, NotFound, Unavailable
from service.base.telemetry.logs import log
from service.decisions.decider import Decider
from service.seasons.cache import CachedProduct, SeasonCache
from service.seasons.catalog import Outline
from service.seasons.feed.cursor import Cursor, Place
from service.seasons.feed.rows import NotYetExact, rows_of
from service.seasons.folding import days_changed
from service.store.base import Damaged
from service.store.event import Event
from service.store.log import DEFINED, ENTRIES_A_READ, VOIDED, Changes, Mark
from service.store.properties import require_property

_Wanted = Mapping[str, list[Event] | None]
"""By product: the events whose dates to send, or None for all its dates."""
_Dates = list[tuple[CachedProduct, list[int]]]
_MOST_PRODUCTS, _MOST_ROWS = 200, 2500  # Are read at once.


async def read_page(cache: SeasonCache, decider: Decider, query: AdviceQuery) -> bytes:
    """As JSON: the `AdvicePage` after the query's cursor, or the first of a whole sweep."""
    cursor = _given(query) if query.since else await _first(cache, query)
    return await _Page(cache, decider, query, cursor, _moment(query)).read()


def _moment(query: AdviceQuery) -> datetime:
    return query.at or datetime.now(UTC)


def _given(query: AdviceQuery) -> Cursor:
    cursor = Cursor.read(query.since or "")
    for field in ("property", "days"):
        if getattr(query, field) not in (None, own := getattr(cursor, field)):
            message = f"The cursor is for {own or 'all'}. Leave it out to start a whole sweep"
            raise Invalid.of(field, "conflict", message)
    return cursor


async def _first(cache: SeasonCache, query: AdviceQuery) -> Cursor:
    await cache.store.read(lambda repo: require_property(repo.store, query.property))
    end = (await cache.store.watch(lambda repo: repo.store.changes(None))).mark
    if not end.entry:
        raise Unavailable("The feed needs the store's log, which this user of Redis may not write")
    return Cursor(
        version=1,
        property=query.property,
        days=query.days or USUAL_DAYS,
        mark=(end.entry, end.size),
        swept=_moment(query).timestamp(),
        stage="sweep",
    )


class _Page:
    """Fills a page, and moves the cursor past what is in it."""

    def __init__(
        self, cache: SeasonCache, decider: Decider, query: AdviceQuery, cursor: Cursor, at: datetime
    ) -> None:
        self._cache, self._decider, self._query, self._cursor = cache, decider, query, cursor
        self._at, self._now, self._prefix = at, at.timestamp(), prefix_of(cursor.property)
        self._rows, self._removed, self._room = bytearray(), list[str](), query.limit

    async def read(self) -> bytes:
        cursor = self._cursor
        if cursor.stage == "sweep":
            await self._read_log(0)  # Only to see that the cursor still serves.
        else:
            await self._follow_log()
            if cursor.stage == "rest" and abs(self._now - cursor.swept) >= self._query.max_age:
                cursor.stage, cursor.swept = "sweep", self._now
        if cursor.stage == "sweep" and not (self._rows or self._removed):
            outlines = (await self._cache.catalog.current()).products
            if await self._add_rows(dict.fromkeys(outlines), outlines):
                cursor.stage = "rest"
        rest = {"removed": self._removed, "cursor": cursor.write(), "more": cursor.stage != "rest"}
        return b'{"rows":[%s],%s' % (memoryview(self._rows)[1:], to_json(rest)[1:])

    async def _read_log(self, entries: int) -> Changes:
        mark = Mark(*self._cursor.mark)
        changes = await self._cache.store.watch(lambda repo: repo.store.changes(mark, (), entries))
        if changes.lines is None:
            raise Gone(
                "The cursor no longer serves: the store was replaced, or has changed too much "
                "since. Empty your table, and ask without `since`"
            )
        return changes

    async def _follow_log(self) -> None:
        """Send what some entries changed. If that takes several pages, each reads them again."""
        cursor = self._cursor
        if cursor.stage == "rest" and cursor.again and cursor.again[0] <= self._now:
            cursor.mark, cursor.again = cursor.again[1], None
        changes = await self._read_log(cursor.entries)
        if cursor.after is None:
            cursor.entries, cursor.ends_poll = max(changes.entries, 1), not changes.more
        cursor.stage = "log"
        if not changes.lines or await self._add_changes(changes):
            cursor.mark = changes.mark.entry, changes.mark.size
            cursor.stage = "rest" if cursor.ends_poll else "log"
            cursor.entries, cursor.ends_poll = ENTRIES_A_READ, False

    async def _add_changes(self, changes: Changes) -> bool:
        """Add what fits, and say whether that was all."""
        claims, cursor = await self._cache.catalog.current(), self._cursor
        wanted: dict[str, list[Event] | None] = {}
        try:
            changed = await self._cache.store.read(lambda repo: repo.changed_events(changes))
        except Damaged:  # Its dates are unknown, and a sweep will find its product.
            changed, cursor.swept = {}, 0
        for name, events in changed.items():
            for owner in claims.owners.get(name, ()):
                earlier = wanted.get(owner, [])
                wanted[owner] = None if events is None or earlier is None else earlier + events
        wanted |= dict.fromkeys(changes.named(DEFINED))
        if cursor.after is None:
            self._note_events_ahead(changed)
            voided = sorted(key for key in changes.named(VOIDED) if key.startswith(self._prefix))
            self._removed += voided
            if not wanted.keys().isdisjoint(voided):  # Its new rows must come after that.
                cursor.after = "", 0
                return False
        return await self._add_rows(wanted, claims.products)

    def _note_events_ahead(self, changed: _Wanted) -> None:
        """A sender's clock may be fast, and its booking should not wait for the next sweep."""
        cursor, next_sweep = self._cursor, self._cursor.swept + self._query.max_age
        stamps = (event.timestamp.timestamp() for own in changed.values() for event in own or ())
        if ahead := [stamp for stamp in stamps if self._now < stamp < next_sweep]:
            due, mark = cursor.again or (next_sweep, cursor.mark)
            cursor.again = min(due, *ahead), mark

    async def _add_rows(self, wanted: _Wanted, outlines: Mapping[str, Outline]) -> bool:
        """Add the rows after the cursor's place that fit, and say whether that was all."""
        cursor = self._cursor
        start: Place = cursor.after or ("", 0)
        ids = sorted(key for key in wanted if key >= start[0] and key.startswith(self._prefix))
        for chunk in self._chunks(ids, outlines):
            dates, room, is_cut = _Dates(), self._room, False
            for key, product in zip(chunk, await self._cache.products(chunk), strict=True):
                if isinstance(product, CachedProduct):
                    days = self._days(product, wanted[key])
                    days = days[bisect_right(days, start[1]) :] if key == start[0] else days
                    dates += [(product, days[:room])] if days and room else []
                    if is_cut := len(days) > room:
                        break
                    room -= len(days)
                elif not isinstance(product, NotFound):  # The log tells of a deletion.
                    self._give_up(key, product)
            if not await self._add_dates(dates) or is_cut:
                return False
        cursor.after = None
        return True

    def _chunks(self, ids: list[str], outlines: Mapping[str, Outline]) -> Iterator[list[str]]:
        """The ids in lists to read at once."""
        chunk, rows = list[str](), 0
        for key in ids:
            chunk.append(key)
            rows += 1 if key in outlines and outlines[key].closes_on else self._cursor.days
            if rows > min(self._query.limit, _MOST_ROWS) or len(chunk) == _MOST_PRODUCTS:
                yield chunk
                chunk, rows = [], 0
        if chunk:
            yield chunk

    def _days(self, product: CachedProduct, events: list[Event] | None) -> list[int]:
        template = product.template
        today = self._at.astimezone(template.zone).date().toordinal()
        days = template.only_days or range(today, today + self._cursor.days)
        return list(days) if events is None else sorted(days_changed(template, events) & {*days})

    async def _add_dates(self, dates: _Dates) -> bool:
        """Add these rows, and say whether all could be."""
        try:
            stances = await self._cache.stances(dates, self._at)
        except Damaged as damage:
            if not dates[1:]:
                self._give_up(dates[0][0].id, damage)
                return True
            return await self._add_dates(dates[:1]) and await self._add_dates(dates[1:])
        for (product, days), own in zip(dates, stances, strict=True):
            try:
                self._rows += await rows_of(self._decider, product.id, days, own, self._now)
            except NotYetExact:
                if not self._rows:
                    raise
                return False
            self._cursor.after, self._room = (product.id, days[-1]), self._room - len(days)
        return True

    def _give_up(self, product_id: str, cause: Exception) -> None:
        """No floor is safer than an old one, and one product must not stop the feed."""
        log.error("%r is left out of the feed: %s", product_id, cause)
        self._removed.append(product_id)
