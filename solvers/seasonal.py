"""Effects of the week of the year and of the weekday, as far as the data show them.

An effect is a vector of logarithms with a normal prior, in which neighbouring weeks are alike. The
size of each prior is the one under which the data are most likely, and an effect for which there
is no clear evidence is exactly 0. docs/engineers/model.md gives the method.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from solvers.compiled import Floats, Ints

WEEKS, WEEKDAYS = 52, 7
CLEAR = 2.0
"""The gap in log-likelihood of a test at about 5%."""
_SEASON = 6.0  # Weeks this far apart are about half alike.
_SIZES = np.geomspace(0.01, 2, 24) ** 2  # The variances that are tried for a prior.
_FREE = 100.0  # The variance of an effect's mean, which is the caller's to estimate.


class Calendar(NamedTuple):
    """The week of the year, from 0, and the weekday of each of some dates."""

    weeks: Ints
    weekdays: Ints

    def by_week(self) -> Floats:
        """A row for each date, with a 1 in the column of its week."""
        return np.eye(WEEKS)[self.weeks]

    def by_weekday(self) -> Floats:
        """A row for each date, with a 1 in the column of its weekday."""
        return np.eye(WEEKDAYS)[self.weekdays]


class Clusters(NamedTuple):
    """How many times less evidence room nights are than if each had been booked by itself."""

    weeks: float
    weekdays: float

    @classmethod
    def of(cls, nights: Ints, units: Ints) -> "Clusters":
        """A long stay falls in one season, but evens out over the weekdays."""
        swing = np.sin(np.pi * nights / WEEKDAYS) / np.sin(np.pi / WEEKDAYS)
        total = max(nights @ units, 1)
        return cls(*(max(float(((n * units) ** 2.0).sum() / total), 1) for n in (nights, swing)))


class Seasons(NamedTuple):
    """Logarithms of the factors on demand."""

    level: Floats
    """By week."""
    early: Floats
    """By week: the share that is usually booked by some day is raised to the power 1/e^early."""
    weekday: Floats

    @classmethod
    def none(cls) -> "Seasons":
        """All dates are alike."""
        return cls(np.zeros(WEEKS), np.zeros(WEEKS), np.zeros(WEEKDAYS))

    def factors(self, calendar: Calendar, usual: Floats) -> Floats:
        """By date and span of lead time. `usual` is the demand in each span, the latest first."""
        level = self.level[calendar.weeks] + self.weekday[calendar.weekdays]
        return np.exp(level[:, None] + _moved(usual, self.early)[calendar.weeks])

    def improved(
        self,
        calendar: Calendar,
        usual: Floats,
        booked: Floats,
        expected: Floats,
        alpha: float,
        clusters: Clusters,
    ) -> "Seasons":
        """One step of Fisher scoring on the room nights by date and span of lead time.

        `expected` is under these seasons, and each date's level is Gamma(α, α) around it.
        """
        slope, total = _slope(usual, self.early)[calendar.weeks], expected.sum(axis=1)
        luck = (alpha + booked.sum(axis=1)) / (alpha + total)
        surprise, tilted = booked - expected * luck[:, None], (expected * slope).sum(axis=1)
        weeks = calendar.by_week() / clusters.weeks**0.5
        # The weeks alone carry the mean. Shared by effects of unequal evidence, it would run away.
        days = (calendar.by_weekday() - 1 / WEEKDAYS) / clusters.weekdays**0.5
        of_level = np.hstack([weeks, 0 * weeks, days])
        of_early = np.hstack([0 * weeks, weeks, 0 * days])
        mixed = (of_level.T * (tilted * alpha / (alpha + total))) @ of_early
        spread = (expected * slope**2).sum(axis=1) - tilted**2 / (alpha + total)
        information = (of_level.T * (total * alpha / (alpha + total))) @ of_level
        information += (of_early.T * spread) @ of_early + mixed + mixed.T
        score = surprise.sum(axis=1) @ of_level + (surprise * slope).sum(axis=1) @ of_early
        score /= np.sqrt(np.repeat(clusters, [2 * WEEKS, WEEKDAYS]))
        now = np.concatenate(self)
        priors = [_alike_weeks(), _alike_weeks(), np.eye(WEEKDAYS)]
        found = _effects(information, score + information @ now, priors)
        return Seasons(*map(_towards, self, found))


def length_factors(longer: Floats, usual: Floats) -> Floats:
    """By week and length: what `longer` makes of the `usual` stays, for the same room nights.

    It raises the share of stays that last at least some length to the power 1/e^longer.
    """
    factors, nights = np.exp(_moved(usual, longer)), usual * np.arange(1, len(usual) + 1)
    return np.asarray(factors * nights.sum() / (factors @ nights)[:, None])


def improved_lengths(
    longer: Floats, calendar: Calendar, usual: Floats, booked: Floats, expected: Floats
) -> Floats:
    """One step of Fisher scoring on the stays by date and length, given each week's number."""
    booked, expected = calendar.by_week().T @ booked, calendar.by_week().T @ expected
    shares, slope = expected / expected.sum(axis=1)[:, None].clip(1e-12), _slope(usual, longer)
    slope -= (shares * slope).sum(axis=1)[:, None]
    information = booked.sum(axis=1) * (shares * slope**2).sum(axis=1)
    score = (booked * slope).sum(axis=1)
    (found,) = _effects(np.diag(information), score + information * longer, [_alike_weeks()])
    return _towards(longer, found)


