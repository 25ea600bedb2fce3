"""Setting up from the browser: uploads, the estimate, the examples and the backup."""

from starlette.requests import Request
from starlette.responses import Response

from api_schemas.problems import Problem
from api_schemas.setup import (
    MAX_UPLOAD_MB,
    EstimateRequest,
    ExamplePlace,
    HotelEstimate,
    SetupReport,
    Upload,
)
from service.setup.erasing import remove_examples
from service.setup.process import JobProcess
from service.store.draft import Draft
from service.store.repository import Repository
from service.web.api import Api
from service.web.browsers import refuse_other_sites
from service.web.jobs import JOB_FAILURES, LINES, answer, run_job, run_on_body
from service.web.wire import SMALL_BODY, read_place
from service.wiring import Services

_EXAMPLE = "/examples/{business}"


def add_routes(api: Api, services: Services) -> None:
    backups = JobProcess(services.settings)  # So that a backup never waits for an upload.
    services.on_close(backups.close)

    @api.route("POST", "/setup", {200: SetupReport} | JOB_FAILURES, access="write", body=Upload)
    async def set_up(request: Request) -> Response:
        """Read the files, fit every product and store it all, as `switchpoint setup` does.

        An open question gives 422, and nothing is stored. With `Accept: application/x-ndjson` the
        answer is 200 and comes in lines: `{"stage", "done", "total"}` for progress, and last
        `{"result"}` or `{"problem"}`. So it is for the preview, the estimate and the examples.
        """
        return await run_on_body(api.jobs, request, "store", MAX_UPLOAD_MB * 10**6)

    @api.route(
        "POST", "/setup/preview", {200: SetupReport} | JOB_FAILURES, access="write", body=Upload
    )
    async def preview_setup(request: Request) -> Response:
        """What POST /setup would read and store, with any open questions. It stores nothing."""
        return await run_on_body(api.jobs, request, "preview", MAX_UPLOAD_MB * 10**6)

    @api.route(
        "POST",
        "/setup/estimate",
        {200: HotelEstimate} | JOB_FAILURES,
        access="write",
        body=EstimateRequest,
    )
    async def estimate_gain(request: Request) -> Response:
        """What each control would have earned the whole hotel, from its stored bookings."""
        return await run_on_body(api.jobs, request, "estimate", SMALL_BODY)

    @api.route(
        "PUT", _EXAMPLE, {200: SetupReport} | JOB_FAILURES, access="write", place=ExamplePlace
    )
    async def load_example(request: Request) -> Response:
        """Set up an invented hotel or shop, as of today."""
        return await run_job(
            api.jobs, request, "example", read_place(request, ExamplePlace).business.encode()
        )

    @api.route("DELETE", _EXAMPLE, {204: None, 503: Problem}, place=ExamplePlace)
    async def remove_example(request: Request) -> Response:
        """Erase the example's products and events. Nothing else is touched."""
        business = read_place(request, ExamplePlace).business

        def remove(repo: Repository) -> None:
            remove_examples(draft := Draft(repo.store), business)
            draft.commit()

        await services.store.write(remove)
        return Response(status_code=204)

    @api.route("GET", "/backup", {200: bytes, 400: Problem, 403: Problem, 503: Problem})
    async def download_backup(request: Request) -> Response:
        """All products and events, as `switchpoint export` writes them and `import` reads them."""
        if not services.settings.api_key:
            refuse_other_sites(request)
        return await answer(backups.submit("backup", b""), LINES)
