"""Signs that a product's advice rests on bad data. Silence is not zero demand."""

import time
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime
from math import inf

from api_schemas.actions import FeedWarning, WarningKind
from service.seasons.clock import DAY, Clock
from service.seasons.doubts import CLOCK_SLACK
from service.seasons.night import Night

RECENT_DATES = 91
"""Direct demand is held against the fit over this many past dates."""
# No booking where 20 were expected is rare even in a season with half the usual demand. A busy
# hotel expects that many in an evening, but its guests sleep too.
_MISSED_BOOKINGS, _SHORTEST_SILENCE = 20, DAY
_DRIFT, _DRIFT_ERRORS = 1.8, 4  # A factor beyond the usual swing of a year, and beyond chance.


def last_booking(nights: Sequence[Night]) -> float | None:
    """When a booking for one of the nights was last made, changed or cancelled."""
    latest = max(night.last_booking for night in nights)
    return latest if latest > -inf else None


def warnings_of(
    product_id: str,
    clock: Clock,
    nights: Sequence[Night],
    unknown_channels: Mapping[Night, set[str]],
    now: float,
) -> Iterator[FeedWarning]:
    """From the recent nights and those on sale."""
    silence = _silence(clock, nights, now)
    found: dict[WarningKind, str | None] = {
        "stale": silence,
        "future_events": _future(nights, now),
        "unknown_channels": _unknown(unknown_channels, now),
        "drift": None if silence else _drift(clock, nights, now),
    }
    for kind, text in found.items():
        if text:
            yield FeedWarning(kind=kind, product=product_id, message=f"{product_id}: {text}")


def _silence(clock: Clock, nights: Sequence[Night], now: float) -> str | None:
    since = last_booking(nights)
    if since is None or now - since < _SHORTEST_SILENCE:
        return None
    room_nights, (alpha, beta) = 0.0, clock.product.prior.gamma()
    for night in nights:
        if night.closes > since and (state := night.question(now)).q:
            volume = 1 + sum(clock.partners.volumes[name] for name in night.open)
            days = night.left(since) - night.left(now)
            room_nights += min(state.q, alpha / beta * volume * days)
    if (expected := room_nights / _booking_size(nights)) < _MISSED_BOOKINGS:
        return None
    return (
        f"no booking has come for {(now - since) / DAY:.0f} days, in which about {expected:.0f} "
        "were expected. Check the webhook, or import a newer export."
    )


def _future(nights: Sequence[Night], now: float) -> str | None:
    latest = max(night.last_foreseen for night in nights)
    if latest <= max(now, time.time()) + CLOCK_SLACK:
        return None
    return (
        f"events are stamped as late as {datetime.fromtimestamp(latest, UTC):%Y-%m-%d %H:%M} UTC, "
        "in the future, and do not count until then. Check the sender's clock and time zone."
    )


def _unknown(channels: Mapping[Night, set[str]], now: float) -> str | None:
    names = sorted({name for night, own in channels.items() if night.closes > now for name in own})
    if not names:
        return None
    return (
        f"bookings come from channels that the product does not know: "
        f"{', '.join(map(repr, names[:12]))}. Add them to its channels."
    )


def _drift(clock: Clock, nights: Sequence[Night], now: float) -> str | None:
    """Only time on sale counts, and none from before the first booking that is known.

    A sold-out night also costs its neighbours their longer stays. So demand is only too low if it
    is so even for the time in which a night and both its neighbours were on sale.
    """
    past = [night for night in nights if night.closes <= now][-RECENT_DATES:]
    first = min(night.first_booking for night in nights)
    alpha, beta = clock.product.prior.gamma()
    means = [alpha / beta * night.time_on_sale(max(first, night.opens)) for night in past]
    booked = sum(night.direct for night in past)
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
        f"direct guests booked {booked} room nights of the last {len(past)} dates, and the fit "
        f"expects {expected:.0f}. Advice from a wrong fit loses money: fit again."
    )


def _booking_size(nights: Sequence[Night]) -> float:
    """Room nights a booking, with ten of two nights added, lest one group set the figure."""
    bookings = {booking for night in nights for booking in night.bookings}
    return (sum(night.held for night in nights) + 20) / (len(bookings) + 10)
