"""The phrases that messages share, and the ways in which a long job speaks to its caller."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any

Warn = Callable[[str], None]
Track = Callable[[Sequence[Any], str], Iterable[Any]]
"""Passes a sequence through, and may show how far its loop has come."""


def listing(items: Iterable[object], most: int = 5) -> str:
    """The first few, for a message."""
    shown = list(map(str, items))
    return ", ".join(shown[:most]) + (f" and {len(shown) - most:,} more" if shown[most:] else "")


def tally(counts: Counter[str], most: int = 12) -> str:
    """Names with their counts, for a message."""
    return listing((f"{name[:190]!r} ({count:,})" for name, count in counts.most_common()), most)


def counted(number: int, noun: str) -> str:
    """As in "1 stay" and "1,200 stays"."""
    return f"{number:,} {noun}{'s' * (number != 1)}"
