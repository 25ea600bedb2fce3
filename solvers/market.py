"""The two channels, and the shape of an answer that every method shares."""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

# θ = 10 with r = 0.1 means θr = 1, but the nearest doubles multiply to a little more. The
# thresholds of high levels leap away from 0 as soon as θr > 1, so rounding must not decide it.
_TIE = 5e-16


@dataclass(frozen=True, slots=True)
class Market:
    """Channel H has margin 1 and demand rate λ; channel L has margin `r` and rate `theta`·λ."""

    theta: float
    r: float
    c: float = field(init=False, compare=False)
    """(θr − 1)/(θ − 1): φ at the deadline."""
    g: float = field(init=False, compare=False)
    """1 − c: with unlimited time φ tends to −g."""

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

    @property
    def partner_pays(self) -> bool:
        """Whether L earns faster than H (θr > 1). If not, L is never right."""
        return self.c > 0


class Solution(NamedTuple):
    """One state's answer at τ = t/β, in units of the H margin. None: the method has no such figure.

    L is right exactly when τ ≤ `threshold`. Go by that, not by the sign of `phi`, which can
    underflow.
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
