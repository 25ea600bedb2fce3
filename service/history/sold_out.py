"""What a period's bookings say of the guests who found it sold out."""

from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np

from service.history.requests import OTHER, Requests, closing_times, sums
from service.seasons.clock import DAY
from solvers.compiled import Floats, Ints
from solvers.exposure import LONGEST, Occupancy, estimate

_KNOTS = (1, 2, 3, 5, 7, 10, 14, 21, 28, 42, 56, 70, 90, 120, 150, 180, 240, 300, 365, 540, 730)


def lead_knots(horizon: float) -> list[float]:
    """The ends of the spans of lead time, in days."""
    return [0, *(knot for knot in _KNOTS if knot < horizon), horizon]


class Correction:
    """The demand behind the bookings of some dates, under a capacity."""

    def __init__(
        self, requests: Requests, days: range, capacity: int, horizon: float, zone: ZoneInfo
    ) -> None:
        self.days, self._zone, self._knots = days, zone, np.array(lead_knots(horizon), np.float64)
        self._requests = requests = requests.touching(days)
        which, nights = requests.by_night()
        inside = (days.start <= nights) & (nights < days.stop) & requests.stayed[which]
        totals = sums(nights[inside] - days.start, requests.units[which[inside]], len(days))
        excess = totals[totals >= capacity] - capacity
        self.sold_out = len(excess)
        """How many dates ended with no room free."""
        # Demand that no capacity stops overshoots by about its spread, which is √capacity or more.
        self.what_if = bool(len(excess) and np.minimum(excess / capacity**0.5, 1).mean() > 1 / 3)
        """Whether the bookings go so far past the capacity that it cannot be the real one."""

        dates = np.arange(days.start, days.stop)
        exposure = np.ones((len(days), len(self._knots) - 1, LONGEST))
        self._occupancy = None
        if len(requests) and not self.what_if:
            holds = requests.booked[which] / DAY, requests.cancelled[which] / DAY
            occupancy = Occupancy(nights - days.start, *holds, requests.units[which], capacity)
            if occupancy.ever_full:
                closes = closing_times(dates, zone) / DAY
                exposure = occupancy.exposure(dates - days.start, closes, self._knots)
            self._occupancy = occupancy if exposure.min() < 1 else None

        own = requests.arriving(days)
        own = own[own.stayed & (own.channel != OTHER) & (self._leads(own) <= horizon)]
        booked = np.zeros(exposure.shape)
        np.add.at(booked, (own.first - days.start, *self._classes(own)), own.units)
        cluster = (own.room_nights**2.0).sum() / own.room_nights.sum() if len(own) else 1.0
        self.alpha, self._weights, self._levels = estimate(booked, exposure, cluster)

    @property
    def binds(self) -> bool:
        """Whether the capacity turned guests away."""
        return self._occupancy is not None

    def weights(self, requests: Requests) -> Floats:
        """For each booking, how many like it were asked for."""
        return np.asarray(self._weights[self._classes(requests)])

    def lost_guests(self, rng: np.random.Generator) -> Requests:
        """One draw of the requests that found no room.

        All the demand is drawn anew, as copies of the bookings on other dates. The copies that
        would have fitted are dropped, since the file has the real ones.
        """
        known = self._requests.arriving(self.days)
        known = known[known.channel != OTHER]
        if self._occupancy is None or not len(known):
            return known[np.empty(0, np.int64)]
        models = known[np.repeat(np.arange(len(known)), rng.poisson(self.weights(known)))]
        shares = self._levels / self._levels.sum()
        first = self.days.start + rng.choice(len(self.days), len(models), p=shares)
        shift = closing_times(first, self._zone) - closing_times(models.first, self._zone)
        drawn = replace(
            models, first=first, booked=models.booked + shift, cancelled=models.cancelled + shift
        )
        which, nights = drawn.by_night()
        free = self._occupancy.free(nights - self.days.start, drawn.booked[which] / DAY)
        return drawn[np.unique(which[free <= 0])]

    def _leads(self, requests: Requests) -> Floats:
        return (closing_times(requests.first, self._zone) - requests.booked) / DAY

    def _classes(self, requests: Requests) -> tuple[Ints, Ints]:
        spans = np.searchsorted(self._knots[1:-1], self._leads(requests))
        return spans, np.minimum(requests.nights, LONGEST) - 1
