"""The versions of the store and of a backup, and the earliest that can hold an entry.

A store keeps the lowest version that its entries allow, so an earlier release can open it until
something is written that it would misread.
"""

from pydantic_core import from_json

from service.store.event import UNDATED

READABLE = (1, 2, 3, 4)
PROPERTY_NOTES = "property:"
"""Starts the key of the note which says that a store has the property of the name that follows."""

_HEAD = {"id", "type", "timestamp"}
_NIGHTS = _HEAD | {"product", "date", "nights", "derived"}  # A reader may skip `derived`.
_EVENT_KEYS_OF_1 = {
    "booking.confirmed": _NIGHTS | {"booking_id", "quantity", "channel"},
    "booking.cancelled": _HEAD | {"booking_id"},
    "channel.changed": _NIGHTS | {"channel"},
    "capacity.changed": _NIGHTS | {"capacity"},
}
_PRIOR_KEYS_OF_1 = {"alpha", "beta", "mean", "cv"}
_PRODUCT_KEYS_OF_1 = {
    "theta_l",
    "r_l",
    "r_h",
    "capacity",
    "horizon_days",
    "timezone",
    "prior",
    "initial_channel",
    "channels",
    "booking_curve",
    "forecast_weight",
}
_EVENT_KEYS_OF_3 = {"amount", "price", "option", "plan"}
_PRODUCT_KEYS_OF_3 = {"forecast", "closes_on", "salvage", "options"}


def event_format(text: str) -> int:
    """The format that an event's stored text needs."""
    event = from_json(text)
    if event.keys() & _EVENT_KEYS_OF_3 or event.get("date") == str(UNDATED):
        return 3
    return 1 if event.keys() <= _EVENT_KEYS_OF_1.get(event["type"], set()) else 2


def product_format(text: str) -> int:
    """The format that a product's stored text needs."""
    product = from_json(text)
    if product.keys() & _PRODUCT_KEYS_OF_3 or product.get("control") == "rates":
        return 3
    known = (
        product.keys() <= _PRODUCT_KEYS_OF_1
        and set(product.get("prior", ())) <= _PRIOR_KEYS_OF_1
        and set(product.get("channels", {}).values()) <= {"direct", "partner"}
    )
    return 1 if known else 2


def note_format(key: str) -> int:
    """The format that a note needs. A reader of format 3 would misread a property's events."""
    return 4 if key.startswith(PROPERTY_NOTES) else 3
