"""Field types and limits that several models share."""

import re
from datetime import UTC, date, datetime, timedelta
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    AliasChoices,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    WithJsonSchema,
)
from pydantic_core import PydanticCustomError

MAX_Q = 1_000_000_000
LONGEST_NAME = 200
SMALLEST, LARGEST = 1e-100, 1e100
"""Within these, every product and quotient in an answer is a finite double."""
FIRST_DAY, LAST_DAY = date(1970, 1, 1), date(2200, 12, 31)
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class Exact(BaseModel):
    """A request in which an unknown field, NaN, or `true` for a number is an error."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


def about(text: str) -> Any:
    """The description of a key of a TypedDict, for the OpenAPI document."""
    return Field(description=text)


def plain(name: str) -> str:
    """A name without regard to letter case or stray spaces."""
    return " ".join(name.casefold().split())


def broken(field: str, rule: str, message: str) -> PydanticCustomError:
    """An error for a rule across fields, charged to one of them."""
    return PydanticCustomError(rule, message, {"field": field})


def _integral(value: object) -> object:
    return int(value) if type(value) is float and value.is_integer() else value


def _not_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("Input should be a whole number, not true or false")
    return value


def _text(value: object) -> object:
    return str(value) if type(value) is int else value


def _printable(value: str) -> str:
    if re.search(r"[\x00-\x1f\x7f]", value) or not value.strip():
        raise ValueError("Input should be neither blank nor hold control characters")
    return value


def _day(value: object) -> date:
    if isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", value):
        value = date.fromisoformat(value)
    if type(value) is not date:
        raise ValueError("Input should be a date such as 2027-03-30")
    if not FIRST_DAY <= value <= LAST_DAY:
        raise ValueError(f"The date should lie between {FIRST_DAY} and {LAST_DAY}")
    return value


def _instant(value: object) -> datetime:
    """Read ISO 8601 with an offset, epoch seconds, or (from 1e11 up) epoch milliseconds."""
    if isinstance(value, str):
        try:
            is_epoch = re.fullmatch(r"\d{9,}(\.\d+)?", value)
            value = float(value) if is_epoch else datetime.fromisoformat(value.upper())
        except ValueError:
            value = None
    if isinstance(value, int | float) and not isinstance(value, bool) and 0 <= value < 1e14:
        value = EPOCH + (
            timedelta(seconds=value) if value < 1e11 else timedelta(milliseconds=value)
        )
    if not isinstance(value, datetime):
        raise ValueError(
            "Input should be a time such as 2027-03-03T09:30:00Z, or epoch seconds or milliseconds"
        )
    if value.utcoffset() is None:
        raise PydanticCustomError(
            "timezone_aware",
            "The time has no UTC offset (time zone): write 2027-03-03T09:30:00Z, or use +01:00",
        )
    if not timedelta(0) <= value - EPOCH or value.year > LAST_DAY.year + 1:
        raise ValueError(f"The time should lie between {FIRST_DAY} and {LAST_DAY}")
    return value.astimezone(UTC)


WHOLE = BeforeValidator(_integral)
"""Lets 5.0 pass as 5 in a strict model."""
COUNT = BeforeValidator(_not_boolean)
"""Keeps `true` from passing as 1 in a lenient model."""

Positive = Annotated[float, Field(ge=SMALLEST, le=LARGEST)]
Duration = Annotated[float, Field(ge=0, le=LARGEST)]
Name = Annotated[
    str,
    Field(min_length=1, max_length=LONGEST_NAME),
    AfterValidator(_printable),
    BeforeValidator(_text),
]
Day = Annotated[
    date,
    PlainValidator(_day),
    PlainSerializer(date.isoformat, when_used="json"),
    WithJsonSchema({"type": "string", "format": "date", "examples": ["2027-03-30"]}),
]
Instant = Annotated[
    datetime,
    PlainValidator(_instant),
    WithJsonSchema(
        {
            "anyOf": [{"type": "string", "format": "date-time"}, {"type": "number", "minimum": 0}],
            "description": "ISO 8601 with an offset, epoch seconds or epoch milliseconds.",
            "examples": ["2027-03-03T00:00:00Z"],
        }
    ),
]
ALPHA, BETA = AliasChoices("alpha", "α"), AliasChoices("beta", "β")


class Channels(Exact):
    """What the partner channel L offers beside the direct channel H."""

    theta_l: float = Field(
        gt=1,
        le=1000,
        validation_alias=AliasChoices("theta_l", "theta_L", "θ_L"),
        description="Demand in L as a multiple of demand in H.",
    )
    r_l: Positive = Field(
        validation_alias=AliasChoices("r_l", "r_L"), description="Margin of a sale in L; below r_h."
    )
    r_h: Positive = Field(
        default=1.0,
        validation_alias=AliasChoices("r_h", "r_H"),
        description="Margin of a sale in H.",
    )

    def check_margins(self) -> None:
        """For a subclass's validator: one call is cheaper than a validator of its own."""
        if self.r_l >= self.r_h:
            raise broken("r_l", "less_than", "r_l should be less than r_h, which defaults to 1")


class Belief(Exact):
    """A Gamma belief about the demand rate in H: alpha and beta, or mean and cv."""

    alpha: Positive | None = Field(
        default=None, validation_alias=ALPHA, description="Shape of the belief."
    )
    beta: Positive | None = Field(
        default=None, validation_alias=BETA, description="Rate of the belief."
    )
    mean: Positive | None = Field(
        default=None, description="Expected direct sales per unit of time."
    )
    cv: Positive | None = Field(
        default=None, description="Standard deviation of that rate over its mean."
    )

    def gamma(self) -> tuple[float, float]:
        """α and β, however they were given. A subclass's validator calls this to check them."""
        alpha, beta, mean, cv = self.alpha, self.beta, self.mean, self.cv
        if mean is None and cv is None:
            if alpha is None or beta is None:
                field = "alpha" if alpha is None else "beta"
                raise broken(field, "missing", "Give alpha and beta, or mean and cv")
            return alpha, beta
        if alpha is not None or beta is not None:
            field = "cv" if mean is None else "mean"
            raise broken(field, "conflict", "Give alpha and beta, or mean and cv, not a mixture")
        if mean is None or cv is None:
            raise broken("mean" if mean is None else "cv", "missing", "mean and cv go together")
        alpha = 1 / cv**2
        for field, value in (("cv", alpha), ("mean", alpha / mean)):
            if not SMALLEST <= value <= LARGEST:
                raise broken(field, "range", "1/cv² and 1/(cv²·mean) should be 1e-100 to 1e100")
        return alpha, alpha / mean
