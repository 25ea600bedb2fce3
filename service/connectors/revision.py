"""What an adapter is, the state of a booking that it gives, and the event that this becomes."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from hashlib import sha256
from typing import Any, Literal, NamedTuple

from pydantic import SecretStr
from pydantic_core import to_json

from api_schemas.events import MAX_NIGHTS
from api_schemas.options import BLOCK
from service.base.errors import Invalid
from service.base.settings import Settings
from service.base.words.channels import known_channel
from service.store.event import FROM_VENDOR, UNDATED, Event

Status = Literal["booked", "blocked", "request", "inquiry", "cancelled"]
"""A request waits for the host's answer. Whether it holds a room is the seller's choice."""


@dataclass(frozen=True, slots=True)
class Stay:
    """The rooms of a booking, under the vendor's names."""

    room: str
    arrival: date
    departure: date
    channel: str
    quantity: int = 1
    booked_at: datetime | None = None
    amount: float | None = None
    """What the whole stay costs, before commission."""


@dataclass(frozen=True, slots=True)
class Sale:
    """The units of one item in an order. Item and channel are named as in the shop's exports."""

    item: str
    channel: str
    quantity: int
    booked_at: datetime
    amount: float | None


@dataclass(frozen=True, slots=True)
class Revision:
    """A booking as it stood at the vendor's time of change, which a retry must repeat.

    `stay` is only called if the status holds a room, so junk in it cannot stop a cancellation.
    Of two revisions of one instant, that with the greater `order` is the later.
    """

    booking_id: str
    changed_at: datetime
    status: Status
    stay: Callable[[], Stay | Sale]
    order: str = ""
    as_released: "Revision | None" = None
    """The plainer reading of the message from which the event's id is made, if there is one."""


class Signing(NamedTuple):
    """How a vendor signs: an HMAC-SHA256 of the body, in a header that `decode` reads."""

    header: str
    decode: Callable[[str], bytes]
    secret: Callable[[Settings], SecretStr | None]


class Adapter(NamedTuple):
    """All that the service knows of one vendor's webhook."""

    read: Callable[[dict[str, Any]], list[Revision]]
    """Reads one message. It gives nothing for one about no booking, and raises Invalid."""
    signing: Signing | None = None
    is_wanted: Callable[[Mapping[str, str]], bool] = lambda _: True
    """Whether a delivery with these headers may be about bookings."""


def status_of(word: str, statuses: Mapping[str, Status], field: str) -> Status:
    """What a vendor's word means, in any letter case. An unknown one is refused, not guessed."""
    for known, status in statuses.items():
        if known.casefold() == word.strip().casefold():
            return status
    raise Invalid.of(field, "unknown", f"The status should be one of {', '.join(statuses)}")


def event_of(vendor: str, revision: Revision, requests_hold: bool = False) -> Event:
    """Turn a revision into an event. Its id is stored, and tells a repeat: keep the recipe.

    The id leaves out the amount, and follows `as_released`. So a delivery is a repeat of an event
    that was stored with less read from it.
    """
    named = event = _without_id(vendor, revision, requests_hold)
    if revision.as_released:
        with suppress(Invalid):  # Then no event is stored under that id.
            named = _without_id(vendor, revision.as_released, requests_hold)
    data = {name: value for name, value in named.data().items() if name != "amount"}
    content = sha256(to_json([named.type, data])).hexdigest()[:24]
    place = f"{event.booking_id[:64]}:{event.timestamp:%Y%m%d%H%M%S}:{revision.order}"
    event.id = f"{FROM_VENDOR}{vendor}:{place}:{content}"
    return event


def _without_id(vendor: str, revision: Revision, requests_hold: bool) -> Event:
    status = revision.status
    event = Event("", "booking.pending", revision.changed_at, revision.booking_id)
    if status == "cancelled":
        event.type = "booking.cancelled"
    elif status in ("booked", "blocked") or (status == "request" and requests_hold):
        if isinstance(held := revision.stay(), Sale):
            _sell(event, held)
        else:
            _hold(event, vendor, held, status == "blocked")
    return event


def _sell(event: Event, sale: Sale) -> None:
    event.type, event.product, event.channel = "booking.confirmed", sale.item, sale.channel
    event.date, event.nights, event.quantity = UNDATED, 1, sale.quantity
    event.booked_at, event.amount = sale.booked_at, sale.amount


def _hold(event: Event, vendor: str, stay: Stay, is_block: bool) -> None:
    nights = (stay.departure - stay.arrival).days
    if not 0 <= nights <= MAX_NIGHTS:
        message = f"The departure should be 0 to {MAX_NIGHTS} days after the arrival"
        raise Invalid.of("departure", "range", message)
    if nights:  # A room that is used for a day takes no night.
        event.type, event.product = "booking.confirmed", f"{vendor}:{stay.room}"
        event.date, event.nights, event.quantity = stay.arrival, nights, stay.quantity
        event.channel = BLOCK if is_block else _channel(vendor, stay.channel)
        event.booked_at, event.amount = stay.booked_at, None if is_block else stay.amount


def _channel(vendor: str, name: str) -> str:
    """A vendor's `partner` is one of its own integrations, and not the product's partner."""
    known = known_channel(name)
    if known and known.kind == "direct":
        return "direct"
    return f"{vendor}:partner" if known and known.name == "Partner" else name
