"""What a booking system posts. Unknown fields are dropped here: they hold guests' details."""

import re
from typing import Annotated, Any, Literal, NotRequired, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator
from typing_extensions import TypedDict

from api_schemas.fields import COUNT, MAX_Q, Day, Instant, Name, broken
from api_schemas.products import MAX_PARTNERS, Channel

MAX_EVENTS = 10_000
MAX_NIGHTS = 731
MAX_NIGHTS_IN_LIST = 100_000
MAX_STAY = 28
"""The longest stay that gets advice of its own."""

EventType = Literal[
    "booking.pending",
    "booking.confirmed",
    "booking.cancelled",
    "channel.changed",
    "capacity.changed",
    "partner.changed",
    "lengths.changed",
]
Lengths = Annotated[
    list[Annotated[int, Field(ge=1, le=MAX_STAY), COUNT]],
    Field(max_length=MAX_STAY, description="The nights that a stay may have."),
    AfterValidator(lambda lengths: sorted(set(lengths))),
]


def _without_time(value: object) -> object:
    return value[:10] if isinstance(value, str) and re.match(r".{10}[T ]\d\d:", value) else value


LocalDay = Annotated[Day, BeforeValidator(_without_time)]
"""A date, perhaps with a time of day. It is the date as written, whatever the offset."""


def _unless_given(data: Any, **stand_ins: str) -> Any:
    """The data without those stand-ins that are blank, or whose own field is there."""
    for name, stand_in in stand_ins.items() if isinstance(data, dict) else ():
        if stand_in in data and (name in data or data[stand_in] == ""):
            data = data | {stand_in: None}
    return data


class Nights(BaseModel):
    """`nights` consecutive dates of a product, from `date`."""

    product: Name
    date: Day
    nights: Annotated[int, Field(ge=1, le=MAX_NIGHTS), COUNT] = 1


class Booking(Nights):
    """booking.confirmed: the whole booking, new or changed."""

    booking_id: Name
    quantity: Annotated[int, Field(ge=1, le=MAX_Q), COUNT] = 1
    channel: Name = Field(description="direct, partner, or a name that the product knows.")
    booked_at: Instant | None = Field(
        default=None, description="When it was made, if that was before this event."
    )
    check_out: LocalDay | None = Field(default=None, description="Read if nights is absent.")
    rooms: Annotated[int, Field(ge=1, le=MAX_Q), COUNT] | None = Field(
        default=None, description="Read if quantity is absent."
    )

    @model_validator(mode="before")
    @classmethod
    def _drop_unused(cls, data: Any) -> Any:
        return _unless_given(data, nights="check_out", quantity="rooms")

    @model_validator(mode="after")
    def _count(self) -> Self:
        if self.rooms:
            self.quantity = self.rooms
        if self.check_out:
            self.nights = (self.check_out - self.date).days
            if not 1 <= self.nights <= MAX_NIGHTS:
                message = f"check_out should be 1 to {MAX_NIGHTS} days after date"
                raise broken("check_out", "range", message)
        return self


class Cancellation(BaseModel):
    """booking.cancelled, and booking.pending for an inquiry or a request that holds no room."""

    booking_id: Name


class Change(Nights):
    """What the seller did on a run of dates."""

    to: LocalDay | None = Field(default=None, description="The last date, if nights is absent.")

    @model_validator(mode="before")
    @classmethod
    def _drop_unused(cls, data: Any) -> Any:
        """Some senders repeat the new channel or capacity under `to`."""
        if isinstance(data, dict) and data.get("to") in (data.get("channel"), data.get("capacity")):
            return data | {"to": None}
        return _unless_given(data, nights="to")

    @model_validator(mode="after")
    def _count_nights(self) -> Self:
        if self.to:
            self.nights = (self.to - self.date).days + 1
            if not 1 <= self.nights <= MAX_NIGHTS:
                raise broken("to", "range", f"to should be 0 to {MAX_NIGHTS - 1} days after date")
        return self


class ChannelChange(Change):
    """channel.changed: what the seller really did."""

    channel: Channel = Field(default="L", description="May be left out beside `partners`.")
    partners: Annotated[list[Name], Field(max_length=MAX_PARTNERS)] | None = Field(
        default=None, description="Those now open. Without it, L means all."
    )

    @model_validator(mode="before")
    @classmethod
    def _require_one(cls, data: Any) -> Any:
        if isinstance(data, dict) and "channel" not in data and data.get("partners") is None:
            raise broken("channel", "missing", "Give channel, or partners")
        return data

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.channel == "H" and self.partners:
            raise broken("partners", "conflict", "In H no partner is open; send L with partners")
        return self


class PartnerChange(Change):
    """partner.changed: one partner was opened or closed, and the others stay as they are."""

    partner: Name
    open: bool


class LengthsChange(Change):
    """lengths.changed: the stays that a partner may now sell, for arrivals on these dates."""

    partner: Name = "partner"
    lengths: Lengths


class CapacityChange(Change):
    """capacity.changed."""

    capacity: Annotated[int, Field(ge=0, le=MAX_Q), COUNT]


STAND_INS = {"check_out": "nights", "to": "nights", "rooms": "quantity"}
"""Fields that are read in place of another one, and are stored as that."""
DATA: dict[EventType, type[BaseModel]] = {
    "booking.pending": Cancellation,
    "booking.confirmed": Booking,
    "booking.cancelled": Cancellation,
    "channel.changed": ChannelChange,
    "capacity.changed": CapacityChange,
    "partner.changed": PartnerChange,
    "lengths.changed": LengthsChange,
}


class Envelope(BaseModel):
    """What every event has beside its `data`."""

    id: Name = Field(description="Unique for good. Sending an event again changes nothing.")
    type: EventType
    timestamp: Instant


class WebhookEvent(Envelope):
    """`type` says which form `data` has."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "id": "e1",
                    "type": "booking.confirmed",
                    "timestamp": "2027-03-03T00:00:00Z",
                    "data": {
                        "booking_id": "b1",
                        "product": "suite",
                        "date": "2027-03-30",
                        "channel": "direct",
                    },
                }
            ]
        }
    )

    data: Booking | Cancellation | ChannelChange | CapacityChange | PartnerChange | LengthsChange


Delivery = WebhookEvent | Annotated[list[WebhookEvent], Field(max_length=MAX_EVENTS)]


class Receipt(TypedDict):
    """All the events are now stored durably; `duplicates` of them were already.

    `warnings` is there only if some event is unlikely to have the effect that was meant.
    """

    accepted: int
    duplicates: int
    warnings: NotRequired[list[str]]
