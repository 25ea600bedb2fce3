"""Advice on whole stays: a partner's stay is worth taking if its margin covers its hurdles."""

from datetime import date
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from api_schemas.seasons import USUAL_STAY, Arrival
from service.seasons.advice import surpluses
from service.seasons.view import Advised
from solvers.compiled import Floats

STAYS = 0.5 ** np.arange(2, USUAL_STAY + 2)
"""The stays of each length for one room night. A product does not know how long its guests stay,
so each further night is taken as half as likely."""


def over_stays(nightly: Floats, longest: int) -> Floats:
    """Sums over 1 to `longest` nights, by arrival; the length is the last axis.

    There are `longest` − 1 fewer arrivals than nights. Each sum starts afresh, since a running
    total would drown the tiny φ of a firm belief.
    """
    windows = np.lib.stride_tricks.sliding_window_view(nightly, longest, axis=0)
    return np.asarray(windows.cumsum(axis=-1))


def stay_surpluses(advised: Advised, longest: int) -> Floats:
    """Each stay's margin less its hurdles, by arrival, partner and length. From 0 up, it pays."""
    nightly = list(map(surpluses, advised.seasons, advised.decisions))
    return over_stays(np.array(nightly, np.float64), longest)


def needs_change(
    sums: Floats, allowed: NDArray[np.bool_]
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Tell from the stays' surpluses which are wrongly set, and which to allow after a change.

    A stay across a sold-out night cannot be sold anyway. It is never wrong, and needs no limit.
    """
    return np.where(allowed, sums < 0, sums >= 0), ~(sums < 0)


def best_range(sums: Floats) -> range:
    """The one minimum and maximum stay that earn most, from the summed surpluses by length.

    Of equally good ranges it is the widest, so that no limit is set without need.
    """
    gains = (np.nan_to_num(sums, nan=0.0, neginf=-1e200) * STAYS).tolist()
    best, found = (0.0, 0), range(0)
    for first in range(len(gains)):
        for last, gain in enumerate(accumulate(gains[first:]), first):
            if (gain, last + 1 - first) > best:
                best, found = (gain, last + 1 - first), range(first + 1, last + 2)
    return found


def lengths(allowed: NDArray[np.bool_]) -> list[int]:
    """The nights of the stays that one row allows."""
    return [nights for nights, is_open in enumerate(allowed.tolist(), 1) if is_open]


def stays_of(advised: Advised, longest: int) -> list[Arrival]:
    """The answer about each arrival whose longest stay ends within the advised dates."""
    partners, decisions = advised.template.partners, advised.decisions
    hurdles = over_stays(np.array([d["hurdle"] for d in decisions], np.float64), longest)
    return [
        Arrival(
            date=date.fromordinal(season.day),
            hurdle=np.where(np.isnan(sums), np.array(None), sums).tolist(),
            open=dict(zip(partners.names, map(lengths, allowed), strict=True)),
        )
        for season, sums, allowed in zip(
            advised.seasons, hurdles, stay_surpluses(advised, longest) >= 0, strict=False
        )
    ]
