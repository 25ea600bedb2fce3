"""An event as it is stored and folded: flat, with nothing but the known fields."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from pydantic import AwareDatetime, TypeAdapter

from api_schemas.events import DATA, Envelope, EventType
from service.validation import validate

IMPORTED = "import:"
"""Starts the id of an event made from a reservation file."""


@dataclass(slots=True)
class Event:
    """A field that the type does not have keeps its default, and is not stored."""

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

    @classmethod
    def from_wire(cls, document: Any, *within: int | str) -> "Event":
        """Check a sender's event. Raises Invalid."""
        head = validate(Envelope, document, *within)
        data = validate(DATA[head.type], document.get("data"), *within, "data")
        return cls(head.id, head.type, head.timestamp, **vars(data))

    def data(self) -> dict[str, Any]:
        """The `data` of the wire form."""
        given = {name: getattr(self, name) for name in DATA[self.type].model_fields}
        return {name: value for name, value in given.items() if value is not None}

    def to_wire(self) -> dict[str, Any]:
        """The form that the webhook takes."""
        return {"id": self.id, "type": self.type, "timestamp": self.timestamp, "data": self.data()}

    def encode(self) -> str:
        """The stored text. Equal events have equal texts, which is how repeats are recognised."""
        return _ONE.dump_json(self, exclude_defaults=True).decode()

    @property
    def subject(self) -> str:
        """Events of one subject are read together: all of a booking's, wherever they moved it."""
        return booking_subject(self.booking_id) if self.booking_id else f"e:{self.id}"

    @property
    def days(self) -> range:
        """The dates that it names, as ordinals."""
        first = self.date.toordinal()
        return range(first, first + self.nights)


_ONE, _MANY = TypeAdapter(Event), TypeAdapter(list[Event])


def booking_subject(booking_id: str) -> str:
    """The subject of a booking's events."""
    return f"b:{booking_id}"


def decode_events(texts: Iterable[str]) -> list[Event]:
    """Read stored texts. Raises ValidationError on a damaged one."""
    return _MANY.validate_json(f"[{','.join(texts)}]")
