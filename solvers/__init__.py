"""The mathematics of Switchpoint, one file a method, with no I/O and no clock.

Everything is in units of the H margin and in terms of τ = t/β; docs/engineers/model.md derives it.
"""

from solvers.grid import Grid, solve_grid
from solvers.market import Market, Solution
from solvers.menu import Menu, Option

__all__ = ["Grid", "Market", "Menu", "Option", "Solution", "solve_grid"]
