"""The event loop's way to the repository, whose calls block."""

import asyncio
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import TypeVar

from service.base.telemetry.logs import log
from service.base.telemetry.metrics import Metrics
from service.store.base import StoreDown
from service.store.batches import Batches
from service.store.event import Event, rows_of
from service.store.repository import ROWS_A_WRITE, Repository

_T = TypeVar("_T")

_HEALTH_SECONDS = 0.5


class _Lane:
    """Threads for one kind of call. When one fails, those queued behind it fail at once."""

    def __init__(self, threads: int, repo: Repository, report: Callable[[StoreDown], None]) -> None:
        self.threads = ThreadPoolExecutor(threads, "store")
        self._repo, self._report = repo, report
        self._failure: tuple[float, str] = (float("-inf"), "")

    async def __call__(self, call: Callable[[Repository], _T], queued: float | None = None) -> _T:
        """`queued` is when the call began to wait, on the monotonic clock; by default now."""
        since = queued or time.monotonic()

        def run() -> _T:
            failed_at, cause = self._failure
            if failed_at > since:
                raise StoreDown(cause)
            start = time.monotonic()
            try:
                return call(self._repo)
            except StoreDown as down:
                if time.monotonic() - start > _HEALTH_SECONDS:  # A quick failure holds nobody up.
                    self._failure = time.monotonic(), str(down.__cause__)
                raise

        try:
            return await asyncio.wrap_future(self.threads.submit(run))
        except StoreDown as down:
            self._report(down)
            raise


class AsyncRepository:
    """Runs the repository's calls on threads.

    `read` and `write` each have their own, so a locked store still answers reads. So has `watch`,
    for the quick question of what changed, which must not wait behind calendars.
    """

    def __init__(self, repo: Repository, metrics: Metrics) -> None:
        self._repo, self._metrics, self.kind = repo, metrics, repo.store.kind
        self.read = _Lane(4, repo, self._report)
        self.watch = _Lane(1, repo, self._report)
        self.write = _Lane(repo.store.writers, repo, self._report)
        self.surely_unchanged = repo.store.surely_unchanged
        self._commits = Batches(self._commit, ROWS_A_WRITE)

    async def append(self, events: Sequence[Event]) -> int:
        """Store all the events durably or none, and count the new ones.

        Lists that arrive together share one sync of the disk, and each has its own outcome.
        """
        return await self._commits(events, rows_of(events))

    async def within(self, name: str | None) -> "AsyncRepository":
        """The same for one property, as `Repository.within` has it. Close it after use."""
        return AsyncRepository(await self.read(lambda repo: repo.within(name)), self._metrics)

    async def is_up(self) -> bool:
        """Whether the store could promptly take a write."""
        try:
            await asyncio.wait_for(self.write(_check_writable), _HEALTH_SECONDS)
        except (StoreDown, TimeoutError):
            return False
        return True

    async def warn_of_risks(self) -> None:
        """Open the store and log each way in which it could lose events."""
        with suppress(StoreDown):  # Logged already, and decisions need no store.
            await self.write(_check_writable)
            for risk in await self.read(lambda repo: repo.store.risks()):
                log.warning("Redis may lose events: %s", risk)

    def close(self) -> None:
        for lane in (self.read, self.watch, self.write):
            lane.threads.shutdown()
        self._repo.close()

    async def _commit(self, lists: list[Sequence[Event]], queued: float) -> list[int | Exception]:
        try:
            outcomes = await self.write(lambda repo: repo.append_each(lists), queued)
        except Exception as error:
            if len(lists) == 1:
                return [error]
            # One list may be the cause, as when the disk has room for the others only.
            return [(await self._commit([events], queued))[0] for events in lists]
        for outcome in outcomes:
            if isinstance(outcome, StoreDown):
                self._report(outcome)
        return list(outcomes)

    def _report(self, down: StoreDown) -> None:
        self._metrics.store_errors("events").inc()
        log.error("%s", down)


def _check_writable(repo: Repository) -> None:
    repo.store.check_writable()
