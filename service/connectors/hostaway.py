"""Hostaway's unified webhook."""

from functools import partial
from typing import Any

from pydantic import BaseModel, Field

from api_schemas.events import LocalDay, amount_or_none
from api_schemas.fields import Name
from service.base.errors import Invalid
from service.base.validation import validate
from service.connectors.fields import Id, OptionalName, OptionalTime
from service.connectors.revision import Adapter, Revision, Status, Stay, status_of

_STATUSES: dict[str, Status] = {
    "new": "booked",
    "modified": "booked",
    "confirmed": "booked",
    "awaitingPayment": "booked",
    "awaitingGuestVerification": "booked",
    "ownerStay": "blocked",
    "pending": "request",
    "unconfirmed": "request",
    "inquiry": "inquiry",
    "inquiryPreapproved": "inquiry",
    "inquiryDenied": "inquiry",
    "inquiryTimedout": "inquiry",
    "inquiryTimeout": "inquiry",
    "inquiryNotPossible": "inquiry",
    "unknown": "inquiry",  # An inquiry that failed.
    "cancelled": "cancelled",
    "declined": "cancelled",
    "expired": "cancelled",
}
_CHANNELS = {
    "2000": "direct",
    "2002": "homeaway",
    "2005": "bookingcom",
    "2007": "expedia",
    "2013": "bookingengine",
    "2017": "wordpress",
    "2018": "airbnbOfficial",
    "2020": "partner",
}


class _Head(BaseModel):
    id: Id
    status: Name
    updated: OptionalTime = Field(default=None, alias="updatedOn")


class _Made(BaseModel):
    booked: OptionalTime = Field(default=None, alias="reservationDate")


class _Stay(_Made):
    room: Id = Field(alias="listingMapId")
    arrival: LocalDay = Field(alias="arrivalDate")
    departure: LocalDay = Field(alias="departureDate")
    channel: OptionalName = Field(default=None, alias="channelName")


def read(message: dict[str, Any]) -> list[Revision]:
    """Read one message. Hostaway's times carry no offset, and are taken as UTC."""
    payload = message.get("payload")
    data: Any = message.get("data", payload.get("data") if isinstance(payload, dict) else None)
    kind = str(message.get("event") or message.get("object") or "")
    about_one = kind.partition(".")[0] == "reservation" if kind else isinstance(data, dict)
    if data == "test" or not about_one:
        return []
    head, is_new = validate(_Head, data, "data"), kind == "reservation.created"
    status = status_of(head.status, _STATUSES, "data.status")
    if status != "cancelled" and data.get("isDatesUnspecified") in (1, "1"):
        status = "inquiry"
    changed = head.updated or (validate(_Made, data, "data").booked if is_new else None)
    if changed is None:
        raise Invalid.of("data.updatedOn", "missing", "Field required")
    order = str((not is_new) + (head.status == "modified"))
    return [Revision(head.id, changed, status, partial(_stay, data), order)]


def _stay(data: dict[str, Any]) -> Stay:
    stay, units = validate(_Stay, data, "data"), data.get("reservationUnit")
    channel = stay.channel or _CHANNELS.get(str(data.get("channelId")), "unknown")
    quantity = len(units) if isinstance(units, list) and units else 1
    amount = amount_or_none(data.get("totalPrice"))
    return Stay(stay.room, stay.arrival, stay.departure, channel, quantity, stay.booked, amount)


ADAPTER = Adapter(read)
