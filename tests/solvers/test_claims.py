"""The paper's corollaries, and the refit of its exponents."""

from itertools import pairwise, product

import numpy as np
import pytest
from pytest import approx

from solvers import Market, heuristic, one_unit
from solvers.exponents import exact_thresholds, fit_exponents

MARKETS = [Market(4, 0.6), Market(8, 0.3), Market(4, 0.95), Market(50, 0.99)]


def switching_time(market, mean, beta):
    return beta * one_unit.threshold(market, mean * beta)


@pytest.mark.parametrize("market", MARKETS)
@pytest.mark.parametrize("beta", [0.01, 1, 100])
def test_corollary_1_more_expected_demand_switches_later(market, beta):
    times = [switching_time(market, mean, beta) for mean in np.geomspace(1e-3, 1e3, 60)]
    assert all(a > b for a, b in pairwise(times))


def test_corollary_2_more_certainty_switches_later_exactly_under_equation_19():
    seen = set()
    for market, mean, beta in product(MARKETS, (0.1, 0.6), np.geomspace(0.01, 100, 40)):
        m, alpha = market.r * (market.theta - 1) / (1 - market.r), mean * beta
        condition = m ** (1 / (1 + alpha)) * (1 - alpha / (1 + alpha) ** 2 * np.log(m)) < 1
        falls = switching_time(market, mean, beta * 1.000001) < switching_time(market, mean, beta)
        assert falls == condition
        seen.add(falls)
    assert seen == {True, False}


def test_the_refit_recovers_known_exponents():
    market = Market(4, 0.6)
    made = np.array([heuristic.threshold(market, q, 0.6, 0.42, 1.7) for q in range(1, 21)])
    assert fit_exponents(market, 0.6, made) == approx((0.42, 1.7, 0), abs=1e-5)


def test_refitted_exponents_fit_better_than_the_printed_ones():
    market = Market(4, 0.6)
    exact = exact_thresholds(market, 0.6, 10)
    printed = np.array([heuristic.threshold(market, q, 0.6) for q in range(1, 11)])
    printed_error = np.sqrt(np.mean((printed - exact) ** 2)) / exact.mean()
    assert fit_exponents(market, 0.6, exact).error < printed_error / 2
