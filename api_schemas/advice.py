"""The feed of advice, by which a program keeps a table of floors up to date."""

import datetime as dt
from collections.abc import Sequence
from typing import Annotated, Any, NotRequired

from pydantic import Field, model_validator
from typing_extensions import TypedDict

from api_schemas.fields import about
from api_schemas.properties import PropertyName
from api_schemas.seasons import MAX_DATES, Moment

USUAL_DAYS = 365
MAX_ROWS = 50_000


class AdviceQuery(Moment):
    """Where to go on, and with how much."""

    since: str | None = Field(
        default=None, description="The last answer's cursor. Without it, a whole sweep starts."
    )
    property: PropertyName = Field(default=None, description="Only this property's products.")
    days: int | None = Field(
        default=None, ge=1, le=MAX_DATES, description="Dates, counted from today. 365 by default."
    )
    limit: int = Field(default=2500, ge=1, le=MAX_ROWS, description="The most rows in a page.")
    max_age: float = Field(
        default=900,
        ge=0,
        le=7 * 86_400,
        description="All rows come again after so many seconds, since time alone changes them.",
    )

    @model_validator(mode="before")
    @classmethod
    def _drop_blanks(cls, fields: Any) -> Any:
        """A client may write `since=` before it has a cursor."""
        return {name: value for name, value in fields.items() if value != ""}


class AdviceRow(TypedDict):
    """The advice for one date. It replaces any earlier row of this product and date."""

    product: Annotated[str, about("The product's id.")]
    date: Annotated[dt.date, about("The date, or an item's last day.")]
    left: Annotated[int, about("Units left.")]
    rate: Annotated[float, about("The date's direct rate.")]
    hurdle: Annotated[float | None, about("The least that a sale must leave, if one is possible.")]
    open_partners: Annotated[Sequence[str], about("The partners that should be open.")]
    floors: Annotated[dict[str, float | None], about("By partner: the least price, rounded up.")]
    option: NotRequired[Annotated[str | None, about("Of an item or price steps: the one to use.")]]


class AdvicePage(TypedDict):
    """A page of the feed. No product is both in its `rows` and in its `removed`."""

    rows: Annotated[list[AdviceRow], about("By product and date.")]
    removed: Annotated[list[str], about("Drop all the rows of these products.")]
    cursor: Annotated[str, about("The `since` of the next request, to any worker.")]
    more: Annotated[bool, about("Whether to ask again at once.")]
