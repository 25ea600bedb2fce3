"""More than two options, against independent solutions and the laws that they must obey."""

import math
import random
from itertools import pairwise

import numpy as np
import pytest
from pytest import approx

from solvers import Market, Menu, chain, fluid, heuristic, one_unit, solve_grid
from solvers.grid import chain_key
from solvers.policies import expected_revenue
from tests.brute_force import induction_with_options, runge_kutta_with_options
from tests.samples import PRICES
from tests.solvers.reference import LADDERS


def menu(points):
    return Menu((f"o{i}", theta, r) for i, (theta, r) in enumerate(points))


def nested(volumes, margins):
    """Direct sales, and then one more partner at a time."""
    thetas = np.cumsum([1, *volumes])
    return list(zip(thetas, np.cumsum([1, *np.multiply(volumes, margins)]) / thetas, strict=True))


def solve(points, q, alpha, tau):
    """The hurdle and the revenue."""
    offer = menu(points)
    _, phi, value = solve_grid(offer.market, q, alpha).read(q, tau * offer.first.theta)
    return offer.market.c - phi, value


def random_ladder(seed):
    """Three to twelve options that are all right at some time, some of them by a hair."""
    rng = np.random.default_rng(seed)
    count = int(rng.choice([2, 3, 4, 11]))
    gaps = 10 ** rng.uniform(-7 if seed % 3 else -1, 0, count + 1)
    points = nested(10 ** rng.uniform(-1, 1.5, count), 1 - np.cumsum(gaps / gaps.sum())[:-1])
    alpha = 10 ** (rng.uniform(-9, 6) if seed % 2 else rng.uniform(-1, 1.5))
    return points, int(rng.integers(2, 12)), alpha


def random_list(seed):
    """Any options at all, with many ties."""
    rng = random.Random(seed)
    thetas, margins = (0.5, 1, 1.5, 2, 3, 4, 8), (0.125, 0.25, 0.5, 0.6, 0.75, 0.9, 1)
    return [(1, 1)] + [(rng.choice(thetas), rng.choice(margins)) for _ in range(11)]


@pytest.mark.parametrize(("state", "points", "option", "hurdle", "revenue", "times"), LADDERS)
def test_reference_states(state, points, option, hurdle, revenue, times):
    q, alpha, beta, t = state
    offer = menu(points)
    thresholds = solve_grid(offer.market, q, alpha).rung_thresholds(q)
    found = {o.name: beta * x for o, x in zip(offer.ladder[1:], thresholds, strict=True)}
    assert found == approx(times, rel=1e-6, abs=0)
    assert offer.ladder[sum(t <= time for time in found.values())].name == option
    assert solve(points, q, alpha, t / beta) == (approx(hurdle, abs=1e-6), approx(revenue))


@pytest.mark.parametrize(
    ("state", "points"),
    [
        ((1, 0.6, 1, 0.4), [(1, 1), (2, 0.85), (4, 0.6)]),
        ((5, 1.25, 1, 2), [(1, 1), (2, 0.85), (4, 0.6)]),
        ((3, 0.5, 2, 3), [(1, 1), (2, 0.9), (3, 0.7), (5, 0.65)]),
        ((4, 3, 4, 2), [(1, 1), (0.5, 0.9), (1.5, 0.9), (1.5, 0.8), (3, 0.7), (3.5, 0.2)]),
        ((4, 3, 4, 3), [(1, 1), (2, 0.75), (4, 0.625)]),
        ((4, 2, 3, 1.5), [(1, 1), (1.5, 1), (2, 0.9), (4, 0.6)]),
    ],
)
def test_agrees_with_backward_induction_on_t_and_beta(state, points):
    q, alpha, beta, t = state
    hurdle, value = induction_with_options(*state, points)
    assert solve(points, q, alpha, t / beta) == (approx(hurdle, abs=5e-5), approx(value, rel=2e-5))


@pytest.mark.parametrize("seed", range(12))
def test_every_level_and_time_agrees_with_runge_kutta(seed):
    points, q, alpha = random_ladder(seed)
    market = menu(points).market
    assert len(market.rungs) == len(points)
    grid = solve_grid(market, q, alpha)
    own = np.array([grid.rung_thresholds(k) for k in range(1, q + 1)])
    taus = np.append(np.geomspace(own.min() / 1000, 3 * own.max(), 60), own.ravel() * 0.999)
    thresholds, hurdles, values = runge_kutta_with_options(q, alpha, points, taus)
    np.testing.assert_allclose(own, thresholds, rtol=1e-6)
    read = np.array([[grid.read(k, tau) for k in range(1, q + 1)] for tau in taus])
    np.testing.assert_allclose(market.c - read[..., 1], hurdles, rtol=0, atol=1e-6)
    np.testing.assert_allclose(read[..., 2], values, rtol=1e-6)

    shape = alpha + (q - 1)
    closed = np.array([one_unit.solve(market, shape, tau) for tau in taus])
    np.testing.assert_allclose(one_unit.rung_thresholds(market, shape), thresholds[0], rtol=1e-7)
    np.testing.assert_allclose(market.c - closed[:, 1], hurdles[:, 0], rtol=0, atol=1e-8)
    np.testing.assert_allclose(closed[:, 2], values[:, 0], rtol=1e-7)


