"""Store the actions that were carried out, as events."""

from collections.abc import Sequence
from datetime import UTC, datetime
from time import time_ns
from uuid import uuid4

from api_schemas.actions import DoneAction
from api_schemas.events import MAX_NIGHTS_IN_LIST
from api_schemas.products import plain
from service.errors import Invalid, NotFound
from service.seasons.partners import Partners
from service.store.event import Event
from service.wiring import Services


async def record_done(
    services: Services, actions: Sequence[DoneAction], at: datetime | None = None
) -> int:
    """Store them all or none, as of `at` or now. Recording one again changes nothing."""
    partners: dict[str, Partners] = {}
    # Events of one instant count in the order of their ids, so an undo must sort after its action.
    events, at, batch = [], at or datetime.now(UTC), f"{time_ns()}:{uuid4().hex[:12]}"
    for place, action in enumerate(actions):
        try:
            if action.product not in partners:
                partners[action.product] = (
                    await services.seasons.product(action.product)
                ).clock.partners
        except NotFound as absent:
            raise Invalid.of(f"actions.{place}.product", "unknown", str(absent)) from None
        own = partners[action.product]
        # Not by `channels`: one of several that are blended into a partner is not all of them.
        if not (named := [name for name in own.names if plain(name) == plain(action.partner)]):
            message = f"The product's partners are {', '.join(map(repr, own.names))}"
            raise Invalid.of(f"actions.{place}.partner", "unknown", message)
        events.append(_event(f"done:{batch}:{place:05}", at, action, named[0], len(own.names)))
    if sum(event.nights for event in events) > MAX_NIGHTS_IN_LIST:
        raise Invalid.of("actions", "too_long", f"A list names at most {MAX_NIGHTS_IN_LIST} dates")
    return await services.store.append(events)


def _event(event_id: str, at: datetime, action: DoneAction, partner: str, partners: int) -> Event:
    event = Event(event_id, "channel.changed", at, product=action.product, date=action.first)
    event.nights = (action.last - action.first).days + 1
    if action.do == "restrict":
        event.type, event.partner, event.lengths = "lengths.changed", partner, action.lengths
    elif partners > 1:
        event.type, event.partner, event.open = "partner.changed", partner, action.do == "open"
    else:
        event.channel = "L" if action.do == "open" else "H"
    return event
