"""From the body of a vendor's delivery to events."""

from api_schemas.events import MAX_EVENTS
from service.base.errors import Invalid
from service.base.validation import parse_lenient_json
from service.connectors import hospitable, hostaway, shopify
from service.connectors.beds24 import webhook as beds24
from service.connectors.revision import event_of
from service.store.event import Event

ADAPTERS = {
    "beds24": beds24.ADAPTER,
    "hostaway": hostaway.ADAPTER,
    "hospitable": hospitable.ADAPTER,
    "shopify": shopify.ADAPTER,
}
"""Each name gets the route /webhooks/<name>, and starts the names of that vendor's rooms."""


def read_delivery(vendor: str, body: bytes, requests_hold: bool = False) -> tuple[list[Event], int]:
    """The events of one message or a list, and how many messages were about no booking."""
    document = parse_lenient_json(body) if body.strip() else {}
    messages = document if isinstance(document, list) else [document]
    if len(messages) > MAX_EVENTS:
        raise Invalid.of("body", "too_long", f"A list has at most {MAX_EVENTS} messages")
    events, ignored = list[Event](), 0
    for index, message in enumerate(messages):
        try:
            if not isinstance(message, dict):
                raise Invalid.of("body", "model_type", "Input should be a JSON object")
            revisions = ADAPTERS[vendor].read(message)
            events += [event_of(vendor, revision, requests_hold) for revision in revisions]
        except Invalid as invalid:
            place = f"{index}." if messages is document else ""
            raise Invalid([e | {"field": place + e["field"]} for e in invalid.errors]) from None
        ignored += not revisions
    return events, ignored
