"""Integrate the chain of ODEs that gives the exact solution (derived in docs/engineers/model.md).

Level k = 1..q has shape α_k = α + (q − k) and earns at the rate ρ_k = R(h_k). It starts on the top
rung m of the market's ladder, and moves from rung j to j − 1 when ρ_k falls to the mark G_j. With
θ_k the volume of its rung,

    (1 + θ_k τ) ρ_k' = θ_k (α_k + 1)(ρ_{k−1} − ρ_k)        ρ_0 = 0,  ρ_k(0) = θ_m r_m
    w_k' = ρ_k                                              V_k = α_k w_k

All levels advance together in Taylor steps, each of which stops at the next threshold. Near a
threshold, ρ_k − G_j can be far below the rounding error of ρ_k and below the smallest double. So a
level is integrated as its offset from the nearest mark, its anchor, with a binary exponent of its
own. Two channels have one mark, G_1 = g.

On the way each level's ψ = ρ − g is cut into pieces: Hermite polynomials of degree 7 that span as
many steps as the eighth derivative allows. A row of `pieces` is (start, w at start, 8 coefficients
in the share of the piece gone by).
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numba.extending import register_jitable

from solvers.compiled import Floats, Ints, kernel

PIECE_WIDTH = 10
THRESHOLD, END, HEADROOM, VALUE, FURTHER = range(5)
"""Columns of `levels`: τ* of rung 1, where the last piece ends, ρ and V at the top threshold, and
from FURTHER on τ* of rungs 2, 3, ..."""

_ORDER = 14
_STEP_ERROR = 2e-9  # Of a Taylor step, relative to the level's own size.
_PIECE_ERROR = 1e-7 * 256  # Of a piece, whose error is at most 1/256 of its eighth Taylor term.
_SALES_PER_UNIT = 3.0  # A step spans at most this many sales of the fastest level: it is stable.
_LONGEST_PIECE = 500.0  # In units of a step. Longer ones would magnify rounding in derivatives.
_SETTLED = 1e-13  # A level whose ρ is this share of g is sure to sell out, and leaves the march.
_SHIFT = 128
_KINKED = 8  # A threshold breaks one of the first eight derivatives of this many levels.

# Rows of the table of open pieces. _UNIT is 0 while a level has none.
_START, _W, _UNIT, _ROUGHNESS, _JET = 0, 1, 2, 3, 4

_ONE = np.uint64(1)
_F = TypeVar("_F", bound=Callable[..., Any])


def _step(function: _F) -> _F:
    """A part of a kernel that allocates nothing, compiled with that kernel's settings.

    It counts no references to the arrays that it is given, which would take a third of the time.
    """
    return register_jitable(_nrt=False)(function)


class _Chain(NamedTuple):
    """The state of the march, by level. Level k has ψ = lift[k] + scale[k]·series[0, k]."""

    series: Floats
    """Taylor coefficients of the offset from the anchor, in units of the present step."""
    lift: Floats
    scale: Floats
    exponent: Ints
    link: Floats
    """Converts the level below to a level's own scale."""
    pull: Floats
    """α_k + 1."""
    w: Floats
    speed: Floats
    allowed: Floats
    """The error that a piece may have."""


class _Ladder(NamedTuple):
    """The rungs, and where the levels stand on them. ρ rises with k, so a rung holds one run."""

    thetas: Floats
    gaps: Floats
    """G_j − G_{j−1}, with G_0 = 0."""
    lifts: Floats
    """G_j − g."""
    edges: Ints
    """Rung j holds the levels from edges[j] up to edges[j + 1]. Lower ones have settled."""
    anchored: Ints
    """The levels from anchored[j] up to anchored[j + 1] are offsets from G_j."""


def march(
    q: int, alpha: float, theta: float, c: float, g: float, progress: Ints
) -> tuple[Floats, Ints, Floats]:
    """`march_ladder` for two channels."""
    return march_ladder(q, alpha, np.array([1.0, theta]), np.array([0.0, g]), theta * c, progress)


