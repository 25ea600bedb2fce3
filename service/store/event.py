"""An event as it is stored and folded: flat, with nothing but the known fields."""

import datetime as dt
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from pydantic import AwareDatetime, TypeAdapter
from pydantic_core import to_json

from api_schemas.events import DATA, STAND_INS, Envelope, EventType, Nights, Plan
from api_schemas.fields import LONGEST_NAME
from api_schemas.properties import prefix_of
from service.base.errors import Invalid
from service.base.validation import validate

IMPORTED = "import:"
"""Starts the id of an event made from a reservation file."""
FROM_VENDOR = "vendor:"
"""Starts the id of an event made from a booking system's own delivery."""
FROM_BEDS24 = f"{FROM_VENDOR}beds24:"
"""Starts the id of an event that a sync or Beds24's webhook has brought."""
SUBJECTS = ("b:", "e:")
"""One of these starts every `Event.subject`."""
UNDATED = dt.date(1969, 12, 31)
"""The date under which an item's event that gives none is stored. No sender can name it."""
LATER_FIELDS = frozenset({*STAND_INS, "booked_at", "partners"})
"""Fields of a sender's data that an event stored in format 1 may lack, though they were sent."""

_FIELDS = {
    kind: [name for name in model.model_fields if name not in STAND_INS]
    for kind, model in (DATA | {"season.changed": Nights}).items()
}


@dataclass(slots=True)
class Event:
    """One event of any type. A field that its type lacks keeps its default, and is not stored."""

    id: str
    type: EventType
    timestamp: AwareDatetime
    booking_id: str = ""
    product: str = ""
    date: dt.date = dt.date.min
    nights: int = 0
    quantity: int = 0
    channel: str = ""
    capacity: int = -1
    booked_at: AwareDatetime | None = None
    partners: list[str] | None = None
    partner: str = ""
    open: bool | None = None
    lengths: list[int] | None = None
    derived: tuple[str, ...] = ()
    """The fields that came from a stand-in. This tells it from an event that lost its stand-ins."""
    amount: float | None = None
    price: float | None = None
    option: str = ""
    plan: dict[str, Any] | None = None
    """The fields of a `Plan` that season.changed gives. None takes one back."""

    @classmethod
    def from_wire(cls, document: Any, *within: int | str) -> "Event":
        """Check a sender's event. Raises Invalid."""
        head = validate(Envelope, document, *within)
        given = validate(DATA[head.type], document.get("data"), *within, "data")
        data = vars(given)
        if isinstance(given, Plan):
            fields = {name: data.pop(name) for name in Plan.model_fields}
            data["plan"] = {k: v for k, v in fields.items() if k in given.model_fields_set}
        if "date" in data:
            data["date"] = data["date"] or UNDATED
        derived = [name for stand_in, name in STAND_INS.items() if data.pop(stand_in, None)]
        return cls(head.id, head.type, head.timestamp, derived=tuple(derived), **data)

    def within(self, name: str) -> "Event":
        """A copy for the property of this name, which goes before its ids and its product."""
        own, prefix = replace(self), prefix_of(name)
        for field in ("id", "booking_id", "product"):
            if text := getattr(self, field):
                if len(prefix + text) > LONGEST_NAME:
                    rule = f"With {prefix!r} before it, it has over {LONGEST_NAME} characters"
                    raise Invalid.of(field, "string_too_long", f"{rule}: {text[:40]!r}…")
                setattr(own, field, prefix + text)
        return own

    def is_from(self, source: str) -> bool:
        """Whether its id starts with `source`, such as IMPORTED, after any property's prefix."""
        if source not in self.id:
            return False
        name, _, rest = self.id.partition(":")
        is_of_property = (self.booking_id or self.product).startswith(prefix_of(name))
        return self.id.startswith(source) or (is_of_property and rest.startswith(source))

    def repeats(self, other: "Event") -> bool:
        """Whether this is that event again, perhaps with another timestamp.

        Formats 1 and 2 hold no amounts, so an amount counts only if both have one.
        """
        if self.is_from(FROM_VENDOR):  # That id is made from what was delivered.
            return self.id == other.id
        own = self if self.amount and other.amount else replace(self, amount=other.amount)
        return (own.id, own.type, own.data()) == (other.id, other.type, other.data())

    def was_released_as(self, stored: "Event") -> bool:
        """Whether the stored event is this one without its LATER_FIELDS."""
        ones: dict[str, Any] = dict.fromkeys(self.derived, 1)
        as_released = replace(self, booked_at=None, partners=None, **ones)
        return not stored.derived and as_released.repeats(stored)

    def data(self) -> dict[str, Any]:
        """The `data` of the wire form."""
        given = {name: getattr(self, name) for name in _FIELDS[self.type]}
        if self.date == UNDATED:
            del given["date"]
        data = {name: value for name, value in given.items() if value is not None}
        return data | self.plan if self.plan else data

    def to_wire(self) -> dict[str, Any]:
        """The form that the webhook takes."""
        return {"id": self.id, "type": self.type, "timestamp": self.timestamp, "data": self.data()}

    def encode(self) -> str:
        """The stored text. Equal events have equal texts, which is how repeats are recognised."""
        return _ONE.dump_json(self, exclude_defaults=True).decode()

    def shape(self) -> object:
        """Events of one shape have the same fields, and so need the same format of store."""
        return self.id

    @property
    def subject(self) -> str:
        """Events of one subject are read together: all of a booking's, wherever they moved it."""
        return booking_subject(self.booking_id) if self.booking_id else f"e:{self.id}"

    @property
    def days(self) -> range:
        """The dates that it names, as ordinals."""
        first = self.date.toordinal()
        return range(first, first + self.nights)


class ImportedEvent(Event):
    """A confirmation or cancellation from a file. It has few fields, and so is quick to store."""

    __slots__ = ()

    def encode(self) -> str:
        if not self.nights:
            return to_json(
                {
                    "id": self.id,
                    "type": self.type,
                    "timestamp": self.timestamp,
                    "booking_id": self.booking_id,
                }
            ).decode()
        fields = {
            "id": self.id,
            "type": self.type,
            "timestamp": self.timestamp,
            "booking_id": self.booking_id,
            "product": self.product,
            "date": self.date,
            "nights": self.nights,
            "quantity": self.quantity,
            "channel": self.channel,
        }
        return to_json(fields | {"amount": self.amount} if self.amount else fields).decode()

    def shape(self) -> object:
        return self.type, not self.amount


_ONE, _MANY = TypeAdapter(Event), TypeAdapter(list[Event])


def rows_of(events: Iterable[Event]) -> int:
    """The work of storing the events: one row for each, and one for each of its nights."""
    return sum(1 + event.nights for event in events)


def booking_subject(booking_id: str) -> str:
    """The subject of a booking's events."""
    return f"b:{booking_id}"


def decode_events(texts: Iterable[str]) -> list[Event]:
    """Read stored texts. Raises ValidationError on a damaged one."""
    return _MANY.validate_json(f"[{','.join(texts)}]")


def as_released(document: object) -> Event | None:
    """Read a sender's event without its LATER_FIELDS. None if it is still not sound."""
    if isinstance(document, dict) and isinstance(data := document.get("data"), dict):
        kept = {name: value for name, value in data.items() if name not in LATER_FIELDS}
        with suppress(Invalid):
            return Event.from_wire(document | {"data": kept})
    return None
