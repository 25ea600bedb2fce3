"""Setting up over HTTP: files and answers in, an account of them out, and the estimate."""

import datetime as dt
from typing import Annotated, Literal, NotRequired

from pydantic import AfterValidator, Field
from typing_extensions import TypedDict

from api_schemas.fields import MAX_Q, WHOLE, Exact, Name, about
from api_schemas.products import Control, known_zone
from api_schemas.properties import PropertyName

MAX_UPLOAD_MB = 48
"""Of the whole request. Base64 is a third larger than its file, so the files may have 35 MB."""
MAX_FILES = 20
EXAMPLE = "Example: "
"""Starts the id of every product of an example, and no other."""

Business = Literal["hotel", "shop"]
Meaning = Literal["direct", "partner", "block"]
Pace = Literal["at-once", "daily", "weekly"]

_Text = Annotated[str, Field(max_length=200)]
_Share = Annotated[float, Field(ge=0.001, le=0.999)]
_Units = Annotated[int, Field(ge=1, le=MAX_Q), WHOLE]


class File(Exact):
    """A file as it was saved: CSV or Excel."""

    name: Name = Field(description="For messages only.")
    content: str = Field(description="Its bytes, in base64.")


class Answers(Exact):
    """What the files cannot tell. What is left out is as it was last time, or is worked out."""

    columns: dict[Name, _Text] = Field(
        default={}, max_length=50, description="By column, its heading. Empty: there is none."
    )
    statuses: dict[_Text, Literal["confirmed", "cancelled", "block"]] = Field(
        default={}, max_length=200, description="What each status in the files means."
    )
    order: Literal["day", "month"] | None = Field(
        default=None, description="Which comes first in a date such as 03/04/2027."
    )
    shared_ids: Literal["rooms", "nights", "payments", "copies"] | None = Field(
        default=None, description="What rows that share an id are."
    )
    encoding: Name | None = Field(default=None, description="If not UTF-8, UTF-16 or Windows-1252.")
    where: dict[Name, _Text] = Field(
        default={}, max_length=50, description="Keep only the rows with this under each heading."
    )
    skip_bad_rows: bool = Field(default=False, description="Go on without unreadable rows.")
    product: Name | None = Field(
        default=None, description="Set up only this room type. It names the rows that name none."
    )
    channel: Name | None = Field(default=None, description="The channel of rows that name none.")
    channels: dict[Name, Meaning] = Field(
        default={}, max_length=200, description="What each channel is. A block only holds rooms."
    )
    commissions: dict[_Text, _Share] = Field(
        default={},
        max_length=200,
        description="By partner: 0.17 for 17%. The one under an empty name is for all others.",
    )
    capacities: dict[_Text, _Units] = Field(
        default={}, max_length=1000, description="By room type: how many rooms it has."
    )
    volumes: dict[Name, Annotated[float, Field(ge=1e-6, le=999)]] = Field(
        default={},
        max_length=200,
        description="For a shop, by partner or price step: its demand as a multiple of direct "
        "demand at full price.",
    )
    markdowns: list[_Share] | None = Field(
        default=None,
        max_length=11,
        description="For a shop: its price steps, as 0.3 for 30% off, which is named 30off.",
    )
    salvage: float | None = Field(
        default=None,
        ge=0,
        le=0.999,
        description="For a shop: what a unit left over brings, as a share of its price.",
    )
    expected_sales: float | None = Field(
        default=None, gt=0, le=MAX_Q, description="For a shop with no past items: sales an item."
    )
    timezone: Annotated[str, AfterValidator(known_zone)] | None = Field(
        default=None, description="Of the business and of the files' times, as Europe/Lisbon."
    )
    control: Control | None = Field(default=None, description="How a hotel acts on the advice.")
    drop: list[_Text] = Field(
        default=[], max_length=200, description="Cancel these stored bookings, as `doubts` offer."
    )
    property: PropertyName = Field(default=None, description="Store it all under this property.")
    each_property: bool = Field(
        default=False, description="For hotels: take each row's property from the file."
    )


class Upload(Exact):
    """With no files, the hotel is fitted on the stored bookings. No file is ever kept."""

    files: list[File] = Field(
        default=[], max_length=MAX_FILES, description="A hotel's reservations, or a shop's orders."
    )
    items: File | None = Field(default=None, description="A shop's list of items.")
    answers: Answers = Field(default=Answers(), description="Corrections, and answers.")


class OpenQuestion(TypedDict):
    """Something that must be settled before anything is stored."""

    text: Annotated[str, about("The question, or what is wrong, in words.")]
    answer: Annotated[
        str | None, about("The field of `answers` that settles it. Null: only another file can.")
    ]
    key: Annotated[str | None, about("Where that field is a map: the key to set.")]
    choices: Annotated[list[str], about("The values to choose from. Empty if it is not a choice.")]
    otherwise: NotRequired[Annotated[str, about("A field of `answers` that settles it if true.")]]


class TableRead(TypedDict):
    """How one file, or one sheet of it, was read. It holds no cell of the file."""

    name: Annotated[str, about("The file, and perhaps the sheet.")]
    headings: Annotated[list[str], about("All its headings.")]
    columns: Annotated[
        dict[str, str | None], about("Each column that can be set, with its heading or null.")
    ]


