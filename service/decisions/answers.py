"""Turn a solver's solution into an answer in the user's units. Pure, and used by replays too."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import itemgetter

from api_schemas.decisions import Decision, Method, MethodUsed, Source, State
from api_schemas.options import as_objects
from service.decisions.markets import Nested, floor_of, menu_of, nested, net_market
from solvers import Grid, Market, Menu, Solution, fluid, heuristic, one_unit
from solvers.market import DIRECT_ONLY

RULES = {"heuristic": heuristic, "fluid": fluid}
_ASKED = itemgetter("q", "t", "horizon", "method", "explain")
_BELOW_0 = -sys.float_info.min
# With c below this, c − φ would lose the hurdle's digits. DIRECT_ONLY has the same hurdle, as −φ.
_FAR_BELOW_0 = -1e3


@dataclass(slots=True)
class Question:
    """A valid state, in one spelling. `among` makes one about named options.

    The market and the menu are net of `salvage`, and `r_h` is the money of their highest margin.
    """

    q: int
    alpha: float
    beta: float
    t: float
    market: Market
    r_h: float = 1.0
    horizon: float | None = None
    method: Method = "auto"
    explain: bool = False
    menu: Menu | None = None
    salvage: float = 0.0
    partners: Nested | None = None
    """Those behind the menu, if the answer is to name them."""

    @classmethod
    def of(cls, state: State) -> "Question":
        own = state.__dict__  # A model's attributes are slow to read, and a batch reads many.
        alpha, beta = own["alpha"], own["beta"]
        if alpha is None:
            alpha, beta = state.gamma()
        options, r_h, salvage, partners = own["options"], own["r_h"], own["salvage"], None
        if own["partners"]:
            partners = nested(r_h, own["partners"])
            options = partners.options
        if options:
            menu = menu_of(options, salvage)
            market, r_h = menu.market, menu.first.r
        else:
            menu, market = None, net_market(own["theta_l"], own["r_l"], r_h, salvage)
            r_h -= salvage
        q, t, horizon, method, explain = _ASKED(own)
        return cls(
            q, alpha, beta, t, market, r_h, horizon, method, explain, menu, salvage, partners
        )

    @classmethod
    def among(cls, menu: Menu, q: int, alpha: float, beta: float, t: float) -> "Question":
        """Which of the menu's options to use. The belief is about demand at theta 1."""
        return cls(q, alpha, beta, t, menu.market, menu.first.r, None, "auto", False, menu)

    @property
    def time_unit(self) -> float:
        """The time that makes τ = 1: β, over the volume of the first option."""
        return self.beta / self.menu.first.theta if self.menu else self.beta

    @property
    def many_options(self) -> bool:
        """Whether it names more than the two options that the paper's heuristic takes."""
        return len(self.menu.options) > 2 if self.menu else bool(self.market.further)

    def as_input(self) -> dict[str, object]:
        """The body that asks POST /decide this question."""
        own = {name: getattr(self, name) for name in ("q", "alpha", "beta", "t")}
        salvage, menu = self.salvage, self.menu
        own |= {"horizon": self.horizon, "method": self.method, "explain": self.explain}
        own |= {"salvage": salvage} if salvage else {}
        if not menu:
            r_h, r_l = self.r_h + salvage, self.market.r * self.r_h + salvage
            return own | {"r_h": r_h, "theta_l": self.market.theta, "r_l": r_l}
        volume, money = menu.first.theta, self.r_h / menu.first.r
        options = tuple((name, v / volume, r * money + salvage) for name, v, r in menu.options)
        return own | {"beta": self.time_unit, "options": as_objects(options)}


def without_grid(question: Question) -> Decision | None:
    """The answer, unless it takes a grid."""
    if question.q == 0 or question.t == 0:
        return _finished(_closed(question.menu), question, None, None)
    if question.method == "heuristic" or question.method == "fluid":
        return by_rule(question, question.method)
    if question.q > 1:
        return None
    market, unit = _to_solve(question.market), question.time_unit
    solution = one_unit.solve(market, question.alpha, question.t / unit)
    decision = _answer(question, unit, solution, "closed_form", None)
    if question.menu:
        thresholds = one_unit.rung_thresholds(market, question.alpha)
        _name_options(decision, question, question.menu, unit, thresholds)
    return _finished(decision, question, 0.0, 0.0)


def rule_for(question: Question, rule: MethodUsed) -> MethodUsed:
    """The rule that answers when this one is asked for: only `fluid` takes many options."""
    return "fluid" if question.many_options else rule


def by_rule(question: Question, rule: MethodUsed) -> Decision:
    """The answer of one of the two constant-time rules."""
    rule, unit = rule_for(question, rule), question.time_unit
    chain = _to_solve(question.market), question.q, question.alpha
    decision = _answer(question, unit, RULES[rule].solve(*chain, question.t / unit), rule, None)
    if question.menu:
        _name_options(decision, question, question.menu, unit, RULES[rule].rung_thresholds(*chain))
    return _finished(decision, question, None, None)


