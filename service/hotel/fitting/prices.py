"""What a room night costs on each date, and how each channel's prices spread around that."""

from dataclasses import dataclass

import numpy as np

from service.hotel.fitting.requests import DIRECT, OTHER, Requests, calendar_of, sums
from solvers.compiled import Floats
from solvers.seasonal import price_effects

CLASSES = 4
"""Each channel's prices fall into this many classes of equal demand."""
_FURTHEST = 8  # A price counts as at most this many times the median, or the median over it.
_FEWEST = 8  # A channel with fewer priced stays than this takes the classes of all together.


@dataclass(frozen=True)
class Prices:
    """A date's rate is that of its week times the factor of its weekday."""

    weeks: Floats
    weekdays: Floats
    stays: Requests
    """Those that it was fitted on."""
    demand: Floats
    """The room nights that each of them stands for."""

    @classmethod
    def of(cls, requests: Requests, weights: Floats) -> "Prices | None":
        """From the stays with an amount, each of which stands for `weights` requests.

        All channels show the pattern of the year, and the direct guests set its level. It is None
        if most stays have no amount.
        """
        sold = requests.stayed & (requests.channel != OTHER)
        priced = sold & (requests.amount > 0)
        if not (requests[sold].mean_rate() and (priced & (requests.channel == DIRECT)).any()):
            return None
        stays, weights = requests[priced], weights[priced]
        logs = np.log(stays.amount / stays.room_nights)
        logs = logs.clip(*(np.median(logs) + np.log([1 / _FURTHEST, _FURTHEST])))
        stays.amount[:] = np.exp(logs) * stays.room_nights
        which, nights = stays.by_night()
        calendar, shares = calendar_of(nights), 1 / stays.nights[which]
        weeks, weekdays = price_effects(calendar, stays.channel[which], logs[which], shares)
        shape = cls(np.exp(weeks), np.exp(weekdays), stays, weights * stays.room_nights)
        direct = weights * (stays.channel == DIRECT)
        level = (direct @ stays.amount) / (direct @ shape.usual(stays))
        return cls(shape.weeks * level, shape.weekdays, stays, shape.demand)

    def usual(self, requests: Requests) -> Floats:
        """What each stay would cost at the rates of its nights."""
        which, nights = requests.by_night()
        calendar = calendar_of(nights)
        rates = self.weeks[calendar.weeks] * self.weekdays[calendar.weekdays]
        return sums(which, rates, len(requests)) * requests.units

    def classes(self, channel: int) -> Floats:
        """The mean price of each class, rising, as a multiple of the date's rate."""
        own = self.stays.channel == channel
        own |= own.sum() < _FEWEST
        ratios = (self.stays.amount / self.usual(self.stays))[own]
        order = np.argsort(ratios)
        demand = np.append(0, self.demand[own][order].cumsum())
        income = np.append(0, (self.demand[own] * ratios)[order].cumsum())
        ends = np.linspace(0, demand[-1], CLASSES + 1)
        return np.asarray(np.diff(np.interp(ends, demand, income)) / np.diff(ends))
