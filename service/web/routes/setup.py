"""Setting up from the browser: uploads, the estimate, the examples and the backup."""

import asyncio
from collections.abc import AsyncIterator, MutableMapping
from typing import Any

from pydantic_core import from_json
from starlette.requests import Request
from starlette.responses import Response, StreamingResponse

from api_schemas.problems import Problem
from api_schemas.setup import (
    MAX_UPLOAD_MB,
    EstimateRequest,
    ExamplePlace,
    HotelEstimate,
    SetupReport,
    Upload,
)
from service.base.errors import Refusal
from service.setup.examples import remove_examples
from service.setup.process import JobName, JobProcess, Message
from service.web.api import Api
from service.web.browsers import refuse_other_sites
from service.web.wire import SMALL_BODY, decompress, read_bytes, read_place, reply_problem
from service.wiring import Services

_LINES = "application/x-ndjson"
_FAILURES: dict[int, Any] = {400: Problem, 409: Problem, 503: Problem}
_EXAMPLE = "/examples/{business}"
_SILENT_SECONDS = 60


def add_routes(api: Api, services: Services) -> None:
    # A backup has a process of its own, so that it never waits for an upload.
    jobs, backups = JobProcess(services.settings), JobProcess(services.settings)
    services.on_close(jobs.close)
    services.on_close(backups.close)

    async def run(request: Request, name: JobName, body: bytes) -> Response:
        messages = jobs.submit(name, body)
        if _LINES not in request.headers.get("accept", ""):
            return await _answer(messages, "application/json")
        # nginx would otherwise hold the lines back until the last.
        return StreamingResponse(_lines(messages), 200, {"X-Accel-Buffering": "no"}, _LINES)

    async def run_on_body(request: Request, name: JobName, limit: int) -> Response:
        with jobs.hold_place():
            body = await read_bytes(_impatient(request), limit)
            body = await asyncio.to_thread(decompress, request, body, limit)
        return await run(request, name, body)

    @api.route("POST", "/setup", {200: SetupReport} | _FAILURES, access="write", body=Upload)
    async def set_up(request: Request) -> Response:
        """Read the files, fit every product and store it all, as `switchpoint setup` does.

        An open question gives 422, and nothing is stored. With `Accept: application/x-ndjson` the
        answer is 200 and comes in lines: `{"stage", "done", "total"}` for progress, and last
        `{"result"}` or `{"problem"}`. So it is for the preview, the estimate and the examples.
        """
        return await run_on_body(request, "store", MAX_UPLOAD_MB * 10**6)

    @api.route(
        "POST", "/setup/preview", {200: SetupReport} | _FAILURES, access="write", body=Upload
    )
    async def preview_setup(request: Request) -> Response:
        """What POST /setup would read and store, with any open questions. It stores nothing."""
        return await run_on_body(request, "preview", MAX_UPLOAD_MB * 10**6)

    @api.route(
        "POST",
        "/setup/estimate",
        {200: HotelEstimate} | _FAILURES,
        access="write",
        body=EstimateRequest,
    )
    async def estimate_gain(request: Request) -> Response:
        """What each control would have earned the whole hotel, from its stored bookings."""
        return await run_on_body(request, "estimate", SMALL_BODY)

    @api.route("PUT", _EXAMPLE, {200: SetupReport} | _FAILURES, access="write", place=ExamplePlace)
    async def load_example(request: Request) -> Response:
        """Set up an invented hotel or shop, as of today."""
        return await run(request, "example", read_place(request, ExamplePlace).business.encode())

    @api.route("DELETE", _EXAMPLE, {204: None, 503: Problem}, place=ExamplePlace)
    async def remove_example(request: Request) -> Response:
        """Remove the example's products, if it has any. Nothing else is touched."""
        business = read_place(request, ExamplePlace).business
        await services.store.write(lambda repo: remove_examples(repo, business))
        return Response(status_code=204)

    @api.route("GET", "/backup", {200: bytes, 400: Problem, 403: Problem, 503: Problem})
    async def download_backup(request: Request) -> Response:
        """All products and events, as `switchpoint export` writes them and `import` reads them."""
        if not services.settings.api_key:
            refuse_other_sites(request)
        return await _answer(backups.submit("backup", b""), _LINES)


def _impatient(request: Request) -> Request:
    """The same request, but refused if its body stops coming, so that it gives up its place."""

    async def receive() -> MutableMapping[str, Any]:
        try:
            async with asyncio.timeout(_SILENT_SECONDS):
                return await request.receive()
        except TimeoutError:
            raise Refusal("The upload stopped before it was complete; send it again") from None

    return Request(request.scope, receive)


async def _answer(messages: asyncio.Queue[Message], media_type: str) -> Response:
    while (message := await messages.get()).kind == "progress":
        pass
    if message.kind == "problem":
        return reply_problem(from_json(message.content))
    return Response(message.content, headers={"Cache-Control": "no-store"}, media_type=media_type)


async def _lines(messages: asyncio.Queue[Message]) -> AsyncIterator[bytes]:
    while (message := await messages.get()).kind == "progress":
        yield message.content + b"\n"
    yield b'{"%s":%s}\n' % (message.kind.encode(), message.content)
