"""Rounding to significant digits, and runs of consecutive whole numbers."""

from collections.abc import Iterable, Iterator
from itertools import groupby


def rounded(value: float, digits: int) -> float:
    """The value with this many significant digits: 1234.5 with two is 1200."""
    return float(f"{value:.{digits}g}")


def runs_of(numbers: Iterable[int]) -> Iterator[range]:
    """Distinct numbers as rising runs without gaps: 5, 1 and 2 give 1 to 2, and 5."""
    for _, pairs in groupby(enumerate(sorted(numbers)), lambda pair: pair[1] - pair[0]):
        run = [number for _, number in pairs]
        yield range(run[0], run[-1] + 1)
