"""The paper's heuristic (§4.4): q units behave like one with the belief (α·q^x, β·q^y)."""

from solvers import one_unit
from solvers.market import Market, Solution, check_state, check_two_channels

X, Y = 0.5, 1.5


def threshold(market: Market, q: int, alpha: float, x: float = X, y: float = Y) -> float:
    """The heuristic's switching time over β."""
    check_two_channels(market, "the heuristic")
    return float(q**y * one_unit.threshold(market, alpha * q**x))


def rung_thresholds(market: Market, q: int, alpha: float) -> list[float]:
    """`threshold`, in the form that the methods for more options share."""
    return [threshold(market, q, alpha)]


def solve(market: Market, q: int, alpha: float, tau: float) -> Solution:
    """The threshold, and φ₁ at the rescaled belief. It has no expected revenue."""
    check_state(q, alpha, tau)
    check_two_channels(market, "the heuristic")
    unit = one_unit.solve(market, alpha * q**X, tau / q**Y)
    return Solution(q**Y * unit.threshold, unit.phi, None)
