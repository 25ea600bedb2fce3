"""What was booked for each date of a product, night by night, for `replay.py`."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import datetime
from functools import cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from api_schemas.fields import plain
from api_schemas.products import Kind
from service.base.errors import Refusal, TooLarge
from service.base.messages import Warn, tally
from service.hotel.exports.records import Reservation
from service.hotel.fitting.requests import MAX_BOOKED_NIGHTS, MAX_DATES, period_text
from service.seasons.template import DAY, closing_time
from solvers.compiled import Floats, Ints


class Demand(NamedTuple):
    """The bookings of one date that stayed. Times are epoch seconds."""

    day: int
    closes: float
    times: Floats
    partner: NDArray[np.bool_]
    units: Ints

    def totals(self) -> tuple[int, int]:
        """Units booked direct, and through the partner."""
        return int(self.units[~self.partner].sum()), int(self.units[self.partner].sum())


class History:
    """One product's bookings that stayed, in the two channels."""

    def __init__(
        self, rows: Sequence[Reservation], kinds: Mapping[str, Kind], zone: ZoneInfo, warn: Warn
    ) -> None:
        rows = [row for row in rows if not row.cancelled_at]
        counts = Counter([row.channel for row in rows])
        kind = {name: kinds.get(plain(name)) for name in counts}
        if others := Counter({name: n for name, n in counts.items() if not kind[name]}):
            unsorted = f"{tally(others)}; --direct NAME and --partner NAME sort them"
            if len(set(kind.values()) - {None}) < 2:
                raise Refusal(f"Both direct and partner bookings are needed. Unsorted: {unsorted}")
            warn(f"bookings of other channels are left out: {unsorted}")
        rows = [row for row in rows if kind[row.channel]]
        if not rows:
            raise Refusal("Every booking of the product is cancelled")

        @cache
        def moment(booked_at: datetime) -> tuple[float, bool]:
            local = booked_at if booked_at.tzinfo else booked_at.replace(tzinfo=zone)
            return local.timestamp(), local.time() == datetime.min.time()

        self._zone = zone
        self._times = np.array([moment(row.booked_at)[0] for row in rows])
        self._day_only = np.array([moment(row.booked_at)[1] for row in rows])
        self._partner = np.array([kind[row.channel] == "partner" for row in rows])
        self._units = np.array([row.quantity for row in rows])
        self._first = np.array([row.check_in for row in rows])
        self._stop = self._first + np.array([row.nights for row in rows])
        self.days = range(self._first.min(), self._stop.max())
        """From the first night booked to the last."""

    def demand(self, days: range, seed: int) -> list[Demand]:
        """Every date of the range, booked or not.

        A booking with no time of day gets one at random. That depends on the seed and on the
        date's own bookings alone, not on the order of the rows or on other dates.
        """
        if len(days) > MAX_DATES:
            raise TooLarge(f"{period_text(days)} has over {MAX_DATES} dates; give a shorter period")
        nights = np.minimum(self._stop, days.stop) - np.maximum(self._first, days.start)
        if nights.clip(0).sum() > MAX_BOOKED_NIGHTS:
            raise TooLarge(f"{period_text(days)} has over {MAX_BOOKED_NIGHTS:,} booked nights")
        return [self._night(day, seed) for day in days]

    def _night(self, day: int, seed: int) -> Demand:
        rows = np.flatnonzero((self._first <= day) & (day < self._stop))
        keys = self._day_only, self._units, self._partner, self._times
        rows = rows[np.lexsort([key[rows] for key in keys])]
        closes, times = closing_time(day, self._zone), self._times[rows]
        within_day = DAY * np.random.default_rng([seed, day]).random(len(rows))
        times = times + within_day * self._day_only[rows]
        times = np.where(times < closes, times, closes - DAY + within_day)
        order = np.argsort(times, kind="stable")
        return Demand(
            day, closes, times[order], self._partner[rows[order]], self._units[rows[order]]
        )
