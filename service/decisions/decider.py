"""Choose the method for a state, get its grid, and fall back when there is none to be had."""

import asyncio
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import cast

from api_schemas.decisions import MAX_GRID_Q, Decision, Source
from service.base.errors import Invalid, Refusal
from service.base.pacing import in_slices
from service.base.settings import Settings
from service.base.telemetry.decision_log import DecisionLog
from service.base.telemetry.metrics import Metrics
from service.decisions import answers
from service.decisions.answers import Question
from service.decisions.grids.provider import GridProvider, NotStored
from service.decisions.solve_queue import QueueFull
from solvers import Grid, Market

About = Callable[[int, Decision], Mapping[str, object]]
"""Gives further fields for the log, from a question's place in its list and from its answer."""

# A long list lets other requests in after this many warm answers. A patient one does so sooner.
_BETWEEN_PAUSES, _BETWEEN_PATIENT_PAUSES = 500, 16
_PATIENCE = 4  # A patient list may cause this many times the solving of another.
_LARGE_Q = 100  # Smaller grids are solved again so quickly that no level of them is kept.
_labels = itemgetter("method", "channel", "source")


@dataclass
class Allowance:
    """How much more solving a list of states may cause, as a sum of q² a breakpoint."""

    left: int = 50 * 2000**2


class NoGrid(Exception):
    """Why there is no exact answer: a metric's label, and the refusal that `exact` gets."""

    def __init__(self, label: str, reason: str, refusal: Refusal | None = None) -> None:
        super().__init__(reason)
        self.label, self.refusal = label, refusal or Invalid.of("q", label, reason)


class Decider:
    """What routes and commands call for decisions."""

    def __init__(
        self, settings: Settings, grids: GridProvider, metrics: Metrics, log: DecisionLog | None
    ) -> None:
        self._max_q, self.fallback = settings.exact_max_q, settings.fallback
        self._grids, self._metrics, self._log = grids, metrics, log

    async def decide(self, question: Question, about: About | None = None) -> Decision:
        """One decision. Raises a Refusal if `exact` was asked for and cannot be given."""
        decision = self._warm(question) or await self._cold(question, None)
        self._metrics.decisions(*_labels(decision)).inc()
        if self._log:
            self._write_log(self._log, [question], [decision], about)
        return decision

    async def decide_all(
        self, questions: Sequence[Question], patient: bool = False, about: About | None = None
    ) -> list[Decision | Refusal]:
        """Decide in order, with a refusal in the place of any that `decide` would refuse.

        A `patient` list is one that will be asked again until it is all exact. It may solve more,
        and keeps the levels that it reads, so that each call gets further than the last.
        """
        pause = _BETWEEN_PATIENT_PAUSES if patient else _BETWEEN_PAUSES
        results: list[Decision | Refusal | None] = [*await in_slices(self._warm, questions, pause)]

        # Highest stock first: its grid answers the lower levels of the same chain.
        cold = [i for i, result in enumerate(results) if result is None]
        allowance = Allowance()
        allowance.left *= _PATIENCE if patient else 1
        for done, i in enumerate(sorted(cold, key=lambda i: -questions[i].q), 1):
            if done % pause == 0:
                await asyncio.sleep(0)
            try:
                warm = None if patient and questions[i].q >= _LARGE_Q else self._warm(questions[i])
                results[i] = warm or await self._cold(questions[i], allowance, patient)
            except Refusal as refusal:
                results[i] = refusal

        for labels, count in Counter([_labels(d) for d in results if isinstance(d, dict)]).items():
            self._metrics.decisions(*labels).inc(count)
        if self._log:
            self._write_log(self._log, questions, results, about)
        return cast(list[Decision | Refusal], results)

    def is_provisional(self, question: Question, decision: Decision) -> bool:
        """Whether a rule stood in for a grid that a later request may get."""
        return "reason" in decision and question.q <= min(self._max_q, MAX_GRID_Q)

    async def grid(
        self, market: Market, q: int, alpha: float, allowance: Allowance | None = None
    ) -> tuple[Grid, Source]:
        """The grid for a state, within the limits on solving on request. Raises NoGrid."""
        if q > MAX_GRID_Q:
            raise NoGrid("too_large", f"q is above {MAX_GRID_Q}, the limit of the exact method")
        may_solve = q <= self._max_q and (allowance is None or allowance.left > 0)
        try:
            grid, source = await self._grids.obtain(market, q, alpha, may_solve)
        except QueueFull as full:
            raise NoGrid("queue_full", str(full), full) from None
        except NotStored:
            if q <= self._max_q:
                reason = "this request needs too many new grids; send it again or in parts"
                raise NoGrid("too_many_grids", reason) from None
            reason = (
                f"q is above {self._max_q}, the largest solved on request, and no grid is stored; "
                "POST /grids precomputes one"
            )
            raise NoGrid("too_large", reason) from None
        if allowance and source == "solved":
            allowance.left -= q * q * (1 + len(market.further))
        return grid, source

    @staticmethod
    def _write_log(
        log: DecisionLog,
        questions: Sequence[Question],
        results: Sequence[Decision | Refusal | None],
        about: About | None,
    ) -> None:
        made = {place: own for place, own in enumerate(results) if isinstance(own, dict)}
        further = [about(*pair) for pair in made.items()] if about else []
        log.write(((questions[place].as_input(), own) for place, own in made.items()), further)

    def _warm(self, question: Question) -> Decision | None:
        """The answer, if it takes no waiting."""
        if (decision := answers.without_grid(question)) or question.explain:
            return decision
        grid = self._grids.memory.get(question.market, question.q, question.alpha)
        return answers.from_grid(question, grid, "memory") if grid else None

    async def _cold(
        self, question: Question, allowance: Allowance | None, keep_level: bool = False
    ) -> Decision:
        market, q, alpha, memory = question.market, question.q, question.alpha, self._grids.memory
        if not question.explain and (level := memory.get_level(market, q, alpha)):
            return answers.from_grid(question, level, "memory")
        try:
            grid, source = await self.grid(market, q, alpha, allowance)
        except NoGrid as cause:
            if question.method == "exact":
                raise cause.refusal from None
            self._metrics.fallbacks(cause.label).inc()
            decision = answers.by_rule(question, self.fallback)
            decision["reason"] = str(cause)
            return decision
        if keep_level and q >= _LARGE_Q:
            memory.put_level(grid, q)
        if not question.explain:
            return answers.from_grid(question, grid, source)
        try:
            same_belief, _ = await self.grid(market, q - 1, alpha, allowance)
        except NoGrid as cause:
            decision = answers.from_grid(question, grid, source)
            decision["reason"] = f"explain needs the grid of q − 1 at the same alpha, but {cause}"
            return decision
        return answers.from_grid(question, grid, source, same_belief)
