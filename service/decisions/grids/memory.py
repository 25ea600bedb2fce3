"""The in-process cache of grids."""

from collections import OrderedDict
from collections.abc import Hashable

from solvers import Grid, Market
from solvers.grid import chain_key

_OVERHEAD = 1500  # Bytes of Python objects around one grid's arrays.


class MemoryGrids:
    """Keeps the most recently used grids within a bound in bytes. For one thread.

    Up to half of the bound goes to single levels of grids, which outlast the whole ones. A large
    hotel may need a grid for each date: those do not fit, but one level of each does.
    """

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._grids: OrderedDict[Hashable, Grid] = OrderedDict()
        self._levels: OrderedDict[Hashable, Grid] = OrderedDict()
        self.size = self._size_of_levels = 0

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
        if _size(grid) > self._limit:
            return
        key = chain_key(grid.market, grid.q, grid.alpha)
        if replaced := self._grids.pop(key, None):
            self.size -= _size(replaced)
        self._grids[key] = grid
        self.size += _size(grid)
        self._make_room()

    def get_level(self, market: Market, q: int, alpha: float) -> Grid | None:
        """A grid that can be read at this state only, if `put_level` kept one."""
        key = chain_key(market, q, alpha), q
        level = self._levels.get(key)
        if level is None or not level.covers(q, alpha):
            return None
        self._levels.move_to_end(key)
        return level

    def put_level(self, grid: Grid, q: int) -> None:
        """Hold level q of the grid."""
        key = chain_key(grid.market, grid.q, grid.alpha), q
        if key not in self._levels:
            level = self._levels[key] = grid.only_level(q)
            self.size += _size(level)
            self._size_of_levels += _size(level)
            self._make_room()

    def _make_room(self) -> None:
        """The newest whole grid stays, since its request is about to read it."""
        while self.size > self._limit or 2 * self._size_of_levels > self._limit:
            if len(self._grids) > 1 and 2 * self._size_of_levels <= self._limit:
                self.size -= _size(self._grids.popitem(last=False)[1])
            else:
                freed = _size(self._levels.popitem(last=False)[1])
                self.size -= freed
                self._size_of_levels -= freed


def _size(grid: Grid) -> int:
    return grid.nbytes + _OVERHEAD
