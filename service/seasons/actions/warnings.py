"""Signs that a product's advice rests on bad data. Silence is not zero demand."""

import time
from collections.abc import Sequence
from datetime import UTC, datetime
from math import inf

from api_schemas.actions import FeedWarning, WarningKind
from api_schemas.vendors import UnclaimedRoom
from service.seasons.catalog import Outline
from service.seasons.delivery_checks import CLOCK_SLACK
from service.seasons.names import Claims
from service.seasons.season import FoldedSeason
from service.seasons.template import DAY
from service.store.identity import is_made_up

RECENT_DATES = 91
"""Direct demand is held against the fit over this many past dates."""
# No booking where 20 were expected is rare even in a season with half the usual demand. A busy
# hotel expects that many in an evening, but its guests sleep too.
_MISSED_BOOKINGS, _SHORTEST_SILENCE = 20, DAY
_DRIFT, _DRIFT_ERRORS = 1.8, 4  # A factor beyond the usual swing of a year, and beyond chance.
_MOST_NAMES = 20


def last_booking(seasons: Sequence[FoldedSeason]) -> float | None:
    """When a booking for one of the seasons was last made, changed or cancelled."""
    latest = max(season.last_booking for season in seasons)
    return latest if latest > -inf else None


def of_dates(
    product_id: str, seasons: Sequence[FoldedSeason], unknown: set[str], now: float, synced: float
) -> list[FeedWarning]:
    """Warn about one product, from its recent seasons and those on sale.

    `unknown` are its `unknown_channels`, and `synced` is the time of its last sync.
    """
    found = _of_feed(seasons, unknown, now, synced)
    if not (found["stale"] or seasons[0].option):
        found["drift"] = _drift(seasons, now)
    return [_warning(kind, product_id, text) for kind, text in found.items() if text]


def of_items(prefix: str, seasons: Sequence[FoldedSeason], now: float) -> list[FeedWarning]:
    """Warn about all items of a property together, since one sells too seldom to tell anything."""
    found = _of_feed(seasons, unknown_channels(seasons, now), now, -inf)
    return [_warning(kind, prefix, text) for kind, text in found.items() if text]


def unknown_channels(seasons: Sequence[FoldedSeason], now: float) -> set[str]:
    """The channels that the product does not map, in the seasons that are not yet over."""
    return {name for season in seasons if season.closes > now for name in season.unknown_channels}


def of_names(claims: Claims[Outline], unclaimed: Sequence[UnclaimedRoom]) -> list[FeedWarning]:
    """The names that several products claim, and those that none does."""
    shared = sorted((name, sorted(own)) for name, own in claims.owners.items() if own[1:])
    return [_shared(*pair) for pair in shared[:_MOST_NAMES]] + [
        _unclaimed(room) for room in unclaimed[:_MOST_NAMES]
    ]


def left_out(product_id: str, dates: int) -> FeedWarning:
    """Warn of dates that could not be worked out exactly this time."""
    text = (
        f"{dates} of its dates could not be worked out exactly this time, and are left out of the "
        "list. Ask again, or for fewer days."
    )
    return _warning("left_out", product_id, text)


def failed(product_id: str, cause: str) -> FeedWarning:
    """Warn of a product that could not be advised at all."""
    return _warning("left_out", product_id, f"it is left out of the list. The cause: {cause}.")


def _warning(kind: WarningKind, name: str, text: str) -> FeedWarning:
    subject = f"{name}Items" if name[-1:] in ("", ":") else name
    return FeedWarning(kind=kind, product=name, message=f"{subject}: {text}")


def _shared(name: str, owners: Sequence[str]) -> FeedWarning:
    text = (
        f"this name belongs to {' and '.join(map(repr, owners))}, so each of its bookings counts "
        "more than once. Keep it in the aliases of only one."
    )
    return _warning("shared_name", name, text)


def _unclaimed(unclaimed: UnclaimedRoom) -> FeedWarning:
    bookings, similar = unclaimed["bookings"], unclaimed["similar"]
    advice = (
        f"It differs only in case or spaces from a name of {similar!r}: if that is meant, add it "
        f"to the aliases of {similar!r}."
        if similar
        else "Add it to the aliases of its product, or define a product with this id."
    )
    held = "1 booking to come does" if bookings == 1 else f"{bookings} bookings to come do"
    text = f"no product claims this room, so {held} not count. {advice}"
    return _warning("unclaimed_room", unclaimed["room"], text)


