"""What the optimal policy earns over the simple ones."""

from typing import Annotated, NotRequired, Self

from pydantic import Field, model_validator
from typing_extensions import TypedDict

from api_schemas.decisions import State
from api_schemas.fields import WHOLE, broken

MAX_COMPARE_Q = 1000
MAX_TAU = 1e12
MAX_SEASONS = 1_000_000
MAX_SIMULATED_UNITS = 100_000_000


class CompareRequest(State):
    """A state with two channels or options. `horizon`, `method` and `explain` have no effect."""

    q: Annotated[int, Field(ge=0, le=MAX_COMPARE_Q, description="Units left."), WHOLE]
    simulate: Annotated[int, Field(ge=2, le=MAX_SEASONS), WHOLE] | None = Field(
        default=None, description="Also simulate this many seasons."
    )
    seed: Annotated[int, Field(ge=0, le=2**53), WHOLE] = Field(
        default=0, description="Of the simulation."
    )

    @model_validator(mode="after")
    def _check_work(self) -> Self:
        if self.options and len(self.options) > 2:
            message = "The policies are compared for two options only; /decide takes more"
            raise broken("options", "two_options", message)
        if self.t / self.gamma()[1] > MAX_TAU:
            raise broken("t", "less_than_equal", "t should be at most 1e12 times beta here")
        if (self.simulate or 0) * self.q > MAX_SIMULATED_UNITS:
            raise broken("simulate", "less_than_equal", "simulate times q should be at most 1e8")
        return self


class Revenues(TypedDict):
    """Exact expected revenue by policy, in the unit of the margins."""

    optimal: float
    no_learning: float
    no_sharing: float
    heuristic: float
    fluid: float


class Estimate(TypedDict):
    """A simulated figure."""

    mean: float
    standard_error: float


class Outcomes(TypedDict):
    """One policy over the simulated seasons. `partner_share` is of the units sold."""

    revenue: Estimate
    standard_deviation: float
    percentiles: dict[str, float]
    loss_to_optimal: Estimate
    sell_out: Estimate
    partner_share: Estimate | None


class Simulation(TypedDict):
    """Every policy met the same customers."""

    seasons: int
    seed: int
    policies: dict[str, Outcomes]


class Comparison(TypedDict):
    """Learning is optimal less no learning; sharing is no learning less no sharing."""

    revenue: Revenues
    value_of_learning: float
    value_of_sharing: float
    simulation: NotRequired[Simulation]
