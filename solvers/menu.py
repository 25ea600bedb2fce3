"""A seller's named options, and the market of those among them that are ever right."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from solvers.market import DIRECT_ONLY, Market

# An option must beat the others by this share of θr, which is more than rounding can add up to.
# Thresholds move far as soon as a tie is broken, so rounding must not break one.
_TIE = 2e-15


class Option(NamedTuple):
    """A way to sell: demand is `theta` times the rate that the belief is about, at margin `r`."""

    name: str
    theta: float
    r: float


class Menu:
    """Options in any order and any unit of money. Build it once, and ask it many questions.

    The first option is the one of highest margin, and of the greatest volume among those. The
    market is relative to it, so τ = t·`first.theta`/β and money is in units of `first.r`.
    """

    __slots__ = ("first", "ladder", "market", "never", "options")

    def __init__(self, options: Iterable[tuple[str, float, float]]) -> None:
        given = [Option(name, float(theta), float(r)) for name, theta, r in options]
        if not given or len({option.name for option in given}) < len(given):
            raise ValueError("options must be at least one, with different names")
        if not all(0 < theta < math.inf and 0 < r < math.inf for _, theta, r in given):
            raise ValueError("options must have finite volumes and margins above 0")
        self.options = tuple(sorted(given, key=lambda o: (-o.r, -o.theta, o.name)))
        """All of them, by falling margin."""
        self.first = first = self.options[0]
        relative = [
            Option(name, theta / first.theta, r / first.r) for name, theta, r in self.options
        ]
        hull = _rising_hull(relative)
        self.market = _market(hull, relative)
        named = {option.name: option for option in given}
        self.ladder = tuple(named[option.name] for option in hull)
        """Those that are ever right, by rising volume: the names of the market's rungs."""
        self.never: dict[str, float | None] = dict.fromkeys(o.name for o in self.options[1:])
        """None for each option after the first: switching times, for a caller to copy and fill."""

    def __repr__(self) -> str:
        return f"Menu({list(self.options)})"


def _rising_hull(options: list[Option]) -> list[Option]:
    """The corners of the upper concave hull of (θ, θr), as far as it rises.

    `options` come by falling margin, so one that does not add volume is beaten by an earlier one.
    """
    hull = options[:1]
    for option in options[1:]:
        if _earns_faster(option, hull[-1], first=len(hull) == 1):
            while len(hull) > 1 and not _above_chord(hull[-2], hull[-1], option):
                hull.pop()
            hull.append(option)
    return hull


def _earns_faster(option: Option, last: Option, first: bool) -> bool:
    if not (option.theta > last.theta and option.r > 0):
        return False
    if first:  # Two channels have their own rule for a tie.
        return Market(option.theta, option.r).partner_pays
    return option.theta * option.r > last.theta * last.r * (1 + _TIE)


def _above_chord(left: Option, middle: Option, right: Option) -> bool:
    low, high = left.theta * left.r, right.theta * right.r
    chord = low + (high - low) * ((middle.theta - left.theta) / (right.theta - left.theta))
    return middle.theta * middle.r > chord * (1 + _TIE)


def _market(hull: list[Option], options: list[Option]) -> Market:
    """If only the first option is ever right, φ is about the one that comes closest."""
    if len(hull) > 1:
        return Market(hull[1].theta, hull[1].r, tuple((o.theta, o.r) for o in hull[2:]))
    pairs = [Market(theta, r) for _, theta, r in options if theta > 1 and r > 0]
    return max(pairs, key=lambda market: market.c, default=DIRECT_ONLY)