def _of_feed(
    seasons: Sequence[FoldedSeason], unknown: set[str], now: float, synced: float
) -> dict[WarningKind, str | None]:
    return {
        "stale": _silence(seasons, now, synced),
        "future_events": _future(seasons, now),
        "unknown_channels": _unknown(sorted(unknown), bool(seasons[0].template.only_days)),
        "without_ids": _without_ids(seasons, now),
    }


def _silence(seasons: Sequence[FoldedSeason], now: float, synced: float) -> str | None:
    """Say if bookings have stopped coming. A sync that found nothing new is a sign of life."""
    latest = last_booking(seasons)
    if latest is None or now - (since := max(latest, synced)) < _SHORTEST_SILENCE:
        return None
    units = 0.0
    for season in seasons:
        if season.closes > since and (left := season.capacity - season.held) > 0:
            days = season.left(since) - season.left(now)
            units += min(left, season.prior_mean * season.volume * days)
    if (expected := units / _booking_size(seasons)) < _MISSED_BOOKINGS:
        return None
    sales = "order" if seasons[0].template.only_days else "booking"
    return (
        f"no {sales} has come for {(now - since) // DAY:.0f} days, in which about {expected:.0f} "
        "were expected. Load a newer export, or check the link that sends them."
    )


def _future(seasons: Sequence[FoldedSeason], now: float) -> str | None:
    latest = max(season.last_foreseen for season in seasons)
    if latest <= max(now, time.time()) + CLOCK_SLACK:
        return None
    return (
        f"events are stamped as late as {datetime.fromtimestamp(latest, UTC):%Y-%m-%d %H:%M} UTC, "
        "in the future, and do not count until then. Check the sender's clock and time zone."
    )


def _unknown(names: Sequence[str], of_items: bool) -> str | None:
    if not names:
        return None
    sales = "orders" if of_items else "bookings"
    return (
        f"{sales} come from channels that the product does not know: "
        f"{', '.join(map(repr, names[:12]))}. Add them to its channels."
    )


def _without_ids(seasons: Sequence[FoldedSeason], now: float) -> str | None:
    if not any(season.has_live_feed for season in seasons):
        return None
    held = {booking for season in seasons if season.closes > now for booking in season.bookings}
    if not (count := sum(is_made_up(key.rpartition(":")[2]) for key in held)):
        return None
    return (
        f"a file without ids gave {count:,} of the bookings that count now. The webhook cannot "
        "cancel those, and one that it sends again counts twice. Load an export with ids."
    )


def _drift(seasons: Sequence[FoldedSeason], now: float) -> str | None:
    """Say if direct demand is far from the forecast, for the time on sale since the first booking.

    A sold-out night also costs its neighbours their longer stays. So demand is only too low if it
    is so even for the time in which a night and both its neighbours were on sale.
    """
    past = [season for season in seasons if season.closes <= now][-RECENT_DATES:]
    first = min(season.first_booking for season in seasons)
    alpha = seasons[0].prior_alpha
    means = [season.prior_mean * season.time_on_sale(max(first, season.opens)) for season in past]
    booked = sum(season.direct for season in past)
    if booked < sum(means):
        means = [min(means[max(place - 1, 0) : place + 2]) for place in range(len(means))]
        far = booked < sum(means) / _DRIFT
    else:
        far = booked > sum(means) * _DRIFT
    if not (far and (expected := sum(means))):
        return None
    variance = _booking_size(past) * sum(mean + mean**2 / alpha for mean in means)
    if (booked - expected) ** 2 < _DRIFT_ERRORS**2 * variance:
        return None
    return (
        f"direct guests booked {booked} room nights of the last {len(past)} dates, and the "
        f"forecast was {expected:.0f}. Advice from a wrong forecast loses money: fit again by "
        "loading a newer export."
    )


def _booking_size(seasons: Sequence[FoldedSeason]) -> float:
    """Room nights a booking, with ten of two nights added, lest one group set the figure."""
    bookings = {booking for season in seasons for booking in season.bookings}
    return (sum(season.held for season in seasons) + 20) / (len(bookings) + 10)
