"""The fluid rule: the limit of the exact thresholds as q and α grow."""

from itertools import pairwise
from math import log, log1p

from solvers.market import Market, Solution, check_state


def threshold(market: Market, q: int, alpha: float) -> float:
    """q·ln θ / ((θ − 1)(α + ½)), or 0 if L never pays."""
    if not market.partner_pays:
        return 0.0
    return q * log(market.theta) / ((market.theta - 1) * (alpha + 0.5))


def rung_thresholds(market: Market, q: int, alpha: float) -> list[float]:
    """That of L, then q·ln(θ_j/θ_{j−1}) / ((θ_j − θ_{j−1})(α + ½)) for each further option."""
    found = [threshold(market, q, alpha)]
    for before, rung in pairwise(market.rungs[1:]):
        step = rung.theta - before.theta
        found.append(min(found[-1], q * log1p(step / before.theta) / (step * (alpha + 0.5))))
    return found


def solve(market: Market, q: int, alpha: float, tau: float) -> Solution:
    """The threshold alone: this rule has neither φ nor an expected revenue."""
    check_state(q, alpha, tau)
    return Solution(threshold(market, q, alpha), None, None)
