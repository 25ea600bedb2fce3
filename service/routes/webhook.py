"""The route that booking systems post to."""

from starlette.requests import Request
from starlette.responses import Response

from api_schemas.events import MAX_EVENTS, MAX_NIGHTS_IN_LIST, Delivery, Receipt
from api_schemas.problems import Problem
from service.errors import Invalid, Refusal
from service.store.event import Event
from service.store.ledger import Ledger
from service.validation import parse_json
from service.web.api import Api
from service.web.wire import LARGE_BODY, read_bytes, reply
from service.wiring import Services

_ANSWERS = {200: Receipt, 409: Problem, 503: Problem}


def _record(ledger: Ledger, body: bytes) -> Receipt:
    document = parse_json(body)
    if not isinstance(document, list):
        events = [Event.from_wire(document)]
    elif len(document) > MAX_EVENTS:
        raise Invalid.of("body", "too_long", f"A list has at most {MAX_EVENTS} events")
    else:
        events = [Event.from_wire(item, index) for index, item in enumerate(document)]
    if sum(event.nights for event in events) > MAX_NIGHTS_IN_LIST:
        raise Invalid.of("body", "too_long", f"A list names at most {MAX_NIGHTS_IN_LIST} nights")
    accepted = ledger.append(events)
    return Receipt(accepted=accepted, duplicates=len(events) - accepted)


def add_routes(api: Api, services: Services) -> None:
    count = services.metrics.events

    @api.route("POST", "/webhooks/bookings", _ANSWERS, access="webhook", body=Delivery)
    async def receive_events(request: Request) -> Response:
        """Store one event or a list, whole or not at all. A 200 means that it is on disk."""
        try:
            body = await read_bytes(request, LARGE_BODY)
            api.credentials.check_webhook(request, body)
            receipt = await services.store.write(lambda ledger: _record(ledger, body))
        except Refusal:
            count("refused").inc()
            raise
        count("accepted").inc(receipt["accepted"])
        count("duplicate").inc(receipt["duplicates"])
        return reply(receipt)
