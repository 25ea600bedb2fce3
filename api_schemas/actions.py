"""What to change today, over all products."""

import datetime as dt
from typing import Annotated, Any, Literal, NotRequired, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator
from typing_extensions import TypedDict

from api_schemas.events import MAX_EVENTS, Lengths
from api_schemas.fields import Day, Name, broken
from api_schemas.products import Control
from api_schemas.seasons import MAX_DATES, Moment

Do = Literal["close", "open", "restrict"]
WarningKind = Literal["stale", "drift", "future_events", "unknown_channels", "unclaimed_room"]

Action = TypedDict(
    "Action",
    {
        "product": str,
        "partner": str,
        "do": Do,
        "from": dt.date,
        "to": dt.date,
        "worth": float,
        "lengths": NotRequired[list[int]],
        "was": NotRequired[list[int]],
    },
)
Action.__doc__ = """One change, on a run of dates with both ends included.

`worth` is what a day's delay is expected to cost, in the unit of the product's margins.
`restrict` allows only these `lengths` of stay from those dates of arrival, in place of `was`.
"""


class FeedWarning(TypedDict):
    """A reason to doubt the advice. `product` is the name that the events use."""

    kind: WarningKind
    product: str
    message: str


class ProductStatus(TypedDict):
    """How to read a product's actions, and how fresh its bookings are."""

    control: Control
    currency: str | None
    last_booking_at: dt.datetime | None


class ActionList(TypedDict):
    """The most valuable first."""

    actions: list[Action]
    warnings: list[FeedWarning]
    products: dict[str, ProductStatus]


class ActionQuery(Moment):
    """Which actions to list."""

    days: int = Field(default=365, ge=1, le=MAX_DATES, description="Dates, counted from today.")
    min_worth: float = Field(default=0, ge=0, description="Leave out runs that are worth less.")


class DoneAction(BaseModel):
    """An action as it was listed. To undo one, send its opposite."""

    product: Name
    partner: Name = "partner"
    do: Do
    first: Day = Field(alias="from")
    last: Day = Field(alias="to")
    lengths: Lengths | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not 0 <= (self.last - self.first).days < MAX_DATES:
            raise broken("to", "range", f"A run goes forwards, over at most {MAX_DATES} dates")
        if (self.do == "restrict") != (self.lengths is not None):
            raise broken("lengths", "conflict", "lengths goes with restrict, and only with that")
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

    actions: Annotated[list[DoneAction], Field(max_length=MAX_EVENTS)]


class Recorded(TypedDict):
    """How many actions are now stored as events."""

    recorded: int
