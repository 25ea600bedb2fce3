"""Hospitable's webhooks, version 2."""

import re
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Any

from pydantic import AliasPath, BaseModel, Field

from api_schemas.events import LocalDay, amount_or_none
from api_schemas.fields import Name
from service.base.errors import Invalid
from service.base.validation import validate
from service.connectors.fields import Id, OptionalTime, Time
from service.connectors.revision import Adapter, Revision, Signing, Status, Stay, status_of

_STATUSES: dict[str, Status] = {
    "accepted": "booked",
    "request": "request",
    "checkpoint": "request",
    "cancelled": "cancelled",
    "not accepted": "cancelled",
}
_CATEGORY = ("reservation_status", "current", "category")
_ULID = re.compile(r"[0-9A-Za-z]{26}")
# Amounts are in cents. What that means in a currency without hundredths is not documented.
_WITHOUT_CENTS = ("BHD", "CLP", "ISK", "JOD", "JPY", "KRW", "KWD", "OMR", "PYG", "TND", "VND")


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
    """Read one message. A reservation has no time of change, so the message's own stands in."""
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
    revision = Revision(head.id, created, status, partial(_stay, data), order)
    is_voided = data["reservation_status"]["current"].get("sub_category") == "voided"
    if status == "request" and is_voided:
        return replace(revision, status="cancelled", as_released=revision)
    return revision


def _stay(data: dict[str, Any]) -> Stay:
    if not data.get("properties"):
        message = "Hospitable names the property only to an integration with property:read"
        raise Invalid.of("data.properties", "missing", message)
    stay = validate(_Stay, data, "data")
    dates = stay.arrival_date, stay.departure_date
    return Stay(stay.room, *dates, stay.platform, 1, stay.booking_date, _amount(data))


def _amount(data: dict[str, Any]) -> float | None:
    """The host's price with fees and discounts: before the channel's own fees, and taxes."""
    try:
        currency, host = data["financials"].get("currency"), data["financials"]["host"]
        fees, discounts = host.get("guest_fees") or [], host.get("discounts") or []
        cents = sum(part["amount"] for part in (host["accommodation"], *fees))
        cents -= sum(abs(part["amount"]) for part in discounts)
        return None if currency in _WITHOUT_CENTS else amount_or_none(cents / 100)
    except (AttributeError, LookupError, TypeError, OverflowError):
        return None


ADAPTER = Adapter(read, Signing("Signature", bytes.fromhex, lambda own: own.hospitable_secret))
