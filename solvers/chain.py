"""Integrate the chain of ODEs that gives the exact solution (derived in docs/model.md).

Level k = 1..q has shape α_k = α + (q − k). With θ_k = θ up to the level's threshold and 1 after
it, and ψ_k = θ_k·φ_k,

    (1 + θ_k τ) ψ_k' = θ_k (α_k + 1)(ψ_{k−1} − ψ_k)        ψ_0 = −g,  ψ_k(0) = θc
    w_k' = g + ψ_k                                          V_k = α_k w_k

All levels advance together in Taylor steps, each of which stops at the next threshold. ψ is
integrated itself, as a mantissa and a binary exponent per level, because near a threshold it
can be far below the rounding error of V and below the smallest double.

On the way each level's ψ is cut into pieces: Hermite polynomials of degree 7 that span as many
steps as the eighth derivative allows. A row of `pieces` is (start, w at start, 8 coefficients in
the share of the piece gone by).
"""

import numpy as np

from solvers.compiled import Floats, Ints, kernel

PIECE_WIDTH = 10
THRESHOLD, END, HEADROOM, VALUE = range(4)
"""Columns of `levels`: τ*, where the last piece ends, and g + φ and V at the top threshold."""

_ORDER = 14
_STEP_ERROR = 2e-9  # Of a Taylor step, relative to the level's own size.
_PIECE_ERROR = 1e-7 * 256  # Of a piece, whose error is at most 1/256 of its eighth Taylor term.
_SALES_PER_UNIT = 3.0  # A step spans at most this many sales of the fastest level: it is stable.
_LONGEST_PIECE = 500.0  # In units of a step. Longer ones would magnify rounding in derivatives.
_SETTLED = 1e-13  # A level this close to −g is sure to sell out, and leaves the march.
_SHIFT = 128
_KINKED = 8  # A threshold breaks one of the first eight derivatives of this many levels.

# Rows of the table of open pieces. _UNIT is 0 while a level has none.
_START, _W, _UNIT, _ROUGHNESS, _JET = 0, 1, 2, 3, 4


_ONE = np.uint64(1)


@kernel
def _span(lo: int, hi: int) -> range:
    """Unsigned indices need no check for a negative one, which would keep a loop scalar."""
    return range(np.uint64(lo), np.uint64(hi))


@kernel
def _expand(series: Floats, link: Floats, pull: Floats, lo: int, hi: int, speed: float) -> None:
    """Fill the Taylor coefficients of levels lo..hi−1, which are all in one channel."""
    for n in range(_ORDER):
        factor = speed / (n + 1)
        for k in _span(lo, hi):
            own = series[n, k]
            series[n + 1, k] = factor * (pull[k] * (link[k] * series[n, k - _ONE] - own) - n * own)


@kernel
def _step_share(series: Floats, scale: Floats, allowed: Floats, lo: int) -> float:
    """The share of the unit step that keeps both the series and a one-step piece accurate."""
    step_error = piece_error = 1e-300
    for k in _span(lo, len(scale)):
        size = abs(series[0, k]) + abs(series[1, k]) / _SALES_PER_UNIT
        step_error += abs(series[_ORDER, k]) / size
        piece_error += abs(series[8, k]) * scale[k] / allowed[k]
    return float(min(1.0, (_STEP_ERROR / step_error) ** (1 / _ORDER), piece_error**-0.125))


@kernel
def _term(series: Floats, k: int, s: float, order: int) -> float:
    """The Taylor coefficient of that order of level k, moved to the point s of the step."""
    total, binomial, power = 0.0, 1.0, 1.0
    for n in range(order, _ORDER + 1):
        total += binomial * power * series[n, k]
        binomial *= (n + 1) / (n + 1 - order)
        power *= s
    return total


@kernel
def _root(series: Floats, k: int, right: float) -> float:
    """Where level k crosses zero in (0, right]: Newton's method, kept inside a bracket."""
    left = s = 0.0
    for _ in range(200):
        value = _term(series, k, s, 0)
        if value > 0:
            left = s
        else:
            right = s
        guess = s - value / _term(series, k, s, 1)
        if abs(guess - s) <= 1e-14 * s:
            break
        s = guess if left < guess < right else (left + right) / 2
    return s


@kernel
def _close(
    row: Floats, pending: Floats, series: Floats, k: int, scale: float, at: float, unit: float,
    s: float,
) -> None:  # fmt: skip
    """Finish level k's open piece at τ = `at`, which is the point s of the present step."""
    length = at - pending[_START, k]
    x, y = length / pending[_UNIT, k], length / unit
    a0, a1 = pending[_JET, k], pending[_JET + 1, k] * x
    a2, a3 = pending[_JET + 2, k] * x**2, pending[_JET + 3, k] * x**3
    # What the cubic from the left end misses at the right end; x⁴·(a cubic) makes that up.
    d0 = scale * _term(series, k, s, 0) - (a0 + a1 + a2 + a3)
    d1 = scale * _term(series, k, s, 1) * y - (a1 + 2 * a2 + 3 * a3)
    d2 = scale * _term(series, k, s, 2) * y**2 - (a2 + 3 * a3)
    d3 = scale * _term(series, k, s, 3) * y**3 - a3
    row[0], row[1] = pending[_START, k], pending[_W, k]
    row[2], row[3], row[4], row[5] = a0, a1, a2, a3
    row[6] = 35 * d0 - 15 * d1 + 5 * d2 - d3
    row[7] = -84 * d0 + 39 * d1 - 14 * d2 + 3 * d3
    row[8] = 70 * d0 - 34 * d1 + 13 * d2 - 3 * d3
    row[9] = -20 * d0 + 10 * d1 - 4 * d2 + d3
    row[PIECE_WIDTH] = k
    pending[_UNIT, k] = 0.0