@kernel
def march_ladder(
    q: int, alpha: float, thetas: Floats, gaps: Floats, start: float, progress: Ints
) -> tuple[Floats, Ints, Floats]:
    """Solve from τ = 0 to the last threshold of level q; return `levels`, `offsets` and `pieces`.

    `thetas` and `gaps` are by rung, and `start` is ρ(0) − G_m. progress[0] rises to q, for another
    thread to watch.
    """
    ladder = _ladder_at_the_deadline(q, thetas, gaps)
    chain = _chain_at_the_deadline(q, alpha, ladder, start)
    top, edges = len(thetas) - 1, ladder.edges
    levels, pending = np.zeros((q + 1, FURTHER + top - 1)), np.zeros((_JET + 4, q + 1))
    rows = np.empty((32 * (top + 1) * q, PIECE_WIDTH + 1))
    count = int(np.int64(0))  # For a literal 0, Numba would compile each step that takes it twice.
    tau, steps, crossings = 0.0, 0, 0
    while start > 0 and edges[1] <= q:
        if count + 2 * q > len(rows):
            rows = _doubled(rows)
        lo = edges[0]
        unit = _set_pace(chain, ladder, tau)
        _expand(chain, ladder)
        s, rung = _first_crossing(chain, ladder, _step_share(chain, lo))
        after, k = tau + s * unit, edges[rung]
        count = _extend_pieces(chain, pending, rows, count, lo, tau, unit, s)

        settled = _count_settled(chain, ladder)
        # Pieces end for the levels that leave the march, and for those that a threshold kinks.
        finished = k if rung == 1 and k == q else settled
        for first, stop in ((lo, finished), (k, min(k + _KINKED, q + 1) if rung else k)):
            for level in range(first, stop):
                _close(rows[count], pending, chain, level, after, unit, s)
                levels[level, END] = after
                count += 1

        _advance(chain, lo, s, s * unit, ladder.gaps[1])
        tau = after
        _move_anchors(chain, ladder)
        if rung:
            _step_down(chain, ladder, rung)
            levels[k, THRESHOLD if rung == 1 else FURTHER + rung - 2] = tau
            crossings += 1
            progress[0] = crossings // top
        if settled > lo:
            _settle(chain, ladder, levels, settled)
        steps += 1
        if steps % 8 == 0:
            _rescale(chain.series[0], chain.exponent, chain.scale, chain.link, settled)

    for k in range(edges[0], q + 1):
        earning = gaps[1] + chain.series[0, k] * chain.scale[k]
        levels[k, HEADROOM] = earning if start > 0 else 1.0
        levels[k, VALUE] = (alpha + (q - k)) * chain.w[k]
    progress[0] = q
    offsets, pieces = _by_level(rows[:count], q)
    return levels, offsets, pieces


@kernel
def _ladder_at_the_deadline(q: int, thetas: Floats, gaps: Floats) -> _Ladder:
    """Every level starts on the top rung."""
    size = len(thetas)
    lifts = np.zeros(size)
    edges, anchored = np.zeros(size + 1, np.int64), np.zeros(size + 1, np.int64)
    for j in range(size + 1):
        edges[j] = anchored[j] = 1 if j < size else q + 1
    for j in range(2, size):
        lifts[j] = lifts[j - 1] + gaps[j]
    return _Ladder(thetas, gaps, lifts, edges, anchored)


@kernel
def _chain_at_the_deadline(q: int, alpha: float, ladder: _Ladder, start: float) -> _Chain:
    size = q + 1
    chain = _Chain(
        series=np.zeros((_ORDER + 1, size)),
        lift=np.zeros(size),
        scale=np.zeros(size),
        exponent=np.zeros(size, np.int64),
        link=np.zeros(size),
        pull=np.zeros(size),
        w=np.zeros(size),
        speed=np.zeros(size),
        allowed=np.zeros(size),
    )
    for k in range(size):
        chain.series[0, k], chain.lift[k] = start, ladder.lifts[-1]
        chain.scale[k] = chain.link[k] = 1.0
        chain.pull[k] = alpha + (q - k + 1)
    chain.series[0, 0], chain.lift[0] = -ladder.gaps[1], 0.0
    return chain


