"""The route that booking systems post to."""

import asyncio
from collections.abc import Sequence

from starlette.requests import Request
from starlette.responses import Response

from api_schemas.events import MAX_EVENTS, MAX_NIGHTS_IN_LIST, Delivery, Receipt
from api_schemas.problems import Problem
from service.errors import Invalid, Refusal
from service.store.event import Event
from service.validation import parse_json
from service.web.api import Api
from service.web.credentials import message_id
from service.web.wire import LARGE_BODY, decompress, read_bytes, reply
from service.wiring import Services

_ANSWERS = {200: Receipt, 409: Problem, 503: Problem}
_QUICK_BODY = 8 * 1024  # Up to here, reading a body costs less than handing it to a thread.


async def record(services: Services, events: Sequence[Event]) -> Receipt:
    """Store a delivery's events durably, whole or not at all, and count them in the metrics."""
    if len(events) > MAX_EVENTS:
        raise _too_many()
    if sum(event.nights for event in events) > MAX_NIGHTS_IN_LIST:
        raise Invalid.of("body", "too_long", f"A list names at most {MAX_NIGHTS_IN_LIST} nights")
    accepted = await services.store.append(events)
    services.metrics.events("accepted").inc(accepted)
    services.metrics.events("duplicate").inc(len(events) - accepted)
    return Receipt(accepted=accepted, duplicates=len(events) - accepted)


def _too_many() -> Invalid:
    return Invalid.of("body", "too_long", f"A list has at most {MAX_EVENTS} events")


def _events(request: Request, body: bytes) -> list[Event]:
    """A single event without an id takes that of its delivery, which a retry repeats."""
    document = parse_json(body)
    if isinstance(document, list):
        if len(document) > MAX_EVENTS:
            raise _too_many()
        return [Event.from_wire(item, index) for index, item in enumerate(document)]
    if isinstance(document, dict) and document.get("id") is None and message_id(request):
        document["id"] = message_id(request)
    return [Event.from_wire(document)]


def add_routes(api: Api, services: Services) -> None:
    @api.route("POST", "/webhooks/bookings", _ANSWERS, access="webhook", body=Delivery)
    async def receive_events(request: Request) -> Response:
        """Store one event or a list, whole or not at all. A 200 means that it is on disk."""
        try:
            sent = await read_bytes(request, LARGE_BODY)
            api.credentials.check_webhook(request, sent)
            body = decompress(request, sent, LARGE_BODY)
            if len(body) <= _QUICK_BODY:
                events = _events(request, body)
            else:
                events = await asyncio.to_thread(_events, request, body)
            return reply(await record(services, events))
        except Refusal:
            services.metrics.events("refused").inc()
            raise
