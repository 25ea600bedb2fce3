"""Estimate demand from bookings that a capacity cut short. docs/engineers/model.md says how.

Night n has a level λ_n ~ Gamma(α, α). Stays of one class, which is a span of lead times and a
length, are asked for at the class's rate times the mean level of their nights. They are booked
only while all those nights have a room free. That share of the time is the class's exposure.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize_scalar
from scipy.special import gammaln

from solvers.compiled import Floats, Ints
from solvers.demand import MOST_CONFIDENT
from solvers.seasonal import (
    CLEAR,
    WEEKS,
    Calendar,
    Clusters,
    Seasons,
    improved_lengths,
    length_factors,
)

LONGEST = 14
"""Longer stays are in the class of this length."""
_INSTANTS = 8  # At which a span of lead times is looked at.
_ROUNDS = 20
_DOUBTED_DATES = 10  # A class counts as open on this many more dates, which caps its weight.
# A belief that is too loose closes a partner on the strength of a few early bookings, and one too
# firm only forgoes a little. So log α has a prior that is flat above _USUAL and normal below it.
_USUAL, _USUAL_SPREAD = 20.0, 0.6
_FIRM = 100.0  # Sold-out or unpredictable demand is never taken as known to better than 10%.
_LENGTHS = np.arange(1, LONGEST + 1)

OnSale = Callable[[int, Floats], Floats | NDArray[np.bool_]]
"""Takes a partner's channel, and epoch seconds with a row for each date of arrival. Gives the share
of its stays that was on sale, by arrival, time and length, or what broadcasts to that."""


class Occupancy:
    """When each night was sold out. Nights are whole numbers, and times are in days."""

    def __init__(
        self, nights: Ints, taken: Floats, freed: Floats, units: Ints, capacity: int
    ) -> None:
        """Each entry is a booking's hold on one night; `freed` is infinite if it stayed."""
        self._first, self._last = taken.min() - 1, taken.max() + 1
        self._last = max(self._last, freed[np.isfinite(freed)].max(initial=0) + 1)
        ends = np.minimum(freed, self._last + 1)
        keys = np.concatenate([self._key(nights, taken), self._key(nights, ends)])
        order = np.argsort(keys, kind="stable")
        self._keys = keys[order]
        self._free = capacity - np.append(0, np.concatenate([units, -units])[order].cumsum())

    @property
    def ever_full(self) -> bool:
        """Whether any night had no unit free at some time."""
        return bool(self._free.min() <= 0)

    def free(self, nights: Ints, times: Floats) -> Ints:
        """The units free on these nights at these times."""
        keys = self._key(nights, times.clip(self._first, self._last))
        return np.asarray(self._free[np.searchsorted(self._keys, keys)])

    def fits(self, arrivals: Ints, times: Floats) -> NDArray[np.bool_]:
        """By arrival, time and length: whether all the nights of such a stay had a unit free."""
        free = [self.free(arrivals[:, None] + later, times) > 0 for later in range(LONGEST)]
        return np.logical_and.accumulate(np.stack(free, axis=2), axis=2)

    def _key(self, nights: Ints, times: Floats) -> Floats:
        return np.asarray(nights * (self._last - self._first + 2) + (times - self._first))


def instants(closes: Floats, knots: Floats) -> Floats:
    """By arrival: the times at which to look whether a stay could be booked, span by span."""
    leads = knots[:-1, None] + np.diff(knots)[:, None] * (np.arange(_INSTANTS) + 0.5) / _INSTANTS
    return np.asarray(closes[:, None] - leads.ravel())


def by_span(seen: Floats | NDArray[np.bool_]) -> Floats:
    """The exposure by arrival, span and length, from what was seen at the `instants`."""
    return np.asarray(seen.reshape(len(seen), -1, _INSTANTS, LONGEST).mean(axis=2))


class Estimate(NamedTuple):
    """What the bookings tell of demand."""

    alpha: float
    weights: Floats
    """By channel, span and length: how many stays were asked for, for each that was booked."""
    levels: Floats
    """By arrival, span and length: the demand, up to a factor for each span and length."""
    seasons: Seasons
    factors: Floats
    """By night and span: what the seasons make of the demand, up to a constant."""


