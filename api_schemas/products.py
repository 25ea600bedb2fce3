"""A product: something sold by date, each date being a season, or an item with one season."""

from functools import cache
from itertools import pairwise
from typing import Annotated, Any, Literal, NotRequired, Self
from zoneinfo import available_timezones

from pydantic import (
    AfterValidator,
    AliasChoices,
    ConfigDict,
    Field,
    GetPydanticSchema,
    model_validator,
)
from typing_extensions import TypedDict

from api_schemas.fields import (
    MAX_Q,
    WHOLE,
    Belief,
    Channels,
    Day,
    Exact,
    Name,
    Positive,
    about,
    broken,
)
from api_schemas.fields import plain as plain
from api_schemas.forecast import Forecast
from api_schemas.options import BLOCK as BLOCK
from api_schemas.options import MAX_PARTNERS as MAX_PARTNERS
from api_schemas.options import GivenOptions, Salvage, check_partners, check_salvage
from api_schemas.options import Partner as Partner
from api_schemas.properties import PropertyName

MAX_HORIZON_DAYS = 3650
MAX_PAGE = 1000
MAX_ALIASES = 100

Kind = Literal["direct", "partner"]
Channel = Literal["H", "L"]
Control = Literal["nights", "stays", "rates"]

_SHOWN_IF_GIVEN = frozenset({"learn_from", "control", "salvage"})
"""Fields that the stored form has only if they were given. Format 1 has none of them."""

_EXAMPLE: dict[str, Any] = {
    "capacity": 10,
    "horizon_days": 30,
    "timezone": "UTC",
    "prior": {"alpha": 2, "beta": 10},
    "theta_l": 3,
    "r_l": 0.8,
}

_zones = cache(available_timezones)


def known_zone(name: str) -> str:
    """The name, if it is an IANA time zone."""
    if name not in _zones() or name == "localtime":
        raise ValueError("Input should be an IANA time zone such as UTC or Europe/Lisbon")
    return name


def channel_kinds(named: dict[str, Kind]) -> dict[str, Kind]:
    """The two channel names that need no mapping, and these, made `plain`."""
    built_in: dict[str, Kind] = {"direct": "direct", "partner": "partner"}
    return built_in | {plain(name): kind for name, kind in named.items()}


def _addressable(name: str) -> str:
    first, *others = name.split("/")
    if {first, *others} & {"", ".", ".."} or "seasons" in others:
        raise ValueError("No part of an id between slashes may be empty, '.', '..' or 'seasons'")
    return name


ProductId = Annotated[Name, AfterValidator(_addressable), Field(examples=["suite"])]
_Estimate = Literal["capacity", "r_h", "forecast_weight", "room_nights"]
_Pair = Annotated[list[Annotated[float, Field(ge=0)]], Field(min_length=2, max_length=2)]


