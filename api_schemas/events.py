"""What a booking system posts. Unknown fields are dropped here: they hold guests' details."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field
from typing_extensions import TypedDict

from api_schemas.fields import COUNT, MAX_Q, Day, Instant, Name
from api_schemas.products import Channel

MAX_EVENTS = 10_000
MAX_NIGHTS = 731
MAX_NIGHTS_IN_LIST = 100_000

EventType = Literal["booking.confirmed", "booking.cancelled", "channel.changed", "capacity.changed"]


class Nights(BaseModel):
    """`nights` consecutive dates of a product, from `date`."""

    product: Name
    date: Day
    nights: Annotated[int, Field(ge=1, le=MAX_NIGHTS), COUNT] = 1


class Booking(Nights):
    """booking.confirmed: the whole booking, new or changed."""

    booking_id: Name
    quantity: Annotated[int, Field(ge=1, le=MAX_Q), COUNT] = 1
    channel: Name = Field(description="direct, partner, or a name in the product's `channels`.")


class Cancellation(BaseModel):
    """booking.cancelled."""

    booking_id: Name


class ChannelChange(Nights):
    """channel.changed: what the seller really did."""

    channel: Channel


class CapacityChange(Nights):
    """capacity.changed."""

    capacity: Annotated[int, Field(ge=0, le=MAX_Q), COUNT]


DATA: dict[EventType, type[BaseModel]] = {
    "booking.confirmed": Booking,
    "booking.cancelled": Cancellation,
    "channel.changed": ChannelChange,
    "capacity.changed": CapacityChange,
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

    data: Booking | Cancellation | ChannelChange | CapacityChange


Delivery = WebhookEvent | Annotated[list[WebhookEvent], Field(max_length=MAX_EVENTS)]


class Receipt(TypedDict):
    """All the events are now stored durably; `duplicates` of them were already."""

    accepted: int
    duplicates: int
