"""The options worth using, and the shape of an answer that every method shares."""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

# θ = 10 with r = 0.1 means θr = 1, but the nearest doubles multiply to a little more. The
# thresholds of high levels leap away from 0 as soon as θr > 1, so rounding must not decide it.
_TIE = 5e-16


class Rung(NamedTuple):
    """An option on the ladder. It is right from the next rung's breakpoint up to its own."""

    theta: float
    r: float
    breakpoint: float
    """c_j: the highest hurdle at which it is right."""
    mark: float
    """G_j = θ_j (r_j − c_j): the rate at which it earns there."""
    gap: float
    """G_j − G_{j−1}, with all its digits however close the two are."""


@dataclass(frozen=True, slots=True)
class Market:
    """Channel H has margin 1 and demand rate λ; channel L has margin `r` and rate `theta`·λ.

    `further` lists (θ, r) of options beyond L, by rising θ. Each must be right at some hurdle;
    `Menu` picks those from any list. `c` and `g` are always about the step from H to L.
    """

    theta: float
    r: float
    further: tuple[tuple[float, float], ...] = ()
    c: float = field(init=False, compare=False)
    """(θr − 1)/(θ − 1): φ at the deadline."""
    g: float = field(init=False, compare=False)
    """1 − c: with unlimited time φ tends to −g."""
    rungs: tuple[Rung, ...] = field(init=False, compare=False, repr=False)
    """H, L and the further options."""

    def __post_init__(self) -> None:
        if not 1 < self.theta < math.inf:
            raise ValueError(f"theta must be finite and above 1, not {self.theta}")
        if not 0 < self.r < 1:
            raise ValueError(f"r must lie strictly between 0 and 1, not {self.r}")
        gain = self.theta * self.r - 1
        if abs(gain) < 1e-3:
            gain = float(Fraction(self.theta) * Fraction(self.r) - 1)
        object.__setattr__(self, "c", 0.0 if abs(gain) < _TIE else gain / (self.theta - 1))
        object.__setattr__(self, "g", self.theta * (1 - self.r) / (self.theta - 1))
        rungs = [Rung(1.0, 1.0, 1.0, 0.0, 0.0), Rung(self.theta, self.r, self.c, self.g, self.g)]
        if self.further:
            _add_rungs(rungs, self.further)
        object.__setattr__(self, "rungs", tuple(rungs))

    @property
    def partner_pays(self) -> bool:
        """Whether L earns faster than H (θr > 1). If not, L is never right."""
        return self.c > 0

    def phi(self, rung: int, psi: float) -> float:
        """φ = c − h of a level that is on that rung and earns at the rate g + ψ."""
        if not rung:
            return psi
        theta, _, breakpoint, mark, _ = self.rungs[rung]
        below = (psi - (mark - self.g)) / theta
        return self.c - breakpoint + (below if below > 0 else 0.0)


def _add_rungs(rungs: list[Rung], further: tuple[tuple[float, float], ...]) -> None:
    """Work in whole numbers: the thresholds depend on the logarithm of a gap, however small."""
    points = [(1.0, 1.0), (rungs[1].theta, rungs[1].r), *further]
    if not all(a[0] < b[0] < math.inf and a[1] > b[1] > 0 for a, b in pairwise(points)):
        raise ValueError("further must have rising, finite volumes and falling margins above 0")
    ratios = [(theta.as_integer_ratio(), r.as_integer_ratio()) for theta, r in points]
    one = max(denominator for point in ratios for _, denominator in point)
    whole = [(a * (one // b), c * (one // d)) for (a, b), (c, d) in ratios]
    slopes = [(b[0] * b[1] - a[0] * a[1], (b[0] - a[0]) * one) for a, b in pairwise(whole)]
    for (theta, r), ((rise_before, run_before), (rise, run)) in zip(
        further, pairwise(slopes), strict=True
    ):
        fall = (rise_before * run - rise * run_before) / (run * run_before)
        if not (rise > 0 and fall > 0 and rungs[1].breakpoint > 0):
            raise ValueError("further must hold only options that are right at some hurdle")
        gap = rungs[-1].theta * fall
        rungs.append(Rung(theta, r, rise / run, rungs[-1].mark + gap, gap))


DIRECT_ONLY = Market(2.0, 0.5)
"""Stands for any market in which only H is ever right. It has c = 0, so that φ = −h."""


class Solution(NamedTuple):
    """One state's answer at τ = t/β, in units of the H margin. None: the method has no such figure.

    L is right exactly when τ ≤ `threshold`. Go by that, not by the sign of `phi`, which can
    underflow. With further options, both are about the step from H to L.
    """

    threshold: float
    phi: float | None
    value: float | None


def check_state(q: int, alpha: float, tau: float = 0.0) -> None:
    """Raise ValueError, naming the argument, unless the state has stock and a proper belief."""
    if q < 1:
        raise ValueError(f"q must be at least 1, not {q}")
    if not 0 < alpha < math.inf:
        raise ValueError(f"alpha must be finite and above 0, not {alpha}")
    if not 0 <= tau < math.inf:
        raise ValueError(f"tau must be finite and at least 0, not {tau}")


def check_two_channels(market: Market, method: str) -> None:
    """Raise ValueError if the market has further options, which that method would overlook."""
    if market.further:
        raise ValueError(f"market must have two channels for {method}")
