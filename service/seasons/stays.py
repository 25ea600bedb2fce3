"""Advice on whole stays: a partner's stay is worth taking if its margin covers its hurdles."""

from collections.abc import Sequence
from datetime import date

import numpy as np
from numpy.typing import NDArray

from api_schemas.decisions import Decision
from api_schemas.seasons import Arrival
from service.seasons.partners import Partners
from service.seasons.view import Advised
from solvers.compiled import Floats


def over_stays(nightly: Floats, longest: int) -> Floats:
    """Sums over 1 to `longest` nights, by arrival; the length is the last axis.

    There are `longest` − 1 fewer arrivals than nights. Each sum starts afresh, since a running
    total would drown the tiny φ of a firm belief.
    """
    windows = np.lib.stride_tricks.sliding_window_view(nightly, longest, axis=0)
    return np.asarray(windows.cumsum(axis=-1))


def open_stays(
    partners: Partners, decisions: Sequence[Decision], longest: int
) -> NDArray[np.bool_]:
    """By arrival, partner and length: whether such a stay should be on sale."""
    return over_stays(np.array([partners.surpluses(d) for d in decisions]), longest) >= 0


def needs_change(
    sums: Floats, allowed: NDArray[np.bool_]
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """From the stays' summed surpluses: which are wrongly set, and which to allow after a change.

    A stay across a sold-out night cannot be sold anyway. It is never wrong, and needs no limit.
    """
    return np.where(allowed, sums < 0, sums >= 0), ~(sums < 0)


def lengths(allowed: NDArray[np.bool_]) -> list[int]:
    """The nights of the stays that one row of `open_stays` allows."""
    return [nights for nights, is_open in enumerate(allowed.tolist(), 1) if is_open]


def stays_of(advised: Advised, longest: int) -> list[Arrival]:
    """The answer about each arrival whose longest stay ends within the advised dates."""
    partners, decisions = advised.clock.partners, advised.decisions
    hurdles = over_stays(np.array([d["hurdle"] for d in decisions], np.float64), longest)
    return [
        Arrival(
            date=date.fromordinal(day),
            hurdle=np.where(np.isnan(sums), np.array(None), sums).tolist(),
            open=dict(zip(partners.names, map(lengths, allowed), strict=True)),
        )
        for day, sums, allowed in zip(
            advised.days, hurdles, open_stays(partners, decisions, longest), strict=False
        )
    ]