class ChannelRead(TypedDict):
    """A channel of the bookings."""

    name: Annotated[str, about("As the bookings spell it.")]
    bookings: Annotated[int, about("How many it has.")]
    meaning: Annotated[Meaning | None, about("Null if unknown: its bookings only hold stock.")]
    commission: Annotated[float | None, about("Of a partner, if it is known.")]


class ProductRead(TypedDict):
    """A room type, or an item."""

    id: Annotated[str, about("The product's id.")]
    bookings: Annotated[int, about("Those that were not cancelled.")]
    capacity: Annotated[int | None, about("Its rooms, or its stock.")]
    guessed: Annotated[bool, about("Whether the capacity is only the most ever held at once.")]
    new: Annotated[bool, about("Whether no such product was stored before.")]
    rate: Annotated[float | None, about("Its usual direct price, if the bookings have amounts.")]
    currency: Annotated[str | None, about("Of the rate.")]
    skipped: Annotated[str | None, about("Why it could not be fitted, if so.")]


class LoadChanges(TypedDict):
    """What a load does to the stored bookings, or to a shop's order lines."""

    new: Annotated[int, about("Those that the store lacks.")]
    changed: Annotated[int, about("Those that get other dates, rooms or amounts.")]
    cancelled: Annotated[int, about("Those that stand, and are cancelled.")]
    revived: Annotated[int, about("Those that are cancelled, and stand again.")]


class Overbooked(TypedDict):
    """A date on which a load takes a product over its capacity."""

    product: Annotated[str, about("The product's id.")]
    date: Annotated[dt.date, about("The date, or an item's last day.")]
    held: Annotated[int, about("The units that would be sold.")]
    capacity: Annotated[int, about("The units that there are.")]


class Doubt(TypedDict):
    """A reason to look again before storing. It does not stop POST /setup."""

    kind: Annotated[
        Literal["older", "little_in_common", "overbooked", "read_before", "double"],
        about("The cause. With read_before, these files were stored with other columns."),
    ]
    text: Annotated[str, about("The same in words.")]
    drop: NotRequired[Annotated[str, about("With double: the id to give in `answers.drop`.")]]


class SetupReport(TypedDict):
    """What was read, what is still open, and what is or would be stored."""

    business: Annotated[Business, about("A shop, if there was a list of items.")]
    stored: Annotated[bool, about("False for a preview.")]
    questions: Annotated[list[OpenQuestion], about("With any, the lists below may be incomplete.")]
    tables: Annotated[list[TableRead], about("The columns of each file.")]
    channels: Annotated[list[ChannelRead], about("The busiest first.")]
    products: Annotated[list[ProductRead], about("In order of id.")]
    account: Annotated[list[str], about("What was read and assumed, in sentences.")]
    warnings: Annotated[list[str], about("What may be wrong, in sentences.")]
    bookings: Annotated[int, about("How many were read.")]
    accepted: Annotated[int, about("How many new events were stored.")]
    changes: Annotated[LoadChanges, about("What it does to the stored bookings.")]
    overbooked: Annotated[list[Overbooked], about("The first 1,000 such dates.")]
    doubts: Annotated[list[Doubt], about("Why it may be a mistake.")]
    load: Annotated[str | None, about("Once it is stored: the id by which it can be undone.")]


class Progress(TypedDict):
    """A line of an answer in `application/x-ndjson`. The last has `result` or `problem` instead."""

    stage: Annotated[str, about("What is being done, in words.")]
    done: NotRequired[Annotated[int, about("The steps of this stage that are over.")]]
    total: NotRequired[Annotated[int, about("All the steps of this stage.")]]


class ExamplePlace(Exact):
    """The path of an example."""

    business: Business = Field(description="Which example.")


class EstimateRequest(Exact):
    """What to assume."""

    acting: Pace = Field(default="daily", description="How soon the advice is followed.")
    property: PropertyName = Field(default=None, description="Whose bookings to replay.")


class ControlEstimate(TypedDict):
    """What following the advice would have added to leaving the partners open."""

    control: Annotated[Control, about("How the hotel acts on the advice.")]
    gain_a_year: Annotated[float, about("After commissions. It may be a loss.")]
    share: Annotated[float, about("The gain over the revenue: 0.02 for 2%.")]
    changes_a_week: Annotated[float, about("A change is one partner on one date.")]
    running_gain: Annotated[list[float], about("The gain up to each of `dates`.")]
    sentence: Annotated[str, about("The same in words.")]


class HotelEstimate(TypedDict):
    """The whole hotel's estimate, from a replay of its stored bookings."""

    products: Annotated[list[str], about("The room types that it covers.")]
    money: Annotated[bool, about("False if there are no amounts: gains are then in room nights.")]
    currency: Annotated[str | None, about("Of the gains, if it is known.")]
    train: Annotated[str, about("The dates that were fitted on, as FIRST:LAST.")]
    test: Annotated[str, about("The dates that were replayed, as FIRST:LAST.")]
    dates: Annotated[list[dt.date], about("The end of each week that was replayed.")]
    controls: Annotated[list[ControlEstimate], about("One for each that the bookings allow.")]
    in_use: Annotated[Control | None, about("The stored control, if all the room types agree.")]
    limits: Annotated[list[str], about("What it assumes and leaves out, in sentences.")]


Estimate = HotelEstimate
"""An alias for Python callers. In the OpenAPI document, this name is that of /compare's schema."""
