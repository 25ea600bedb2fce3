"""Rounding to significant digits, runs of consecutive whole numbers, and chunks of a sequence."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import Any, TypeVar, cast

_S = TypeVar("_S", bound=Sequence[Any])


def rounded(value: float, digits: int) -> float:
    """The value with this many significant digits: 1234.5 with two is 1200."""
    return float(f"{value:.{digits}g}")


def runs_of(numbers: Iterable[int]) -> Iterator[range]:
    """Distinct numbers as rising runs without gaps: 5, 1 and 2 give 1 to 2, and 5."""
    for _, pairs in groupby(enumerate(sorted(numbers)), lambda pair: pair[1] - pair[0]):
        run = [number for _, number in pairs]
        yield range(run[0], run[-1] + 1)


def chunks_of(items: _S, size: int) -> Iterator[_S]:
    """Cut a list or range into slices of this size, of which the last may be shorter."""
    return (cast(_S, items[start : start + size]) for start in range(0, len(items), size))
