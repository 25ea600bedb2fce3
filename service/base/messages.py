"""The phrases that messages share, and the ways in which a long job speaks to its caller."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Self

Warn = Callable[[str], None]
Track = Callable[[Sequence[Any], str], Iterable[Any]]
"""Passes a sequence through, and may show how far its loop has come."""


class Finding(str):
    """A sentence for the user, with the answer that settles or changes what it says.

    It names no flag and no field of a form. The terminal and the page each add their own.
    """

    answer: str | None
    """A field of `service.files.answers.Answers`, or "items". None if only another file helps."""
    key: str | None
    """The key to set, if that field is a map."""
    choices: Sequence[str]
    """The values to choose from, the likeliest first."""
    otherwise: str | None = None
    """A yes-or-no answer that settles it too."""
    file: str = ""
    """The file that raised the question, if one did."""

    def __new__(
        cls,
        text: str,
        answer: str | None = None,
        key: str | None = None,
        choices: Sequence[str] = (),
    ) -> Self:
        self = super().__new__(cls, text)
        self.answer, self.key, self.choices = answer, key, choices
        return self


def framed(before: str, line: str, after: str = "") -> Finding:
    """The line within further words. A finding keeps its answer."""
    whole = Finding(f"{before}{line.removesuffix(after)}{after}")
    vars(whole).update(vars(line) if isinstance(line, Finding) else {})
    return whole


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
