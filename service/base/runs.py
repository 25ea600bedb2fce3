"""Runs of consecutive whole numbers, such as dates as ordinals or lengths of stay."""

from collections.abc import Iterable, Iterator
from itertools import groupby


def runs_of(numbers: Iterable[int]) -> Iterator[range]:
    """Distinct numbers as rising runs without gaps: 5, 1 and 2 give 1 to 2, and 5."""
    for _, pairs in groupby(enumerate(sorted(numbers)), lambda pair: pair[1] - pair[0]):
        run = [number for _, number in pairs]
        yield range(run[0], run[-1] + 1)
