"""The webhooks of booking systems, and the names in events that no product knows."""

from typing import Any, Literal

from pydantic import BaseModel, Field
from typing_extensions import TypedDict

from api_schemas.events import Receipt
from api_schemas.fields import Day, Exact

MAX_UNCLAIMED = 1000

VendorDelivery = dict[str, Any] | list[dict[str, Any]]


class VendorQuery(BaseModel):
    """What a delivery does not say. The rest of the query, such as the token, is left alone."""

    requests: Literal["free", "hold"] = Field(
        default="free", description="Whether a request that awaits the host's answer holds a room."
    )


class VendorReceipt(Receipt):
    """`ignored` counts the messages that are about no booking, such as tests."""

    ignored: int


class UnclaimedQuery(Exact):
    """Which bookings to count."""

    first: Day | None = Field(
        default=None, alias="from", description="Those with a night from then on; today by default."
    )


class UnclaimedRoom(TypedDict):
    """A room that is no product's id or alias. `similar` is a product that it is nearly one of."""

    room: str
    bookings: int
    similar: str | None


class UnknownChannel(TypedDict):
    """A channel that the product's `channels` should name."""

    product: str
    channel: str
    bookings: int


class Unclaimed(TypedDict):
    """Each list has the most bookings first, and at most 1,000 entries."""

    rooms: list[UnclaimedRoom]
    channels: list[UnknownChannel]
