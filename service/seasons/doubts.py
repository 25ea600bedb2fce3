"""Warnings for a receipt: events that are stored, but unlikely to do what their sender meant."""

import time
from collections.abc import Sequence

from service.seasons.clock import DAY
from service.seasons.unclaimed import Claims
from service.store.base import StoreDown
from service.store.desk import Desk
from service.store.event import Event
from service.store.ledger import Ledger
from service.store.rounds import Rounds

MOST_ROOMS = 10
"""A receipt warns of this many names."""
CLOCK_SLACK = 300
"""Seconds by which a sender's clock may be ahead."""
_WRONG_ZONE = 2 * DAY  # Further ahead, a stamp is taken as meant, as in a trial.
_TRUSTED_SECONDS = 5


class Doubts:
    """For one event loop. A name that gave no cause is not looked up again for a few seconds."""

    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self._lookups = Rounds(self._look_up, 1000)
        self._trusted: set[str] = set()
        self._until = 0.0

    async def about(self, events: Sequence[Event]) -> list[str]:
        """The warnings. If the store fails now, the events are safe, so that is no error."""
        warnings = _stamped_ahead(events)
        if (now := time.monotonic()) > self._until:
            self._trusted, self._until = {""}, now + _TRUSTED_SECONDS
        if not (rooms := {event.product for event in events} - self._trusted):
            return warnings
        try:
            claims = await self._lookups(None)
        except StoreDown:
            self._trusted |= rooms
            return warnings
        similar = {room: product for room in sorted(rooms) if (product := claims.similar(room))}
        self._trusted |= rooms - similar.keys()
        return warnings + [
            f"No product is named {room!r}, so its events change nothing. If {product!r} is meant, "
            "add that spelling to its `aliases`."
            for room, product in list(similar.items())[:MOST_ROOMS]
        ]

    async def _look_up(self, calls: list[None], arrived: float) -> list[Claims]:
        claims = await self._desk.read(_claims, arrived)
        self._trusted.update(claims.names)
        return [claims] * len(calls)


def _claims(ledger: Ledger) -> Claims:
    return Claims(ledger.products())


def _stamped_ahead(events: Sequence[Event]) -> list[str]:
    now = time.time()
    ahead = [e for e in events if CLOCK_SLACK < e.timestamp.timestamp() - now <= _WRONG_ZONE]
    if not ahead:
        return []
    others = f" and {len(ahead) - 1} more are" if ahead[1:] else " is"
    hours = (ahead[0].timestamp.timestamp() - now) / 3600
    return [
        f"The event {ahead[0].id!r}{others} stamped in the future, by {hours:.1f} hours. An event "
        "does not count before its time, and outlives a cancellation that is stamped earlier. Is a "
        "local time marked Z?"
    ]
