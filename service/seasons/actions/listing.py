"""One list of actions and warnings over all products."""

from datetime import UTC, datetime
from functools import partial
from math import ceil, inf
from operator import itemgetter
from typing import NamedTuple
from weakref import WeakKeyDictionary

from api_schemas.actions import ActionList, ActionQuery, Due, ProductStatus
from api_schemas.properties import prefix_of
from api_schemas.seasons import MAX_DATES, USUAL_STAY
from api_schemas.setup import EXAMPLE
from service.base.errors import Refusal
from service.base.telemetry.logs import log
from service.decisions.decider import Decider
from service.seasons.actions import warnings
from service.seasons.actions.changes import actions_of, due_of
from service.seasons.actions.warnings import RECENT_DATES, last_booking
from service.seasons.cache import CachedProduct, SeasonCache
from service.seasons.catalog import Outline
from service.seasons.names import Claims, room_names
from service.seasons.queries import decide_seasons
from service.seasons.season import FoldedSeason
from service.seasons.unclaimed import unclaimed_rooms
from service.seasons.view import Advised
from service.store.notes import Unfitted, last_syncs
from service.store.properties import known_properties, require_property
from service.store.repository import Repository

_WATCHED_DATES = 365
_SETTLED = WeakKeyDictionary[FoldedSeason, tuple[float, float, Due | None]]()
"""By item: from when to when it needs no change, and the change that is then due.

Without a sale the advice only moves on to the next option, and any event folds a season anew.
"""


async def list_actions(
    cache: SeasonCache, decider: Decider | None, query: ActionQuery
) -> ActionList:
    """Where the advice differs from what is on. The seller's pins are listed whatever they earn.

    Without a decider there are no actions, but only the warnings.
    """
    at, prefix = query.at or datetime.now(UTC), prefix_of(query.property)
    scope = await cache.store.read(partial(_scope, query))
    listing = _Listing(cache, decider, query.days, at, scope)
    if query.product is not None:
        await listing.add(await cache.product(prefix + query.product.removeprefix(prefix)))
    else:
        async for product_id, product in cache.scan(scope.ids, at):
            await listing.add_or_name(product_id, product)
    result = listing.finish()
    if query.product is None:
        asked = Claims(listing.outlines), at.astimezone(UTC).date(), at, prefix
        rooms = await cache.store.read(lambda repo: unclaimed_rooms(repo, *asked))
        rooms = [room for room in rooms if room["room"] not in listing.failed | scope.unfitted]
        result["warnings"] += warnings.of_names(asked[0], rooms)
    listed = [a for a in result["actions"] if a["worth"] >= query.min_worth or a.get("pinned")]
    result["actions"] = sorted(listed, key=lambda action: (-action["worth"], action["product"]))
    return result


class _Scope(NamedTuple):
    ids: list[str]
    properties: set[str]
    syncs: dict[str, float]
    """By room name: when `sync` last found it in step."""
    unfitted: set[str]
    """The room types that setup knows to have no product."""


def _scope(query: ActionQuery, repo: Repository) -> _Scope:
    require_property(repo.store, query.property)
    names = {query.property} if query.property else set(known_properties(repo.store))
    if query.product is not None and not query.property:
        names &= {query.product.partition(":")[0]}
    syncs, unfitted, is_whole = dict[str, float](), set[str](), query.product is None
    for name in ("", *names):
        own, prefix = repo.within(name) if name else repo, prefix_of(name)
        syncs |= {prefix + key: at for key, at in last_syncs(own).items()}
        unfitted.update(prefix + key for key in (Unfitted.read(own) if is_whole else ()))
    ids = list(repo.store.get_texts("products", prefix_of(query.property))) if is_whole else []
    return _Scope(ids, names, syncs, unfitted)


