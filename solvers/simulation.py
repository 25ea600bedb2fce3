"""Whole seasons in continuous time, with the same customers for every policy.

Customers come at the rate θλ, and one in θ would buy direct. In L all of them buy, at margin r.
While no policy is in L only the direct ones are drawn, so the work does not grow with λ.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvers.compiled import Floats, Ints, kernel
from solvers.market import Market, check_state, check_two_channels
from solvers.policies import Policy


class Sales(NamedTuple):
    """Units sold in each channel: a row a policy, a column a season."""

    in_h: Ints
    in_l: Ints


def simulate(
    market: Market, alpha: float, tau: float, policies: Sequence[Policy], seasons: int, seed: int
) -> Sales:
    """Draw λ from the prior for each season, and sell under every policy."""
    check_two_channels(market, "a simulation")
    thresholds = np.array([policy.thresholds for policy in policies], np.float64)
    check_state(thresholds.shape[1] - 1, alpha, tau)
    learns = np.array([policy.learns for policy in policies])
    rng = np.random.default_rng(seed)
    rates = rng.standard_gamma(alpha, seasons)
    return Sales(*_seasons(rng, rates, thresholds, learns, float(market.theta), float(tau)))


@kernel
def _seasons(
    rng: np.random.Generator,
    rates: Floats,
    thresholds: Floats,
    learns: Ints,
    theta: float,
    tau: float,
) -> tuple[Ints, Ints]:
    """Time is in units of the starting β, and counts down."""
    count, q = len(thresholds), thresholds.shape[1] - 1
    # With no sale, L starts when the time left is fixed + share·(time left + β): in H that sum
    # is constant. At level 0 it never does.
    share, fixed = np.zeros((count, q + 1)), np.full((count, q + 1), -1.0)
    for p in range(count):
        for k in range(1, q + 1):
            threshold = thresholds[p, k]
            share[p, k] = threshold / (1 + threshold) if learns[p] else 0.0
            fixed[p, k] = 0.0 if learns[p] else threshold

    in_h, in_l = np.empty((count, len(rates)), np.int64), np.empty((count, len(rates)), np.int64)
    stock, sold_l = np.empty(count, np.int64), np.empty(count, np.int64)
    opens, total = np.empty(count), np.empty(count)
    for season in range(len(rates)):
        left, first, selling, gap = tau, -1.0, count, 1 / rates[season]
        for p in range(count):
            stock[p], sold_l[p], total[p] = q, 0, tau + 1
            opens[p] = min(tau, fixed[p, q] + share[p, q] * total[p])
            first = max(first, opens[p])
        while selling:
            if left <= first:
                left -= rng.standard_exponential() * gap / theta
                direct = rng.random() * theta < 1
            else:
                left -= rng.standard_exponential() * gap
                direct = True
                if left < first and first > 0:
                    left = first
                    continue
            if not left > 0:
                break
            first = -1.0
            for p in range(count):
                open_now = left <= opens[p]
                if open_now or (direct and stock[p] > 0):
                    total[p] += (theta - 1) * max(opens[p] - left, 0.0)
                    sold_l[p] += open_now
                    stock[p] = k = stock[p] - 1
                    selling -= k == 0
                    opens[p] = min(left, fixed[p, k] + share[p, k] * total[p])
                first = max(first, opens[p])
        for p in range(count):
            in_h[p, season], in_l[p, season] = q - stock[p] - sold_l[p], sold_l[p]
    return in_h, in_l
