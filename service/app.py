"""The ASGI application."""

import gc
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing
from functools import cache, partial

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route
from uvicorn.config import STARTUP_FAILURE

from api_schemas.comparisons import CompareRequest
from api_schemas.decisions import EXAMPLE
from service import __version__
from service.base.errors import Refusal, problem
from service.base.settings import Settings, host_names, load_settings
from service.base.telemetry.logs import log
from service.decisions.comparison import compare
from service.web.api import Api
from service.web.browsers import HostCheck
from service.web.compression import Compression
from service.web.credentials import Credentials
from service.web.observer import Observer
from service.web.protocol import BehindPrefix, forgive_paths
from service.web.routes import MODULES, console
from service.web.wire import reply_problem
from service.wiring import Services
from solvers import Market, solve_grid

_BUSIEST = {"decide", "read_season", "receive_events", "read_advice"}
_PUBLIC = ("/webhooks/", "/healthz", "/readyz")
"""How the paths start that `webhooks_only` keeps."""


def create_app(settings: Settings | None = None, *, webhooks_only: bool = False) -> FastAPI:
    """The application, by default with the environment's settings.

    With `webhooks_only` it has the webhooks and the health checks, and no other route.
    """
    settings = settings or load_settings()
    services = Services(settings)
    hint = "only webhooks are served here" if webhooks_only else "/docs lists them"

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        with closing(services):
            if not webhooks_only:
                load_kernels()
            await services.store.warn_of_risks()
            yield

    app = FastAPIOffline(
        title="Switchpoint",
        version=__version__,
        summary="Sell direct, or open the partner channel?",
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None},
        lifespan=lifespan,
        # FastAPI's own spans would hold the query, and so the webhook's token.
        telemetry={"tracing": False, "metrics": False, "logs": False},
        exception_handlers={HTTPException: partial(_http_problem, hint)},
    )
    hosts = host_names(settings.allowed_hosts)
    is_guarded = settings.api_key or (webhooks_only and settings.has_webhook_credential)
    if not (is_guarded or "*" in hosts):
        app.add_middleware(HostCheck, allowed=hosts)
    app.add_middleware(Compression)
    app.add_middleware(Observer, metrics=services.metrics)
    if settings.root_path:
        app.add_middleware(BehindPrefix, prefix=settings.root_path)
    forgive_paths(app.router)
    api = Api(app, Credentials(settings, public=webhooks_only))
    services.on_close(api.jobs.close)
    pages = len(app.routes)
    for module in MODULES:
        module.add_routes(api, services)
    console.add_routes(app)
    api.finish()
    # Routes are tried in order, so the busiest go first and the documentation's last.
    routes = app.routes[pages:] + app.routes[:pages]
    if webhooks_only:
        routes = [route for route in routes if getattr(route, "path", "").startswith(_PUBLIC)]
    app.routes[:] = sorted(routes, key=lambda route: getattr(route, "name", "") not in _BUSIEST)
    return app


def create_worker(*, webhooks_only: bool = False) -> FastAPI:
    """The application for a process of its own, which spares the collector what is loaded."""
    try:
        app = create_app(webhooks_only=webhooks_only)
        if not webhooks_only:
            load_kernels()
    except Exception as error:  # With any other status, the worker is started again for ever.
        log.error("The worker could not start: %s", error, exc_info=not isinstance(error, Refusal))
        sys.exit(STARTUP_FAILURE)
    gc.collect()
    gc.freeze()
    gc.set_threshold(20_000)  # A batch's objects are then gone before a collection looks at them.
    sys.setswitchinterval(0.0002)  # The longest that a fold on a thread keeps a decision waiting.
    return app


def create_webhook_worker() -> FastAPI:
    """The same for `serve --webhooks-only`, since a worker's factory is called by its name."""
    return create_worker(webhooks_only=True)


@cache
def load_kernels() -> None:
    """Compile them, or load them from Numba's cache, so that no request has to."""
    solve_grid(Market(4.0, 0.6), 2, 1.0).read(2, 1.0)
    compare(CompareRequest.model_validate(EXAMPLE | {"simulate": 2}))


async def _http_problem(hint: str, request: Request, error: HTTPException) -> Response:
    headers = dict(error.headers or {})
    if error.status_code == 405 and isinstance(matched := request.scope.get("route"), Route):
        same = [r for r in request.app.routes if isinstance(r, Route) and r.path == matched.path]
        methods = {method for route in same for method in route.methods or ()}
        headers["Allow"] = ", ".join(sorted(methods - {"HEAD"}))  # As the document lists them.
    detail = f"No such route; {hint}" if error.status_code == 404 else error.detail
    return reply_problem(problem(error.status_code, detail), headers)
