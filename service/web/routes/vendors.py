"""Routes for the deliveries of booking systems and shops, and for the names that nothing claims."""

from datetime import UTC, datetime
from functools import partial

from starlette.requests import Request
from starlette.responses import Response

from api_schemas.events import Receipt
from api_schemas.problems import Problem
from api_schemas.properties import prefix_of
from api_schemas.vendors import (
    Unclaimed,
    UnclaimedQuery,
    VendorDelivery,
    VendorQuery,
    VendorReceipt,
)
from service.base.errors import Refusal
from service.base.telemetry.logs import log
from service.connectors.delivery import ADAPTERS, read_delivery
from service.seasons.unclaimed import find_unclaimed
from service.store.event import Event
from service.web.api import Api
from service.web.routes.webhook import read_body, record
from service.web.wire import read_query, reply
from service.wiring import Services


def add_routes(api: Api, services: Services) -> None:
    for vendor in ADAPTERS:
        _add_webhook(api, services, vendor)

    @api.route("GET", "/unclaimed", {200: Unclaimed, 503: Problem}, query=UnclaimedQuery)
    async def list_unclaimed(request: Request) -> Response:
        """The rooms that no product claims, and the channels that a product does not know."""
        query = read_query(request, UnclaimedQuery)
        asked = query.first or datetime.now(UTC).date(), prefix_of(query.property)
        return reply(await services.store.read(lambda repo: find_unclaimed(repo, *asked)))


def _add_webhook(api: Api, services: Services, vendor: str) -> None:
    check = partial(api.credentials.check_vendor, vendor)

    def read(request: Request, body: bytes) -> tuple[list[Event], int, set[str]]:
        query = read_query(request, VendorQuery)
        if not ADAPTERS[vendor].is_wanted(request.headers):
            return [], 1, set()
        events, ignored = read_delivery(vendor, body, query.requests == "hold")
        if name := query.property:
            return [event.within(name) for event in events], ignored, {name}
        return events, ignored, set()

    async def receive(request: Request) -> Response:
        """Store a delivery as the vendor sends it. A 200 means that it is on disk."""
        try:
            events, ignored, properties = await read_body(request, check, read)
            receipt = Receipt(accepted=0, duplicates=0)
            if events:
                receipt = await record(services, events, properties)
        except Refusal as refusal:
            services.metrics.events("refused").inc()
            log.warning("A delivery to /webhooks/%s was refused: %s", vendor, refusal)
            raise
        services.metrics.events("ignored").inc(ignored)
        return reply({**receipt, "ignored": ignored})

    receive.__name__ = f"receive_{vendor}"
    answers = {200: VendorReceipt, 409: Problem, 503: Problem}
    api.route(
        "POST",
        f"/webhooks/{vendor}",
        answers,
        access="webhook",
        query=VendorQuery,
        body=VendorDelivery,
    )(receive)
