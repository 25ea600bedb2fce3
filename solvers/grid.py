"""The exact solution for any q, kept as a grid that answers every later state of the season."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from math import exp, expm1, log, log1p

import numpy as np

from solvers.chain import END, FURTHER, HEADROOM, PIECE_WIDTH, THRESHOLD, VALUE, march_ladder
from solvers.compiled import Floats, Ints, kernel
from solvers.market import Market, Solution, check_state


@dataclass(frozen=True, slots=True, eq=False)
class Grid:
    """Levels 1..q of one chain; `alpha` is the shape at level q. `chain` describes the arrays."""

    market: Market
    q: int
    alpha: float
    levels: Floats
    offsets: Ints
    pieces: Floats

    @property
    def nbytes(self) -> int:
        """The size of the arrays."""
        return self.levels.nbytes + self.offsets.nbytes + self.pieces.nbytes

    @property
    def thresholds(self) -> Floats:
        """τ* by level, from level 0."""
        return self.levels[:, THRESHOLD]

    def rung_thresholds(self, q: int) -> list[float]:
        """τ* at level q of L and of each further option. They fall."""
        row: list[float] = self.levels[q].tolist()
        del row[END:FURTHER]
        return row

    def covers(self, q: int, alpha: float) -> bool:
        """Whether (q, α) lies on this chain, but for the rounding of α + sales."""
        return 1 <= q <= self.q and abs(self.alpha + (self.q - q) - alpha) <= 1e-11 * alpha

    def only_level(self, q: int) -> "Grid":
        """A far smaller copy that gives the same answers at level q. Read it at no other level."""
        start, stop = self.offsets[q : q + 2]
        offsets, pieces = self.offsets.clip(start, stop) - start, self.pieces[start:stop].copy()
        offsets.flags.writeable = pieces.flags.writeable = False  # Else `_read` compiles anew.
        return replace(self, offsets=offsets, pieces=pieces)

    def read(self, q: int, tau: float) -> Solution:
        """The answer at level q, where the shape is `alpha` plus the units sold since."""
        if not (1 <= q <= self.q and tau >= 0):
            raise ValueError(f"q must be 1 to {self.q} and tau at least 0, not {q} and {tau}")
        market, shape = self.market, self.alpha + (self.q - q)
        threshold, rung, phi, value = _read(
            self.levels, self.offsets, self.pieces, q, shape, market.g, tau
        )
        if rung:  # So far it is ψ.
            phi = market.phi(rung, phi) if market.further else phi / market.theta
        # As Solution(...), in a third of the time.
        return tuple.__new__(Solution, (threshold, phi, value))


def solve_grid(market: Market, q: int, alpha: float, progress: Ints | None = None) -> Grid:
    """Solve the chain through (q, α), in time of order q² a rung. progress[0] rises to q."""
    check_state(q, alpha)
    counter = np.zeros(1, np.int64) if progress is None else progress
    thetas = np.array([rung.theta for rung in market.rungs], np.float64)
    gaps, top = np.array([rung.gap for rung in market.rungs]), market.rungs[-1]
    arrays = march_ladder(q, float(alpha), thetas, gaps, top.theta * top.breakpoint, counter)
    for array in arrays:
        array.flags.writeable = False
    return Grid(market, q, float(alpha), *arrays)


def chain_key(market: Market, q: int, alpha: float) -> tuple[Hashable, ...]:
    """A name that the states of one season share. It only finds a grid: `Grid.covers` decides.

    A tiny α would vanish in α + q, so it goes into the name itself.
    """
    key = market.theta, market.r, round((alpha + q) * 2.0**32), alpha if alpha < 1e-6 else 0.0
    return sum(market.further, key) if market.further else key


@kernel
def _beyond(levels: Floats, k: int, shape: float, g: float, tau: float) -> tuple[float, float]:
    """φ and V past the top threshold τ₀. The sales in H until τ₀ are negative binomial."""
    edge = levels[-1, THRESHOLD]
    log_p, miss = -log1p((tau - edge) / (1 + edge)), (tau - edge) / (1 + tau)
    # `chance` is P(n sales)/P(none) over e^`shift`, since P(none) can underflow.
    chance, shift, headroom, unearned, peak = 1.0, shape * log_p, 0.0, 0.0, 0.0
    for n in range(1, k):
        chance *= (shape + (n - 1)) * miss / n
        headroom += chance * (shape + n) * levels[k - n, HEADROOM]
        unearned += chance * (k - n - levels[k - n, VALUE])
        peak = max(peak, chance)
        if chance > 1e50:
            headroom, unearned, shift = headroom / chance, unearned / chance, shift + log(chance)
            chance = peak = 1.0
        elif chance <= 1e-20 * peak:
            break
    none = exp(shape * log_p)
    phi = exp(log_p) * (none * levels[k, HEADROOM] + exp(shift) * headroom / shape) - g
    return phi, none * levels[k, VALUE] - k * expm1(shape * log_p) - exp(shift) * unearned


@kernel
def _read(
    levels: Floats, offsets: Ints, pieces: Floats, k: int, shape: float, g: float, tau: float
) -> tuple[float, int, float, float]:
    """Level k's first threshold, and its rung, ψ and V at τ."""
    threshold = levels[k, THRESHOLD]
    if tau >= levels[-1, THRESHOLD]:
        phi, value = _beyond(levels, k, shape, g, tau)
        return threshold, 0, phi, min(value, k)
    if tau >= levels[k, END]:
        return threshold, 0, -g, float(k)

    row, stop = offsets[k], offsets[k + 1]
    while stop - row > 1:
        middle = (row + stop) // 2
        if pieces[middle, 0] <= tau:
            row = middle
        else:
            stop = middle
    start = pieces[row, 0]
    end = pieces[row + 1, 0] if row + 1 < offsets[k + 1] else levels[k, END]
    x = (tau - start) / (end - start)
    psi = mean = 0.0
    for column in range(PIECE_WIDTH - 1, 1, -1):
        psi = psi * x + pieces[row, column]
        mean = mean * x + pieces[row, column] / (column - 1)
    value = shape * (pieces[row, 1] + (tau - start) * (g + mean))
    rung = int(tau <= threshold)
    for column in range(FURTHER, levels.shape[1]):
        rung += tau <= levels[k, column]
    return threshold, rung, psi, min(value, k)
