"""The grid and the one-unit closed form, against independent solutions and their own laws."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.stats import nbinom

from solvers import Market, fluid, one_unit, solve_grid
from solvers.grid import chain_key
from tests.brute_force import extrapolated_induction, runge_kutta
from tests.solvers.reference import DECISIONS


def random_chain(seed):
    """A market in which L pays, from barely to almost for free, with a stock and a shape."""
    rng = np.random.default_rng(seed)
    theta = 1 + 10 ** rng.uniform(-2, 2.99)
    share = [rng.uniform(), 10 ** rng.uniform(-6, 0), 1 - 10 ** rng.uniform(-6, 0)][seed % 3]
    alpha = 10 ** (rng.uniform(-9, 5) if seed % 2 else rng.uniform(-1, 1.5))
    return Market(theta, 1 / theta + share * (1 - 1 / theta)), int(rng.integers(2, 25)), alpha


@pytest.mark.parametrize(("state", "channel", "phi", "time", "revenue"), DECISIONS)
def test_reference_states(state, channel, phi, time, revenue):
    q, alpha, beta, t, theta, r = state
    market = Market(theta, r)
    solutions = [solve_grid(market, q, alpha).read(q, t / beta)]
    if q == 1:
        solutions.append(one_unit.solve(market, alpha, t / beta))
    for solution in solutions:
        assert (t / beta <= solution.threshold) == (channel == "L")
        assert solution.phi == approx(phi, abs=1e-6)
        assert solution.threshold * beta == approx(time, rel=1e-6, abs=0)
        assert solution.value == approx(revenue, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    "state",
    [
        (1, 0.6, 1, 0.2, 4, 0.6),
        (1, 2, 3, 4, 2, 0.4),
        (3, 2, 2, 0.8, 3, 0.7),
        (4, 1.5, 2, 5, 3, 0.5),
        (8, 6, 4, 4, 2, 0.85),
    ],
)
def test_agrees_with_backward_induction_on_t_and_beta(state):
    q, alpha, beta, t, theta, r = state
    value, phi = extrapolated_induction(*state, steps=1600)
    solution = solve_grid(Market(theta, r), q, alpha).read(q, t / beta)
    assert solution.value == approx(value, rel=2e-5)
    assert solution.phi == approx(phi, abs=2e-5)


@pytest.mark.parametrize("seed", range(12))
def test_every_level_and_time_agrees_with_runge_kutta(seed):
    market, q, alpha = random_chain(seed)
    grid = solve_grid(market, q, alpha)
    first, last = grid.thresholds[[1, -1]]
    taus = np.append(np.geomspace(first / 1000, 5 * last, 60), np.linspace(first, 2 * last, 60))
    thresholds, phis, values = runge_kutta(q, alpha, market.theta, market.r, taus)
    read = np.array([[grid.read(k, tau) for k in range(1, q + 1)] for tau in taus])
    np.testing.assert_allclose(grid.thresholds[1:], thresholds, rtol=1e-6)
    np.testing.assert_allclose(read[..., 1], phis, rtol=0, atol=1e-6)
    np.testing.assert_allclose(read[..., 2], values, rtol=1e-6)


@pytest.mark.parametrize("seed", range(30))
def test_thresholds_rise_and_phi_changes_sign_there(seed):
    market, q, alpha = random_chain(seed)
    grid = solve_grid(market, q, alpha)
    assert (np.diff(grid.thresholds) > 0).all()
    assert grid.thresholds[q] > solve_grid(market, q - 1, alpha).thresholds[q - 1]
    for k in range(1, q + 1):
        assert grid.read(k, grid.thresholds[k] * 0.999).phi > 0
    for k in range(1, q):
        assert grid.read(k, grid.thresholds[k] * 1.001).phi < 0


@pytest.mark.parametrize("seed", range(30))
def test_revenue_rises_with_time_and_stock(seed):
    market, q, alpha = random_chain(seed)
    grid, fewer = solve_grid(market, q, alpha), solve_grid(market, q - 1, alpha)
    taus = grid.thresholds[q] * np.geomspace(1e-6, 1e6, 50)
    values = np.array([grid.read(q, tau).value for tau in taus])
    assert values[0] > 0
    assert values[-1] <= q
    assert (values[1:] >= values[:-1] * (1 - 1e-6)).all()
    assert (values >= np.array([fewer.read(q - 1, tau).value for tau in taus]) * (1 - 1e-6)).all()


@pytest.mark.parametrize(("alpha", "tau"), [(1e-12, 5.0), (3, 400.0), (1e9, 1e-6), (2000, 0.49)])
def test_without_a_useful_partner_sales_are_negative_binomial(alpha, tau):
    solution = solve_grid(Market(2, 0.4), 1000, alpha).read(1000, tau)
    expected = nbinom.sf(np.arange(1000), alpha, 1 / (1 + tau)).sum()
    assert solution.threshold == 0
    assert solution.value == approx(expected, rel=1e-6, abs=0)


@pytest.mark.parametrize(("theta", "r"), [(10, 0.1), (3, 40 / 120), (1.25, 0.8)])
def test_theta_r_equal_to_one_is_not_decided_by_rounding(theta, r):
    assert not solve_grid(Market(theta, r), 50, 2).thresholds.any()


def test_a_confident_prior_tends_to_the_fluid_threshold():
    market = Market(20, 0.5)
    exact = solve_grid(market, 2000, 1e9).thresholds[-1]
    assert exact == approx(fluid.threshold(market, 2000, 1e9), rel=2e-3)


@pytest.mark.parametrize("alpha", [1e-100, 1e-3, 1e100])
@pytest.mark.parametrize(
    "market", [Market(1000, 0.999), Market(1 + 1e-9, 1 - 1e-10), Market(2, 1e-200)]
)
def test_extreme_states_are_finite_and_small(market, alpha):
    for q in (2, 300):
        grid = solve_grid(market, q, alpha)
        assert grid.nbytes < 8000 * q
        for tau in (0.0, 1e-200, 1e-100, 1.0, 1e200):
            assert all(map(math.isfinite, grid.read(q, tau)))


def test_one_grid_serves_a_season_but_no_other_chain():
    market = Market(4, 0.6)
    grid = solve_grid(market, 9, 0.1)
    assert chain_key(market, 4, 0.1 + 5) == chain_key(market, 9, 0.1)
    assert grid.covers(4, 0.1 + 5)
    assert grid.read(4, 0.7) == approx(solve_grid(market, 4, 5.1).read(4, 0.7), abs=1e-6)
    assert not grid.covers(4, 0.1)
    assert not grid.covers(10, 0.1)
    assert not solve_grid(market, 9, 1e-20).covers(9, 2e-20)


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda: Market(1, 0.5), "theta"),
        (lambda: Market(2, 1), "r"),
        (lambda: solve_grid(Market(4, 0.6), 0, 1), "q"),
        (lambda: solve_grid(Market(4, 0.6), 2, math.nan), "alpha"),
        (lambda: solve_grid(Market(4, 0.6), 2, 1).read(3, 1.0), "q"),
        (lambda: one_unit.solve(Market(4, 0.6), 1, -1), "tau"),
    ],
)
def test_bad_arguments_are_named(call, name):
    with pytest.raises(ValueError, match=f"^{name} must"):
        call()