def price_effects(
    calendar: Calendar, groups: Ints, logs: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """The effects by week and by weekday on the logarithms of prices, one for each date given.

    Each group has a level of its own. A weight is the number of independent prices that an entry
    stands for.
    """
    cells = calendar.weeks * WEEKDAYS + calendar.weekdays
    every = Calendar(*np.divmod(np.arange(WEEKS * WEEKDAYS), WEEKDAYS))
    design = np.hstack([every.by_week(), every.by_weekday()])
    information = (design.T * np.bincount(cells, weights, len(design))) @ design
    group_sizes, fitted = np.bincount(groups, weights).clip(1e-9), np.zeros(len(logs))
    for _ in range(4):  # The levels and the noise are what the effects leave.
        own = logs - (np.bincount(groups, weights * (logs - fitted)) / group_sizes)[groups]
        noise = np.average((own - fitted) ** 2, weights=weights) + _SIZES[0]
        score = np.bincount(cells, weights * own, len(design)) @ design
        week, day = _effects(information / noise, score / noise, [_alike_weeks(), np.eye(WEEKDAYS)])
        fitted = week[calendar.weeks] + day[calendar.weekdays]
    return week, day


def _moved(usual: Floats, early: Floats) -> Floats:
    """By week and class: the logarithm of its share of the demand over the usual share.

    The share in a class and those after it is raised to the power 1/e^early.
    """
    usual = usual / usual.sum() + 1e-9
    so_far = np.append(usual[::-1].cumsum()[::-1], 0) / usual.sum()
    shares = -np.diff(so_far ** np.exp(-early)[:, None], axis=1)
    return np.asarray(np.log(shares.clip(1e-30) / -np.diff(so_far)))


def _slope(usual: Floats, early: Floats) -> Floats:
    return (_moved(usual, early + 1e-3) - _moved(usual, early)) / 1e-3


def _towards(old: Floats, new: Floats) -> Floats:
    """Far from the answer a full step overshoots."""
    return np.asarray(old + (new - old).clip(-1, 1))


def _alike_weeks() -> Floats:
    """The correlation between weeks, around the year."""
    chord = np.abs(np.sin(np.pi * np.subtract.outer(*[np.arange(WEEKS)] * 2) / WEEKS))
    far = 3**0.5 * chord * WEEKS / np.pi / _SEASON
    return np.asarray((1 + far) * np.exp(-far))


def _effects(information: Floats, score: Floats, priors: Sequence[Floats]) -> list[Floats]:
    """The posterior means under the log-likelihood score·x − x·information·x/2.

    `priors` are the effects' correlations. Each in turn gets its most likely size, given the
    sizes of the others.
    """
    ends = np.cumsum([len(prior) for prior in priors])
    means = block_diag(*(np.full(prior.shape, _FREE) for prior in priors))
    sizes = np.full(len(priors), _SIZES[len(_SIZES) // 2])

    def given(sizes: Floats) -> tuple[Floats, Floats]:
        """The information and the score that are left once these priors have had their part."""
        spread = means + block_diag(*(s * prior for s, prior in zip(sizes, priors, strict=True)))
        both = np.column_stack([information, score])
        left = np.linalg.solve(np.eye(len(score)) + information @ spread, both)
        return left[:, :-1], left[:, -1]

    for n, prior in enumerate(priors):
        sizes[n], own = 0, slice(ends[n] - len(prior), ends[n])
        left, surprise = given(sizes)
        root = np.linalg.cholesky(prior)
        values, vectors = np.linalg.eigh(root.T @ left[own, own] @ root)
        grown = 1 + np.outer(_SIZES, values.clip(0))
        explained = _SIZES[:, None] * (surprise[own] @ root @ vectors) ** 2 / grown
        evidence = (explained - np.log(grown)).sum(axis=1) / 2
        sizes[n] = _SIZES[evidence.argmax()] if evidence.max() > CLEAR else 0
    parts = np.split(given(sizes)[1], ends[:-1])
    return [size * prior @ part for size, prior, part in zip(sizes, priors, parts, strict=True)]