def test_a_confident_prior_tends_to_the_fluid_thresholds():
    """Near each of them the hurdle is closer to its breakpoint than the smallest double."""
    market = menu([(1, 1), (10, 0.6), (100, 0.3), (1000, 0.1)]).market
    exact = solve_grid(market, 2000, 1e9).rung_thresholds(2000)
    assert exact == approx(fluid.rung_thresholds(market, 2000, 1e9), rel=2e-3, abs=0)


@pytest.mark.parametrize("seed", range(20))
def test_a_further_option_never_lowers_the_revenue(seed):
    points = random_list(seed)
    for tau in (0.1, 1.0, 5.0):
        values = [solve(points[:n], 6, 1.5, tau)[1] for n in range(1, 13)]
        assert all(more >= fewer * (1 - 1e-6) for fewer, more in pairwise(values))


@pytest.mark.parametrize("seed", range(40))
def test_the_ladder_earns_the_most_at_every_hurdle_whatever_the_order(seed):
    offer = menu(random_list(seed))
    for h in np.linspace(0, 1, 41):
        best = max(theta * (r - h) for _, theta, r in offer.options)
        assert max(theta * (r - h) for _, theta, r in offer.ladder) == approx(best)
    shuffled = Menu(random.Random(seed).sample(offer.options, 12))
    assert (shuffled.ladder, shuffled.market) == (offer.ladder, offer.market)


@pytest.mark.parametrize(("theta", "r"), [(4, 0.6), (2, 0.4), (10, 0.1)])
def test_two_options_are_the_two_channels(theta, r):
    assert menu([(theta, r), (1, 1)]).market == Market(theta, r)
    assert menu([(1, 1), (theta, r), (theta, r / 2), (0.5, 0.9)]).market == Market(theta, r)


@pytest.mark.parametrize("seed", range(30))
def test_partners_of_equal_commission_are_one_step_despite_rounding(seed):
    rng = np.random.default_rng(seed)
    margins = np.sort(rng.choice([0.85, 0.83, 0.78, 0.65], 11))[::-1]
    offer = menu(nested(rng.uniform(0.1, 3, 11), margins))
    distinct = sorted(set(margins), reverse=True)
    assert [rung.breakpoint for rung in offer.market.rungs[1:]] == approx(distinct)
    assert [o.name for o in offer.ladder[1:]] == [f"o{sum(margins >= m)}" for m in distinct]


@pytest.mark.parametrize("alpha", [1e-100, 1e-3, 1e100])
@pytest.mark.parametrize(
    "points",
    [
        nested([1e-9, 500, 1e-9, 498], [1 - 1e-4, 0.5, 0.1, 1e-12]),
        nested([1, 1, 1], [1 - 1e-14, 0.5, 0.5 - 1e-13]),
    ],
)
def test_extreme_states_are_finite_ordered_and_small(points, alpha):
    for q in (2, 200):
        grid = solve_grid(menu(points).market, q, alpha)
        assert grid.nbytes < 16_000 * q
        assert all(a >= b > 0 for a, b in pairwise(grid.rung_thresholds(q)))
        for tau in (0.0, 1e-200, 1.0, 1e200, *grid.rung_thresholds(q)):
            assert all(map(math.isfinite, grid.read(q, tau)))


def test_a_ladder_does_not_share_the_key_of_its_first_step():
    markets = [Market(2, 0.85, further) for further in ((), ((4, 0.6),), ((4, 0.61),))]
    assert len({chain_key(market, 5, 1.25) for market in markets}) == 3


def test_march_still_takes_two_channels():
    market, progress = Market(4, 0.6), np.zeros(1, np.int64)
    levels, _, _ = chain.march(5, 1.25, 4.0, market.c, market.g, progress)
    assert (levels[5, chain.THRESHOLD], progress[0]) == (approx(1.695581668), 5)


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda: Market(2, 0.85, ((1.5, 0.6),)), "further"),
        (lambda: Market(2, 0.85, ((4, 0.4),)), "further"),
        (lambda: Market(2, 0.6, ((4, 0.59),)), "further"),
        (lambda: Menu([("a", 1, 1), ("a", 2, 0.8)]), "options"),
        (lambda: menu([(1, 1), (math.nan, 0.8)]), "options"),
        (lambda: heuristic.solve(Menu(PRICES).market, 5, 1, 1), "market"),
        (lambda: expected_revenue("optimal", Menu(PRICES).market, 5, 1, 1), "market"),
    ],
)
def test_bad_arguments_are_named(call, name):
    with pytest.raises(ValueError, match=f"^{name} must"):
        call()
