"""Routes for the daily job: what to change, and what was changed."""

import asyncio

from starlette.requests import Request
from starlette.responses import Response

from api_schemas.actions import ActionList, ActionQuery, Done, Recorded
from api_schemas.problems import Problem
from api_schemas.seasons import Moment
from service.base.validation import parse_json, validate
from service.seasons.actions.listing import list_actions
from service.seasons.actions.recording import record_done
from service.web.api import Api
from service.web.wire import LARGE_BODY, decompress, read_bytes, read_query, reply
from service.wiring import Services


def _read_done(body: bytes) -> Done:
    """Parse the body. Run it on a thread, since a long list would hold up other requests."""
    return validate(Done, parse_json(body))


def add_routes(api: Api, services: Services) -> None:
    @api.route("GET", "/actions", {200: ActionList, 404: Problem, 503: Problem}, query=ActionQuery)
    async def read_actions(request: Request) -> Response:
        """Where the advice differs from what is on, over all products, the most valuable first."""
        return reply(
            await list_actions(services.seasons, services.decider, read_query(request, ActionQuery))
        )

    @api.route(
        "POST",
        "/actions/done",
        {200: Recorded, 503: Problem},
        access="write",
        query=Moment,
        body=Done,
    )
    async def record_actions(request: Request) -> Response:
        """Record actions, as they were listed, as carried out now or `at`."""
        at = read_query(request, Moment).at
        body = decompress(request, await read_bytes(request, LARGE_BODY), LARGE_BODY)
        done = await asyncio.to_thread(_read_done, body)
        return reply(Recorded(recorded=await record_done(services.seasons, done.actions, at)))
