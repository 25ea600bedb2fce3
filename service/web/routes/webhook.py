"""The route that booking systems post to."""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TypeVar

from starlette.requests import Request
from starlette.responses import Response

from api_schemas.events import MAX_EVENTS, MAX_NIGHTS_IN_LIST, Delivery, Receipt
from api_schemas.problems import Problem
from service.base.errors import Invalid, Refusal
from service.base.validation import parse_json
from service.store.event import Event, as_released
from service.store.repository import Repository
from service.web.api import Api
from service.web.credentials import message_id
from service.web.wire import LARGE_BODY, decompress, read_bytes, reply
from service.wiring import Services

_T = TypeVar("_T")

_ANSWERS = {200: Receipt, 409: Problem, 503: Problem}
_QUICK_BODY = 8 * 1024  # Up to here, reading a body costs less than handing it to a thread.


async def read_body(
    request: Request, check: Callable[[Request, bytes], None], read: Callable[[Request, bytes], _T]
) -> _T:
    """Take in a delivery, have `check` judge its sender, and `read` its decompressed body."""
    sent = await read_bytes(request, LARGE_BODY)
    check(request, sent)
    body = decompress(request, sent, LARGE_BODY)
    if len(body) <= _QUICK_BODY:
        return read(request, body)
    return await asyncio.to_thread(read, request, body)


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
    if warnings := await services.delivery_checks.warnings(events, bool(accepted)):
        receipt["warnings"] = warnings
    return receipt


def _too_many() -> Invalid:
    return Invalid.of("body", "too_long", f"A list has at most {MAX_EVENTS} events")


@dataclass
class _Delivery:
    is_list: bool
    events: list[Event] = field(default_factory=list)
    faulty: list[tuple[Event, Invalid]] = field(default_factory=list)
    """The events that are sound only without their LATER_FIELDS, each with its fault."""
    unpriced: list[str] = field(default_factory=list)
    """The ids of the bookings whose amount could not be read."""


def _read(request: Request, body: bytes) -> _Delivery:
    """A single event without an id takes that of its delivery, which a retry repeats."""
    document = parse_json(body)
    is_list = isinstance(document, list)
    if is_list and len(document) > MAX_EVENTS:
        raise _too_many()
    if isinstance(document, dict) and document.get("id") is None and message_id(request):
        document["id"] = message_id(request)
    read = _Delivery(is_list)
    for index, item in enumerate(document if is_list else [document]):
        try:
            event = Event.from_wire(item, index) if is_list else Event.from_wire(item)
        except Invalid as invalid:
            if not (released := as_released(item)):
                raise
            read.faulty.append((event := released, invalid))
        read.events.append(event)
        if event.type == "booking.confirmed" and not event.amount and item["data"].get("amount"):
            read.unpriced.append(event.id)
    return read


def _require_stored(faulty: list[tuple[Event, Invalid]], repo: Repository) -> None:
    """Refuse each faulty event, unless it repeats one that is stored without the faulty fields."""
    stored = {event.id: event for event in repo.stored_beside(event for event, _ in faulty)}
    for event, invalid in faulty:
        if event.id not in stored or not event.was_released_as(stored[event.id]):
            raise invalid


def add_routes(api: Api, services: Services) -> None:
    @api.route("POST", "/webhooks/bookings", _ANSWERS, access="webhook", body=Delivery)
    async def receive_events(request: Request) -> Response:
        """Store one event or a list, whole or not at all. A 200 means that it is on disk."""
        try:
            read = await read_body(request, api.credentials.check_webhook, _read)
            if read.faulty:
                await services.store.read(partial(_require_stored, read.faulty))
            await services.delivery_checks.require_dates(read.events, read.is_list)
            receipt = await record(services, read.events)
            if read.unpriced and receipt["accepted"]:
                receipt.setdefault("warnings", []).append(
                    f"The amount of the event {read.unpriced[0]!r} is not a positive number such "
                    "as 240.5, so the booking counts without one."
                )
            return reply(receipt)
        except Refusal:
            services.metrics.events("refused").inc()
            raise