@_step
def _span(lo: int, hi: int) -> range:
    """Unsigned indices need no check for a negative one, which would keep a loop scalar."""
    return range(np.uint64(lo), np.uint64(hi))


@_step
def _set_pace(chain: _Chain, ladder: _Ladder, tau: float) -> float:
    """Choose the unit of this step, and set each level's speed in it and its allowed error."""
    thetas, edges, fastest = ladder.thetas, ladder.edges, 0.0
    for j in range(len(thetas)):
        if edges[j] < edges[j + 1]:
            fastest = max(fastest, chain.pull[edges[j]] * thetas[j] / (1 + thetas[j] * tau))
    unit = _SALES_PER_UNIT / fastest

    # An error in ψ must be small beside θ_k, for the hurdle, and beside w's mean slope, for V.
    per_tau, first_slope = 1 / tau, 0.0
    if tau == 0:
        per_tau, first_slope = 0.0, ladder.gaps[1] + chain.lift[1] + chain.series[0, 1]
    for j in range(len(thetas)):
        theta = thetas[j]
        speed = unit * theta / (1 + theta * tau)
        for k in _span(edges[j], edges[j + 1]):
            chain.speed[k] = speed
            chain.allowed[k] = _PIECE_ERROR * min(4 * chain.w[k] * per_tau + first_slope, theta)
    return unit


@_step
def _expand(chain: _Chain, ladder: _Ladder) -> None:
    """Fill the Taylor coefficients of the levels that have not settled."""
    series, link, pull, speed = chain.series, chain.link, chain.pull, chain.speed
    for n in range(_ORDER):
        share = 1 / (n + 1)
        for k in _span(ladder.edges[0], len(pull)):
            own = series[n, k]
            slope = pull[k] * (link[k] * series[n, k - _ONE] - own) - n * own
            series[n + 1, k] = share * speed[k] * slope
        if n == 0:  # Where two neighbours have different anchors, the gap between those pulls too.
            for j in range(2, len(ladder.gaps)):
                first = ladder.anchored[j]
                if first < len(pull):
                    gap = ladder.gaps[j] / chain.scale[first]
                    series[1, first] -= speed[first] * pull[first] * gap


@_step
def _step_share(chain: _Chain, lo: int) -> float:
    """The share of the unit step that keeps both the series and a one-step piece accurate."""
    series, scale, allowed = chain.series, chain.scale, chain.allowed
    step_error = piece_error = 1e-300
    for k in _span(lo, len(scale)):
        size = abs(series[0, k]) + abs(series[1, k]) / _SALES_PER_UNIT
        step_error += abs(series[_ORDER, k]) / size
        piece_error += abs(series[8, k]) * scale[k] / allowed[k]
    return float(min(1.0, (_STEP_ERROR / step_error) ** (1 / _ORDER), piece_error**-0.125))


@_step
def _jet(series: Floats, k: int, s: float) -> tuple[float, float, float, float]:
    """The first four Taylor coefficients of level k, moved to the point s of the step."""
    a0 = a1 = a2 = a3 = 0.0
    for n in range(_ORDER, -1, -1):
        a0, a1, a2, a3 = a0 * s + series[n, k], a1 * s + a0, a2 * s + a1, a3 * s + a2
    return a0, a1, a2, a3


@_step
def _first_crossing(chain: _Chain, ladder: _Ladder, s: float) -> tuple[float, int]:
    """Where in the step, up to s, a level first leaves its rung, and that rung; or s and 0."""
    rung = 0
    for j in range(1, len(ladder.thetas)):
        k = ladder.edges[j]
        if k < ladder.edges[j + 1]:
            mark = -ladder.gaps[j + 1] / chain.scale[k] if k >= ladder.anchored[j + 1] else 0.0
            if _jet(chain.series, k, s)[0] <= mark:
                s, rung = _root(chain.series, k, mark, s), j
    return s, rung


