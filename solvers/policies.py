"""The paper's four policies (§5) and the fluid rule, and what each earns."""

from typing import Literal, NamedTuple, get_args

import numpy as np

from solvers import fluid, heuristic, valuation
from solvers.compiled import Floats
from solvers.grid import solve_grid
from solvers.market import Market, check_state, check_two_channels

Name = Literal["optimal", "no_learning", "no_sharing", "heuristic", "fluid"]
NAMES: tuple[Name, ...] = get_args(Name)

_CERTAIN = 1e18  # A shape to which sales add nothing in double precision.


class Policy(NamedTuple):
    """At level k, L is on while t/β ≤ thresholds[k]. β is the starting one unless it `learns`."""

    thresholds: Floats
    learns: bool = True


def known_rate_thresholds(market: Market, q: int) -> Floats:
    """By level, the expected direct demand λt at which a seller who knows λ switches."""
    return solve_grid(market, q, _CERTAIN).thresholds * _CERTAIN


def policy(name: Name, market: Market, q: int, alpha: float) -> Policy:
    """The named policy for a season that starts at (q, α)."""
    check_state(q, alpha)
    check_two_channels(market, "a policy")
    if name == "optimal":
        return Policy(solve_grid(market, q, alpha).thresholds.copy())
    if name == "no_learning":
        return Policy(known_rate_thresholds(market, q) / alpha, learns=False)
    if name == "no_sharing":
        return Policy(np.zeros(q + 1))
    rule = {"heuristic": heuristic, "fluid": fluid}[name]
    levels = [rule.threshold(market, k, alpha + (q - k)) for k in range(1, q + 1)]
    return Policy(np.array([0.0, *levels]))


def expected_revenue(name: Name, market: Market, q: int, alpha: float, tau: float) -> float:
    """Exact, with λ drawn from the prior. All five go through one method, so that the small
    differences between them keep their digits."""
    check_state(q, alpha, tau)
    thresholds, learns = policy(name, market, q, alpha)
    by_clock = not learns and market.partner_pays
    value = valuation.revenue_by_clock if by_clock else valuation.revenue
    return value(market, alpha, tau, thresholds)
