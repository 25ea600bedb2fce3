"""What to change today, over all products."""

import datetime as dt
from typing import Annotated, Any, Literal, NotRequired, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator
from typing_extensions import TypedDict

from api_schemas.events import MAX_EVENTS, Lengths, Price
from api_schemas.fields import Day, Name, about, broken
from api_schemas.products import Control
from api_schemas.properties import PropertyName
from api_schemas.seasons import MAX_DATES, Moment

Do = Literal["close", "open", "restrict", "floor", "switch"]
WarningKind = Literal[
    "stale",
    "drift",
    "future_events",
    "unknown_channels",
    "unclaimed_room",
    "shared_name",
    "left_out",
    "without_ids",
]

_ProductId = Annotated[str, about("The product's id.")]
_Do = Annotated[
    Do,
    about(
        "Close or open a partner, restrict its lengths of stay, set its floor, or switch to "
        "another of the product's options."
    ),
]
_Partner = Annotated[str, about("The partner. A switch has none.")]
_Option = Annotated[str, about("With switch: the option to use.")]

Action = TypedDict(
    "Action",
    {
        "product": _ProductId,
        "partner": NotRequired[_Partner],
        "do": _Do,
        "from": Annotated[dt.date, about("The first date. An item has its last day here too.")],
        "to": Annotated[dt.date, about("The last date, which is included.")],
        "worth": Annotated[float, about("What a day's delay is expected to cost.")],
        "reason": NotRequired[Annotated[str, about("Why, in one sentence.")]],
        "pinned": NotRequired[Annotated[bool, about("True if it follows the seller's own pin.")]],
        "lengths": NotRequired[Annotated[list[int], about("With restrict: the stays to allow.")]],
        "was": NotRequired[Annotated[list[int], about("With restrict: the stays now allowed.")]],
        "min_nights": NotRequired[
            Annotated[int, about("With restrict: the best minimum stay. 0 allows no arrivals.")]
        ],
        "max_nights": NotRequired[
            Annotated[int | None, about("The maximum that goes with it, or null for no limit.")]
        ],
        "price": NotRequired[
            Annotated[float, about("With floor: the least price of a night. 0 lifts the floor.")]
        ],
        "was_price": NotRequired[Annotated[float, about("With floor: the floor now set, or 0.")]],
        "option": NotRequired[_Option],
        "was_option": NotRequired[Annotated[str, about("With switch: the option now in use.")]],
    },
)
Action.__doc__ = "One change, on a run of dates."


class Due(TypedDict):
    """An item's next change, if the advice is followed and nothing sells."""

    product: _ProductId
    do: _Do
    partner: NotRequired[_Partner]
    option: NotRequired[_Option]
    at: Annotated[dt.datetime, about("When it falls due.")]


class FeedWarning(TypedDict):
    """A reason to doubt the advice."""

    kind: Annotated[WarningKind, about("The cause.")]
    product: Annotated[str, about("As events name it. For all items: their prefix, if any.")]
    message: Annotated[str, about("What is wrong, and what to do about it.")]


class ProductStatus(TypedDict):
    """How to read a product's actions, and how fresh its bookings are."""

    control: Annotated[Control, about("What the seller changes.")]
    currency: Annotated[str | None, about("The unit of worth and of prices, if they are money.")]
    last_booking_at: Annotated[dt.datetime | None, about("The time of its latest booking event.")]
    item: NotRequired[Annotated[bool, about("True for a product with one season.")]]


class ActionList(TypedDict):
    """What to change now, and what comes next."""

    actions: Annotated[list[Action], about("The most valuable first.")]
    due: NotRequired[Annotated[list[Due], about("With items: their next changes, soonest first.")]]
    warnings: Annotated[list[FeedWarning], about("Reasons to doubt the advice.")]
    products: Annotated[dict[str, ProductStatus], about("By id.")]


class ActionQuery(Moment):
    """Which actions to list."""

    days: int = Field(default=365, ge=1, le=MAX_DATES, description="Dates, counted from today.")
    min_worth: float = Field(default=0, ge=0, description="Leave out runs that are worth less.")
    product: str | None = Field(default=None, max_length=200, description="List only this one.")
    property: PropertyName = Field(default=None, description="List only this property's.")


class DoneAction(BaseModel):
    """An action as it was listed. To undo one, send its opposite."""

    product: Name = Field(description="The product's id.")
    partner: Name = Field(default="partner", description="The partner. A switch needs none.")
    do: _Do
    first: Day = Field(alias="from", description="The first date.")
    last: Day = Field(alias="to", description="The last date, which is included.")
    lengths: Lengths | None = Field(default=None, description="With restrict: the stays allowed.")
    price: Price | None = Field(default=None, description="With floor: the floor, or 0 for none.")
    option: Name | None = Field(default=None, description="With switch: the option now in use.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not 0 <= (self.last - self.first).days < MAX_DATES:
            raise broken("to", "range", f"A run goes forwards, over at most {MAX_DATES} dates")
        for do, field in (("restrict", "lengths"), ("floor", "price"), ("switch", "option")):
            if (self.do == do) != (getattr(self, field) is not None):
                raise broken(field, "conflict", f"{field} goes with {do}, and only with that")
        return self


_EXAMPLE: dict[str, Any] = {
    "product": "suite",
    "partner": "partner",
    "do": "close",
    "from": "2027-03-28",
    "to": "2027-03-30",
}


class Done(BaseModel):
    """The actions that were carried out."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"actions": [_EXAMPLE]}]})

    actions: list[DoneAction] = Field(max_length=MAX_EVENTS, description="As they were listed.")


class Recorded(TypedDict):
    """What is now stored."""

    recorded: Annotated[int, about("How many events were added.")]
