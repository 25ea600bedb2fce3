"""Hospitable's webhooks, version 2."""

import re
from datetime import datetime
from functools import partial
from typing import Any

from pydantic import AliasPath, BaseModel, Field

from api_schemas.events import LocalDay
from api_schemas.fields import Name
from service.errors import Invalid
from service.validation import validate
from service.vendors.fields import Id, OptionalTime, Time
from service.vendors.revision import Revision, Status, Stay, status_of

_STATUSES: dict[str, Status] = {
    "accepted": "booked",
    "request": "request",
    "checkpoint": "request",
    "cancelled": "cancelled",
    "not accepted": "cancelled",
}
_CATEGORY = ("reservation_status", "current", "category")
_ULID = re.compile(r"[0-9A-Za-z]{26}")


class _Envelope(BaseModel):
    created: Time


class _Head(BaseModel):
    id: Id
    category: Name = Field(validation_alias=AliasPath(*_CATEGORY))


class _Stay(BaseModel):
    room: Id = Field(validation_alias=AliasPath("properties", 0, "id"))
    arrival_date: LocalDay
    departure_date: LocalDay
    platform: Name
    booking_date: OptionalTime = None


def read(message: dict[str, Any]) -> list[Revision]:
    """A reservation has no time of change, so the time at which the message was made stands in."""
    action, data, triggers = (message.get(name) for name in ("action", "data", "triggers"))
    about_one = str(action).startswith("reservation.") if action else isinstance(data, dict | list)
    if not about_one or "test" in (triggers if isinstance(triggers, list) else [triggers]):
        return []
    created, own_id = validate(_Envelope, message).created, str(message.get("id"))
    order = own_id.upper() if _ULID.fullmatch(own_id) else ""  # A UUID says nothing of time.
    reservations = data if isinstance(data, list) else [data]
    return [found for own in reservations if (found := _revision(own, created, order))]


def _revision(data: Any, created: datetime, order: str) -> Revision | None:
    head = validate(_Head, data, "data")
    if head.category == "unknown":  # No reason either to hold a room or to free one.
        return None
    status = status_of(head.category, _STATUSES, ".".join(("data", *_CATEGORY)))
    if status == "booked" and data.get("stay_type") == "owner_stay":
        status = "blocked"
    return Revision(head.id, created, status, partial(_stay, data), order)


def _stay(data: dict[str, Any]) -> Stay:
    if not data.get("properties"):
        message = "Hospitable names the property only to an integration with property:read"
        raise Invalid.of("data.properties", "missing", message)
    stay = validate(_Stay, data, "data")
    return Stay(
        stay.room, stay.arrival_date, stay.departure_date, stay.platform, 1, stay.booking_date
    )