def estimate(
    booked: Floats, exposure: Floats, clusters: Clusters, calendar: Calendar | None
) -> Estimate:
    """Fit α, the weights and, given a calendar, the seasons.

    The arrays go by channel, arrival, span of lead times and length. Channels with one exposure
    may be given as one. The room nights of one booking are no independent evidence, so the
    likelihood is divided by `clusters`.

    The spread of the nights' totals gives α. But the service uses α to predict late bookings from
    early ones, and a busy date may just book earlier. Where such predictions refute that α, the
    one that predicts best is taken.
    """
    sold, cluster = _by_night(booked.sum(axis=0)), clusters.weeks
    spans = booked.sum(axis=(0, 1)) @ _LENGTHS
    late = np.cumsum(spans) - spans / 2 < spans.sum() / 2
    halves = np.column_stack([~late, late]).astype(np.float64)
    counts, cut_short = sold @ halves, exposure.min() < 1

    def of_totals(alpha: float, means: Floats) -> float:
        count, mean = counts.sum(axis=1), means.sum(axis=1)
        terms = gammaln(count + alpha) - gammaln(alpha) - count * np.log(alpha + mean)
        return float((terms - alpha * np.log1p(mean / alpha)).sum() / cluster + _log_prior(alpha))

    def of_predictions(alpha: float, means: Floats) -> float:
        predicted = means[:, 1] * (alpha + counts[:, 0]) / (alpha + means[:, 0]) + 1e-12
        shares = np.log(predicted / predicted.sum())
        return float(counts[:, 1] @ shares / cluster + _log_prior(alpha))

    def settle(support: Callable[[float, Floats], float], most: float) -> tuple[Estimate, Floats]:
        levels, factors, seasons = np.ones(len(sold)), np.ones(sold.shape), Seasons.none()
        longer, of_lengths = np.zeros(WEEKS), np.ones((len(sold), 1, LONGEST))
        for left in reversed(range(_ROUNDS)):
            of_stays = _by_stay(factors * levels[:, None]) * of_lengths
            weights = _weights(exposure, of_stays)
            rates = booked.sum(axis=1) * weights / of_stays.sum(axis=0)
            sellable = np.einsum("cajl,cjl->ajl", exposure, rates)
            expected = _by_night(sellable * of_lengths) * factors
            alpha = _best(support, expected @ halves, most)
            levels = (alpha + counts.sum(axis=1)) / (alpha + expected.sum(axis=1))
            levels /= levels.mean()
            if calendar and left and spans.any():
                usual = rates.sum(axis=0) @ _LENGTHS
                seasons = seasons.improved(calendar, usual, sold, expected, alpha, clusters)
                factors = seasons.factors(calendar, usual)
                usual, stays = rates.sum(axis=(0, 1)), (sellable * of_stays).sum(axis=1)
                longer = improved_lengths(longer, calendar, usual, booked.sum(axis=(0, 2)), stays)
                of_lengths = length_factors(longer, usual)[calendar.weeks, None]
        return Estimate(alpha, weights, of_stays, seasons, factors), expected @ halves

    found, means = settle(of_totals, _FIRM if cut_short else MOST_CONFIDENT)
    if (spans @ halves).min() <= spans.sum() / 10:  # All book at one lead time.
        return found
    rival = _best(of_predictions, means, _FIRM)
    gap = of_predictions(rival, means) - of_predictions(found.alpha, means)
    return settle(of_predictions, _FIRM)[0] if rival > found.alpha and gap > CLEAR else found


def _log_prior(alpha: float) -> float:
    return float(-0.5 * (min(np.log(alpha / _USUAL), 0) / _USUAL_SPREAD) ** 2)


def _best(support: Callable[[float, Floats], float], means: Floats, most: float) -> float:
    bounds = np.log(1e-3), np.log(most)
    found = minimize_scalar(lambda x: -support(np.exp(x), means), bounds=bounds, method="bounded")
    return most if support(most, means) >= -found.fun else float(np.exp(found.x))


def _weights(exposure: Floats, of_stays: Floats) -> Floats:
    """One over each class's exposure, in which a busy night counts for more."""
    missed = np.einsum("ajl,cajl->cjl", of_stays, 1 - exposure) / of_stays.sum(axis=0)
    return np.asarray(1 / (1 - missed * len(of_stays) / (len(of_stays) + _DOUBTED_DATES)))


def _by_stay(nights: Floats) -> Floats:
    """From levels by night and span to each stay's mean level, by arrival, span and length."""
    padded = np.pad(nights, ((0, LONGEST - 1), (0, 0)), mode="edge")
    windows = np.lib.stride_tricks.sliding_window_view(padded, LONGEST, axis=0)
    return np.asarray(windows.cumsum(axis=2) / _LENGTHS)


def _by_night(stays: Floats) -> Floats:
    """From stays by arrival, kind and length to room nights by night and kind."""
    lasting = stays[:, :, ::-1].cumsum(axis=2)[:, :, ::-1]
    nights = np.zeros(stays.shape[:2])
    for later in range(min(LONGEST, len(stays))):
        nights[later:] += lasting[: len(stays) - later, :, later]
    return nights
