"""One date of a product: its state, its advice and the events behind them."""

import datetime as dt
from collections.abc import Sequence
from typing import Any, NotRequired

from pydantic import Field
from typing_extensions import TypedDict

from api_schemas.decisions import Advice
from api_schemas.events import MAX_STAY, EventType
from api_schemas.fields import Day, Exact, Instant
from api_schemas.products import Channel, ProductPlace

MAX_DATES = 731
MAX_LISTED_EVENTS = 10_000
USUAL_STAY = 14
"""The longest stay that is listed unless more are asked for."""


class SeasonPlace(ProductPlace):
    """The path of a season."""

    date: Day


class Moment(Exact):
    """The moment to look at."""

    at: Instant | None = Field(
        default=None, description="Only events up to then count. Now by default."
    )


class DateRange(Moment):
    """Up to 731 dates, both ends included."""

    first: Day | None = Field(
        default=None, alias="from", description="By default the date of `at`."
    )
    last: Day | None = Field(
        default=None, alias="to", description="By default 30 days after `from`."
    )


class StayRange(DateRange):
    """Dates of arrival, and the longest stay to list."""

    max_nights: int = Field(default=USUAL_STAY, ge=1, le=MAX_STAY)


class SeasonState(TypedDict):
    """What /decide takes, with time in days."""

    q: int
    alpha: float
    beta: float
    t: float


class Season(Advice):
    """`channel` and `open_partners` are the advice; the events say what is `current`.

    A product with `partners` also gets the names of a decision among options, each option being
    named after the last partner that it opens.
    """

    product: str
    date: dt.date
    state: SeasonState
    switch_at: dt.datetime | None
    current_channel: Channel
    open_partners: Sequence[str]
    current_partners: Sequence[str]
    option: NotRequired[str | None]
    switching_times: NotRequired[dict[str, float | None]]
    next_option: NotRequired[str | None]
    next_at: NotRequired[dt.datetime | None]
    capacity: int
    overbooked: int
    unexpected_bookings: int
    unknown_channels: list[str]
    opens_at: dt.datetime
    closes_at: dt.datetime


class Calendar(TypedDict):
    """Seasons by date."""

    seasons: list[Season]


class Arrival(TypedDict):
    """The stays from one date: the summed hurdle by length, and each partner's open lengths."""

    date: dt.date
    hurdle: list[float | None]
    open: dict[str, list[int]]


class Stays(TypedDict):
    """Stays by date of arrival."""

    stays: list[Arrival]


class SeasonEvent(TypedDict):
    """An event, and the season's state just after it."""

    id: str
    type: EventType
    timestamp: dt.datetime
    data: dict[str, Any]
    state: SeasonState


class SeasonEvents(TypedDict):
    """The latest 10,000 of the `total` events that bear on a season, in the order they count."""

    events: list[SeasonEvent]
    total: int
