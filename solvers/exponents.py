"""Refit the heuristic's exponents by least squares, as in §4.4 of the paper."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from solvers import heuristic
from solvers.compiled import Floats
from solvers.grid import solve_grid
from solvers.market import Market


class Exponents(NamedTuple):
    """The best x and y, and the root mean square error over the mean threshold."""

    x: float
    y: float
    error: float


def exact_thresholds(market: Market, alpha: float, most: int) -> Floats:
    """τ*_q for q = 1..`most` at one α, so each from a chain of its own."""
    return np.array([solve_grid(market, q, alpha).thresholds[q] for q in range(1, most + 1)])


def fit_exponents(market: Market, alpha: float, thresholds: Floats) -> Exponents:
    """Fit t_1(α·q^x, β·q^y) to the thresholds of q = 1, 2, ... β scales out."""
    if len(thresholds) < 3 or not market.partner_pays:
        raise ValueError("thresholds must cover three levels of a market with θr > 1")
    levels, size = range(1, len(thresholds) + 1), thresholds.mean()

    def errors(xy: Floats) -> Floats:
        fitted = np.array([heuristic.threshold(market, q, alpha, *xy) for q in levels])
        return np.asarray((fitted - thresholds) / size)

    # The error has several valleys, so start from across the range.
    starts = ([x, max(x + 1, 0.5)] for x in np.linspace(-2, 2, 9))
    best = min((least_squares(errors, xy, bounds=(-5, 5)) for xy in starts), key=lambda f: f.cost)
    return Exponents(float(best.x[0]), float(best.x[1]), float(np.sqrt(np.mean(best.fun**2))))
