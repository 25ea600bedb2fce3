"""What each policy would have earned on past dates."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import t as student

from service._compat.demand import Demand
from service._compat.replay import Replay
from service.base.messages import Track
from service.cli.plotting import STYLES, new_figure, save
from solvers.compiled import Floats

POLICIES = {
    "learning": "Switchpoint",
    "always_open": "always open",
    "direct_only": "direct only",
    "littlewood": "Littlewood",
    "hindsight": "hindsight",
}
"""Each is a method of `Replay`; the values are for people."""
_BLOCK_DAYS = 14


@dataclass
class Backtest:
    """Revenue by policy and date."""

    days: list[int]
    revenue: dict[str, Floats]
    unit: str = "direct margins"

    @classmethod
    def run(cls, replay: Replay, dates: Sequence[Demand], track: Track) -> "Backtest":
        policies = [getattr(replay, name) for name in POLICIES]
        rows = [[earn(demand) for earn in policies] for demand in track(dates, "Replaying")]
        columns = np.array(rows, np.float64).T
        return cls([demand.day for demand in dates], dict(zip(POLICIES, columns, strict=True)))

    def summary(self) -> dict[str, Any]:
        """Totals, and each policy's gain over always open."""
        totals = {name: round(float(r.sum()), 6) for name, r in self.revenue.items()}
        best = totals["hindsight"]
        return {
            "revenue": totals,
            "share_of_hindsight": {
                n: total / best if best else None for n, total in totals.items()
            },
            "gain_over_always_open": {n: self._gain(n) for n in POLICIES if n != "always_open"},
        }

    def plot(self, title: str, path: Path) -> None:
        """The running gain over always open. Direct only would dwarf the rest, and is left out."""
        figure = new_figure(title, 4.2)
        axes = figure.add_subplot()
        days = np.array([date.fromordinal(day) for day in self.days], "datetime64[D]")
        for name, style in zip(("always_open", "littlewood", "learning"), STYLES, strict=False):
            axes.plot(days, self._over_always_open(name).cumsum(), label=POLICIES[name], **style)
        axes.plot(
            days, self._over_always_open("hindsight").cumsum(), label="hindsight", **STYLES[4]
        )
        axes.set(xlabel="date of stay", ylabel=f"gain over always open so far,\nin {self.unit}")
        save(figure, path)

    def _over_always_open(self, name: str) -> Floats:
        return self.revenue[name] - self.revenue["always_open"]

    def _gain(self, name: str) -> dict[str, Any]:
        """Neighbouring dates share their stays, so the error comes from sums over blocks."""
        gains = self._over_always_open(name)
        total, count = float(gains.sum()), max(min(len(gains), 4), len(gains) // _BLOCK_DAYS)
        error = interval = None
        if count > 1:
            sums = [block.sum() for block in np.array_split(gains, count)]
            error = float(np.std(sums, ddof=1) * np.sqrt(count))
            reach = float(student.ppf(0.975, count - 1)) * error
            interval = [total - reach, total + reach]
        return {"total": round(total, 6), "standard_error": error, "interval_95": interval}
