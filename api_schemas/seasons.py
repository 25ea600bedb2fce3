"""One date of a product: its state, its advice and the events behind them."""

import datetime as dt
from collections.abc import Sequence
from typing import Annotated, Any, NotRequired

from pydantic import Field, GetPydanticSchema
from typing_extensions import TypedDict

from api_schemas.decisions import (
    Advice,
    Floors,
    NextOption,
    OpenPartners,
    OptionName,
    SwitchingTimes,
)
from api_schemas.events import MAX_STAY, EventType, Plan
from api_schemas.fields import Day, Exact, Instant, about
from api_schemas.products import Channel, ProductPlace

MAX_DATES = 731
MAX_LISTED_EVENTS = 10_000
USUAL_STAY = 14
"""The longest stay that is listed unless more are asked for."""


class SeasonPlace(ProductPlace):
    """The path of a season."""

    date: Day = Field(description="The date, or an item's last day.")


class Moment(Exact):
    """The moment to look at."""

    at: Instant | None = Field(
        default=None, description="Only events up to then count. Now by default."
    )


class SeasonQuery(Moment):
    """The moment to look at, and how much to say."""

    explain: bool = Field(default=False, description="Add the reason in words, and its figures.")


class DateRange(Moment):
    """Up to 731 dates, both ends included."""

    first: Day | None = Field(
        default=None, alias="from", description="By default the date of `at`."
    )
    last: Day | None = Field(
        default=None, alias="to", description="By default 30 days after `from`."
    )


class CalendarQuery(SeasonQuery, DateRange):
    """The dates to list. An item lists its one season, whatever the range."""


class PlanRange(Exact):
    """The dates that the seller speaks of: up to 731, both ends included."""

    first: Day | None = Field(default=None, alias="from", description="Only an item needs none.")
    last: Day | None = Field(default=None, alias="to", description="By default `from`.")
    at: Instant | None = Field(default=None, description="It counts from then. Now by default.")


class StayRange(DateRange):
    """Dates of arrival, and the longest stay to list."""

    max_nights: int = Field(
        default=USUAL_STAY, ge=1, le=MAX_STAY, description="The longest stay to list."
    )


class SeasonState(TypedDict):
    """What /decide takes, with time in days."""

    q: Annotated[int, about("Units left.")]
    alpha: Annotated[float, about("Shape of the belief about this date's direct demand.")]
    beta: Annotated[float, about("Rate of that belief.")]
    t: Annotated[float, about("Days left, weighted by their share of demand.")]


_Time = dt.datetime | None
_Plan = Annotated[dict[str, Any], GetPydanticSchema(lambda _, of: of(Plan))]


class Season(Advice):
    """`channel`, `open_partners` and `floors` are the advice; the events say what is `current`.

    A product with `partners` also gets the names of a decision among options, each option being
    named after the last partner that it opens.
    """

    product: Annotated[str, about("The product's id.")]
    date: Annotated[dt.date, about("The date, or an item's last day.")]
    state: Annotated[SeasonState, about("What the advice rests on.")]
    rate: Annotated[float, about("The date's direct rate. The hurdle is in this money.")]
    floors: Floors
    switch_at: Annotated[_Time, about("When the advice turns to L, if nothing sells.")]
    current_channel: Annotated[Channel, about("What the events say is on.")]
    open_partners: OpenPartners
    current_partners: Annotated[Sequence[str], about("The partners that the events say are open.")]
    current_floors: NotRequired[Annotated[dict[str, float], about("The floors that are set.")]]
    current_option: NotRequired[Annotated[str, about("The price step that is in use.")]]
    option: NotRequired[OptionName]
    switching_times: NotRequired[SwitchingTimes]
    next_option: NotRequired[NextOption]
    next_at: NotRequired[Annotated[_Time, about("When next_option is due, if nothing sells.")]]
    capacity: Annotated[int, about("Units in all, sold or not.")]
    overbooked: Annotated[int, about("Units held beyond the capacity.")]
    unexpected_bookings: Annotated[int, about("Bookings of a partner while it was closed.")]
    unknown_channels: Annotated[list[str], about("Names that the product's channels lack.")]
    opens_at: Annotated[dt.datetime, about("When the season opens.")]
    closes_at: Annotated[dt.datetime, about("When it closes.")]
    plan: NotRequired[Annotated[_Plan, about("The seller's overrides for this date, if any.")]]
    reason_text: NotRequired[Annotated[str, about("With explain: the reason, in one sentence.")]]
    sold: NotRequired[Annotated[int, about("With explain: the units held.")]]
    to_come: NotRequired[Annotated[float, about("With explain: the direct sales still expected.")]]


class Calendar(TypedDict):
    """A product's seasons."""

    seasons: Annotated[list[Season], about("By date.")]


class Arrival(TypedDict):
    """The stays from one date."""

    date: Annotated[dt.date, about("The date of arrival.")]
    hurdle: Annotated[list[float | None], about("Summed over stays of 1, 2, 3 and more nights.")]
    open: Annotated[dict[str, list[int]], about("By partner: the lengths that it should sell.")]


class Stays(TypedDict):
    """The stays to allow."""

    stays: Annotated[list[Arrival], about("By date of arrival.")]


class SeasonEvent(TypedDict):
    """An event that bears on a season."""

    id: Annotated[str, about("The event's id.")]
    type: Annotated[EventType, about("What happened.")]
    timestamp: Annotated[dt.datetime, about("When it happened.")]
    data: Annotated[dict[str, Any], about("As the webhook takes it.")]
    state: Annotated[SeasonState, about("The season's state just after it.")]
    rate: NotRequired[Annotated[float, about("Where bookings move the rate: the rate after it.")]]
    neighbour: NotRequired[Annotated[bool, about("True if it is here only for moving the rate.")]]


class SalesPoint(TypedDict):
    """A season's sales at one moment."""

    at: Annotated[dt.datetime, about("The moment.")]
    sold: Annotated[int | None, about("The units held then. Null for a moment still to come.")]
    expected: Annotated[float, about("The forecast by then, for the channels or price in use.")]


class SeasonEvents(TypedDict):
    """The events that bear on a season."""

    events: Annotated[list[SeasonEvent], about("The latest 10,000, in the order they count.")]
    total: Annotated[int, about("How many there are.")]
    sales: NotRequired[Annotated[list[SalesPoint], about("With explain: from open to close.")]]
