"""Routes for operators."""

import asyncio

from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4
from starlette.requests import Request
from starlette.responses import Response

from api_schemas.health import Alive, Readiness, StoreHealth
from service import __version__
from service.web.api import Api
from service.web.gauges import WarningGauges
from service.web.wire import reply
from service.wiring import Services


def add_routes(api: Api, services: Services) -> None:
    gauges = WarningGauges(services)

    @api.route("GET", "/healthz", {200: Alive}, access="open")
    async def alive(request: Request) -> Response:
        """The process answers."""
        return reply(Alive(status="ok", version=__version__))

    @api.route("GET", "/readyz", {200: Readiness}, access="open")
    async def ready(request: Request) -> Response:
        """The service can decide, which needs no store. Each store's health is reported."""
        shared, store = services.grids.shared, services.store
        grids_up, events_up = await asyncio.gather(
            shared.is_up() if shared else asyncio.sleep(0, True), store.is_up()
        )
        stores = {
            "grids": StoreHealth(
                kind="redis" if shared else "memory", status="ok" if grids_up else "down"
            ),
            "events": StoreHealth(kind=store.kind, status="ok" if events_up else "down"),
        }
        return reply(
            Readiness(status="ok" if grids_up and events_up else "degraded", stores=stores)
        )

    @api.route("GET", "/metrics", {200: str})
    async def metrics(request: Request) -> Response:
        """Prometheus metrics, summed over the workers."""
        await gauges.refresh()
        text = await asyncio.to_thread(services.metrics.render)
        return Response(text, media_type=CONTENT_TYPE_PLAIN_0_0_4)
