"""One list of actions and warnings over all products."""

from contextlib import suppress
from datetime import UTC, datetime
from math import ceil

from api_schemas.actions import ActionList, ActionQuery, ProductStatus
from api_schemas.seasons import MAX_DATES, USUAL_STAY
from service.actions.changes import actions_of
from service.actions.warnings import RECENT_DATES, last_booking, warnings_of
from service.errors import NotFound
from service.seasons.reader import decide_nights
from service.wiring import Services

_WATCHED_DATES = 365


async def list_actions(services: Services, query: ActionQuery) -> ActionList:
    """Where the advice differs from what is on."""
    at = query.at or datetime.now(UTC)
    result = ActionList(actions=[], warnings=[], products={})
    for product_id in sorted(await services.store.read(lambda ledger: ledger.store.products())):
        with suppress(NotFound):  # Deleted meanwhile.
            await _add_product(services, product_id, query.days, at, result)
    worthwhile = [action for action in result["actions"] if action["worth"] >= query.min_worth]
    result["actions"] = sorted(worthwhile, key=lambda action: -action["worth"])
    return result


async def _add_product(
    services: Services, product_id: str, dates: int, at: datetime, result: ActionList
) -> None:
    """The warnings look at the same dates, however many are listed."""
    cached = await services.seasons.product(product_id)
    clock, now = cached.clock, at.timestamp()
    product, today = clock.product, at.astimezone(clock.zone).date().toordinal()
    decided = dates + (USUAL_STAY - 1) * (product.control == "stays")
    watched = min(ceil(clock.horizon) + 1, _WATCHED_DATES)
    days = range(today - RECENT_DATES, today + max(decided, watched))
    nights, unknown = await services.seasons.nights(cached, days, at)

    ahead = range(today, today + decided)
    own = nights[RECENT_DATES : RECENT_DATES + decided]
    advised = await decide_nights(services.decider, product_id, clock, ahead, own, unknown, now)
    result["actions"] += actions_of(advised, dates)

    nights = nights[: RECENT_DATES + watched]
    if last_booking(nights) is None:  # The feed may have stopped long ago.
        earlier = range(days.start - MAX_DATES, days.start)
        nights = (await services.seasons.nights(cached, earlier, at))[0] + nights
    result["warnings"] += warnings_of(product_id, clock, nights, unknown, now)
    latest = last_booking(nights)
    result["products"][product_id] = ProductStatus(
        control=product.control,
        currency=product.currency,
        last_booking_at=None if latest is None else datetime.fromtimestamp(latest, UTC),
    )
