"""Estimate demand from bookings that a capacity cut short. docs/model.md gives the method.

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

LONGEST = 14
"""Longer stays are in the class of this length."""
_INSTANTS = 8  # At which a span of lead times is looked at.
_ROUNDS = 20
_DOUBTED_DATES = 10  # A class counts as open on this many more dates, which caps its weight.
# A belief that is too loose closes a partner on the strength of a few early bookings, and one too
# firm only forgoes a little. So log α has a prior that is flat above _USUAL and normal below it.
_USUAL, _USUAL_SPREAD = 20.0, 0.6
_FIRM = 100.0  # Sold-out or unpredictable demand is never taken as known to better than 10%.
_REFUTED = 2.0  # The gap in log-likelihood of a test at about 5%.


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

    def exposure(self, nights: Ints, closes: Floats, knots: Floats) -> Floats:
        """By arrival, span of lead times and length: the share of the time that a stay fitted."""
        leads = (
            knots[:-1, None] + np.diff(knots)[:, None] * (np.arange(_INSTANTS) + 0.5) / _INSTANTS
        )
        times = closes[:, None, None] - leads
        fits: NDArray[np.bool_] = np.ones(times.shape, bool)
        shares = []
        for later in range(LONGEST):
            fits &= self.free(nights[:, None, None] + later, times) > 0
            shares.append(fits.mean(axis=2))
        return np.stack(shares, axis=2)

    def _key(self, nights: Ints, times: Floats) -> Floats:
        return np.asarray(nights * (self._last - self._first + 2) + (times - self._first))


class Estimate(NamedTuple):
    """What the bookings tell of demand."""

    alpha: float
    weights: Floats
    """By span and length: how many stays were asked for, for each that was booked."""
    levels: Floats
    """λ by night."""


def estimate(booked: Floats, exposure: Floats, cluster: float) -> Estimate:
    """Fit α and the weights. The arrays go by arrival, span of lead times and length.

    `cluster` is the room nights that come in one booking, as a room night sees it. They are no
    independent evidence, so the likelihood is divided by it.

    The spread of the nights' totals gives α. But the service uses α to predict late bookings from
    early ones, and a busy season may just book earlier. Where such predictions refute that α, the
    one that predicts best is taken.
    """
    by_span = booked.sum(axis=0) @ np.arange(1, LONGEST + 1)
    late = np.cumsum(by_span) - by_span / 2 < by_span.sum() / 2
    halves = np.stack([~late, late]).astype(np.float64)
    counts = _by_night(halves @ booked)

    def of_totals(alpha: float, means: Floats) -> float:
        count, mean = counts.sum(axis=1), means.sum(axis=1)
        terms = gammaln(count + alpha) - gammaln(alpha) - count * np.log(alpha + mean)
        return float((terms - alpha * np.log1p(mean / alpha)).sum() / cluster + _log_prior(alpha))

    def of_predictions(alpha: float, means: Floats) -> float:
        predicted = means[:, 1] * (alpha + counts[:, 0]) / (alpha + means[:, 0]) + 1e-12
        shares = np.log(predicted / predicted.sum())
        return float(counts[:, 1] @ shares / cluster + _log_prior(alpha))

    def settle(support: Callable[[float, Floats], float], most: float) -> tuple[Estimate, Floats]:
        levels = np.ones(len(booked))
        for _ in range(_ROUNDS if exposure.min() < 1 else 1):
            weights = _weights(exposure, levels)
            rates = booked.mean(axis=0) * weights
            means = _by_night(halves @ (exposure * rates))
            alpha = _best(support, means, most)
            levels = (alpha + counts.sum(axis=1)) / (alpha + means.sum(axis=1))
            levels /= levels.mean()
        return Estimate(alpha, weights, levels), means

    found, means = settle(of_totals, _FIRM if exposure.min() < 1 else MOST_CONFIDENT)
    if (halves @ by_span).min() <= by_span.sum() / 10:  # All book at one lead time.
        return found
    rival = _best(of_predictions, means, _FIRM)
    gap = of_predictions(rival, means) - of_predictions(found.alpha, means)
    return settle(of_predictions, _FIRM)[0] if rival > found.alpha and gap > _REFUTED else found


def _log_prior(alpha: float) -> float:
    return float(-0.5 * (min(np.log(alpha / _USUAL), 0) / _USUAL_SPREAD) ** 2)


def _best(support: Callable[[float, Floats], float], means: Floats, most: float) -> float:
    bounds = np.log(1e-3), np.log(most)
    found = minimize_scalar(lambda x: -support(np.exp(x), means), bounds=bounds, method="bounded")
    return most if support(most, means) >= -found.fun else float(np.exp(found.x))


def _weights(exposure: Floats, levels: Floats) -> Floats:
    """One over each class's exposure, in which a busy night counts for more."""
    padded = np.pad(levels, (0, LONGEST - 1), mode="edge")
    windows = np.lib.stride_tricks.sliding_window_view(padded, LONGEST)
    of_stays = windows.cumsum(axis=1)
    missed = np.einsum("al,ajl->jl", of_stays, 1 - exposure) / of_stays.sum(axis=0)
    return np.asarray(1 / (1 - missed * len(levels) / (len(levels) + _DOUBTED_DATES)))


def _by_night(stays: Floats) -> Floats:
    """From stays by arrival, kind and length to room nights by night and kind."""
    lasting = stays[:, :, ::-1].cumsum(axis=2)[:, :, ::-1]
    nights = np.zeros(stays.shape[:2])
    for later in range(min(LONGEST, len(stays))):
        nights[later:] += lasting[: len(stays) - later, :, later]
    return nights