class _Listing:
    """Gathers the list a product at a time. A property's items share one set of warnings."""

    def __init__(
        self,
        cache: SeasonCache,
        decider: Decider | None,
        dates: int,
        at: datetime,
        scope: _Scope,
    ) -> None:
        self._cache, self._decider = cache, decider
        self._dates, self._at, self._scope = dates, at, scope
        self._now = at.timestamp()
        self._result = ActionList(actions=[], warnings=[], products={})
        self._items: dict[str, list[FoldedSeason]] = {}
        """By the prefix of their property."""
        self.outlines: dict[str, Outline] = {}
        self.failed: set[str] = set()

    async def add(self, cached: CachedProduct) -> None:
        product = cached.template.product
        self.outlines[cached.id] = Outline(aliases=product.aliases)
        seasons = await (self._add_item if product.closes_on else self._add_dates)(cached)
        latest = last_booking(seasons)
        self._result["products"][cached.id] = status = ProductStatus(
            control=product.control,
            currency=product.currency,
            last_booking_at=None if latest is None else datetime.fromtimestamp(latest, UTC),
        )
        if product.closes_on:
            status["item"] = True

    async def add_or_name(self, product_id: str, found: CachedProduct | Refusal) -> None:
        """Add the product, or a warning in its place. Only a store that is down fails the list."""
        actions = self._result["actions"]
        before = len(actions)
        try:
            if isinstance(found, Refusal):
                raise found
            await self.add(found)
            return
        except Refusal as refusal:
            if not await self._cache.store.is_up():
                raise
            cause = str(refusal)
        except Exception:
            log.exception("Unexpected error in the actions of %r", product_id)
            cause = "an unexpected error, which the log has"
        del actions[before:]
        self.failed.add(product_id)
        self._result["warnings"].append(warnings.failed(product_id, cause))

    def finish(self) -> ActionList:
        """Give the list, with its warnings and products in order of id."""
        result = self._result
        for prefix, items in self._items.items():
            result["warnings"] += warnings.of_items(prefix, items, self._now)
        if "due" in result:
            result["due"].sort(key=itemgetter("at", "product"))
        result["warnings"].sort(key=itemgetter("product"))
        result["products"] = dict(sorted(result["products"].items()))
        return result

    async def _add_item(self, cached: CachedProduct) -> list[FoldedSeason]:
        seasons = await self._cache.folded(cached, cached.template.only_days, self._at)
        (season,), due = seasons, self._result.setdefault("due", [])
        since, until, change = _SETTLED.get(season, (inf, inf, None))
        if self._decider and not since <= self._now < until:
            advised, is_settled = await self._add_actions(self._decider, cached, seasons, 1)
            change = due_of(advised)
            if is_settled and not season.pinned:
                until = change["at"].timestamp() - 1 if change else inf
                _SETTLED[season] = self._now, until, change
        if change:
            due.append(change)
        if not cached.id.startswith(EXAMPLE):
            name, colon, _ = cached.id.partition(":")
            prefix = name + colon if name in self._scope.properties else ""
            self._items.setdefault(prefix, []).extend(seasons)
        return seasons

    async def _add_dates(self, cached: CachedProduct) -> list[FoldedSeason]:
        """Add a dated product. Its warnings look at the same dates, however many are listed."""
        template, cache = cached.template, self._cache
        today = self._at.astimezone(template.zone).date().toordinal()
        decided = self._dates + (USUAL_STAY - 1) * (template.product.control == "stays")
        watched = min(ceil(template.horizon) + 1, _WATCHED_DATES)
        days = range(today - RECENT_DATES, today + max(decided, watched))
        seasons = await cache.folded(cached, days, self._at)
        if self._decider:
            to_decide = seasons[RECENT_DATES : RECENT_DATES + decided]
            await self._add_actions(self._decider, cached, to_decide, self._dates)

        unknown = warnings.unknown_channels(seasons, self._now)
        seasons = seasons[: RECENT_DATES + watched]
        if last_booking(seasons) is None:  # The feed may have stopped long ago.
            earlier = range(days.start - MAX_DATES, days.start)
            seasons = await cache.folded(cached, earlier, self._at) + seasons
        synced = max(
            self._scope.syncs.get(name, -inf) for name in room_names(cached.id, template.product)
        )
        if not cached.id.startswith(EXAMPLE):  # An example has no feed to doubt.
            found = warnings.of_dates(cached.id, seasons, unknown, self._now, synced)
            self._result["warnings"] += found
        return seasons

    async def _add_actions(
        self, decider: Decider, cached: CachedProduct, seasons: list[FoldedSeason], dates: int
    ) -> tuple[Advised, bool]:
        """Add the seasons' actions. Give the advice, and whether nothing needs to change.

        A date that a rule had to answer for the time being is left out, with a warning.
        """
        advised = await decide_seasons(decider, cached, seasons, self._at, patient=True)
        provisional = map(decider.is_provisional, advised.questions, advised.decisions)
        left_out = {place for place, is_provisional in enumerate(provisional) if is_provisional}
        self._result["actions"] += (actions := actions_of(advised, dates, left_out))
        if left_out:
            self._result["warnings"].append(warnings.left_out(cached.id, len(left_out)))
        return advised, not (actions or left_out)