@kernel
def _advance(
    series: Floats, w: Floats, scale: Floats, lo: int, s: float, length: float, g: float
) -> None:
    """Move ψ and w of the levels from `lo` up to the point s of the step."""
    for k in _span(lo, len(w)):
        value = mean = 0.0
        for n in range(_ORDER, -1, -1):
            value = value * s + series[n, k]
            mean = mean * s + series[n, k] * (1 / (n + 1))
        series[0, k] = value
        w[k] += length * (g + scale[k] * mean)


@kernel
def _rescale(mantissa: Floats, exponent: Ints, scale: Floats, link: Floats, lo: int) -> None:
    """Bring mantissas back towards 1. `link` converts the level below to a level's own scale."""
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


@kernel
def march(
    q: int, alpha: float, theta: float, c: float, g: float, progress: Ints
) -> tuple[Floats, Ints, Floats]:
    """Solve from τ = 0 to the threshold of level q; return `levels`, `offsets` and `pieces`.

    progress[0] counts the thresholds found, for another thread to watch.
    """
    levels, series = np.zeros((q + 1, 4)), np.zeros((_ORDER + 1, q + 1))
    pending = np.zeros((_JET + 4, q + 1))
    pull, w, allowed = np.zeros(q + 1), np.zeros(q + 1), np.zeros(q + 1)
    scale, link, exponent = np.ones(q + 1), np.ones(q + 1), np.zeros(q + 1, np.int64)
    for k in range(1, q + 1):
        pull[k], series[0, k], levels[k, HEADROOM] = alpha + (q - k + 1), theta * c, 1.0
    series[0, 0] = -g
    rows, count = np.empty((64 * q, PIECE_WIDTH + 1)), 0

    # Levels below `lo` have settled, those below `edge` are in H, and the rest are in L.
    tau, lo, edge, steps = 0.0, 1, 1, 0
    while c > 0 and edge <= q:
        if count + 2 * q > len(rows):
            rows = _doubled(rows)
        speed_h, speed_l = 1 / (1 + tau), theta / (1 + theta * tau)
        unit = _SALES_PER_UNIT / max(pull[lo] * speed_h, pull[edge] * speed_l)
        _expand(series, link, pull, lo, edge, unit * speed_h)
        _expand(series, link, pull, edge, q + 1, unit * speed_l)

        # An error in ψ must be small beside θ_k, for φ, and beside w's mean slope, for V.
        per_tau, first_slope = (1 / tau, 0.0) if tau > 0 else (0.0, g + theta * c)
        for k in _span(lo, q + 1):
            slope = 4 * w[k] * per_tau + first_slope
            allowed[k] = _PIECE_ERROR * min(slope, 1.0 if k < edge else theta)
        s = _step_share(series, scale, allowed, lo)
        crosses = _term(series, edge, s, 0) <= 0
        if crosses:
            s = _root(series, edge, s)
        after = tau + s * unit

        # Lengths are taken times pull[1], so that their eighth powers stay within range.
        per_unit = (unit * pull[1]) ** -8
        for k in _span(lo, q + 1):
            roughness = (abs(series[8, k]) + 4.5 * s * abs(series[9, k])) * scale[k] * per_unit
            if pending[_UNIT, k] > 0:
                worst, length = max(roughness, pending[_ROUGHNESS, k]), after - pending[_START, k]
                if worst * (length * pull[1]) ** 8 < allowed[k] and length < _LONGEST_PIECE * unit:
                    pending[_ROUGHNESS, k] = worst
                    continue
                _close(rows[count], pending, series, k, scale[k], tau, unit, 0.0)
                count += 1
            pending[_START, k], pending[_W, k] = tau, w[k]
            pending[_UNIT, k], pending[_ROUGHNESS, k] = unit, roughness
            for n in range(4):
                pending[_JET + n, k] = series[n, k] * scale[k]

        settled = lo
        while settled < edge and series[0, settled] * scale[settled] + g < _SETTLED * g:
            settled += 1
        kinked = min(edge + _KINKED, q + 1) if crosses else edge
        for first, stop in ((lo, edge if crosses and edge == q else settled), (edge, kinked)):
            for k in range(first, stop):
                _close(rows[count], pending, series, k, scale[k], after, unit, s)
                levels[k, END] = after
                count += 1

        _advance(series, w, scale, lo, s, s * unit, g)
        tau = after
        if crosses:
            series[0, edge], levels[edge, THRESHOLD], progress[0] = 0.0, tau, edge
            edge += 1
        for k in range(lo, settled):
            series[:, k] = 0.0
            series[0, k] = -g / scale[k]
            levels[k, HEADROOM], levels[k, VALUE] = 0.0, k
        lo = settled
        steps += 1
        if steps % 8 == 0:
            _rescale(series[0], exponent, scale, link, lo)

    if c > 0:
        for k in range(lo, q + 1):
            levels[k, HEADROOM] = g + series[0, k] * scale[k]
            levels[k, VALUE] = (alpha + (q - k)) * w[k]
    progress[0] = q
    offsets, pieces = _by_level(rows[:count], q)
    return levels, offsets, pieces
