"""The route that booking systems post to."""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TypeVar

from starlette.requests import Request
from starlette.responses import Response

from api_schemas.events import MAX_EVENTS, MAX_NIGHTS_IN_LIST, Delivery, DeliveryQuery, Receipt
from api_schemas.problems import Problem
from service.base.errors import Invalid, Refusal
from service.base.validation import parse_json, validate
from service.store.event import Event, as_released
from service.store.repository import Repository
from service.web.api import Api
from service.web.credentials import message_id
from service.web.wire import LARGE_BODY, decompress, read_bytes, read_query, reply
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


async def record(services: Services, events: Sequence[Event], properties: set[str]) -> Receipt:
    """Store a delivery's events durably, whole or not at all, and count them in the metrics."""
    if len(events) > MAX_EVENTS:
        raise _too_many()
    if sum(event.nights for event in events) > MAX_NIGHTS_IN_LIST:
        raise Invalid.of("body", "too_long", f"A list names at most {MAX_NIGHTS_IN_LIST} nights")
    await services.delivery_checks.make_known(properties)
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
    properties: set[str] = field(default_factory=set)
    faulty: dict[int, Invalid] = field(default_factory=dict)
    """By place: the fault of each event that is sound only without its later fields."""
    unprefixed: dict[int, Event] = field(default_factory=dict)
    """By place: each event that names its own property, as it would be stored without one."""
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
    of_all = read_query(request, DeliveryQuery).property if request.scope["query_string"] else None
    for index, item in enumerate(document if is_list else [document]):
        within, name = (index,) * is_list, of_all
        try:
            event = Event.from_wire(item, *within)
            name = _property_of(item, of_all, *within)
        except Invalid as invalid:
            if not (released := as_released(item)):
                raise
            event, read.faulty[index] = released, invalid
        if name != of_all:
            read.unprefixed[index] = event
        if name:
            read.properties.add(name)
        read.events.append(event.within(name) if name else event)
        if event.type == "booking.confirmed" and not event.amount and item["data"].get("amount"):
            read.unpriced.append(event.id)
    return read


def _property_of(item: dict[str, object], of_all: str | None, *within: int) -> str | None:
    own = validate(DeliveryQuery, item, *within).property if "property" in item else None
    if own and of_all and own != of_all:
        place = ".".join(map(str, (*within, "property")))
        raise Invalid.of(place, "conflict", f"The address names another property, {of_all}")
    return own or of_all


def _find_repeats(read: _Delivery, repo: Repository) -> None:
    """An event that is stored without a field that is now read is a repeat, and stays as it is.

    Any other faulty event is refused.
    """
    earlier = {place: read.events[place] for place in read.faulty} | read.unprefixed
    stored = {event.id: event for event in repo.stored_beside(earlier.values())}
    for place, event in earlier.items():
        first = stored.get(event.id)
        is_repeat = first and (event.repeats(first) or event.was_released_as(first))
        if place in read.faulty and not is_repeat:
            raise read.faulty[place]
        if is_repeat and first and first.timestamp == event.timestamp:
            read.events[place] = event


def add_routes(api: Api, services: Services) -> None:
    @api.route(
        "POST", "/webhooks/bookings", _ANSWERS, access="webhook", query=DeliveryQuery, body=Delivery
    )
    async def receive_events(request: Request) -> Response:
        """Store one event or a list, whole or not at all. A 200 means that it is on disk."""
        try:
            read = await read_body(request, api.credentials.check_webhook, _read)
            if read.faulty or read.unprefixed:
                await services.store.read(partial(_find_repeats, read))
            await services.delivery_checks.require_dates(read.events, read.is_list)
            receipt = await record(services, read.events, read.properties)
            if receipt["accepted"] and not read.properties:
                for warning in await services.delivery_checks.of_moves(read.events):
                    receipt.setdefault("warnings", []).append(warning)
            if read.unpriced and receipt["accepted"]:
                receipt.setdefault("warnings", []).append(
                    f"The amount of the event {read.unpriced[0]!r} is not a positive number such "
                    "as 240.5, so the booking counts without one."
                )
            return reply(receipt)
        except Refusal:
            services.metrics.events("refused").inc()
            raise
