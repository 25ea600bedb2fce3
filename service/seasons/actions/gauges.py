"""Count the warnings of all products for /metrics, without the cost of their advice."""

import asyncio
import math
import time
from collections import Counter
from contextlib import suppress
from typing import get_args

from api_schemas.actions import ActionQuery, WarningKind
from service.base.errors import Refusal
from service.base.telemetry.metrics import Metrics
from service.seasons.actions.listing import list_actions
from service.seasons.cache import SeasonCache
from service.store.async_repository import AsyncRepository

_PATIENCE = 1.0  # Seconds that a scrape waits. After that it gets the last count.
_FREE_SECONDS, _REST = 0.25, 20  # A count that took longer is followed by 20 times as much rest.
_SCRATCH_BYTES = 24 * 2**20


class WarningGauges:
    """Counts when it is scraped, but for at most a twentieth of the time."""

    def __init__(self, store: AsyncRepository, metrics: Metrics) -> None:
        self._store, self._metrics = store, metrics
        self._counting: asyncio.Task[None] | None = None
        self._rests_until, self._last_booking = -math.inf, math.nan

    async def refresh(self) -> None:
        """Bring the gauges up to date, as far as that can be done promptly."""
        if time.monotonic() >= self._rests_until:
            self._rests_until = math.inf
            self._counting = asyncio.create_task(self._count())
            await asyncio.wait([self._counting], timeout=_PATIENCE)
        if not math.isnan(self._last_booking):
            self._metrics.last_booking_age().set(max(time.time() - self._last_booking, 0))

    async def _count(self) -> None:
        start = time.monotonic()
        try:
            with suppress(Refusal):  # A store that is down has a metric of its own.
                scratch = SeasonCache(self._store, _SCRATCH_BYTES)  # It would empty the real one.
                listed = await list_actions(scratch, None, ActionQuery(days=1))
                counts = Counter(warning["kind"] for warning in listed["warnings"])
                for kind in get_args(WarningKind):
                    self._metrics.warnings(kind).set(counts[kind])
                times = filter(
                    None, (own["last_booking_at"] for own in listed["products"].values())
                )
                self._last_booking = max((own.timestamp() for own in times), default=math.nan)
        finally:
            end = time.monotonic()
            self._rests_until = end + _REST * max(end - start - _FREE_SECONDS, 0)
