"""The data behind the paper's Figures 1 to 7, its exponents, and the loss of the two rules.

The text of the paper does not give the markets of Figures 1, 2, 4 and 5, so these use the three
that it names elsewhere.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from solvers import Market, fluid, heuristic, one_unit, solve_grid
from solvers.exponents import exact_thresholds, fit_exponents
from solvers.policies import NAMES, expected_revenue

Row = dict[str, float | str]

HORIZON = 6.0
MARKETS = (Market(8, 0.3), Market(4, 0.6), Market(4, 0.95))
PATH_HORIZON, SALE_AT = 2.1, 0.8
_OPERATOR_MARKETS = ((4, 0.6), (8, 0.3), (2, 0.85), (5, 0.82), (2, 0.55), (2, 0.95))


def _named(market: Market) -> Row:
    return {"theta_l": market.theta, "r_l": market.r}


def one_unit_times(mean: float) -> Iterator[Row]:
    """Figures 1 and 2: t₁ against β, at a fixed mean rate."""
    for market, beta in product(MARKETS, np.geomspace(0.01, 100, 161).tolist()):
        time = min(HORIZON, beta * one_unit.threshold(market, mean * beta))
        yield _named(market) | {"mean": mean, "beta": beta, "switching_time": time}


def paths() -> Iterator[Row]:
    """Figure 3: the paper's setting, and one with two units of which one sells in L."""
    yield from _path("paper", Market(4, 0.95), 1, 0.6, None)
    yield from _path("sale", Market(4, 0.6), 2, 0.3, SALE_AT)


def _path(name: str, market: Market, q: int, alpha: float, sale_at: float | None) -> Iterator[Row]:
    """Follow the optimal policy from β = 1, in steps far finer than a picture shows."""
    thresholds, beta, steps = solve_grid(market, q, alpha).thresholds, 1.0, 840
    step = PATH_HORIZON / steps
    for n in range(steps + 1):
        stock = q - (sale_at is not None and n * step >= sale_at)
        left, time = PATH_HORIZON - n * step, beta * float(thresholds[stock])
        channel = "L" if left <= time else "H"
        yield {"path": name, **_named(market), "elapsed": n * step, "time_left": left} | {
            "q": stock,
            "alpha": alpha + (q - stock),
            "beta": beta,
            "switching_time": time,
            "channel": channel,
        }
        beta += step * (market.theta if channel == "L" else 1)


def times_by_stock(mean: float) -> Iterator[Row]:
    """Figures 4 and 5: t_q against q at β = 1, not capped at a horizon."""
    for market in MARKETS:
        for q, exact in enumerate(exact_thresholds(market, mean, 20).tolist(), 1):
            yield (
                _named(market)
                | {"mean": mean, "beta": 1, "q": q, "exact": exact}
                | {
                    "heuristic": heuristic.threshold(market, q, mean),
                    "fluid": fluid.threshold(market, q, mean),
                }
            )


def revenues(market: Market) -> Iterator[Row]:
    """Figures 6 and 7. `load` is expected direct demand over the stock."""
    for q, load, beta in product((1, 5), (0.5, 1.5), np.geomspace(0.01, 10, 25).tolist()):
        alpha = load * q / HORIZON * beta
        row = _named(market) | {"q": q, "load": load, "beta": beta}
        for name in NAMES:
            row[name] = expected_revenue(name, market, q, alpha, HORIZON / beta)
        yield row


def exponents() -> Iterator[Row]:
    """§4.4: the least-squares x and y for q up to `most`."""
    for market, alpha, most in product(MARKETS, (0.1, 0.6, 1.0, 6.0), (5, 20)):
        fit = fit_exponents(market, alpha, exact_thresholds(market, alpha, most))
        yield _named(market) | {"alpha": alpha, "most": most} | fit._asdict()


def rule_losses(q: int = 500) -> Iterator[Row]:
    """The share of the optimal revenue that each large-q rule loses."""
    for (theta, r), alpha, load in product(_OPERATOR_MARKETS, (1, 10, 200), (0.3, 0.5, 0.8)):
        state = Market(theta, r), q, alpha, load * q / alpha
        best = expected_revenue("optimal", *state)
        row: Row = {"theta_l": theta, "r_l": r, "q": q, "alpha": alpha, "load": load}
        for rule in ("heuristic", "fluid"):
            row[rule] = 1 - expected_revenue(rule, *state) / best
        yield row