class Prior(Belief):
    """The belief about direct bookings a day, before a season opens."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.gamma()
        return self


class Product(Channels):
    """A season closes at the end of its date, and opens `horizon_days` × 24 hours earlier."""

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    theta_l: float | None = Field(  # type: ignore[assignment]
        default=None,
        gt=1,
        le=1000,
        validation_alias=AliasChoices("theta_l", "theta_L", "θ_L"),
        description="Demand with the partner open, as a multiple of direct demand.",
    )
    r_l: Positive | None = Field(  # type: ignore[assignment]
        default=None,
        validation_alias=AliasChoices("r_l", "r_L"),
        description="Mean margin of a sale with the partner open; below r_h.",
    )
    partners: list[Partner] | None = Field(
        default=None,
        min_length=1,
        max_length=MAX_PARTNERS,
        description="In place of theta_l and r_l.",
    )
    options: GivenOptions | None = Field(
        default=None,
        description="In place of partners and margins: 2 to 12 price steps, as a state has them.",
    )
    capacity: Annotated[int, Field(ge=0, le=MAX_Q, description="Units for each season."), WHOLE]
    closes_on: Day | None = Field(
        default=None, description="Makes it an item, whose one season ends with this date."
    )
    salvage: Salvage = 0.0
    horizon_days: float = Field(ge=0.001, le=MAX_HORIZON_DAYS, description="Days on sale.")
    timezone: Annotated[str, AfterValidator(known_zone)] = Field(
        default="UTC", description="An IANA name. A date ends at midnight there."
    )
    prior: Prior = Field(description="The belief about direct bookings a day, on a usual date.")
    initial_channel: Channel = Field(
        default="H", description="What is on until a channel.changed event."
    )
    channels: dict[Name, Name] = Field(
        default={},
        max_length=200,
        description="The sender's names, each as direct, partner, block, or a partner's name.",
    )
    booking_curve: list[_Pair] | None = Field(
        default=None,
        max_length=4000,
        description="Pairs of days before the close and the share of demand still to come.",
    )
    forecast_weight: float = Field(
        default=1.0, ge=0.01, le=100, description="Multiplies the time left."
    )
    learn_from: Literal["both", "direct"] = Field(
        default="both", description="Whose bookings teach about demand."
    )
    control: Control = Field(
        default="nights",
        description="Whether the seller closes nights, limits lengths of stay, or sets floors.",
    )
    aliases: Annotated[list[Name], Field(max_length=MAX_ALIASES)] | None = Field(
        default=None, description="Further names under which events speak of it: beds24:2002."
    )
    currency: Annotated[Name, Field(max_length=8)] | None = Field(
        default=None, description="The unit of the margins, if they are money."
    )
    estimated: dict[_Estimate, float] | None = Field(
        default=None,
        description="What setup chose, and from how many room_nights. It keeps a field that has "
        "been changed since.",
    )
    forecast: Forecast | None = Field(
        default=None, description="How demand and rates vary by date. Without it all are alike."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.check_margins()
        self._check_channels()
        if (self.closes_on or self.options) and self.control != "nights":
            raise broken("control", "conflict", "An item, or a product with options, takes none")
        if self.closes_on and self.forecast:
            raise broken("forecast", "conflict", "An item has one season, and so no forecast")
        for (day, share), (next_day, next_share) in pairwise(self.curve()):
            if day == next_day or share > next_share or next_day > self.horizon_days:
                raise broken(
                    "booking_curve",
                    "curve",
                    "The share should rise with the days, one share a day, from 0 at 0 days "
                    "to 1 at horizon_days",
                )
        return self

    def check_margins(self) -> None:
        check_salvage(self.salvage, self.r_h, self.options)
        if self.options:
            if self.theta_l or self.r_l or self.partners or "r_h" in self.model_fields_set:
                message = "Give options in place of partners, theta_l, r_l and r_h"
                raise broken("options", "conflict", message)
        elif not self.partners:
            if self.theta_l is None or self.r_l is None:
                field = "theta_l" if self.theta_l is None else "r_l"
                raise broken(field, "missing", "Give theta_l and r_l, or partners, or options")
            super().check_margins()
        elif self.theta_l or self.r_l:
            raise broken("partners", "conflict", "Give theta_l and r_l, or partners, not both")
        else:
            check_partners(self.partners)

    def _check_channels(self) -> None:
        meanings = {plain(name): name for name in self.partner_names() if self.partners}
        allowed = ["direct", "partner", BLOCK, *meanings.values()]
        for name, meaning in self.channels.items():
            if meaning not in allowed:
                message = f"Input should be one of {', '.join(allowed)}"
                raise broken(f"channels.{name}", "literal_error", message)
            if meanings.setdefault(plain(name), meaning) != meaning:
                raise broken("channels", "conflict", "Names that differ only in case should agree")

    def partner_names(self) -> list[str]:
        """A product with `theta_l` has one partner, named `partner`."""
        if self.options:
            return []
        return [partner.name for partner in self.partners] if self.partners else ["partner"]

    def kinds(self) -> dict[str, Kind]:
        """Every channel name that this product knows as direct or as a partner's."""
        named = dict.fromkeys(self.partner_names(), "partner") | self.channels
        sold = {name: kind for name, kind in named.items() if kind != BLOCK}
        return channel_kinds(
            {name: "direct" if kind == "direct" else "partner" for name, kind in sold.items()}
        )

    def curve(self) -> list[tuple[float, float]]:
        """The booking curve by rising days, with both its ends. Without one, a straight line."""
        given = {(day, share) for day, share in self.booking_curve or []}
        return sorted(given | {(0.0, 0.0), (self.horizon_days, 1.0)})

    def document(self) -> dict[str, Any]:
        """The JSON form, as stored and as PUT takes it."""
        unused = set(_SHOWN_IF_GIVEN - self.model_fields_set) | ({"r_h"} if self.options else set())
        return self.model_dump(mode="json", exclude_none=True, exclude=unused)


class ProductPlace(Exact):
    """The path of a product."""

    id: ProductId = Field(description="The product's id.")


class ProductPage(Exact):
    """Which products to list, in order of id."""

    after: str = Field(default="", description="List the ids after this one.")
    limit: int = Field(default=MAX_PAGE, ge=1, le=MAX_PAGE, description="The most to list.")
    property: PropertyName = Field(default=None, description="List only this property's.")


class ListedProduct(Product):
    """A product with its id."""

    id: str = Field(description="The product's id.")


class ProductList(TypedDict):
    """One page of the products."""

    products: Annotated[
        list[Annotated[dict[str, Any], GetPydanticSchema(lambda _, of: of(ListedProduct))]],
        about("In order of id."),
    ]
    next: Annotated[str | None, about("The `after` of the next page, or null on the last.")]
    all_properties: NotRequired[Annotated[list[str], about("Those of the store, if it has any.")]]
