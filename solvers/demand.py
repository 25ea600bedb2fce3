"""Estimate the belief about demand from past seasons, and Littlewood's rule under it."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import digamma

from solvers.compiled import Floats, Ints

MOST_CONFIDENT = 1e4
"""The α of counts that vary no more than Poisson counts: λ is then known to 1%."""


def fit_shape(counts: Ints) -> float:
    """The α under which these negative-binomial counts are most likely. Their mean is its own."""

    def score(log_alpha: float) -> float:
        alpha = np.exp(log_alpha)
        return float(
            digamma(counts + alpha).mean() - digamma(alpha) - np.log1p(counts.mean() / alpha)
        )

    if not counts.any():
        raise ValueError("counts must hold at least one booking")
    if score(np.log(MOST_CONFIDENT)) >= 0:
        return MOST_CONFIDENT
    return float(np.exp(brentq(score, -30, np.log(MOST_CONFIDENT))))


def protection_levels(alpha: float, means: Floats, r: float) -> Ints:
    """Littlewood's rule: for each mean of the direct demand to come, the units kept from a sale
    at margin r. The q-th unit is kept while P(demand ≥ q) > r."""
    from scipy.stats import nbinom  # It is slow to import, and only a replay needs it.

    return np.asarray(nbinom.ppf(1 - r, alpha, alpha / (alpha + means)), np.int64)