@_step
def _root(series: Floats, k: int, mark: float, right: float) -> float:
    """Where level k falls to `mark` in [0, right]: Newton's method, kept inside a bracket."""
    left = s = 0.0
    for _ in range(200):
        value, slope, _, _ = _jet(series, k, s)
        if value > mark:
            left = s
        else:
            right = s
        guess = s - (value - mark) / slope
        if abs(guess - s) <= 1e-14 * s or right - left <= 1e-15 * s:
            break
        s = guess if left < guess < right else (left + right) / 2
    return s


@_step
def _extend_pieces(
    chain: _Chain,
    pending: Floats,
    rows: Floats,
    count: int,
    lo: int,
    tau: float,
    unit: float,
    s: float,
) -> int:
    """Let each open piece span this step too, or finish it and open another. Gives the count."""
    series, scale, allowed = chain.series, chain.scale, chain.allowed
    # Lengths are taken times pull[1], so that their eighth powers stay within range.
    after, pull = tau + s * unit, chain.pull[1]
    per_unit = (unit * pull) ** -8
    for k in _span(lo, len(scale)):
        roughness = (abs(series[8, k]) + 4.5 * s * abs(series[9, k])) * scale[k] * per_unit
        if pending[_UNIT, k] > 0:
            worst, length = max(roughness, pending[_ROUGHNESS, k]), after - pending[_START, k]
            if worst * (length * pull) ** 8 < allowed[k] and length < _LONGEST_PIECE * unit:
                pending[_ROUGHNESS, k] = worst
                continue
            _close(rows[count], pending, chain, int(np.int64(k)), tau, unit, 0.0)
            count += 1
        pending[_START, k], pending[_W, k] = tau, chain.w[k]
        pending[_UNIT, k], pending[_ROUGHNESS, k] = unit, roughness
        for n in range(4):
            pending[_JET + n, k] = series[n, k] * scale[k]
        pending[_JET, k] += chain.lift[k]
    return count


@_step
def _close(
    row: Floats, pending: Floats, chain: _Chain, k: int, at: float, unit: float, s: float
) -> None:
    """Finish level k's open piece at τ = `at`, which is the point s of the present step."""
    length = at - pending[_START, k]
    x, y = length / pending[_UNIT, k], length / unit
    a0, a1 = pending[_JET, k], pending[_JET + 1, k] * x
    a2, a3 = pending[_JET + 2, k] * x**2, pending[_JET + 3, k] * x**3
    # What the cubic from the left end misses at the right end; x⁴·(a cubic) makes that up.
    b0, b1, b2, b3 = _jet(chain.series, k, s)
    scale = chain.scale[k]
    d0 = chain.lift[k] + scale * b0 - (a0 + a1 + a2 + a3)
    d1 = scale * b1 * y - (a1 + 2 * a2 + 3 * a3)
    d2 = scale * b2 * y**2 - (a2 + 3 * a3)
    d3 = scale * b3 * y**3 - a3
    row[0], row[1] = pending[_START, k], pending[_W, k]
    row[2], row[3], row[4], row[5] = a0, a1, a2, a3
    row[6] = 35 * d0 - 15 * d1 + 5 * d2 - d3
    row[7] = -84 * d0 + 39 * d1 - 14 * d2 + 3 * d3
    row[8] = 70 * d0 - 34 * d1 + 13 * d2 - 3 * d3
    row[9] = -20 * d0 + 10 * d1 - 4 * d2 + d3
    row[PIECE_WIDTH] = k
    pending[_UNIT, k] = 0.0


