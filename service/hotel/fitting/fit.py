"""Estimate a product from the bookings of past dates. docs/engineers/model.md gives the method."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import log
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from api_schemas.products import Control, Product
from service.base.errors import Refusal
from service.base.messages import Finding, Warn
from service.base.numbers import rounded
from service.base.validation import validate
from service.hotel.channels import BLENDED
from service.hotel.fitting.prices import Prices
from service.hotel.fitting.requests import DIRECT, OTHER, Requests, calendar_of, closing_times, sums
from service.hotel.fitting.sold_out import UnconstrainedDemand, lead_knots
from service.seasons.template import DAY
from solvers.compiled import Floats
from solvers.exposure import OnSale
from solvers.seasonal import WEEKS, Seasons

_THIN_DATES, _THIN_BOOKINGS = 60, 30
_DIGITS = 6
_CAUTION: dict[Control, float] = {"nights": 0.75, "stays": 0.2, "rates": 0}
_BOLD_FLOORS = 1.1  # The fit finds about a tenth too little demand, which floors can make up for.
_FEW_DIRECT = 60  # With this many direct stays behind it, a forecast for long stays counts half.


@dataclass(frozen=True)
class RoomTerms:
    """What the bookings cannot tell."""

    capacity: int
    commission: float | Mapping[str, float]
    """One for all partners, or each one's by name, in the order of the requests' channels."""
    horizon_days: float = 365
    timezone: str = "UTC"
    channels: Mapping[str, str] = field(default_factory=dict)
    control: Control = "nights"
    currency: str = ""

    @property
    def commissions(self) -> Mapping[str, float]:
        """By partner."""
        given = self.commission
        return given if isinstance(given, Mapping) else {BLENDED: given}


@dataclass(frozen=True)
class Fit:
    """A fitted product, and how it came about."""

    product: Product
    correction: UnconstrainedDemand
    booked: Floats
    """The room nights that stayed, by channel."""
    demand: Floats
    """The same, with those that found no room."""
    weights: Mapping[Control, float]
    """The `forecast_weight` under each control that these bookings allow."""

    @property
    def controls(self) -> list[Control]:
        """Those that `under` takes. Floors need amounts."""
        return list(self.weights)

    def under(self, control: Control) -> Product:
        """The same fit, for a seller who acts in another way."""
        if control not in self.weights:
            text = "Floors need prices, and most of these stays have no amount"
            raise Refusal(Finding(text, "control", choices=["stays"]))
        changes = {"control": control, "forecast_weight": self.weights[control]}
        return self.product.model_copy(update=changes)

    def added(self) -> dict[str, float]:
        """By channel: the demand that was turned away, as a share of what was booked."""
        names = ["direct", *self.product.partner_names()]
        return {
            name: float(demand / booked - 1)
            for name, booked, demand in zip(names, self.booked, self.demand, strict=True)
            if booked
        }

    def account(self) -> str:
        """What was done about sold-out time and about a short history, in a few sentences."""
        weeks = len(self.correction.days) // 7
        if weeks >= WEEKS - 1 or not self.correction.seasons.level.any():
            return self._sold_out()
        return (
            f"{self._sold_out()} The dates cover only {weeks} weeks of the year. The others are "
            "taken as average, so fit again as their bookings come in."
        )

    def _sold_out(self) -> str:
        correction, capacity = self.correction, self.product.capacity
        full = f"{correction.sold_out} of {len(correction.days)} training dates"
        if correction.what_if:
            return (
                f"{full} reach a capacity of {capacity}, and often go well past it. So it is "
                "taken as a what-if, and the bookings as all the demand there was."
            )
        if not correction.binds:
            return f"The bookings left a room free at a capacity of {capacity}: no demand is added."
        added = ", ".join(f"{share:.0%} to {name}" for name, share in self.added().items())
        return (
            f"{full} sold out at a capacity of {capacity}. For the guests who were turned away, "
            f"the fit added {(self.demand - self.booked).sum():,.0f} room nights: {added}."
        )


def fit_requests(
    requests: Requests,
    days: range,
    terms: RoomTerms,
    warn: Warn,
    on_sale: OnSale | None = None,
    by_date: bool = True,
) -> Fit:
    """The product that the bookings of these dates, and no others, suggest.

    Without `on_sale` the partners were open throughout. Without `by_date` all dates are alike.
    """
    horizon, zone = terms.horizon_days, ZoneInfo(terms.timezone)
    correction = UnconstrainedDemand(
        requests, days, terms.capacity, horizon, zone, on_sale, by_date
    )
    stays = requests.touching(days)
    stays = stays[stays.stayed & (stays.channel != OTHER)]
    which, nights = stays.by_night()
    inside = (days.start <= nights) & (nights < days.stop)
    which, ahead = which[inside], (closing_times(nights, zone) - stays.booked[which])[inside] / DAY
    if early := int(stays.units[which[ahead > horizon]].sum()):  # As in the service, unheeded.
        text = f"{early} room nights were booked over {horizon:g} days ahead"
        warn(Finding(text, "horizon_days"))
    which, ahead = which[ahead <= horizon], ahead[ahead <= horizon]

    channel, units = stays.channel[which], stays.units[which]
    asked = units * correction.weights(stays)[which]
    booked, demand = (sums(channel, own, len(terms.commissions) + 1) for own in (units, asked))
    _check_enough(booked, len(days), horizon, warn)
    longer = np.average(stays.nights[which] > 1, weights=asked * (channel != DIRECT))
    alpha, theta = correction.alpha, demand.sum() / demand[DIRECT]
    rate = rounded(stays[stays.channel == DIRECT].mean_rate() or 0, _DIGITS)
    prices = Prices.of(stays, correction.weights(stays)) if rate and by_date else None
    names = ["direct", *terms.commissions]
    document = {
        "capacity": terms.capacity,
        "horizon_days": horizon,
        "timezone": terms.timezone,
        "prior": {
            "alpha": rounded(alpha, _DIGITS),
            "beta": rounded(alpha * horizon * len(days) / demand[DIRECT], _DIGITS),
        },
        **_margins(demand, terms.commissions, rate or 1.0),
        "currency": (rate and terms.currency) or None,
        "initial_channel": "L",
        "channels": dict(terms.channels),
        "booking_curve": _curve(ahead, asked / correction.season_factor(ahead), horizon),
        "learn_from": "direct",
        "forecast": forecast_of(correction.seasons, days, prices, names),
    }
    direct_stays = int((stays.channel == DIRECT).sum())
    weights = {
        control: _forecast_weight(float(theta), float(longer), direct_stays, control)
        for control in _CAUTION
        if prices or control != "rates"
    }
    found = Fit(validate(Product, document), correction, booked, demand, weights)
    return replace(found, product=found.under(terms.control))


def _check_enough(booked: Floats, dates: int, horizon: float, warn: Warn) -> None:
    for channel, count in (("direct", booked[DIRECT]), ("partner", booked[1:].sum())):
        if not count:
            text = (
                f"The training dates have no {channel} booking that stayed and was made within "
                f"{horizon:g} days of the date"
            )
            raise Refusal(Finding(text, "channels", choices=[channel]))
        if count < _THIN_BOOKINGS:
            warn(f"thin history: only {count:.0f} {channel} room nights, so the volumes are rough")
    if dates < _THIN_DATES:
        warn(f"thin history: only {dates} dates, so the prior is rough; a year is best")


def _margins(demand: Floats, commissions: Mapping[str, float], r_h: float) -> dict[str, Any]:
    """A partner that sold nothing counts as half a room night, so that it still gets advice."""
    volumes = np.maximum(demand[1:], 0.5) / demand[DIRECT]
    volumes = (volumes * min(1, 998 / volumes.sum())).clip(1e-6)
    if list(commissions) != [BLENDED]:
        partners = [
            {"name": name, "volume": rounded(volume, _DIGITS), "commission": commission}
            for (name, commission), volume in zip(commissions.items(), volumes, strict=True)
        ]
        return {"r_h": r_h, "partners": partners}
    theta = 1 + float(volumes[0])
    # In L direct guests still book, at the full margin.
    r_l = round(r_h * (1 - commissions[BLENDED] * (1 - 1 / theta)), 12)
    return {"r_h": r_h, "theta_l": round(theta, 9), "r_l": r_l}


def _forecast_weight(theta: float, longer: float, direct_stays: int, control: Control) -> float:
    """How far to trust that the partner can still fill, late, what direct guests leave.

    The model trusts that fully, and so keeps back (θ − 1)/ln θ times the direct demand to come.
    That is right for stays of one night. A longer stay needs the nights beside it free as well,
    so the weight undoes part of that factor, in step with the share of the partner's room nights
    that are `longer`. Closing whole nights needs more caution than choosing among stays, and a
    floor, which refuses only the cheapest, needs none.

    In a room type with few direct stays a handful of long ones make a season, and do not come
    again. So the weight also falls with their number, in the same step.
    """
    fills_late = (log(theta) / (theta - 1)) ** (_CAUTION[control] * longer)
    doubt = longer / (1 + (direct_stays / _FEW_DIRECT) ** 2)
    bold = _BOLD_FLOORS if control == "rates" else 1
    return max(round(float(fills_late) * (1 - doubt) * bold, 3), 0.01)


def _curve(ahead: Floats, units: Floats, horizon: float) -> list[list[float]]:
    """One more booking, spread evenly, keeps any stretch from being taken as free of demand."""
    total = units.sum() + 1
    return [
        [days, rounded((units[ahead <= days].sum() + days / horizon) / total, _DIGITS)]
        for days in lead_knots(horizon)
    ]


def forecast_of(
    seasons: Seasons, days: range, prices: Prices | None, channels: Sequence[str]
) -> dict[str, Any] | None:
    """Demand has a mean of 1 over the fitted `days`. None if there is nothing to tell."""
    if not (prices or np.concatenate(seasons).any()):
        return None
    calendar = calendar_of(np.array(days))
    weekdays = np.exp(seasons.weekday) / np.exp(seasons.weekday).mean()
    demand = np.exp(seasons.level)
    demand /= (demand[calendar.weeks] * weekdays[calendar.weekdays]).mean()
    columns = {"demand": _factors(demand), "early": _factors(np.exp(seasons.early).clip(0.1, 10))}
    forecast: dict[str, Any] = {"weekdays": _factors(weekdays)}
    if prices:
        columns["rate"] = [rounded(rate, 5) for rate in prices.weeks]
        forecast["weekday_rates"] = _factors(prices.weekdays)
        forecast["prices"] = {name: _factors(prices.classes(n)) for n, name in enumerate(channels)}
    weeks = [dict(zip(columns, week, strict=True)) for week in zip(*columns.values(), strict=True)]
    return {"weeks": weeks, **forecast}


def _factors(values: Floats) -> list[float]:
    """Short enough to read, and within the limits of a forecast."""
    return [rounded(value, 3) for value in values.clip(0.001, 1000)]
