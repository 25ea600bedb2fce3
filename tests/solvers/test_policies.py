"""The value of each policy: against reference figures, the grid and two simulations."""

import numpy as np
import pytest
from pytest import approx
from scipy.stats import nbinom

from solvers import Market, solve_grid
from solvers.policies import NAMES, expected_revenue, known_rate_thresholds, policy
from solvers.simulation import simulate
from tests.plain_simulation import simulate_plainly
from tests.solvers.reference import POLICIES


@pytest.mark.parametrize(("setting", "revenues"), POLICIES)
def test_reference_revenues(setting, revenues):
    q, load, beta, theta, r = setting
    state = Market(theta, r), q, load * q / 6 * beta, 6 / beta
    assert [expected_revenue(name, *state) for name in NAMES[:4]] == approx(revenues, rel=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_no_policy_beats_the_optimum_whose_value_the_grid_confirms(seed):
    rng = np.random.default_rng(seed)
    market = Market(1 + 10 ** rng.uniform(-0.5, 1.3), rng.uniform(0.2, 0.95))
    q, alpha = int(rng.integers(1, 80)), 10 ** rng.uniform(-3, 4)
    tau = q / alpha * 10 ** rng.uniform(-1.5, 0.5)
    revenue = {name: expected_revenue(name, market, q, alpha, tau) for name in NAMES}
    assert revenue["optimal"] == approx(solve_grid(market, q, alpha).read(q, tau).value, rel=1e-6)
    assert max(revenue.values()) == approx(revenue["optimal"], rel=1e-7)
    direct_sales = nbinom.sf(np.arange(q), alpha, 1 / (1 + tau)).sum()
    assert revenue["no_sharing"] == approx(direct_sales, rel=1e-8)


def test_known_rate_threshold_of_one_unit():
    """With λ known, θ(r − V) = 1 − V at the switch, and V = r(1 − exp(−θλt))."""
    assert known_rate_thresholds(Market(4, 0.6), 1)[1] == approx(np.log(0.6 * 3 / 0.4) / 4)


def test_a_certain_seller_has_nothing_to_learn():
    state = Market(4, 0.6), 20, 1e9, 12 / 1e9
    assert expected_revenue("no_learning", *state) == approx(expected_revenue("optimal", *state))


@pytest.mark.parametrize(
    ("theta", "r", "q", "alpha", "tau"),
    [(4, 0.6, 5, 1.25, 6), (8, 0.3, 20, 0.3, 40), (2, 0.95, 40, 50, 0.6), (2, 0.4, 3, 1, 2)],
)
def test_simulation_agrees_with_the_exact_values(theta, r, q, alpha, tau):
    market, seasons = Market(theta, r), 200_000
    sales = simulate(market, alpha, tau, [policy(n, market, q, alpha) for n in NAMES], seasons, 1)
    revenue = sales.in_h + r * sales.in_l
    exact = np.array([expected_revenue(name, market, q, alpha, tau) for name in NAMES])
    # Differences are far less noisy than revenues, because the customers are the same.
    for sample, mean in ((revenue, exact), (revenue - revenue[0], exact - exact[0])):
        error = sample.std(axis=1) / np.sqrt(seasons)
        assert (abs(sample.mean(axis=1) - mean) <= 4 * error + 1e-9).all()


def test_a_plain_simulation_agrees_too():
    market, seasons = Market(4, 0.6), 20_000
    policies = [policy(name, market, 5, 1.25) for name in NAMES]
    exact = [expected_revenue(name, market, 5, 1.25, 2) for name in NAMES]
    largest_error = 2.5 / np.sqrt(seasons)  # Revenue lies between 0 and 5.
    means = simulate_plainly(4, 0.6, 1.25, 2, policies, seasons, 1)
    assert means == approx(exact, abs=3 * largest_error)


def test_a_seed_repeats_a_simulation():
    market = Market(4, 0.6)
    twins = [policy("optimal", market, 5, 1.25)] * 2
    first, again, other = (simulate(market, 1.25, 6, twins, 100, seed) for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
    assert np.array_equal(first.in_l[0], first.in_l[1])
