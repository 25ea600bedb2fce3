"""The policy's frontier: the switching time at each stock level that selling leads to."""

import numpy as np

from api_schemas.decisions import MAX_GRID_Q, Frontier, FrontierLevel, MethodUsed
from service.decisions.answers import RULES, Question, rule_for, switching_times
from service.decisions.decider import Decider, NoGrid
from solvers import Grid, heuristic

_SAMPLED_LEVELS = 1000


async def frontier(decider: Decider, question: Question) -> Frontier:
    """List the switching time of every level up to MAX_GRID_Q, or of an even sample of more.

    The method is chosen as for a decision.
    """
    market, q = question.market, question.q
    result = Frontier(levels=[], method="exact", source=None)
    grid = None
    if question.method == "heuristic" or question.method == "fluid":
        result["method"] = rule_for(question, question.method)
    elif q > 0:
        try:
            grid, result["source"] = await decider.grid(market, q, question.alpha)
        except NoGrid as cause:
            if question.method == "exact":
                raise cause.refusal from None
            result["method"], result["reason"] = rule_for(question, decider.fallback), str(cause)

    for k in np.linspace(1, q, q if q <= MAX_GRID_Q else _SAMPLED_LEVELS).round().tolist():
        result["levels"].append(_level(question, int(k), grid, result["method"]))
    return result


def _level(question: Question, k: int, grid: Grid | None, method: MethodUsed) -> FrontierLevel:
    market, shape, unit = question.market, question.alpha + (question.q - k), question.time_unit

    def time(threshold: float) -> float:
        uncapped = unit * threshold
        return uncapped if question.horizon is None else min(uncapped, question.horizon)

    own = grid.rung_thresholds(k) if grid else RULES[method].rung_thresholds(market, k, shape)
    rule = None if question.many_options else time(heuristic.threshold(market, k, shape))
    level = FrontierLevel(q=k, alpha=shape, switching_time=time(own[0]), heuristic=rule)
    if question.menu:
        level["switching_times"] = switching_times(question, question.menu, unit, own)
    return level
