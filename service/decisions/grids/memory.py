"""The in-process cache of grids."""

from collections import OrderedDict
from collections.abc import Hashable

from solvers import Grid, Market
from solvers.grid import chain_key

_OVERHEAD = 1500  # Bytes of Python objects around one grid's arrays.


class MemoryGrids:
    """Keeps the most recently used grids within a bound in bytes. For one thread."""

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._grids: OrderedDict[Hashable, Grid] = OrderedDict()
        self.size = 0

    def get(self, market: Market, q: int, alpha: float) -> Grid | None:
        """A grid that covers the state, if one is held."""
        key = chain_key(market, q, alpha)
        grid = self._grids.get(key)
        if grid is None or not grid.covers(q, alpha):
            return None
        self._grids.move_to_end(key)
        return grid

    def put(self, grid: Grid) -> None:
        """Hold the grid, unless it alone is over the bound."""
        if grid.nbytes + _OVERHEAD > self._limit:
            return
        key = chain_key(grid.market, grid.q, grid.alpha)
        if replaced := self._grids.pop(key, None):
            self.size -= replaced.nbytes + _OVERHEAD
        self._grids[key] = grid
        self.size += grid.nbytes + _OVERHEAD
        while self.size > self._limit:
            self.size -= self._grids.popitem(last=False)[1].nbytes + _OVERHEAD
