"""The webhooks of booking systems, and the names in events that no product knows."""

from typing import Annotated, Any, Literal

from pydantic import Field
from typing_extensions import TypedDict

from api_schemas.events import DeliveryQuery, Receipt
from api_schemas.fields import Day, Exact, about
from api_schemas.properties import PropertyName

MAX_UNCLAIMED = 1000

VendorDelivery = dict[str, Any] | list[dict[str, Any]]


class VendorQuery(DeliveryQuery):
    """What a vendor's delivery does not say."""

    requests: Literal["free", "hold"] = Field(
        default="free", description="Whether a request that awaits the host's answer holds a room."
    )


class VendorReceipt(Receipt):
    """What became of a vendor's delivery."""

    ignored: Annotated[int, about("Messages that are about no booking, such as tests.")]


class UnclaimedQuery(Exact):
    """Which bookings to count."""

    first: Day | None = Field(
        default=None, alias="from", description="Those with a night from then on; today by default."
    )
    property: PropertyName = Field(default=None, description="Count only this property's.")


class UnclaimedRoom(TypedDict):
    """A room that is no product's id or alias."""

    room: Annotated[str, about("The name that the events use.")]
    bookings: Annotated[int, about("How many bookings wait for it.")]
    similar: Annotated[str | None, about("A product whose name differs only in case or spaces.")]


class UnknownChannel(TypedDict):
    """A channel that the product's `channels` should name."""

    product: Annotated[str, about("The product's id.")]
    channel: Annotated[str, about("The name that the events use.")]
    bookings: Annotated[int, about("How many bookings came through it.")]


class Unclaimed(TypedDict):
    """Each list has the most bookings first, and at most 1,000 entries."""

    rooms: Annotated[list[UnclaimedRoom], about("The rooms and items that no product claims.")]
    channels: Annotated[list[UnknownChannel], about("The channels that a product does not know.")]
