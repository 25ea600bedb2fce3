"""The route that booking systems post to."""

import asyncio
from collections.abc import Sequence
from functools import partial

from starlette.requests import Request
from starlette.responses import Response

from api_schemas.events import MAX_EVENTS, MAX_NIGHTS_IN_LIST, Delivery, Receipt
from api_schemas.problems import Problem
from service.errors import Invalid, Refusal
from service.store.event import Event
from service.store.ledger import Ledger
from service.store.repeats import as_released
from service.validation import parse_json
from service.web.api import Api
from service.web.credentials import message_id
from service.web.wire import LARGE_BODY, decompress, read_bytes, reply
from service.wiring import Services

_ANSWERS = {200: Receipt, 409: Problem, 503: Problem}
QUICK_BODY = 8 * 1024  # Up to here, reading a body costs less than handing it to a thread.


async def record(services: Services, events: Sequence[Event]) -> Receipt:
    """Store a delivery's events durably, whole or not at all, and count them in the metrics."""
    if len(events) > MAX_EVENTS:
        raise _too_many()
    if sum(event.nights for event in events) > MAX_NIGHTS_IN_LIST:
        raise Invalid.of("body", "too_long", f"A list names at most {MAX_NIGHTS_IN_LIST} nights")
    accepted = await services.store.append(events)
    services.metrics.events("accepted").inc(accepted)
    services.metrics.events("duplicate").inc(len(events) - accepted)
    receipt = Receipt(accepted=accepted, duplicates=len(events) - accepted)
    if warnings := await services.doubts.about(events):
        receipt["warnings"] = warnings
    return receipt


def _too_many() -> Invalid:
    return Invalid.of("body", "too_long", f"A list has at most {MAX_EVENTS} events")


def _events(request: Request, body: bytes) -> tuple[list[Event], list[tuple[Event, Invalid]]]:
    """The events, and those among them that can only be read as release 1.0 read them.

    A single event without an id takes that of its delivery, which a retry repeats.
    """
    document = parse_json(body)
    is_list = isinstance(document, list)
    if is_list and len(document) > MAX_EVENTS:
        raise _too_many()
    if isinstance(document, dict) and document.get("id") is None and message_id(request):
        document["id"] = message_id(request)
    events, faulty = [], []
    for index, item in enumerate(document if is_list else [document]):
        try:
            events.append(Event.from_wire(item, index) if is_list else Event.from_wire(item))
        except Invalid as invalid:
            if not (event := as_released(item)):
                raise
            events.append(event)
            faulty.append((event, invalid))
    return events, faulty


def _require_stored(faulty: list[tuple[Event, Invalid]], ledger: Ledger) -> None:
    """What release 1.0 stored is a repeat, whatever was in the fields that it dropped."""
    stored = {event.id: event for event in ledger.stored_beside(event for event, _ in faulty)}
    for event, invalid in faulty:
        if event.id not in stored or not event.was_released_as(stored[event.id]):
            raise invalid


def add_routes(api: Api, services: Services) -> None:
    @api.route("POST", "/webhooks/bookings", _ANSWERS, access="webhook", body=Delivery)
    async def receive_events(request: Request) -> Response:
        """Store one event or a list, whole or not at all. A 200 means that it is on disk."""
        try:
            sent = await read_bytes(request, LARGE_BODY)
            api.credentials.check_webhook(request, sent)
            body = decompress(request, sent, LARGE_BODY)
            if len(body) <= QUICK_BODY:
                events, faulty = _events(request, body)
            else:
                events, faulty = await asyncio.to_thread(_events, request, body)
            if faulty:
                await services.store.read(partial(_require_stored, faulty))
            return reply(await record(services, events))
        except Refusal:
            services.metrics.events("refused").inc()
            raise
