"""Find a grid in memory, then in Redis, and solve it only as the last resort."""

import asyncio
from collections.abc import Hashable
from functools import partial

from api_schemas.decisions import GridReport, GridRequest, Source
from service.base.telemetry.metrics import Metrics
from service.decisions.grids.memory import MemoryGrids
from service.decisions.grids.shared import SharedGrids
from service.decisions.markets import market_of
from service.decisions.solve_queue import SolveQueue
from solvers import Grid, Market, solve_grid
from solvers.compiled import Ints
from solvers.grid import chain_key

_QUICK_Q = 200  # Up to here a solve takes a few milliseconds.


class NotStored(Exception):
    """The grid is nowhere, and may not be solved now."""


class GridProvider:
    """Gets grids for one event loop. Requests for one chain share one look-up and one solve."""

    def __init__(
        self, memory: MemoryGrids, shared: SharedGrids | None, queue: SolveQueue, metrics: Metrics
    ) -> None:
        self.memory, self.shared, self._queue, self._metrics = memory, shared, queue, metrics
        self._under_way: dict[Hashable, asyncio.Task[tuple[Grid, Source]]] = {}

    async def obtain(
        self, market: Market, q: int, alpha: float, may_solve: bool, progress: Ints | None = None
    ) -> tuple[Grid, Source]:
        """A grid that covers the state. Raises NotStored or QueueFull."""
        key = chain_key(market, q, alpha)
        while (grid := self.memory.get(market, q, alpha)) is None:
            task = self._under_way.get(key)
            if task is None or task.done():
                task = asyncio.create_task(self._fetch(market, q, alpha, may_solve, progress))
                self._under_way[key] = task
                task.add_done_callback(partial(self._forget, key))
                return await asyncio.shield(task)
            await asyncio.wait([task])
            if not task.exception() and (fetched := task.result()[0]).covers(q, alpha):
                return fetched, "memory"
        return grid, "memory"

    async def precompute(self, request: GridRequest, progress: Ints | None = None) -> GridReport:
        """Have the grid ready, and in Redis with a fresh time to live."""
        market = market_of(request)
        grid, source = await self.obtain(market, request.q, request.alpha, True, progress)
        report = GridReport(q=grid.q, alpha=grid.alpha, bytes=grid.nbytes, source=source, stored=[])
        if self.memory.get(market, grid.q, grid.alpha):
            report["stored"].append("memory")
        if self.shared:
            # Reading it removes a damaged entry, whose header could keep this grid out.
            if source != "redis":
                await self.shared.get(market, grid.q, grid.alpha, patient=True)
            if await self.shared.put(grid, patient=True):
                report["stored"].append("redis")
        return report

    def _forget(self, key: Hashable, task: asyncio.Task[tuple[Grid, Source]]) -> None:
        if self._under_way.get(key) is task:
            del self._under_way[key]

    async def _fetch(
        self, market: Market, q: int, alpha: float, may_solve: bool, progress: Ints | None
    ) -> tuple[Grid, Source]:
        source: Source = "redis"
        grid = None
        if self.shared:  # A grid that may not be solved is worth a longer wait.
            grid = await self.shared.get(market, q, alpha, not may_solve, self._keep)
        if grid is None:
            if not may_solve:
                raise NotStored
            job = partial(solve_grid, market, q, alpha, progress)
            grid, source = await self._queue.run("grid", job, quick=q <= _QUICK_Q), "solved"
        self._keep(grid)
        if self.shared and source == "solved":
            await self.shared.put(grid)
        return grid, source

    def _keep(self, grid: Grid) -> None:
        """Hold it in memory, unless more levels of its chain have arrived meanwhile."""
        if self.memory.get(grid.market, grid.q, grid.alpha) is None:
            self.memory.put(grid)
            self._metrics.cache_bytes.set(self.memory.size)
