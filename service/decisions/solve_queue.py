"""The bounded queue on which all heavy mathematics runs, off the event loop."""

import asyncio
import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from time import perf_counter
from typing import Literal, TypeVar

from service.base.errors import Unavailable
from service.base.telemetry.metrics import Metrics

_T = TypeVar("_T")


class QueueFull(Unavailable):
    """No room for another solve."""


def _yield_to_requests() -> None:
    """On Linux, where priority is per thread, let warm answers go first on a busy machine."""
    if sys.platform == "linux":
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), 19)


class SolveQueue:
    """Two lanes, each holding up to `size` jobs, so that a quick solve never waits for slow ones.

    Threads suffice because the kernels release the GIL.
    """

    def __init__(self, size: int, metrics: Metrics) -> None:
        self._size, self._metrics = size, metrics
        self._lanes = {
            True: ThreadPoolExecutor(1, "quick-solve"),
            False: ThreadPoolExecutor(2, "slow-solve", _yield_to_requests),
        }
        self._held = {True: 0, False: 0}

    async def run(self, kind: Literal["grid", "compare"], job: Callable[[], _T], quick: bool) -> _T:
        """The job's result, or QueueFull at once."""
        if self._held[quick] >= self._size:
            raise QueueFull(f"the solve queue is full ({self._size} solves); try again shortly")

        def timed() -> _T:
            start = perf_counter()
            result = job()
            self._metrics.solve_time(kind).observe(perf_counter() - start)
            return result

        self._held[quick] += 1
        try:
            with self._metrics.queue.track_inprogress():
                return await asyncio.wrap_future(self._lanes[quick].submit(timed))
        finally:
            self._held[quick] -= 1

    def close(self) -> None:
        for lane in self._lanes.values():
            lane.shutdown(cancel_futures=True)
