"""Compare the policies in one state, exactly and by simulation."""

from functools import partial
from typing import cast

import numpy as np

from api_schemas.comparisons import (
    CompareRequest,
    Comparison,
    Estimate,
    Outcomes,
    Revenues,
    Simulation,
)
from service.decisions.answers import Question
from service.decisions.solve_queue import SolveQueue
from solvers.compiled import Floats, Ints
from solvers.policies import NAMES, expected_revenue, policy
from solvers.simulation import simulate

_PERCENTILES = (5, 25, 50, 75, 95)


async def compare_in_turn(queue: SolveQueue, request: CompareRequest) -> Comparison:
    """Run `compare` on the queue that solves share. Raises QueueFull."""
    return await queue.run("compare", partial(compare, request), quick=False)


def compare(request: CompareRequest) -> Comparison:
    """Work out what each policy earns. This blocks for up to a few seconds."""
    state = Question.of(request)
    q, tau = state.q, state.t / state.time_unit
    kept = q * state.salvage
    revenue = {
        name: state.r_h * expected_revenue(name, state.market, q, state.alpha, tau) + kept
        if q
        else 0.0
        for name in NAMES
    }
    comparison = Comparison(
        revenue=cast(Revenues, revenue),
        value_of_learning=max(0.0, revenue["optimal"] - revenue["no_learning"]),
        value_of_sharing=revenue["no_learning"] - revenue["no_sharing"],
    )
    if request.simulate and q:
        comparison["simulation"] = simulation(state, request.simulate, request.seed)
    return comparison


def simulation(state: Question, seasons: int, seed: int) -> Simulation:
    """What a mean cannot tell: the spread, the chance of selling out, the partner's share."""
    market = state.market
    policies = [policy(name, market, state.q, state.alpha) for name in NAMES]
    in_h, in_l = simulate(market, state.alpha, state.t / state.time_unit, policies, seasons, seed)
    revenues = state.r_h * (in_h + market.r * in_l) + state.q * state.salvage
    outcomes: dict[str, Outcomes] = {}
    for name, revenue, sold, partner in zip(NAMES, revenues, in_h + in_l, in_l, strict=True):
        points = np.sort(revenue)[[seasons * percent // 100 for percent in _PERCENTILES]]
        outcomes[name] = Outcomes(
            revenue=_estimate(revenue),
            standard_deviation=float(revenue.std(ddof=1)),
            percentiles=dict(zip(map(str, _PERCENTILES), points.tolist(), strict=True)),
            loss_to_optimal=_estimate(revenues[0] - revenue),
            sell_out=_estimate((sold == state.q).astype(np.float64)),
            partner_share=_ratio(partner, sold),
        )
    return Simulation(seasons=seasons, seed=seed, policies=outcomes)


def _estimate(sample: Floats) -> Estimate:
    error = sample.std(ddof=1) / np.sqrt(len(sample))
    return Estimate(mean=float(sample.mean()), standard_error=float(error))


def _ratio(part: Ints, whole: Ints) -> Estimate | None:
    """A ratio of sums, with its standard error by the delta method."""
    size = float(whole.mean())
    if not size:
        return None
    ratio = float(part.mean()) / size
    error = _estimate(part - ratio * whole)["standard_error"] / size
    return Estimate(mean=ratio, standard_error=error)
