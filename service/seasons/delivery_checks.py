"""Look over a delivery's events: refuse one that lacks its date, and warn of any that are unlikely
to do what their sender meant."""

import asyncio
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress

from service.base.errors import Invalid
from service.seasons.names import Claims
from service.seasons.partners import Partners
from service.seasons.template import DAY
from service.store.async_repository import AsyncRepository
from service.store.base import StoreDown
from service.store.batches import Batches
from service.store.event import UNDATED, Event
from service.store.repository import Repository

MOST_NAMES = 10
"""A receipt warns of this many names."""
CLOCK_SLACK = 300
"""Seconds by which a sender's clock may be ahead."""
_WRONG_ZONE = 2 * DAY  # Further ahead, a stamp is taken as meant, as in a trial.
_TRUSTED_SECONDS = 5
_PATIENCE = 0.5  # Seconds after which a receipt goes without the warnings that need the products.


class DeliveryChecks:
    """Checks events against the products, which it reads again every few seconds or on doubt."""

    def __init__(self, store: AsyncRepository) -> None:
        self._store = store
        self._lookups = Batches(self._look_up, 1000)
        self._texts: dict[str, str] = {}
        self._claims = Claims({})
        self._harmless = {""}
        """The unclaimed names that have been looked up in these few seconds."""
        self._until = 0.0

    async def require_dates(self, events: Sequence[Event], is_list: bool) -> None:
        """Refuse an event without a date, unless it is an item's or, in a shop, unclaimed."""
        undated = [place for place, event in enumerate(events) if event.date == UNDATED]
        if undated and (self._is_old() or any(self._needs_date(events[at]) for at in undated)):
            await self._lookups(None)
            for place in undated:
                if self._needs_date(events[place]):
                    field = f"{place}.data.date" if is_list else "data.date"
                    message = "Field required, unless the product is an item, with closes_on"
                    raise Invalid.of(field, "missing", message)

    async def warnings(self, events: Sequence[Event], any_new: bool = True) -> list[str]:
        """Warn of odd stamps and names. The events are stored, so a failing store is no error."""
        warnings = [*_stamped_ahead(events), *_planned_ahead(events if any_new else ())]
        rooms = {event.product for event in events if event.product not in self._claims.owners}
        if self._is_old() or rooms - self._harmless or self._of_names(events):
            with suppress(StoreDown, TimeoutError):
                await asyncio.wait_for(self._lookups(None), _PATIENCE)
                warnings += self._of_names(events)
            self._harmless |= rooms
        return warnings

    def _is_old(self) -> bool:
        return time.monotonic() > self._until

    def _needs_date(self, event: Event) -> bool:
        products = self._claims.products
        if owners := self._claims.owners.get(event.product):
            return not all(products[owner].closes_on for owner in owners)
        return not any(product.closes_on for product in products.values())

    def _of_names(self, events: Sequence[Event]) -> list[str]:
        said = {(e.product, e.partner, e.option, *(e.partners or ())) for e in events if e.product}
        found = (text for names in sorted(said) for text in _unknown_names(self._claims, *names))
        return list(dict.fromkeys(found))[:MOST_NAMES]

    async def _look_up(self, calls: list[None], arrived: float) -> list[None]:
        """Read the products on the lane for quick questions, never behind a long read."""
        try:
            self._texts, self._claims = await self._store.watch(self._read, arrived)
        finally:
            if self._is_old():
                self._harmless, self._until = {""}, time.monotonic() + _TRUSTED_SECONDS
        return calls

    def _read(self, repo: Repository) -> tuple[dict[str, str], Claims]:
        texts = repo.store.products()
        return texts, self._claims if texts == self._texts else Claims(repo.products())


def _unknown_names(
    claims: Claims, room: str, partner: str, option: str, *partners: str
) -> Iterator[str]:
    if meant := claims.similar(room):
        yield (
            f"No product is named {room!r}, so its events change nothing. If {meant!r} is meant, "
            "add that spelling to its `aliases`."
        )
    for owner in claims.owners.get(room, ()) if partner or option or partners else ():
        own = Partners(claims.products[owner])
        unknown = [("partner", n, own.names) for n in (partner, *partners) if not own.named([n])]
        unknown += [("option", option, tuple(own.steps))] * (option not in own.steps)
        for kind, name, known in unknown:
            if name:
                has = ", ".join(map(repr, known)) or "none"
                yield f"{owner!r} has no {kind} {name!r}, so that changes nothing. It has {has}."


def _stamped_ahead(events: Sequence[Event]) -> Iterator[str]:
    now = time.time()
    if ahead := [e for e in events if CLOCK_SLACK < e.timestamp.timestamp() - now <= _WRONG_ZONE]:
        hours = (ahead[0].timestamp.timestamp() - now) / 3600
        yield (
            f"{_these(ahead)} stamped in the future, by {hours:.1f} hours. An event does not count "
            "before its time, and outlives a cancellation that is stamped earlier. Is a local time "
            "marked Z?"
        )


def _planned_ahead(events: Sequence[Event]) -> Iterator[str]:
    plans = [event for event in events if event.type in ("capacity.changed", "season.changed")]
    if ahead := [plan for plan in plans if plan.timestamp.timestamp() - time.time() > _WRONG_ZONE]:
        yield (
            f"{_these(ahead)} stamped in the future, and will not count until "
            f"{ahead[0].timestamp:%Y-%m-%d}. To plan ahead, stamp it now and let `date` say which "
            "dates it is for, or use PATCH /products/{id}/seasons."
        )


def _these(events: Sequence[Event]) -> str:
    others = f"and {len(events) - 1} more are" if events[1:] else "is"
    return f"The event {events[0].id!r} {others}"
