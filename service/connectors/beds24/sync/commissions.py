"""Each channel's commission: the median share of the price on its latest bookings that give one."""

from statistics import median

from api_schemas.events import amount_or_none
from service.store.event import Event

Shares = dict[str, dict[int, float]]
"""By channel and booking id. A booking that is read again therefore counts once."""

_BOOKINGS, _MOST_CHANNELS = 25, 100


def note_commission(shares: Shares, event: Event, commission: object) -> None:
    """Keep the booking's share if it is among the latest of its channel, which ids tell."""
    paid = amount_or_none(commission)
    has_room = event.channel in shares or len(shares) < _MOST_CHANNELS
    if paid and event.amount and paid < event.amount and has_room:
        latest = shares.setdefault(event.channel, {})
        latest[int(event.booking_id)] = round(paid / event.amount, 3)
        if len(latest) > _BOOKINGS:
            del latest[min(latest)]


def commissions(shares: Shares) -> dict[str, float]:
    """By channel."""
    return {channel: round(median(latest.values()), 3) for channel, latest in shares.items()}
