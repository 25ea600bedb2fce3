"""The service's decisions for a replay."""

from api_schemas.decisions import Decision
from service.base.settings import Settings
from service.decisions import answers
from service.decisions.answers import Question
from service.decisions.grids.memory import MemoryGrids
from solvers import solve_grid


class Advisor:
    """Answers as the service with these settings would, without its queue, Redis or logs."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._grids = settings, MemoryGrids(settings.cache_mb * 2**20)

    def __call__(self, question: Question) -> Decision:
        if decision := answers.without_grid(question):
            return decision
        if question.q > self._settings.exact_max_q:
            return answers.by_rule(question, self._settings.fallback)
        chain = question.market, question.q, question.alpha
        if not (grid := self._grids.get(*chain)):
            self._grids.put(grid := solve_grid(*chain))
        return answers.from_grid(question, grid, "memory")