def from_grid(
    question: Question, grid: Grid, source: Source, same_belief: Grid | None = None
) -> Decision:
    """The exact answer. `explain` needs `same_belief` too: the grid of (q − 1, α)."""
    q, menu = question.q, question.menu
    unit = question.time_unit if menu else question.beta
    tau = question.t / unit
    if grid.market.c < _FAR_BELOW_0:
        grid = replace(grid, market=DIRECT_ONLY)
    decision = _answer(question, unit, grid.read(q, tau), "exact", source)
    if menu:
        _name_options(decision, question, menu, unit, grid.rung_thresholds(q))
    if not question.explain:
        plain = not (question.salvage or question.partners)
        return decision if plain else _finished(decision, question, None, None)
    one_fewer = same_belief.read(q - 1, tau).value if same_belief else None
    return _finished(decision, question, grid.read(q - 1, tau).value, one_fewer)


def switching_times(
    question: Question, menu: Menu, unit: float, thresholds: Sequence[float]
) -> dict[str, float | None]:
    """The rungs' thresholds as times, by name, capped by the horizon. `unit` is `time_unit`."""
    times, horizon = menu.never.copy(), question.horizon
    for rung in range(1, len(menu.ladder)):
        time = unit * thresholds[rung - 1]
        times[menu.ladder[rung][0]] = time if horizon is None or time < horizon else horizon
    return times


def _to_solve(market: Market) -> Market:
    return DIRECT_ONLY if market.c < _FAR_BELOW_0 else market


def _closed(menu: Menu | None) -> Decision:
    decision = Decision(
        channel="closed",
        phi=None,
        hurdle=None,
        switching_time=None,
        time_to_switch=None,
        expected_revenue=0.0,
        method="closed_form",
        source=None,
    )
    if menu:
        decision["option"], decision["switching_times"] = None, menu.never.copy()
        decision["next_option"] = decision["time_to_next"] = None
    return decision


def _answer(
    question: Question, unit: float, solution: Solution, method: MethodUsed, source: Source | None
) -> Decision:
    threshold, phi, value = solution
    t, r_h, horizon = question.t, question.r_h, question.horizon
    switching_time = unit * threshold
    in_l = t <= switching_time
    hurdle = None
    if phi is not None:
        c = question.market.c
        if c < _FAR_BELOW_0:
            hurdle, phi = -phi, phi + c
        else:
            # Near the threshold φ can be lost in rounding; the threshold knows its sign.
            hurdle = c - phi if (phi > 0) == in_l else c
        hurdle = 0.0 if hurdle <= 0 else r_h if hurdle > 1 else hurdle * r_h
        phi *= r_h
        phi = (phi if phi > 0 else 0.0) if in_l else (phi if phi < _BELOW_0 else _BELOW_0)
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


def _name_options(
    decision: Decision, question: Question, menu: Menu, unit: float, thresholds: Sequence[float]
) -> None:
    """Add the option to use now, when each of the others takes over, and which comes next."""
    t, ladder, rung = question.t, menu.ladder, 0
    following = wait = None
    for threshold in thresholds:
        if t <= unit * threshold:
            rung += 1
            continue
        if threshold:
            following = ladder[rung + 1].name
            wait = (t - unit * threshold) / (1 + menu.market.rungs[rung].theta * threshold)
        break
    decision["option"] = ladder[rung].name
    decision["switching_times"] = switching_times(question, menu, unit, thresholds)
    decision["next_option"], decision["time_to_next"] = following, wait


def _finished(
    decision: Decision, question: Question, after_sale: float | None, one_fewer: float | None
) -> Decision:
    """Add the terms of phi if they were asked for, the salvage value, and the partners' floors."""
    if question.explain:
        _explain(decision, question, after_sale, one_fewer)
    if salvage := question.salvage:
        if decision["hurdle"] is not None:
            decision["hurdle"] += salvage
        if decision["expected_revenue"] is not None:
            decision["expected_revenue"] += question.q * salvage
    if partners := question.partners:
        decision["open_partners"] = partners.opened[decision["option"]]
        decision["floors"] = {
            partner.name: floor_of(decision["hurdle"], 1 - partner.commission)
            for partner in partners.partners
        }
    return decision


def _explain(
    decision: Decision, question: Question, after_sale: float | None, one_fewer: float | None
) -> None:
    """Add the terms of Eq. 4 to 6, from V(q − 1, α + 1) and V(q − 1, α)."""
    hurdle, revenue, r_h = decision["hurdle"], decision["expected_revenue"], question.r_h
    learning = capacity = cost = None
    if hurdle is not None and revenue is not None and after_sale is not None:
        cost = revenue - after_sale * r_h + question.salvage
        if one_fewer is not None:
            capacity = max(0.0, revenue - one_fewer * r_h)
            learning, capacity = capacity - hurdle, capacity + question.salvage
    decision["value_of_learning"] = learning
    decision["value_of_capacity"] = capacity
    decision["opportunity_cost"] = cost
