"""A state, and what the service says about it."""

from typing import Annotated, Any, Literal, NotRequired, Self

from pydantic import ConfigDict, Field, SkipValidation, model_validator
from typing_extensions import TypedDict

from api_schemas.fields import (
    ALPHA,
    MAX_Q,
    WHOLE,
    Belief,
    Duration,
    Exact,
    Positive,
    broken,
)
from api_schemas.options import Offer
from api_schemas.problems import Problem

MAX_BATCH = 10_000
MAX_GRID_Q = 10_000

Method = Literal["auto", "exact", "heuristic", "fluid"]
MethodUsed = Literal["closed_form", "exact", "heuristic", "fluid"]
Source = Literal["memory", "redis", "solved"]

_CHAIN: dict[str, Any] = {"q": 5, "alpha": 1.25, "theta_l": 4, "r_l": 0.6}
EXAMPLE = _CHAIN | {"beta": 1, "t": 6}


class State(Offer, Belief):
    """Stock, time left and the belief about demand."""

    model_config = ConfigDict(json_schema_extra={"examples": [EXAMPLE]})

    q: Annotated[int, Field(ge=0, le=MAX_Q, description="Units left."), WHOLE]
    t: Duration = Field(description="Time left, in the unit of beta.")
    horizon: Duration | None = Field(
        default=None, description="At least t; caps the switching time."
    )
    method: Method = Field(default="auto", description="auto is exact where it can be.")
    explain: bool = Field(default=False, description="Add the terms that make up phi.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.gamma()
        self.check_margins()
        if self.horizon is not None and self.horizon < self.t:
            raise broken("horizon", "greater_than_equal", "horizon should be at least t")
        if self.options and len(self.options) > 2 and self.method == "heuristic":
            raise broken("method", "two_options", "The heuristic takes two options; use fluid")
        return self


class Advice(TypedDict):
    """What a state and a season both get. What the method cannot give is null."""

    channel: Literal["H", "L", "closed"]
    phi: float | None
    hurdle: float | None
    switching_time: float | None
    expected_revenue: float | None
    method: MethodUsed
    source: Source | None
    reason: NotRequired[str]


class Decision(Advice):
    """The channel to use now: L exactly when phi ≥ 0. A state with options gets their names too."""

    time_to_switch: float | None
    option: NotRequired[str | None]
    switching_times: NotRequired[dict[str, float | None]]
    next_option: NotRequired[str | None]
    time_to_next: NotRequired[float | None]
    value_of_learning: NotRequired[float | None]
    value_of_capacity: NotRequired[float | None]
    opportunity_cost: NotRequired[float | None]


class Batch(Exact):
    """Many states. Each is checked by itself, so a bad one spoils no other."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"states": [EXAMPLE]}]})

    states: list[SkipValidation[State]] = Field(max_length=MAX_BATCH)


class Failure(TypedDict):
    """Stands in the place of a state that got no decision."""

    error: Problem


class BatchResults(TypedDict):
    """One result a state, in order."""

    results: list[Decision | Failure]


class GridRequest(Offer):
    """The first state of a season, whose grid answers every later one."""

    model_config = ConfigDict(json_schema_extra={"examples": [_CHAIN]})

    q: Annotated[int, Field(ge=1, le=MAX_GRID_Q, description="Units at the start."), WHOLE]
    alpha: Positive = Field(validation_alias=ALPHA, description="Shape of the belief then.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.check_margins()
        return self


class GridReport(TypedDict):
    """The grid that is now ready. `stored` says where it is kept."""

    q: int
    alpha: float
    bytes: int
    source: Source
    stored: list[Literal["memory", "redis"]]


class FrontierRequest(State):
    """A state as for /decide. The frontier does not depend on t, which may be left out."""

    t: Duration = Field(default=0.0, description="Not used.")


class FrontierLevel(TypedDict):
    """At this stock, reached by selling, L is right once the time left is `switching_time`.

    `heuristic` is null with more than two options.
    """

    q: int
    alpha: float
    switching_time: float
    heuristic: float | None
    switching_times: NotRequired[dict[str, float | None]]


class Frontier(TypedDict):
    """The switching time by stock level, at the state's beta."""

    levels: list[FrontierLevel]
    method: MethodUsed
    source: Source | None
    reason: NotRequired[str]
