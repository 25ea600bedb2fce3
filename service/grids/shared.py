"""Grids in Redis, shared by workers and replicas. Redis is never needed, only helpful."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import timedelta
from typing import TypeVar, cast

from redis import Redis, RedisError, ResponseError

from service.grids import codec
from service.telemetry.logs import log
from service.telemetry.metrics import Metrics
from solvers import Grid, Market
from solvers.grid import chain_key

_T = TypeVar("_T")

PATIENCE = 0.25
"""Seconds that a request waits for one reply, plus the time to move its bytes."""
_BYTES_PER_SECOND = 50e6
_LONGEST_WAIT = 10.0
_PROBE_SECONDS = 0.25


def redis_key(market: Market, q: int, alpha: float) -> str:
    """Where the chain through this state is stored."""
    return ":".join(map(str, ("switchpoint:grid", codec.VERSION, *chain_key(market, q, alpha))))


class SharedGrids:
    """After one failure or slow reply, requests skip Redis until a background ping succeeds."""

    def __init__(self, url: str, ttl: timedelta, metrics: Metrics) -> None:
        self._redis = Redis.from_url(url, socket_timeout=3, socket_connect_timeout=1)
        self._ttl, self._metrics = ttl, metrics
        self._threads = ThreadPoolExecutor(4, "redis-grids")
        self._up, self._closed = True, threading.Event()

    async def get(self, market: Market, q: int, alpha: float) -> Grid | None:
        """A sound grid that covers the state, or None."""
        key = redis_key(market, q, alpha)

        def fetch_header() -> codec.Header | None:
            data = cast(bytes, self._redis.getrange(key, 0, codec.HEADER_SIZE - 1))
            return codec.decode_header(data) if data else None

        def fetch() -> Grid:
            grid = codec.decode(cast(bytes | None, self._redis.get(key)) or b"")
            if grid.market != market or not grid.covers(q, alpha):
                raise codec.DamagedGrid("a grid of another chain")
            return grid

        header = await self._briefly(fetch_header)
        if header is None or header.q < q:
            return None
        return await self._briefly(fetch, PATIENCE + header.size / _BYTES_PER_SECOND)

    async def put(self, grid: Grid, patient: bool = False) -> bool:
        """Store the grid, and say whether Redis took it."""
        key = redis_key(grid.market, grid.q, grid.alpha)
        seconds = _LONGEST_WAIT if patient else PATIENCE + grid.nbytes / _BYTES_PER_SECOND
        return bool(
            await self._briefly(
                lambda: self._redis.set(key, codec.encode(grid), px=self._ttl), seconds
            )
        )

    async def is_up(self) -> bool:
        """Whether Redis answers promptly."""
        return bool(await self._briefly(self._redis.ping))

    def close(self) -> None:
        self._closed.set()
        self._threads.shutdown(wait=False, cancel_futures=True)
        self._redis.close()

    async def _briefly(self, call: Callable[[], _T], seconds: float = PATIENCE) -> _T | None:
        if not self._up:
            return None
        job = self._threads.submit(call)
        with suppress(Exception):  # Judged below, since a busy loop can time out a finished job.
            await asyncio.wait_for(asyncio.wrap_future(job), min(seconds, _LONGEST_WAIT))
        try:
            if job.done() and not job.cancelled():
                return job.result()
            self._give_up("no prompt reply")
        except (codec.DamagedGrid, ResponseError) as error:  # Redis is up; this entry failed.
            log.warning("A grid in Redis was passed over: %s", error)
        except (RedisError, OSError) as error:
            self._give_up(type(error).__name__)
        self._metrics.store_errors("grids").inc()
        return None

    def _give_up(self, cause: str) -> None:
        if self._up:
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
