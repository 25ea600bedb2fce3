"""Beds24's booking webhook, version 2."""

from dataclasses import replace
from functools import partial
from typing import Any

from pydantic import BaseModel, Field

from api_schemas.events import LocalDay, amount_or_none
from api_schemas.fields import Name
from service.base.errors import Invalid
from service.base.validation import validate
from service.base.words.channels import known_channel
from service.connectors.fields import Id, OptionalName, OptionalTime, Quantity
from service.connectors.revision import Adapter, Revision, Status, Stay, status_of

_STATUSES: dict[str, Status] = {
    "new": "booked",
    "confirmed": "booked",
    "black": "blocked",
    "request": "request",
    "inquiry": "inquiry",
    "cancelled": "cancelled",
}
_SOURCES = {"0": "direct", "14": "expedia", "19": "booking", "30": "vrbo", "46": "airbnb"}


class _Head(BaseModel):
    id: Id
    status: Name
    modified: OptionalTime = Field(default=None, alias="modifiedTime")


class _Cancelled(BaseModel):
    at: OptionalTime = Field(default=None, alias="cancelTime")


class _Made(BaseModel):
    booked: OptionalTime = Field(default=None, alias="bookingTime")


class _Stay(_Made):
    room: Id = Field(alias="roomId")
    arrival: LocalDay
    departure: LocalDay
    quantity: Quantity | None = Field(default=None, alias="roomQty")
    channel: OptionalName = None


def read(message: dict[str, Any]) -> list[Revision]:
    """Read one message. Its `timeStamp` and `retries` belong to the delivery, and are not read."""
    if "booking" not in message:
        if message.keys() & {"bookid", "bookId", "arrival"}:
            raise Invalid.of("booking", "missing", "Set the booking webhook to version 2")
        return []
    booking = message["booking"]
    head = validate(_Head, booking, "booking")
    status, changed = status_of(head.status, _STATUSES, "booking.status"), head.modified
    if status == "cancelled" and (cancelled := validate(_Cancelled, booking, "booking").at):
        changed = max(changed or cancelled, cancelled)
    if changed is None and status != "cancelled":  # It has never been modified.
        changed = validate(_Made, booking, "booking").booked
    if changed is None:
        raise Invalid.of("booking.modifiedTime", "missing", "Field required")
    order = "1" if head.status == "confirmed" else "0"
    revision = Revision(head.id, changed, status, partial(_stay, booking), order)
    if partner := _referring_partner(booking):
        revision = replace(revision, stay=partial(_stay, booking, partner), as_released=revision)
    return [revision]


def _referring_partner(booking: dict[str, Any]) -> str | None:
    """A partner's booking can come as `direct`, with its name in a field that may hold a login."""
    referer = booking.get("refererEditable")
    known = known_channel(referer[:200]) if isinstance(referer, str) else None
    return known.name if known and known.kind == "partner" and known.name != "Partner" else None


def _stay(booking: dict[str, Any], partner: str | None = None) -> Stay:
    stay = validate(_Stay, booking, "booking")
    channel = stay.channel or _SOURCES.get(str(booking.get("apiSourceId")), "unknown")
    if partner and channel == "direct":
        channel = partner
    quantity, amount = stay.quantity or 1, amount_or_none(booking.get("price"))
    return Stay(stay.room, stay.arrival, stay.departure, channel, quantity, stay.booked, amount)


ADAPTER = Adapter(read)
