"""The policy's frontier: the switching time at each stock level that selling leads to."""

import numpy as np

from api_schemas.decisions import MAX_GRID_Q, Frontier, FrontierLevel
from service.decisions.answers import RULES, Question
from service.decisions.decider import Decider, NoGrid
from solvers import heuristic

_SAMPLED_LEVELS = 1000


async def frontier(decider: Decider, question: Question) -> Frontier:
    """Every level up to MAX_GRID_Q, and an even sample of more. The method is chosen as for a
    decision."""
    market, q = question.market, question.q
    result = Frontier(levels=[], method="exact", source=None)
    grid = None
    if question.method == "heuristic" or question.method == "fluid":
        result["method"] = question.method
    elif q > 0:
        try:
            grid, result["source"] = await decider.grid(market, q, question.alpha)
        except NoGrid as cause:
            if question.method == "exact":
                raise cause.refusal from None
            result["method"], result["reason"] = decider.fallback, str(cause)

    def time(threshold: float) -> float:
        uncapped = question.beta * float(threshold)
        return uncapped if question.horizon is None else min(uncapped, question.horizon)

    for k in np.linspace(1, q, q if q <= MAX_GRID_Q else _SAMPLED_LEVELS).round().tolist():
        level = int(k)
        shape = question.alpha + (q - level)
        own = (
            grid.thresholds[level]
            if grid
            else RULES[result["method"]].threshold(market, level, shape)
        )
        rule = heuristic.threshold(market, level, shape)
        result["levels"].append(
            FrontierLevel(q=level, alpha=shape, switching_time=time(own), heuristic=time(rule))
        )
    return result
