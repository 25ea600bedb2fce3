"""The paper's heuristic (§4.4): q units behave like one with the belief (α·q^x, β·q^y)."""

from solvers import one_unit
from solvers.market import Market, Solution, check_state

X, Y = 0.5, 1.5


def threshold(market: Market, q: int, alpha: float, x: float = X, y: float = Y) -> float:
    """The heuristic's switching time over β."""
    return float(q**y * one_unit.threshold(market, alpha * q**x))


def solve(market: Market, q: int, alpha: float, tau: float) -> Solution:
    """The threshold, and φ₁ at the rescaled belief. It has no expected revenue."""
    check_state(q, alpha, tau)
    unit = one_unit.solve(market, alpha * q**X, tau / q**Y)
    return Solution(q**Y * unit.threshold, unit.phi, None)
