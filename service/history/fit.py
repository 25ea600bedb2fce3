"""Estimate a product from the bookings of past dates. docs/reservations.md gives the method."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from api_schemas.products import Kind, Product
from service.errors import Refusal
from service.history.demand import Demand
from service.history.replay import Advisor, Replay
from service.reservations.files import Warn
from service.seasons.clock import DAY
from service.validation import validate
from solvers.compiled import Floats, Ints
from solvers.demand import fit_shape

WEIGHTS = (1.0, 0.9, 1.1, 0.8, 1.2, 0.7, 1.3, 0.6, 1.4, 0.5, 0.4, 0.3)
"""The candidates for `forecast_weight`. Of those that earn the same, the first is taken."""
_KNOTS = (1, 2, 3, 5, 7, 10, 14, 21, 28, 42, 56, 70, 90, 120, 150, 180, 240, 300, 365, 540, 730)
_REPLAYED_BOOKINGS = 50_000  # A longer history chooses its weight on a sample of its dates.
_THIN_DATES, _THIN_BOOKINGS = 60, 30

Track = Callable[[Sequence[Any], str], Iterable[Any]]
"""Passes a sequence through, and may show how far its loop has come."""


@dataclass(frozen=True)
class Terms:
    """What the bookings cannot tell."""

    capacity: int
    commission: float
    horizon_days: float = 365
    timezone: str = "UTC"
    channels: dict[str, Kind] = field(default_factory=dict)


def fit(
    dates: Sequence[Demand], terms: Terms, advise: Advisor, warn: Warn, track: Track
) -> Product:
    """The product that these dates, and no others, suggest."""
    estimate = _estimate(dates, terms, warn)
    bookings = sum(len(demand.times) for demand in dates)
    size = -(-len(dates) * _REPLAYED_BOOKINGS // max(bookings, _REPLAYED_BOOKINGS))
    sample = [dates[i] for i in np.random.default_rng(0).permutation(len(dates))[:size]]

    def earned(product: Product) -> float:
        return round(sum(map(Replay(product, terms.commission, advise).learning, sample)), 6)

    candidates = [estimate.model_copy(update={"forecast_weight": weight}) for weight in WEIGHTS]
    best: Product = max(track(candidates, "Choosing forecast_weight"), key=earned)
    return best


def _estimate(dates: Sequence[Demand], terms: Terms, warn: Warn) -> Product:
    horizon = terms.horizon_days
    ahead = np.concatenate([(demand.closes - demand.times) / DAY for demand in dates])
    partner = np.concatenate([demand.partner for demand in dates])
    booked = np.concatenate([demand.units for demand in dates])
    units = booked * (ahead <= horizon)  # As in the service, an earlier booking teaches nothing.
    which = np.repeat(np.arange(len(dates)), [len(demand.units) for demand in dates])
    counts = np.bincount(which, units, len(dates)).astype(np.int64)

    sold = {"direct": int(units[~partner].sum()), "partner": int(units[partner].sum())}
    for channel, count in sold.items():
        if not count:
            raise Refusal(
                f"The training dates have no {channel} booking made within {horizon:g} days of "
                f"the date; --{channel} NAME says which channels are {channel}"
            )
        if count < _THIN_BOOKINGS:
            warn(f"thin history: only {count} {channel} room nights, so theta_l is rough")
    if len(dates) < _THIN_DATES:
        warn(f"thin history: only {len(dates)} dates, so the prior is rough; a year is best")
    if full := sum(sum(demand.totals()) >= terms.capacity for demand in dates):
        warn(
            f"{full} of {len(dates)} training dates sold out at a capacity of {terms.capacity}. "
            "Guests turned away are in no export, so demand is understated"
        )
    if early := int((booked - units).sum()):
        warn(f"{early} room nights were booked over {horizon:g} days ahead; see --horizon-days")

    # Both channels share λ, so their sum tells its spread, and their ratio tells θ.
    alpha, theta = fit_shape(counts), min(counts.sum() / sold["direct"], 1000)
    document = {
        "capacity": terms.capacity,
        "horizon_days": horizon,
        "timezone": terms.timezone,
        "prior": {
            "alpha": _rounded(alpha),
            "beta": _rounded(alpha * horizon * len(dates) / sold["direct"]),
        },
        "theta_l": round(float(theta), 9),
        # In L direct guests still book, at the full margin.
        "r_l": round(1 - terms.commission * float(1 - 1 / theta), 12),
        "channels": terms.channels,
        "booking_curve": _curve(ahead, units, horizon),
    }
    return validate(Product, document)


def _curve(ahead: Floats, units: Ints, horizon: float) -> list[list[float]]:
    """One more booking, spread evenly, keeps any stretch from being taken as free of demand."""
    total = units.sum() + 1
    return [
        [days, _rounded((units[ahead <= days].sum() + days / horizon) / total)]
        for days in (0, *(knot for knot in _KNOTS if knot < horizon), horizon)
    ]


def _rounded(value: float) -> float:
    return float(f"{value:.6g}")
