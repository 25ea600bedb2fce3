"""What a booking system posts. Unknown fields are dropped here: they hold guests' details."""

import datetime as dt
import re
from typing import Annotated, Any, Literal, NotRequired, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator
from typing_extensions import TypedDict

from api_schemas.fields import COUNT, MAX_Q, WHOLE, Day, Exact, Instant, Name, about, broken
from api_schemas.options import MAX_PARTNERS
from api_schemas.products import Channel
from api_schemas.properties import PropertyName

MAX_EVENTS = 10_000
MAX_NIGHTS = 731
MAX_NIGHTS_IN_LIST = 100_000
MAX_STAY = 28
"""The longest stay that gets advice of its own."""
MAX_PRICE = 1e15

EventType = Literal[
    "booking.pending",
    "booking.confirmed",
    "booking.cancelled",
    "channel.changed",
    "capacity.changed",
    "partner.changed",
    "lengths.changed",
    "floor.changed",
    "option.changed",
    "season.changed",
]
Pin = Literal["open", "closed"]
Price = Annotated[float, Field(ge=0, le=MAX_PRICE), COUNT]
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


def amount_or_none(value: object) -> float | None:
    """A booking is never refused for its amount: one that is no price is left out."""
    if isinstance(value, str) and re.fullmatch(r"\s*\d{1,15}(\.\d+)?\s*", value):
        value = float(value)
    if isinstance(value, bool) or not isinstance(value, int | float):
        return None
    return float(value) if 0 < value <= MAX_PRICE else None


class Nights(BaseModel):
    """`nights` consecutive dates of a product, from `date`."""

    product: Name = Field(description="The product's id, or one of its aliases.")
    date: Day | None = Field(default=None, description="The first date. Only an item needs none.")
    nights: Annotated[int, Field(ge=1, le=MAX_NIGHTS, description="How many dates."), COUNT] = 1

    def _days_until(self, last: dt.date) -> int:
        if self.date is None:
            raise broken("date", "missing", "Field required")
        return (last - self.date).days


class Booking(Nights):
    """booking.confirmed: the whole booking, new or changed."""

    booking_id: Name = Field(description="The same in every event about this booking.")
    quantity: Annotated[int, Field(ge=1, le=MAX_Q, description="Units on each date."), COUNT] = 1
    channel: Name = Field(description="direct, partner, or a name that the product knows.")
    booked_at: Instant | None = Field(
        default=None, description="When it was made, if that was before this event."
    )
    amount: Annotated[float | None, BeforeValidator(amount_or_none)] = Field(
        default=None, description="What the whole stay costs, before commission."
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
            self.nights = self._days_until(self.check_out)
            if not 1 <= self.nights <= MAX_NIGHTS:
                message = f"check_out should be 1 to {MAX_NIGHTS} days after date"
                raise broken("check_out", "range", message)
        return self


class Cancellation(BaseModel):
    """booking.cancelled, and booking.pending for an inquiry or a request that holds no room."""

    booking_id: Name = Field(description="The same in every event about this booking.")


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
            self.nights = self._days_until(self.to) + 1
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

    partner: Name = Field(description="Its name. `partner` means all of them.")
    open: bool = Field(description="Whether it is now open.")


class LengthsChange(Change):
    """lengths.changed: the stays that a partner may now sell, for arrivals on these dates."""

    partner: Name = Field(default="partner", description="Its name.")
    lengths: Lengths


class FloorChange(Change):
    """floor.changed: the least price at which a partner now sells a night."""

    partner: Name = Field(default="partner", description="Its name.")
    price: Price = Field(description="The floor, or 0 for none.")


class OptionChange(Change):
    """option.changed: the price step that is now in use."""

    option: Name = Field(description="One of the product's options.")


class CapacityChange(Change):
    """capacity.changed."""

    capacity: Annotated[int, Field(ge=0, le=MAX_Q, description="Units in all, sold or not."), COUNT]


class Plan(Exact):
    """An override of some dates. A field left out stays, and null takes one back."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"demand": 2.5, "note": "Festival"}]})

    capacity: Annotated[int, Field(ge=0, le=MAX_Q), WHOLE] | None = Field(
        default=None, description="Units in all, sold or not."
    )
    demand: float | None = Field(
        default=None, ge=0.01, le=100, description="Multiplies the date's forecast."
    )
    rate: float | None = Field(
        default=None, ge=1e-6, le=MAX_PRICE, description="The direct rate, in place of its own."
    )
    pinned: Annotated[dict[Name, Pin | None], Field(max_length=MAX_PARTNERS)] | None = Field(
        default=None, description="By partner: advise it so, whatever the hurdle."
    )
    note: Name | None = Field(default=None, description="A few words, to show with the dates.")
    blackout: bool | None = Field(
        default=None, description="True while nothing is on sale, whatever the capacity."
    )


class SeasonChange(Change, Plan):
    """season.changed: an override, as PATCH /products/{id}/seasons stores it."""

    model_config = ConfigDict(extra="ignore", strict=False, json_schema_extra=None)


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
    "floor.changed": FloorChange,
    "option.changed": OptionChange,
    "season.changed": SeasonChange,
}


class Envelope(BaseModel):
    """What every event has beside its `data`."""

    id: Name = Field(description="Unique for good. Sending an event again changes nothing.")
    type: EventType = Field(description="What happened.")
    timestamp: Instant = Field(description="When it happened. It counts from then on.")


class DeliveryQuery(BaseModel):
    """The query of a webhook. The rest of it, such as the token, is left alone."""

    property: PropertyName = Field(
        default=None, description="Goes with a colon before each product, id and booking id."
    )


class WebhookEvent(DeliveryQuery, Envelope):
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

    data: (
        Booking
        | Cancellation
        | ChannelChange
        | CapacityChange
        | PartnerChange
        | LengthsChange
        | FloorChange
        | OptionChange
        | SeasonChange
    ) = Field(description="The fields of that type.")


Delivery = WebhookEvent | Annotated[list[WebhookEvent], Field(max_length=MAX_EVENTS)]


class Receipt(TypedDict):
    """All the events are now stored durably."""

    accepted: Annotated[int, about("The events that were new.")]
    duplicates: Annotated[int, about("The events that were stored already.")]
    warnings: NotRequired[
        Annotated[list[str], about("Only if an event is unlikely to do what was meant.")]
    ]
