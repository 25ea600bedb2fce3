"""A rival for the hotel benchmark: bid prices from a linear programme over the stays."""

from zoneinfo import ZoneInfo

import numpy as np
from scipy.optimize import linprog

from service.history.requests import closing_times, sums
from service.history.selling import Seller, stay_matrix
from service.seasons.clock import DAY
from solvers.exposure import LONGEST

UTC = ZoneInfo("UTC")


class BidPrices(Seller):
    """Once a week, fill the free rooms with the stays that the fit still expects.

    The duals of the nights are their prices, and a partner's stay is taken if it covers them.
    """

    def __init__(self, history, correction, kept, days, arrivals):
        """`kept` is each channel's margin, and `arrivals` how many of the `days` have any."""
        stayed = history[history.stayed]
        self.leads = (closing_times(stayed.first, UTC) - stayed.booked) / DAY
        self.rates = stayed.units * correction.weights(stayed) / len(correction.days)
        self.kinds = stayed.channel * LONGEST + np.minimum(stayed.nights, LONGEST) - 1
        self.kept, self.arrivals = kept, arrivals
        self.closes = closing_times(np.array(days), UTC)
        self.solved, self.prices = -np.inf, None

    def offers(self, request, now):
        if now >= self.solved + 7 * DAY:
            self.solved, self.prices = now, self._solve(now)
        return self.kept[request.channel] * request.nights >= self.prices[request.span].sum() - 1e-9

    def _solve(self, now):
        first = np.flatnonzero(self.closes[: self.arrivals] > now)
        size = (len(self.kept) - 1) * LONGEST
        steps = np.searchsorted((self.closes[first] - now) / DAY, self.leads)
        table = sums(steps * size + self.kinds, self.rates, (len(first) + 1) * size)
        expected = table.reshape(-1, size).cumsum(axis=0)[:-1]
        place, kind = np.nonzero(expected)
        nights = np.minimum(kind % LONGEST + 1, len(self.closes) - first[place])
        if not len(nights):
            return np.zeros(len(self.closes))
        result = linprog(
            -self.kept[kind // LONGEST] * nights,
            A_ub=stay_matrix(first[place], nights, len(self.closes)),
            b_ub=self.free,
            bounds=np.column_stack([np.zeros(len(nights)), expected[place, kind]]),
            options={"presolve": False},
        )
        return -result.ineqlin.marginals
