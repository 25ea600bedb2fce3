"""The event loop's way to the ledger, whose calls block."""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import TypeVar

from service.store.base import StoreDown
from service.store.ledger import Ledger
from service.telemetry.logs import log
from service.telemetry.metrics import Metrics

_T = TypeVar("_T")

_HEALTH_SECONDS = 0.5


class _Lane:
    """Threads for one kind of call. When one fails, those queued behind it fail at once."""

    def __init__(self, threads: int, ledger: Ledger, metrics: Metrics) -> None:
        self.threads = ThreadPoolExecutor(threads, "store")
        self._ledger, self._metrics = ledger, metrics
        self._failure: tuple[float, str] = (float("-inf"), "")

    async def __call__(self, call: Callable[[Ledger], _T]) -> _T:
        queued = time.monotonic()

        def run() -> _T:
            failed_at, cause = self._failure
            if failed_at > queued:
                raise StoreDown(cause)
            start = time.monotonic()
            try:
                return call(self._ledger)
            except StoreDown as down:
                if time.monotonic() - start > _HEALTH_SECONDS:  # A quick failure holds nobody up.
                    self._failure = time.monotonic(), str(down.__cause__)
                raise

        try:
            return await asyncio.wrap_future(self.threads.submit(run))
        except StoreDown as down:
            self._metrics.store_errors("events").inc()
            log.error("%s", down)
            raise


class Desk:
    """Reads and writes have their own threads, so a locked store still answers reads."""

    def __init__(self, ledger: Ledger, metrics: Metrics) -> None:
        self._ledger, self.kind = ledger, ledger.store.kind
        self.read = _Lane(4, ledger, metrics)
        self.write = _Lane(ledger.store.writers, ledger, metrics)

    async def is_up(self) -> bool:
        """Whether the store promptly takes a write of nothing."""
        try:
            await asyncio.wait_for(self.write(lambda ledger: ledger.append([])), _HEALTH_SECONDS)
        except (StoreDown, TimeoutError):
            return False
        return True

    async def warn_of_risks(self) -> None:
        """Open the store and log each way in which it could lose events."""
        with suppress(StoreDown):  # Logged already, and decisions need no store.
            await self.write(lambda ledger: ledger.append([]))
            for risk in await self.read(lambda ledger: ledger.store.risks()):
                log.warning("Redis may lose events: %s", risk)

    def close(self) -> None:
        self.read.threads.shutdown()
        self.write.threads.shutdown()
        self._ledger.close()
