"""A season's sales against its forecast, as points for a chart."""

from datetime import UTC, datetime

import numpy as np

from api_schemas.seasons import SalesPoint
from service.seasons.season import FoldedSeason

_POINTS = 61


class SalesChart:
    """Follows a night through its fold. Call `reach` before each event, and `finish` last."""

    def __init__(self, night: FoldedSeason, now: float) -> None:
        moments = {*np.linspace(night.opens, night.closes, _POINTS).tolist()}
        self._moments = sorted(moments | {min(max(now, night.opens), night.closes)}, reverse=True)
        self._night, self._now, self._left = night, now, night.template.horizon
        self._days = 0.0  # Weighted, and multiplied by the volume that was on sale.
        self._points: list[tuple[float, int | None, float]] = []

    def reach(self, moment: float) -> None:
        """Add the points before this moment, from the night as it stands."""
        while self._moments and self._moments[-1] < moment:
            at = self._moments.pop()
            self._pass_time(at)
            self._points.append((at, self._night.held if at <= self._now else None, self._days))
        self._pass_time(moment)

    def finish(self) -> list[SalesPoint]:
        """All the points. What is on sale now is taken to stay so."""
        self.reach(np.inf)
        mean = self._night.prior_mean
        return [
            SalesPoint(at=datetime.fromtimestamp(at, UTC), sold=sold, expected=mean * days)
            for at, sold, days in self._points
        ]

    def _pass_time(self, until: float) -> None:
        left = self._night.left(until)
        self._days += self._night.volume * (self._left - left)
        self._left = left
