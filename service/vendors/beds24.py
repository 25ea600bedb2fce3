"""Beds24's booking webhook, version 2."""

from functools import partial
from typing import Any

from pydantic import BaseModel, Field

from api_schemas.events import LocalDay
from api_schemas.fields import Name
from service.errors import Invalid
from service.validation import validate
from service.vendors.fields import Id, OptionalName, OptionalTime, Quantity
from service.vendors.revision import Revision, Status, Stay, status_of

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
    """Its `timeStamp` and `retries` belong to the delivery, and are not read."""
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
    return [Revision(head.id, changed, status, partial(_stay, booking), order)]


def _stay(booking: dict[str, Any]) -> Stay:
    stay = validate(_Stay, booking, "booking")
    channel = stay.channel or _SOURCES.get(str(booking.get("apiSourceId")), "unknown")
    return Stay(stay.room, stay.arrival, stay.departure, channel, stay.quantity or 1, stay.booked)
