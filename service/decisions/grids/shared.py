"""Grids in Redis, shared by workers and replicas. Redis is never needed, only helpful."""

import asyncio
import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import timedelta
from typing import Any, NamedTuple, TypeVar, cast

from redis import Redis, RedisError, ResponseError, WatchError

from service.base.redis_client import on_primary, redis_client
from service.base.telemetry.logs import log
from service.base.telemetry.metrics import Metrics
from service.decisions.grids import codec
from solvers import Grid, Market
from solvers.grid import chain_key

_T = TypeVar("_T")

PATIENCE = 0.25
"""Seconds that a request waits for one reply, plus the time to move its bytes."""
_BYTES_PER_SECOND = 50e6
_LONGEST_WAIT = 10.0
_PROBE_SECONDS = 0.25
_TRANSFERS, _MOST_UPLOADS = 4, 16


class _Download(NamedTuple):
    grid: asyncio.Future[Grid | None]
    started: float
    size: int


def redis_key(market: Market, q: int, alpha: float) -> str:
    """Where the chain through this state is stored."""
    return ":".join(map(str, ("switchpoint:grid", codec.VERSION, *chain_key(market, q, alpha))))


class SharedGrids:
    """The grids in Redis. After a failure or a slow reply, it is skipped until a ping succeeds.

    A slow transfer is no failure. The request stops waiting for it, and it goes on.
    """

    def __init__(self, url: str, ttl: timedelta, metrics: Metrics) -> None:
        self._redis = redis_client(url, text=False, reply_seconds=3, connect_seconds=1)
        # The timeout of a send covers all of it, and a large grid is slow to send.
        self._bulk = redis_client(url, text=False, reply_seconds=60, connect_seconds=1)
        self._ttl, self._metrics = ttl, metrics
        self._threads = ThreadPoolExecutor(4, "redis-grids")
        self._transfers = ThreadPoolExecutor(_TRANSFERS, "redis-transfers")
        self._downloads: dict[str, _Download] = {}
        self._uploads: set[asyncio.Future[bool | None]] = set()
        self._up, self._closed = True, threading.Event()

    async def get(
        self,
        market: Market,
        q: int,
        alpha: float,
        patient: bool = False,
        keep: Callable[[Grid], None] = lambda grid: None,
    ) -> Grid | None:
        """A sound grid that covers the state, or None. `keep` gets it even if it comes too late."""
        key = redis_key(market, q, alpha)
        if key not in self._downloads:
            header = await self._briefly(lambda: _header(self._redis, key))
            if header is None or header.q < q:
                return None
            if key not in self._downloads:
                self._start_download(key, header.size, keep)
        future, started, size = self._downloads[key]
        await _wait(future, started + _patience(size, patient) - time.monotonic())
        grid = future.result() if future.done() else None
        return grid if grid and grid.market == market and grid.covers(q, alpha) else None

    async def put(self, grid: Grid, patient: bool = False) -> bool:
        """Store the grid, unless Redis has more levels of its chain, and say whether it is kept."""
        if not self._up or (len(self._uploads) >= _MOST_UPLOADS and not patient):
            return False
        future = self._transfer(lambda: on_primary(self._bulk, lambda: self._upload(grid)))
        self._uploads.add(future)
        future.add_done_callback(self._uploads.discard)
        await _wait(future, None if patient else _patience(grid.nbytes, False))
        return future.done() and bool(future.result())

    async def is_up(self) -> bool:
        """Whether Redis answers promptly."""
        return bool(await self._briefly(self._redis.ping))

    def close(self) -> None:
        self._closed.set()
        for threads in (self._threads, self._transfers):
            threads.shutdown(wait=False, cancel_futures=True)
        self._redis.close()
        self._bulk.close()

    def _start_download(self, key: str, size: int, keep: Callable[[Grid], None]) -> None:
        def arrived(future: asyncio.Future[Grid | None]) -> None:
            del self._downloads[key]
            if not future.cancelled() and (grid := future.result()):
                keep(grid)

        future = self._transfer(lambda: self._download(key))
        self._downloads[key] = _Download(future, time.monotonic(), size)
        future.add_done_callback(arrived)

    def _download(self, key: str) -> Grid | None:
        data = cast(bytes | None, self._bulk.get(key))
        try:
            return codec.decode(data) if data else None
        except codec.DamagedGrid:
            self._bulk.delete(key)  # Its header may claim many levels, and keep sound ones out.
            raise

    def _upload(self, grid: Grid) -> bool:
        key = redis_key(grid.market, grid.q, grid.alpha)

        pipeline: Any = self._bulk.pipeline()
        for _ in range(3):  # Again if another writer gets in between.
            with pipeline, suppress(WatchError):
                pipeline.watch(key)
                larger = False
                with suppress(codec.DamagedGrid, ResponseError):
                    larger = _has_more_levels(_header(pipeline, key), grid)
                pipeline.multi()
                if larger:
                    pipeline.pexpire(key, self._ttl)
                else:
                    pipeline.set(key, codec.encode(grid), px=self._ttl)
                return bool(pipeline.execute()[0])
        return False

    def _transfer(self, call: Callable[[], _T]) -> asyncio.Future[_T | None]:
        return asyncio.wrap_future(self._transfers.submit(self._or_none, call))

    async def _briefly(self, call: Callable[[], _T]) -> _T | None:
        if not self._up:
            return None
        job = self._threads.submit(call)
        with suppress(Exception):  # Judged below, since a busy loop can time out a finished job.
            await asyncio.wait_for(asyncio.wrap_future(job), PATIENCE)
        if job.done() and not job.cancelled():
            return self._or_none(job.result)
        self._give_up("no prompt reply")
        self._metrics.store_errors("grids").inc()
        return None

    def _or_none(self, call: Callable[[], _T]) -> _T | None:
        try:
            return call()
        except (codec.DamagedGrid, ResponseError) as error:  # Redis is up; this entry failed.
            log.warning("A grid in Redis was passed over: %s", str(error)[-200:])
        except (RedisError, OSError, ValueError) as error:  # ValueError: closed meanwhile.
            self._give_up(type(error).__name__)
        self._metrics.store_errors("grids").inc()
        return None

    def _give_up(self, cause: str) -> None:
        if self._up and not self._closed.is_set():
            self._up = False
            log.warning("Redis is down (%s); solving grids locally until it is back", cause)
            threading.Thread(target=self._probe, name="redis-probe", daemon=True).start()

    def _probe(self) -> None:
        while not self._closed.wait(_PROBE_SECONDS):
            with suppress(RedisError, OSError, ValueError):  # ValueError: closed meanwhile.
                self._redis.ping()
                self._up = True
                log.info("Redis is back")
                return


def _header(redis: Redis, key: str) -> codec.Header | None:
    data = cast(bytes, redis.getrange(key, 0, codec.HEADER_SIZE - 1))
    return codec.decode_header(data) if data else None


def _has_more_levels(header: codec.Header | None, grid: Grid) -> bool:
    return (
        header is not None
        and header.q > grid.q
        and (header.theta, header.r) == (grid.market.theta, grid.market.r)
        and math.isclose(header.alpha + header.q, grid.alpha + grid.q)
    )


def _patience(size: int, patient: bool) -> float:
    return _LONGEST_WAIT if patient else min(PATIENCE + size / _BYTES_PER_SECOND, _LONGEST_WAIT)


async def _wait(future: asyncio.Future[Any], seconds: float | None) -> None:
    """Wait for the future, at most so long, and leave it running."""
    await asyncio.wait([future], timeout=seconds if seconds is None else max(seconds, 0))
