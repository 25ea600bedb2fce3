"""One list of actions and warnings over all products."""

from contextlib import suppress
from datetime import UTC, datetime
from math import ceil

from api_schemas.actions import ActionList, ActionQuery, FeedWarning, ProductStatus
from api_schemas.seasons import MAX_DATES, USUAL_STAY
from api_schemas.vendors import UnclaimedRoom
from service.actions.changes import actions_of
from service.actions.warnings import RECENT_DATES, last_booking, warnings_of
from service.errors import NotFound
from service.seasons.reader import decide_nights
from service.seasons.unclaimed import unclaimed_rooms
from service.store.ledger import Ledger
from service.wiring import Services

_WATCHED_DATES = 365
_MOST_ROOMS = 20


async def list_actions(services: Services, query: ActionQuery) -> ActionList:
    """Where the advice differs from what is on."""
    at = query.at or datetime.now(UTC)
    result = ActionList(actions=[], warnings=[], products={})
    product_ids, unclaimed = await services.store.read(lambda ledger: _survey(ledger, at))
    for product_id in product_ids:
        with suppress(NotFound):  # Deleted meanwhile.
            await _add_product(services, product_id, query.days, at, result)
    result["warnings"] += map(_warning_of_room, unclaimed[:_MOST_ROOMS])
    worthwhile = [action for action in result["actions"] if action["worth"] >= query.min_worth]
    result["actions"] = sorted(worthwhile, key=lambda action: -action["worth"])
    return result


def _survey(ledger: Ledger, at: datetime) -> tuple[list[str], list[UnclaimedRoom]]:
    """The ids of the products, and the rooms with bookings to come that none of them claims."""
    products = ledger.products()
    return list(products), unclaimed_rooms(ledger, products, at.astimezone(UTC).date(), at)


def _warning_of_room(unclaimed: UnclaimedRoom) -> FeedWarning:
    room, bookings, similar = unclaimed["room"], unclaimed["bookings"], unclaimed["similar"]
    advice = (
        f"It differs only in case or spaces from a name of {similar!r}: if that is meant, add it "
        f"to the aliases of {similar!r}."
        if similar
        else "Add it to the aliases of its product, or define a product with this id."
    )
    held = "1 booking to come does" if bookings == 1 else f"{bookings} bookings to come do"
    message = f"{room}: no product claims this room, so {held} not count. {advice}"
    return FeedWarning(kind="unclaimed_room", product=room, message=message)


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
