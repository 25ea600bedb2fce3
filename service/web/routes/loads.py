"""Taking back: undo a load, erase, and restore a backup."""

from starlette.requests import Request
from starlette.responses import Response

from api_schemas.loads import (
    Erased,
    Load,
    LoadPlace,
    LoadQuery,
    Loads,
    Reset,
    Restoration,
    Restored,
)
from api_schemas.problems import Problem
from api_schemas.setup import MAX_UPLOAD_MB
from service.setup.loads import list_loads
from service.web.api import Api
from service.web.jobs import JOB_FAILURES, run_job, run_on_body
from service.web.wire import SMALL_BODY, read_place, read_query, reply
from service.wiring import Services

_FAILURES = JOB_FAILURES | {404: Problem}


def add_routes(api: Api, services: Services) -> None:
    @api.route("GET", "/loads", {200: Loads, 503: Problem}, query=LoadQuery)
    async def read_loads(request: Request) -> Response:
        """The last ten loads, each of which can be undone."""
        name = read_query(request, LoadQuery).property
        return reply(Loads(loads=await services.store.read(lambda repo: list_loads(repo, name))))

    @api.route("DELETE", "/loads/{id}", {200: Load} | _FAILURES, place=LoadPlace)
    async def undo_load(request: Request) -> Response:
        """Take back a load's bookings, products and remembered answers. All else stays.

        If a later load builds on it, the answer is 409, and says which to undo first.
        """
        return await run_job(api.jobs, request, "undo", read_place(request, LoadPlace).id.encode())

    @api.route("POST", "/reset", {200: Erased} | _FAILURES, access="write", body=Reset)
    async def reset(request: Request) -> Response:
        """Erase a property or everything, after saving a backup."""
        return await run_on_body(api.jobs, request, "reset", SMALL_BODY)

    @api.route("POST", "/backup", {200: Restored} | _FAILURES, access="write", body=Restoration)
    async def restore_backup(request: Request) -> Response:
        """Restore a backup, beside what is stored or in its place."""
        return await run_on_body(api.jobs, request, "restore", MAX_UPLOAD_MB * 10**6)
