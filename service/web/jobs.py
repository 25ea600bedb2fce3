"""Hand a request to the child process that does slow work, and pass on its answer."""

import asyncio
from collections.abc import AsyncIterator, MutableMapping
from typing import Any

from pydantic_core import from_json
from starlette.requests import Request
from starlette.responses import Response, StreamingResponse

from api_schemas.problems import Problem
from service.base.errors import Refusal
from service.setup.process import JobName, JobProcess, Message
from service.web.wire import decompress, read_bytes, reply_problem

LINES = "application/x-ndjson"
JOB_FAILURES: dict[int, Any] = {400: Problem, 409: Problem, 503: Problem}
_SILENT_SECONDS = 60


async def run_job(jobs: JobProcess, request: Request, name: JobName, body: bytes) -> Response:
    """The job's result or, for a client that accepts lines, its progress too."""
    messages = jobs.submit(name, body)
    if LINES not in request.headers.get("accept", ""):
        return await answer(messages, "application/json")
    # nginx would otherwise hold the lines back until the last.
    return StreamingResponse(_lines(messages), 200, {"X-Accel-Buffering": "no"}, LINES)


async def run_on_body(jobs: JobProcess, request: Request, name: JobName, limit: int) -> Response:
    """The same for a job that takes the request's body."""
    with jobs.hold_place():
        body = await read_bytes(_impatient(request), limit)
        body = await asyncio.to_thread(decompress, request, body, limit)
    return await run_job(jobs, request, name, body)


def _impatient(request: Request) -> Request:
    """The same request, but refused if its body stops coming, so that it gives up its place."""

    async def receive() -> MutableMapping[str, Any]:
        try:
            async with asyncio.timeout(_SILENT_SECONDS):
                return await request.receive()
        except TimeoutError:
            raise Refusal("The upload stopped before it was complete; send it again") from None

    return Request(request.scope, receive)


async def answer(messages: asyncio.Queue[Message], media_type: str) -> Response:
    """The last of a job's messages."""
    while (message := await messages.get()).kind == "progress":
        pass
    if message.kind == "problem":
        return reply_problem(from_json(message.content))
    return Response(message.content, headers={"Cache-Control": "no-store"}, media_type=media_type)


async def _lines(messages: asyncio.Queue[Message]) -> AsyncIterator[bytes]:
    while (message := await messages.get()).kind == "progress":
        yield message.content + b"\n"
    yield b'{"%s":%s}\n' % (message.kind.encode(), message.content)
