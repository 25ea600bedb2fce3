"""What each policy would have earned on past dates."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.stats import t as student

from solvers.compiled import Floats

POLICIES = {
    "learning": "Switchpoint",
    "always_open": "always open",
    "direct_only": "direct only",
    "littlewood": "Littlewood",
    "hindsight": "hindsight",
}
"""Each policy, with its name for people."""
_BLOCK_DAYS = 14


@dataclass
class Earnings:
    """Revenue by policy and date."""

    days: list[int]
    revenue: dict[str, Floats]
    unit: str = "direct margins"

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

    def over_always_open(self, name: str) -> Floats:
        """A policy's gain by date."""
        return self.revenue[name] - self.revenue["always_open"]

    def _gain(self, name: str) -> dict[str, Any]:
        """Neighbouring dates share their stays, so the error comes from sums over blocks."""
        gains = self.over_always_open(name)
        total, count = float(gains.sum()), max(min(len(gains), 4), len(gains) // _BLOCK_DAYS)
        error = interval = None
        if count > 1:
            sums = [block.sum() for block in np.array_split(gains, count)]
            error = float(np.std(sums, ddof=1) * np.sqrt(count))
            reach = float(student.ppf(0.975, count - 1)) * error
            interval = [total - reach, total + reach]
        return {"total": round(total, 6), "standard_error": error, "interval_95": interval}
