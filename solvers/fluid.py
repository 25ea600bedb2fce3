"""The fluid rule: the limit of the exact thresholds as q and α grow."""

from math import log

from solvers.market import Market, Solution, check_state


def threshold(market: Market, q: int, alpha: float) -> float:
    """q·ln θ / ((θ − 1)(α + ½)), or 0 if L never pays."""
    if not market.partner_pays:
        return 0.0
    return q * log(market.theta) / ((market.theta - 1) * (alpha + 0.5))


def solve(market: Market, q: int, alpha: float, tau: float) -> Solution:
    """The threshold alone: this rule has neither φ nor an expected revenue."""
    check_state(q, alpha, tau)
    return Solution(threshold(market, q, alpha), None, None)
