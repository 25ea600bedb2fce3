"""One date of a product: its state, its advice and the events behind them."""

import datetime as dt
from typing import Any

from pydantic import Field
from typing_extensions import TypedDict

from api_schemas.decisions import Advice
from api_schemas.events import EventType
from api_schemas.fields import Day, Exact, Instant
from api_schemas.products import Channel, ProductPlace

MAX_DATES = 731
MAX_LISTED_EVENTS = 10_000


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


class SeasonState(TypedDict):
    """What /decide takes, with time in days."""

    q: int
    alpha: float
    beta: float
    t: float


class Season(Advice):
    """`channel` is the advice; `current_channel` is what the events say is on."""

    product: str
    date: dt.date
    state: SeasonState
    switch_at: dt.datetime | None
    current_channel: Channel
    capacity: int
    overbooked: int
    unexpected_bookings: int
    unknown_channels: list[str]
    opens_at: dt.datetime
    closes_at: dt.datetime


class Calendar(TypedDict):
    """Seasons by date."""

    seasons: list[Season]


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
