"""Turn a solver's solution into an answer in the user's units. Pure, and used by replays too."""

import sys
from dataclasses import dataclass, fields

from api_schemas.decisions import Decision, Method, MethodUsed, Source, State
from service.grids.markets import market_of as market_of
from service.grids.markets import two_channels
from solvers import Grid, Market, Solution, fluid, heuristic, one_unit

RULES = {"heuristic": heuristic, "fluid": fluid}
_BELOW_0 = -sys.float_info.min


@dataclass(slots=True)
class Question:
    """A valid state, in one spelling."""

    q: int
    alpha: float
    beta: float
    t: float
    market: Market
    r_h: float = 1.0
    horizon: float | None = None
    method: Method = "auto"
    explain: bool = False

    @classmethod
    def of(cls, state: State) -> "Question":
        own = state.__dict__  # A model's attributes are slow to read, and a batch reads many.
        alpha, beta, r_h = own["alpha"], own["beta"], own["r_h"]
        if alpha is None:
            alpha, beta = state.gamma()
        return cls(
            own["q"],
            alpha,
            beta,
            own["t"],
            two_channels(own["theta_l"], own["r_l"] / r_h),
            r_h,
            own["horizon"],
            own["method"],
            own["explain"],
        )

    def as_input(self) -> dict[str, object]:
        """The body that asks POST /decide this question."""
        own = {f.name: getattr(self, f.name) for f in fields(self) if f.name != "market"}
        return own | {"theta_l": self.market.theta, "r_l": self.market.r * self.r_h}


def without_grid(question: Question) -> Decision | None:
    """The answer, unless it takes a grid."""
    if question.q == 0 or question.t == 0:
        closed = Decision(
            channel="closed",
            phi=None,
            hurdle=None,
            switching_time=None,
            time_to_switch=None,
            expected_revenue=0.0,
            method="closed_form",
            source=None,
        )
        return _explained(closed, question, None, None)
    if question.method == "heuristic" or question.method == "fluid":
        return by_rule(question, question.method)
    if question.q > 1:
        return None
    solution = one_unit.solve(question.market, question.alpha, question.t / question.beta)
    return _explained(_answer(question, solution, "closed_form", None), question, 0.0, 0.0)


def by_rule(question: Question, rule: MethodUsed) -> Decision:
    """The answer of one of the two constant-time rules."""
    tau = question.t / question.beta
    solution = RULES[rule].solve(question.market, question.q, question.alpha, tau)
    return _explained(_answer(question, solution, rule, None), question, None, None)


def from_grid(
    question: Question, grid: Grid, source: Source, same_belief: Grid | None = None
) -> Decision:
    """The exact answer. `explain` needs `same_belief` too: the grid of (q − 1, α)."""
    q, tau = question.q, question.t / question.beta
    decision = _answer(question, grid.read(q, tau), "exact", source)
    if not question.explain:
        return decision
    one_fewer = same_belief.read(q - 1, tau).value if same_belief else None
    return _explained(decision, question, grid.read(q - 1, tau).value, one_fewer)


def _answer(
    question: Question, solution: Solution, method: MethodUsed, source: Source | None
) -> Decision:
    threshold, phi, value = solution
    t, r_h, horizon = question.t, question.r_h, question.horizon
    switching_time = question.beta * threshold
    in_l = t <= switching_time
    hurdle = None
    if phi is not None:
        # Near the threshold φ can be lost in rounding; the threshold knows its sign.
        phi *= r_h
        phi = (phi if phi > 0 else 0.0) if in_l else (phi if phi < _BELOW_0 else _BELOW_0)
        hurdle = question.market.c * r_h - phi
        hurdle = 0.0 if hurdle < 0 else r_h if hurdle > r_h else hurdle
    return {
        "channel": "L" if in_l else "H",
        "phi": phi,
        "hurdle": hurdle,
        "switching_time": switching_time if horizon is None else min(switching_time, horizon),
        "time_to_switch": None if in_l or not threshold else (t - switching_time) / (1 + threshold),
        "expected_revenue": None if value is None else value * r_h,
        "method": method,
        "source": source,
    }


def _explained(
    decision: Decision, question: Question, after_sale: float | None, one_fewer: float | None
) -> Decision:
    """Add the terms of Eq. 4 to 6, from V(q − 1, α + 1) and V(q − 1, α), if they were asked for."""
    if not question.explain:
        return decision
    phi, revenue, r_h = decision["phi"], decision["expected_revenue"], question.r_h
    learning = capacity = cost = None
    if phi is not None and revenue is not None and after_sale is not None:
        cost = revenue - after_sale * r_h
        if one_fewer is not None:
            capacity = max(0.0, revenue - one_fewer * r_h)
            learning = phi + capacity - question.market.c * r_h
    decision["value_of_learning"] = learning
    decision["value_of_capacity"] = capacity
    decision["opportunity_cost"] = cost
    return decision
