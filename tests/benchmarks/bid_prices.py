"""A rival for the hotel benchmark: bid prices from a linear programme over the stays."""

import numpy as np
from scipy.optimize import linprog

from service.hotel.fitting.requests import sums
from service.hotel.replay.followers import Follower
from service.hotel.replay.selling import stay_matrix
from service.seasons.template import DAY
from solvers.exposure import LONGEST


class BidPrices(Follower):
    """Once a week, fill the free rooms with the stays that the product's forecast still expects.

    The duals of the nights are their prices, and a partner's stay is taken if its amount less the
    commission covers them. It has the product's classes of price and the rates that follow this
    year's bookings, and besides them the past lengths of stay.
    """

    def __init__(self, case, kept, days):
        """`kept` is the share of a price that each channel leaves."""
        product, past = case.fit.under("rates"), case.export(case.train)
        past = past[past.stayed]
        asked = past.units * case.fit.correction.weights(past)
        lengths = sums(np.minimum(past.nights, LONGEST) - 1, asked, LONGEST)
        self.lengths = lengths / (lengths @ np.arange(1, LONGEST + 1))
        """The stays of each length for one room night."""
        super().__init__(product, days, 0, None, "at-once", count=False)
        thetas, margins = np.array([option[1:] for option in self._template.ladder.options]).T
        self.volumes = np.diff(thetas, prepend=0)
        self.margins = np.diff(thetas * margins, prepend=0) / self.volumes / product.r_h
        self.kept, self.solved, self.prices = kept, -np.inf, None

    def offers(self, request, now):
        if now >= self.solved + 7 * DAY:
            self.solved, self.prices = now, self._solve(now)
        return self.kept[request.channel] * request.amount >= self.prices[request.span].sum() - 1e-6

    def _solve(self, now):
        nights, first = self._nights, np.flatnonzero(self._closes > now)
        to_come = np.array([night.prior_mean * night.left(now) for night in nights])
        rates = np.array([night.rate for night in nights])
        first, length = (x.ravel() for x in np.meshgrid(first, np.arange(1, LONGEST + 1)))
        stays = stay_matrix(first, np.minimum(length, len(nights) - first), len(nights))
        expected = to_come @ stays / length * self.lengths[length - 1]
        # Most nights have room for all, and then so have the stays that lie within them.
        tight = stays @ expected * self.volumes.sum() > self.free
        kinds = np.flatnonzero((tight @ stays > 0) & (expected > 1e-3))
        prices = np.zeros(len(nights))
        if len(kinds):
            most = np.outer(expected[kinds], self.volumes).ravel()
            result = linprog(
                -np.outer((rates @ stays)[kinds], self.margins).ravel(),
                A_ub=stays[tight][:, kinds.repeat(len(self.volumes))],
                b_ub=np.array(self.free)[tight],
                bounds=np.column_stack([0 * most, most]),
                options={"presolve": False},
            )
            prices[tight] = -result.ineqlin.marginals
        return prices