@_step
def _advance(chain: _Chain, lo: int, s: float, length: float, g: float) -> None:
    """Move ψ and w of the levels from `lo` up to the point s of the step."""
    series, w, scale, lift = chain.series, chain.w, chain.scale, chain.lift
    for k in _span(lo, len(w)):
        value = mean = 0.0
        for n in range(_ORDER, -1, -1):
            value = value * s + series[n, k]
            mean = mean * s + series[n, k] * (1 / (n + 1))
        series[0, k] = value
        w[k] += length * (g + lift[k] + scale[k] * mean)


@_step
def _move_anchors(chain: _Chain, ladder: _Ladder) -> None:
    """A level that is over half way to the next mark becomes an offset from that one."""
    for j in range(2, len(ladder.gaps)):
        k, gap = ladder.anchored[j], ladder.gaps[j]
        while k < ladder.edges[j] and chain.series[0, k] * chain.scale[k] < -gap / 2:
            chain.series[0, k] += gap / chain.scale[k]
            chain.lift[k] = ladder.lifts[j - 1]
            k += 1
        ladder.anchored[j] = k


@_step
def _step_down(chain: _Chain, ladder: _Ladder, rung: int) -> None:
    """The lowest level of the rung has reached its mark, and moves to the rung below."""
    k = ladder.edges[rung]
    chain.series[0, k], chain.lift[k] = 0.0, ladder.lifts[rung]
    ladder.anchored[rung + 1] = max(ladder.anchored[rung + 1], k + 1)
    ladder.edges[rung] = k + 1


@_step
def _count_settled(chain: _Chain, ladder: _Ladder) -> int:
    """The lowest level that is not yet sure to sell out."""
    k, g = ladder.edges[0], ladder.gaps[1]
    while k < ladder.edges[1] and chain.series[0, k] * chain.scale[k] + g < _SETTLED * g:
        k += 1
    return int(k)


@_step
def _settle(chain: _Chain, ladder: _Ladder, levels: Floats, settled: int) -> None:
    """Take the levels below `settled` out of the march, with ρ = 0 and V = k for good."""
    for k in range(ladder.edges[0], settled):
        for n in range(1, _ORDER + 1):
            chain.series[n, k] = 0.0
        chain.series[0, k] = -ladder.gaps[1] / chain.scale[k]
        levels[k, HEADROOM], levels[k, VALUE] = 0.0, k
    ladder.edges[0] = settled


@_step
def _rescale(mantissa: Floats, exponent: Ints, scale: Floats, link: Floats, lo: int) -> None:
    """Bring mantissas back towards 1."""
    moved_below = True
    for k in range(lo, len(mantissa)):
        size = abs(mantissa[k])
        shift = _SHIFT if size > 2.0**_SHIFT else -_SHIFT if 0 < size < 2.0**-_SHIFT else 0
        if shift:
            mantissa[k] *= 2.0**-shift
            exponent[k] += shift
            scale[k] = 2.0 ** exponent[k] if exponent[k] > -700 else 0.0
        if shift or moved_below:
            link[k] = 2.0 ** (exponent[k - 1] - exponent[k])
        moved_below = shift != 0


@kernel
def _by_level(rows: Floats, q: int) -> tuple[Ints, Floats]:
    """Sort finished pieces by level. Level k owns rows offsets[k] to offsets[k + 1]."""
    offsets = np.zeros(q + 2, np.int64)
    for i in range(len(rows)):
        offsets[int(rows[i, PIECE_WIDTH]) + 1] += 1
    for k in range(q + 1):
        offsets[k + 1] += offsets[k]
    free, pieces = offsets.copy(), np.empty((len(rows), PIECE_WIDTH))
    for i in range(len(rows)):
        k = int(rows[i, PIECE_WIDTH])
        for column in range(PIECE_WIDTH):
            pieces[free[k], column] = rows[i, column]
        free[k] += 1
    return offsets, pieces


@kernel
def _doubled(rows: Floats) -> Floats:
    larger = np.empty((2 * len(rows), rows.shape[1]))
    for i in range(len(rows)):
        for column in range(rows.shape[1]):
            larger[i, column] = rows[i, column]
    return larger
