"""Write what a fit found about the dates as a product's `forecast`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from service.base.numbers import rounded
from service.hotel.fitting.prices import Prices
from service.hotel.fitting.requests import calendar_of
from solvers.compiled import Floats
from solvers.seasonal import Seasons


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
