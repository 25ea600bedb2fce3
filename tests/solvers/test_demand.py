"""The estimate of α and Littlewood's rule, against SciPy's distributions."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize
from scipy.stats import nbinom

from solvers.demand import MOST_CONFIDENT, fit_shape, protection_levels


@pytest.mark.parametrize("alpha", [0.05, 1, 20])
def test_the_shape_maximises_the_likelihood(alpha):
    counts = np.random.default_rng(0).negative_binomial(alpha, alpha / (alpha + 6), 500)

    def cost(logs):
        shape, mean = np.exp(logs)
        return -nbinom.logpmf(counts, shape, shape / (shape + mean)).sum()

    best = minimize(cost, [0, 0], method="Nelder-Mead", options={"xatol": 1e-8})
    assert fit_shape(counts) == approx(np.exp(best.x[0]), rel=1e-5)


def test_counts_without_overdispersion_are_confident():
    assert fit_shape(np.array([3, 4, 3, 2])) == MOST_CONFIDENT


def test_protection_levels_maximise_revenue():
    """Units not kept back sell at r for certain."""
    means, kept = np.array([0, 0.5, 3, 12]), np.arange(1, 60)[:, None]
    gains = np.cumsum(nbinom.sf(kept - 1, 2, 2 / (2 + means)) - 0.6, axis=0)
    assert list(protection_levels(2, means, 0.6)) == list(np.vstack([0 * means, gains]).argmax(0))
