"""What a booking system posts. Unknown fields are dropped here: they hold guests' details."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator
from typing_extensions import TypedDict

from api_schemas.fields import COUNT, MAX_Q, Day, Instant, Name, broken
from api_schemas.products import MAX_PARTNERS, Channel

MAX_EVENTS = 10_000
MAX_NIGHTS = 731
MAX_NIGHTS_IN_LIST = 100_000
MAX_STAY = 28
"""The longest stay that gets advice of its own."""

EventType = Literal[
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


class Cancellation(BaseModel):
    """booking.cancelled."""

    booking_id: Name


class ChannelChange(Nights):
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


class PartnerChange(Nights):
    """partner.changed: one partner was opened or closed, and the others stay as they are."""

    partner: Name
    open: bool


class LengthsChange(Nights):
    """lengths.changed: the stays that a partner may now sell, for arrivals on these dates."""

    partner: Name = "partner"
    lengths: Lengths


class CapacityChange(Nights):
    """capacity.changed."""

    capacity: Annotated[int, Field(ge=0, le=MAX_Q), COUNT]


DATA: dict[EventType, type[BaseModel]] = {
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
    """All the events are now stored durably; `duplicates` of them were already."""

    accepted: int
    duplicates: int
