"""A product's bookings as they were made: whole stays, in time, with their cancellations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import date, datetime
from functools import cache
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from service.base.errors import TooLarge
from service.hotel.exports.records import Reservation
from service.seasons.template import DAY, closing_time
from solvers.compiled import Floats, Ints
from solvers.seasonal import WEEKS, Calendar

MAX_DATES = 3660
MAX_BOOKED_NIGHTS = 20_000_000
DIRECT, OTHER = 0, -1
"""Channels. The partners count from 1; `OTHER` holds rooms, and is neither direct nor closed."""


@dataclass(frozen=True)
class Requests:
    """Arrays with one entry a booking. Times are epoch seconds, and dates are ordinals."""

    booked: Floats
    cancelled: Floats
    """Infinite for a booking that stayed."""
    first: Ints
    nights: Ints
    units: Ints
    channel: Ints
    amount: Floats
    """What the stay costs, or NaN."""

    @classmethod
    def of(
        cls, rows: Sequence[Reservation], channels: Mapping[str, int], zone: ZoneInfo, seed: int
    ) -> "Requests":
        """The rows that ever held a room.

        A booking with no time of day gets one at random, which depends on the seed and on the
        bookings of its arrival date alone. Such a cancellation comes first in its day, so that
        whoever took its room that day still finds it free.
        """

        @cache
        def moment(time: datetime | None) -> float:
            if time is None:
                return np.inf
            return (time if time.tzinfo else time.replace(tzinfo=zone)).timestamp()

        day_only = cache(lambda time: time.time() == datetime.min.time())
        given = cls(
            np.array([moment(row.booked_at) for row in rows]),
            np.array([moment(row.cancelled_at) for row in rows]),
            np.array([row.check_in for row in rows], np.int64),
            np.array([row.nights for row in rows], np.int64),
            np.array([row.quantity for row in rows], np.int64),
            np.array([channels.get(row.channel, OTHER) for row in rows], np.int64),
            np.array([row.amount for row in rows], np.float64),
        )
        keys = given.amount, given.cancelled, given.channel, given.units, given.nights
        order = np.lexsort([*keys, given.booked, given.first])
        own, untimed = given[order], np.array([day_only(row.booked_at) for row in rows])[order]
        days, counts = np.unique(own.first, return_counts=True)
        draws = [
            np.random.default_rng([seed, d]).random(n) for d, n in zip(days, counts, strict=True)
        ]
        within_day = np.floor(DAY * np.concatenate([np.empty(0), *draws]))
        closes = closing_times(own.first, zone)
        times = own.booked + within_day * untimed
        own.booked[:] = np.where(times < closes, times, closes - DAY + within_day)
        return own[own.cancelled > own.booked]

    @classmethod
    def joined(cls, *parts: "Requests") -> "Requests":
        """All of these together."""
        return cls(*map(np.concatenate, zip(*(part._arrays() for part in parts), strict=True)))

    def __len__(self) -> int:
        return len(self.booked)

    def __getitem__(self, which: Ints | NDArray[np.bool_]) -> "Requests":
        return Requests(*(array[which] for array in self._arrays()))

    @property
    def stayed(self) -> NDArray[np.bool_]:
        """Which were not cancelled."""
        return np.isinf(self.cancelled)

    @property
    def room_nights(self) -> Ints:
        return self.nights * self.units

    @property
    def days(self) -> range:
        """From the first night booked to the last."""
        return range(self.first.min(), (self.first + self.nights).max()) if len(self) else range(0)

    def mean_rate(self) -> float | None:
        """What a room night cost those who stayed. None if most of them have no amount."""
        priced = self.stayed & (self.amount >= 0)
        if 2 * priced.sum() < self.stayed.sum() or not self.amount[priced].any():
            return None
        return float(self.amount[priced].sum() / self.room_nights[priced].sum())

    def arriving(self, days: range) -> "Requests":
        """Those that arrive on these dates."""
        return self._limited((days.start <= self.first) & (self.first < days.stop), days)

    def touching(self, days: range) -> "Requests":
        """Those with a night among these dates."""
        return self._limited(
            (days.start < self.first + self.nights) & (self.first < days.stop), days
        )

    def by_night(self) -> tuple[Ints, Ints]:
        """For each night of each booking: the booking's index, and the date."""
        which = np.repeat(np.arange(len(self)), self.nights)
        starts = np.cumsum(self.nights) - self.nights
        return which, (self.first - starts)[which] + np.arange(len(which))

    def _limited(self, which: NDArray[np.bool_], days: range) -> "Requests":
        if len(days) > MAX_DATES:
            raise TooLarge(f"{period_text(days)} has over {MAX_DATES} dates; give a shorter period")
        if self.nights[which].sum() > MAX_BOOKED_NIGHTS:
            raise TooLarge(f"{period_text(days)} has over {MAX_BOOKED_NIGHTS:,} booked nights")
        return self[which]

    def _arrays(self) -> list[NDArray[Any]]:
        return [getattr(self, field.name) for field in fields(self)]


def closing_times(days: Ints, zone: ZoneInfo) -> Floats:
    """The end of each date, in epoch seconds."""
    distinct, places = np.unique(days, return_inverse=True)
    return np.array([closing_time(day, zone) for day in distinct.tolist()], np.float64)[places]


def calendar_of(days: Ints) -> Calendar:
    """The weeks and weekdays of dates given as ordinals."""
    dates = np.datetime64("0001-01-01") + (days - 1)
    of_year = (dates - dates.astype("datetime64[Y]")).astype(np.int64)
    return Calendar(np.minimum(of_year // 7, WEEKS - 1), (days - 1) % 7)


def sums(groups: Ints, values: Floats | Ints, count: int = 0) -> Floats:
    """The sum of the values in each group, for at least `count` groups."""
    return np.bincount(groups, values, count).astype(np.float64)


def period_text(days: range) -> str:
    """The dates as FIRST:LAST."""
    return f"{date.fromordinal(days[0])}:{date.fromordinal(days[-1])}"
