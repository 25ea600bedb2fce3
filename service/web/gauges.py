"""Keep the gauges of warnings and of the last booking up to date, for /metrics."""

import asyncio
import math
import time
from contextlib import suppress

from pydantic_core import from_json

from service.base.errors import Refusal
from service.seasons.actions.census import Census, take_census
from service.setup.process import JobProcess
from service.wiring import Services

_PATIENCE = 1.0  # Seconds that a scrape waits. After that it gets the last count.
_FREE_SECONDS, _REST = 0.25, 20  # A count that took longer is followed by 20 times as much rest.
_MOST_SEASONS = 4000  # More would hold up decisions, and are counted in a child process.


class WarningGauges:
    """Counts when it is scraped, but for at most a twentieth of the time."""

    def __init__(self, services: Services) -> None:
        self._services, self._child = services, JobProcess(services.settings)
        services.on_close(self._child.close)
        self._counting: asyncio.Task[None] | None = None
        self._rests_until = -math.inf
        self._last_booking: float | None = None

    async def refresh(self) -> None:
        """Bring the gauges up to date, as far as that can be done promptly."""
        if time.monotonic() >= self._rests_until:
            self._rests_until = math.inf
            self._counting = asyncio.create_task(self._count())
            await asyncio.wait([self._counting], timeout=_PATIENCE)
        if self._last_booking is not None:
            self._services.metrics.last_booking_age().set(max(time.time() - self._last_booking, 0))

    async def _count(self) -> None:
        start = time.monotonic()
        try:
            with suppress(Refusal):  # A store that is down has a metric of its own.
                warnings, self._last_booking = await self._census()
                for kind, count in warnings.items():
                    self._services.metrics.warnings(kind).set(count)
        finally:
            end = time.monotonic()
            self._rests_until = end + _REST * max(end - start - _FREE_SECONDS, 0)

    async def _census(self) -> Census:
        products = (await self._services.seasons.catalog.current()).products.values()
        if sum(1 if own.closes_on else 365 for own in products) <= _MOST_SEASONS:
            return await take_census(self._services.store)
        message = await self._child.submit("census", b"").get()
        if message.kind != "result":
            raise Refusal(message.content)
        return Census(*from_json(message.content))
