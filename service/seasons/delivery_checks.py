"""Look over a delivery's events: refuse one that lacks its date, and warn of any that are unlikely
to do what their sender meant."""

import asyncio
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import pairwise

from service.base.errors import Invalid, NotFound
from service.seasons.cache import SeasonCache
from service.seasons.order import END_OF_TIME, in_order
from service.seasons.partners import Partners
from service.seasons.template import DAY
from service.store.base import StoreDown
from service.store.batches import Batches
from service.store.event import UNDATED, Event
from service.store.properties import make_known
from service.store.repository import Repository

MOST_NAMES = 10
"""A receipt warns of this many names."""
CLOCK_SLACK = 300
"""Seconds by which a sender's clock may be ahead."""
_WRONG_ZONE = 2 * DAY  # Further ahead, a stamp is taken as meant, as in a trial.
_TRUSTED_SECONDS = 5
_MOST_HISTORIES = 1000  # Bookings that are looked up at once.
_PATIENCE = 0.5  # Seconds after which a receipt goes without the warnings that need the products.


class DeliveryChecks:
    """Checks events against the products, which it reads again every few seconds or on doubt."""

    def __init__(self, cache: SeasonCache) -> None:
        self._cache, self._store, self._catalog = cache, cache.store, cache.catalog
        self._histories = Batches(self._read_histories, _MOST_HISTORIES)
        self._harmless, self._properties = {""}, set[str]()
        """The unclaimed names and the properties that have been looked up in these few seconds."""
        self._until = 0.0

    async def make_known(self, properties: set[str]) -> None:
        """Note these properties in the store, before their events go in."""
        for name in properties - self._properties:
            await self._store.write(partial(_make_known, name))
            self._properties.add(name)

    async def require_dates(self, events: Sequence[Event], is_list: bool) -> None:
        """Refuse an event without a date, unless it is an item's or, in a shop, unclaimed."""
        undated = [place for place, event in enumerate(events) if event.date == UNDATED]
        if undated and (self._is_old() or any(self._needs_date(events[at]) for at in undated)):
            await self._look_up()
            for place in undated:
                if self._needs_date(events[place]):
                    field = f"{place}.data.date" if is_list else "data.date"
                    message = "Field required, unless the product is an item, with closes_on"
                    raise Invalid.of(field, "missing", message)

    async def warnings(self, events: Sequence[Event], any_new: bool = True) -> list[str]:
        """Warn of odd stamps and names. The events are stored, so a failing store is no error."""
        warnings = [*_stamped_ahead(events), *_planned_ahead(events if any_new else ())]
        rooms = {event.product for event in events} - self._catalog.latest.owners.keys()
        choices = {(e.product, e.partner, e.option, *(e.partners or ())) for e in events}
        choices = {own for own in choices if any(own[1:])}
        if self._is_old() or rooms - self._harmless or choices or self._misspelled(rooms):
            with suppress(StoreDown, NotFound, TimeoutError):
                async with asyncio.timeout(_PATIENCE):
                    await self._look_up()
                    found = self._misspelled(rooms) + await self._unknown_choices(choices)
                warnings += list(dict.fromkeys(found))[:MOST_NAMES]
            self._harmless |= rooms
        return warnings

    async def of_moves(self, events: Sequence[Event]) -> list[str]:
        """Warn if a stored booking has moved to another product: two hotels may share its id."""
        booked = [event for event in events if event.type == "booking.confirmed"]
        try:
            async with asyncio.timeout(_PATIENCE * (1 + len(booked) / _MOST_HISTORIES)):
                histories = await self._histories(booked, len(booked)) if booked else {}
        except (StoreDown, TimeoutError):
            return []
        owners, moves = self._catalog.latest.owners, []
        for event in booked:
            own = histories.get(event.booking_id, ())
            for old, new in pairwise(own):
                products = {tuple(owners.get(e.product, [e.product])) for e in (old, new)}
                if event.id in (old.id, new.id) and len(products) > 1:
                    moves.append(
                        f"The booking {new.booking_id!r} has moved from {old.product!r} to "
                        f"{new.product!r}. If those are two hotels' bookings with one number, give "
                        "each hotel a property, as in /webhooks/bookings?property=NAME."
                    )
        return list(dict.fromkeys(moves))[:MOST_NAMES]

    def _is_old(self) -> bool:
        return time.monotonic() > self._until

    def _needs_date(self, event: Event) -> bool:
        claims = self._catalog.latest
        if owners := claims.owners.get(event.product):
            return not all(claims.products[owner].closes_on for owner in owners)
        return not any(product.closes_on for product in claims.products.values())

    async def _look_up(self) -> None:
        try:
            await self._catalog.current()
        finally:
            if self._is_old():
                self._harmless, self._properties = {""}, set()
                self._until = time.monotonic() + _TRUSTED_SECONDS

    def _misspelled(self, rooms: set[str]) -> list[str]:
        return [
            f"No product is named {room!r}, so its events change nothing. If {meant!r} is meant, "
            "add that spelling to its `aliases`."
            for room in sorted(rooms)
            if room and (meant := self._catalog.latest.similar(room))
        ]

    async def _unknown_choices(self, choices: set[tuple[str, ...]]) -> list[str]:
        """Each of `choices` is a room, a partner, an option, and any further partners."""
        found: list[str] = []
        for room, *names in sorted(choices):
            for owner in self._catalog.latest.owners.get(room, ()):
                partners = (await self._cache.product(owner)).template.partners
                found += _unknown_names(owner, partners, *names)
        return found

    async def _read_histories(
        self, calls: list[list[Event]], arrived: float
    ) -> list[dict[str, list[Event]]]:
        """By booking: its confirmations in order, if they may name several products."""
        events = [event for own in calls for event in own]
        stored = await self._store.read(lambda repo: repo.stored_beside(events), arrived)
        histories: dict[str, list[Event]] = {}
        if len(stored) > len({event.booking_id for event in events}):
            for event in in_order(stored, END_OF_TIME):
                if event.type == "booking.confirmed":
                    histories.setdefault(event.booking_id, []).append(event)
        return [histories] * len(calls)


def _make_known(name: str, repo: Repository) -> None:
    make_known(repo.store, name)


def _unknown_names(
    owner: str, own: Partners, partner: str, option: str, *partners: str
) -> Iterator[str]:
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
