"""What a seller can choose from: two channels, or a list of named options."""

from functools import lru_cache
from operator import itemgetter
from typing import Annotated

from pydantic import (
    AliasChoices,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    TypeAdapter,
    with_config,
)
from pydantic_core import PydanticCustomError
from typing_extensions import TypedDict

from api_schemas.fields import SMALLEST, Exact, Name, Positive, broken

MAX_OPTIONS = 12

Options = tuple[tuple[str, float, float], ...]
"""Checked options, each as (name, theta, r), in the order given."""


@with_config(ConfigDict(extra="forbid", strict=True, allow_inf_nan=False))
class NamedOption(TypedDict):
    """A way to sell, such as a set of open channels or a price."""

    name: Annotated[str, Field(min_length=1, max_length=200)]
    theta: Annotated[
        float,
        Field(ge=SMALLEST, le=1000, description="Demand, over that of the highest margin."),
    ]
    r: Annotated[Positive, Field(description="Margin of a sale.")]


_Listed = Annotated[list[NamedOption], Field(min_length=2, max_length=MAX_OPTIONS, strict=True)]
_validate_list = TypeAdapter(_Listed).validator.validate_python
_validate_name = TypeAdapter(Name).validate_python
_FIELDS = ("name", "theta", "r")
_as_tuple = itemgetter(*_FIELDS)


def _read(value: object) -> Options:
    if isinstance(value, str):
        return _read_text(value)
    return _checked(tuple(map(_as_tuple, _validate_list(value))))


@lru_cache(1024)
def _read_text(text: str) -> Options:
    rows = [[word.strip() for word in row.rsplit(":", 2)] for row in text.split(",", MAX_OPTIONS)]
    if any(len(row) < len(_FIELDS) for row in rows):
        raise ValueError("Write each option as name:theta:r, such as direct:1:100,booking:2.2:92")
    listed = [{"name": name, "theta": _number(theta), "r": _number(r)} for name, theta, r in rows]
    return _checked(tuple(map(_as_tuple, _validate_list(listed, strict=False))))


def _number(text: str) -> str:
    """The plus of 1e+06 can reach us as a space, which is what it means in a query."""
    return text.lower().replace("e ", "e+")


@lru_cache(1024)
def _checked(options: Options) -> Options:
    """The rules that take Python. A seller sends the same list again and again, so remember it."""
    names = set()
    for place, (name, _, _) in enumerate(options):
        try:
            _validate_name(name)
        except ValueError:
            message = "Input should be neither blank nor hold control characters"
            raise broken(f"{place}.name", "value_error", message) from None
        if name in names:
            raise broken(f"{place}.name", "repeated", "Each option needs a name of its own")
        names.add(name)
    top = max(r for _, _, r in options)
    if not any(theta == 1 and r == top for _, theta, r in options):
        message = "The option of highest margin should have theta 1: the belief is about its demand"
        raise PydanticCustomError("top_theta", message)
    return options


def as_objects(options: Options) -> list[NamedOption]:
    """The options as JSON has them."""
    return [NamedOption(name=name, theta=theta, r=r) for name, theta, r in options]


class Offer(Exact):
    """Either the partner channel L beside the direct channel H, or `options`."""

    theta_l: float | None = Field(
        default=None,
        gt=1,
        le=1000,
        validation_alias=AliasChoices("theta_l", "theta_L", "θ_L"),
        description="Demand in L as a multiple of demand in H.",
    )
    r_l: Positive | None = Field(
        default=None,
        validation_alias=AliasChoices("r_l", "r_L"),
        description="Margin of a sale in L; below r_h.",
    )
    r_h: Positive = Field(
        default=1.0,
        validation_alias=AliasChoices("r_h", "r_H"),
        description="Margin of a sale in H.",
    )
    options: (
        Annotated[
            Options,
            PlainValidator(_read, json_schema_input_type=str | _Listed),
            PlainSerializer(as_objects),
        ]
        | None
    ) = Field(
        default=None,
        description=(
            "In place of theta_l, r_l and r_h: 2 to 12 options. As text, each is name:theta:r, "
            "as in direct:1:100,booking:2.2:92."
        ),
    )

    def check_margins(self) -> None:
        """For a subclass's validator: one call is cheaper than a validator of its own."""
        own = self.__dict__  # A model's attributes are slow to read, and a batch reads many.
        theta_l, r_l = own["theta_l"], own["r_l"]
        if own["options"] is not None:
            if theta_l or r_l or "r_h" in self.__pydantic_fields_set__:
                field = "theta_l" if theta_l else "r_l" if r_l else "r_h"
                raise broken(field, "conflict", "Give options, or theta_l, r_l and r_h, not both")
        elif theta_l is None or r_l is None:
            field = "theta_l" if theta_l is None else "r_l"
            raise broken(field, "missing", "Give theta_l and r_l, or options")
        elif r_l >= own["r_h"]:
            raise broken("r_l", "less_than", "r_l should be less than r_h, which defaults to 1")
