"""Routes that answer about a state. They need no store."""

from starlette.requests import Request
from starlette.responses import Response

from api_schemas.comparisons import CompareRequest, Comparison
from api_schemas.decisions import (
    Batch,
    BatchResults,
    Decision,
    Failure,
    Frontier,
    FrontierRequest,
    GridReport,
    GridRequest,
    State,
)
from api_schemas.problems import Problem
from service.base.errors import Invalid
from service.base.validation import validate
from service.decisions.answers import Question
from service.decisions.comparison import compare_in_turn
from service.decisions.frontier import frontier
from service.web.api import Api
from service.web.wire import LARGE_BODY, read_body, read_query, reply
from service.wiring import Services


def add_routes(api: Api, services: Services) -> None:
    decider = services.decider

    @api.route("GET", "/decide", {200: Decision, 503: Problem}, query=State)
    async def decide(request: Request) -> Response:
        """Which channel to use now: H (direct) or L (the partner too); or which of the options."""
        return reply(await decider.decide(Question.of(read_query(request, State))))

    @api.route("POST", "/decide", {200: Decision, 503: Problem}, body=State)
    async def decide_from_json(request: Request) -> Response:
        """The same, with the state as the body."""
        return reply(await decider.decide(Question.of(await read_body(request, State))))

    @api.route("POST", "/decide/batch", {200: BatchResults}, body=Batch)
    async def decide_batch(request: Request) -> Response:
        """Up to 10,000 decisions, in order. A bad state gets an error in its place."""
        questions, bad = [], []
        for place, state in enumerate((await read_body(request, Batch, LARGE_BODY)).states):
            try:
                questions.append(Question.of(validate(State, state)))
            except Invalid as invalid:
                bad.append((place, invalid))
        made = await decider.decide_all(questions)
        for place, refusal in bad:
            made.insert(place, refusal)
        results = [r if isinstance(r, dict) else Failure(error=r.problem()) for r in made]
        return reply(BatchResults(results=results))

    @api.route("GET", "/frontier", {200: Frontier, 503: Problem}, query=FrontierRequest)
    async def read_frontier(request: Request) -> Response:
        """The switching time at each stock level from 1 to q. Each sale adds 1 to alpha."""
        return reply(await frontier(decider, Question.of(read_query(request, FrontierRequest))))

    @api.route("POST", "/compare", {200: Comparison, 503: Problem}, body=CompareRequest)
    async def compare_policies(request: Request) -> Response:
        """The exact expected revenue of five policies, for q up to 1,000."""
        return reply(
            await compare_in_turn(services.queue, await read_body(request, CompareRequest))
        )

    @api.route("POST", "/grids", {200: GridReport, 503: Problem}, access="write", body=GridRequest)
    async def precompute_grid(request: Request) -> Response:
        """Solve and store the grid of a season, up to q = 10,000."""
        return reply(await services.grids.precompute(await read_body(request, GridRequest)))
