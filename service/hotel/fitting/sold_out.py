"""What a period's bookings say of the guests who found it sold out."""

from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np

from service.hotel.fitting.prices import Prices
from service.hotel.fitting.requests import OTHER, Requests, calendar_of, closing_times, sums
from service.seasons.template import DAY
from solvers.compiled import Floats, Ints
from solvers.exposure import LONGEST, Occupancy, OnSale, by_span, estimate, instants
from solvers.seasonal import Clusters

_KNOTS = (1, 2, 3, 5, 7, 10, 14, 21, 28, 42, 56, 70, 90, 120, 150, 180, 240, 300, 365, 540, 730)


def lead_knots(horizon: float) -> list[float]:
    """The ends of the spans of lead time, in days."""
    return [0, *(knot for knot in _KNOTS if knot < horizon), horizon]


class UnconstrainedDemand:
    """The demand behind the bookings of some dates, under a capacity."""

    def __init__(
        self,
        requests: Requests,
        days: range,
        capacity: int,
        horizon: float,
        zone: ZoneInfo,
        on_sale: OnSale | None = None,
        seasonal: bool = True,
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
        times = instants(closing_times(dates, zone) / DAY, self._knots)
        fits = np.ones((*times.shape, LONGEST), bool)
        self._occupancy = None
        if len(requests) and not self.what_if:
            holds = requests.booked[which] / DAY, requests.cancelled[which] / DAY
            occupancy = Occupancy(nights - days.start, *holds, requests.units[which], capacity)
            if occupancy.ever_full:
                fits = occupancy.fits(dates - days.start, times)
            self._occupancy = None if fits.all() else occupancy
        exposure = [by_span(fits)]
        if on_sale:
            partners = range(1, requests.channel.max(initial=0) + 1)
            exposure += [by_span(fits * on_sale(channel, times * DAY)) for channel in partners]
        self._apart = len(exposure) - 1
        self._closed = 1 - (np.array(exposure) + 1e-9) / (exposure[0] + 1e-9)
        """Of the stays that fitted, the share that was not on sale."""

        own = requests.arriving(days)
        own = own[own.stayed & (own.channel != OTHER) & (self._leads(own) <= horizon)]
        booked = np.zeros(np.shape(exposure))
        channels, spans, lengths = self._classes(own)
        np.add.at(booked, (channels, own.first - days.start, spans, lengths), own.units)
        calendar = calendar_of(dates) if seasonal else None
        found = estimate(booked, np.array(exposure), Clusters.of(own.nights, own.units), calendar)
        self.alpha, self._weights, self._levels, self.seasons, self._factors = found

    @property
    def binds(self) -> bool:
        """Whether guests were turned away, by the capacity or by a partner's limits."""
        return self._occupancy is not None or bool(self._closed.any())

    def real(self, requests: Requests) -> Requests:
        """The requests to replay. A what-if capacity is for direct guests and partners alone."""
        return requests[requests.channel != OTHER] if self.what_if else requests

    def weights(self, requests: Requests) -> Floats:
        """For each booking, how many like it were asked for."""
        return np.asarray(self._weights[self._classes(requests)])

    def season_factor(self, days_ahead: Floats) -> Floats:
        """What the seasons make of the demand at these lead times, over all the dates."""
        return np.asarray(self._factors.mean(axis=0)[self._spans(days_ahead)])

    def lost_guests(self, rng: np.random.Generator) -> Requests:
        """One draw of the requests that found no room.

        All the demand is drawn anew, as copies of the bookings on other dates and at the prices
        of those. The copies that would have fitted are dropped, since the file has the real ones.
        """
        known = self._requests.arriving(self.days)
        known = known[known.channel != OTHER]
        if not (self.binds and len(known)):
            return known[np.empty(0, np.int64)]
        models = known[np.repeat(np.arange(len(known)), rng.poisson(self.weights(known)))]
        _, spans, lengths = self._classes(models)
        first, kinds = np.empty(len(models), np.int64), spans * LONGEST + lengths
        for kind in np.unique(kinds):
            shares, alike = self._levels.reshape(len(self.days), -1)[:, kind], kinds == kind
            first[alike] = rng.choice(self.days, alike.sum(), p=shares / shares.sum())
        shift = closing_times(first, self._zone) - closing_times(models.first, self._zone)
        drawn = replace(
            models, first=first, booked=models.booked + shift, cancelled=models.cancelled + shift
        )
        if prices := Prices.of(known, self.weights(known)):
            drawn.amount[:] *= prices.usual(drawn) / prices.usual(models)
        channels, spans, lengths = self._classes(drawn)
        closed = self._closed[channels, first - self.days.start, spans, lengths]
        lost = rng.random(len(drawn)) < closed
        if self._occupancy:
            which, nights = drawn.by_night()
            free = self._occupancy.free(nights - self.days.start, drawn.booked[which] / DAY)
            lost[which[free <= 0]] = True
        return drawn[lost]

    def _leads(self, requests: Requests) -> Floats:
        return (closing_times(requests.first, self._zone) - requests.booked) / DAY

    def _spans(self, days_ahead: Floats) -> Ints:
        return np.searchsorted(self._knots[1:-1], days_ahead)

    def _classes(self, requests: Requests) -> tuple[Ints, Ints, Ints]:
        lengths = np.minimum(requests.nights, LONGEST) - 1
        return requests.channel.clip(0, self._apart), self._spans(self._leads(requests)), lengths
