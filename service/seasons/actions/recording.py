"""Store what the seller did or said, as events."""

import asyncio
from collections.abc import Sequence
from datetime import UTC, date, datetime
from time import time_ns
from uuid import uuid4

from api_schemas.actions import DoneAction
from api_schemas.events import MAX_NIGHTS_IN_LIST, Plan
from api_schemas.fields import plain
from api_schemas.seasons import PlanRange
from service.base.errors import Invalid, NotFound
from service.seasons.cache import SeasonCache
from service.seasons.partners import Partners
from service.seasons.queries import days_between
from service.store.event import Event

_BETWEEN_PAUSES = 200  # A long list lets other requests in after this many actions.


async def record_done(
    cache: SeasonCache, actions: Sequence[DoneAction], at: datetime | None = None
) -> int:
    """Store them all or none, as of `at` or now. Recording one again changes nothing."""
    partners: dict[str, Partners] = {}
    events, at, batch = [], at or datetime.now(UTC), _next_id()
    for place, action in enumerate(actions):
        if place % _BETWEEN_PAUSES == 0:
            await asyncio.sleep(0)
        try:
            if action.product not in partners:
                product = await cache.product(action.product)
                partners[action.product] = product.template.partners
        except NotFound as absent:
            raise Invalid.of(f"actions.{place}.product", "unknown", str(absent)) from None
        event = Event(f"{batch}:{place:05}", "channel.changed", at, "", action.product)
        event.date, event.nights = action.first, (action.last - action.first).days + 1
        _describe(event, action, partners[action.product], f"actions.{place}")
        events.append(event)
    if sum(event.nights for event in events) > MAX_NIGHTS_IN_LIST:
        raise Invalid.of("actions", "too_long", f"A list names at most {MAX_NIGHTS_IN_LIST} dates")
    return await cache.store.append(events)


async def record_plan(cache: SeasonCache, product_id: str, dates: PlanRange, plan: Plan) -> int:
    """Store the seller's overrides for a run of dates, or for an item."""
    template = (await cache.product(product_id)).template
    if not (days := template.only_days):
        if not dates.first:
            raise Invalid.of("from", "missing", "Give the first date as from, and the last as to")
        days = days_between(dates.first, dates.last or dates.first)
    if not (given := plan.model_dump(exclude_unset=True)):
        raise Invalid.of("body", "missing", f"Give any of {', '.join(Plan.model_fields)}")
    if plan.rate and plan.rate <= template.product.salvage:
        raise Invalid.of("rate", "greater_than", "rate should be above the salvage value")
    if pinned := plan.pinned:
        names = template.partners.names
        given["pinned"] = {_one_of(names, name, f"pinned.{name}"): pinned[name] for name in pinned}
    event = Event(_next_id(), "season.changed", dates.at or datetime.now(UTC), "", product_id)
    event.date, event.nights, event.plan = date.fromordinal(days.start), len(days), given
    return await cache.store.append([event])


def _next_id() -> str:
    """Make an id that sorts last, so that an undo at the same instant counts after its action."""
    return f"done:{time_ns()}:{uuid4().hex[:12]}"


def _one_of(names: Sequence[str], name: str, field: str, kind: str = "partners") -> str:
    """Find the name among `names`. A channel that is blended into a partner does not name it."""
    if name in names:
        return name
    for own in names:
        if plain(own) == plain(name):
            return own
    listed = ", ".join(map(repr, names))
    message = f"The product's {kind} are {listed}" if names else f"The product has no {kind}"
    raise Invalid.of(field, "unknown", message)


def _describe(event: Event, action: DoneAction, partners: Partners, place: str) -> None:
    if action.option:
        event.type = "option.changed"
        event.option = _one_of(list(partners.steps), action.option, f"{place}.option", "options")
        return
    partner = _one_of(partners.names, action.partner, f"{place}.partner")
    if action.do == "restrict":
        event.type, event.partner, event.lengths = "lengths.changed", partner, action.lengths
    elif action.do == "floor":
        event.type, event.partner, event.price = "floor.changed", partner, action.price
    elif len(partners.names) > 1:
        event.type, event.partner, event.open = "partner.changed", partner, action.do == "open"
    else:
        event.channel = "L" if action.do == "open" else "H"
