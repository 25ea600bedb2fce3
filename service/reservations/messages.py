"""What a read has to say, and the phrases that its messages share."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field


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


@dataclass
class Report:
    """The messages about one table."""

    name: str
    account: list[str] = field(default_factory=list)
    """How it was read."""
    warnings: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    """Why it cannot be read. All are gathered, so that one run names them all."""

    def warn_of(self, lines: Sequence[int], what: str) -> None:
        """Warn of these lines, if there are any."""
        if lines:
            where = f"line{'s' * (len(lines) > 1)} {listing(lines)}"
            self.warnings.append(f"{self.name}, {where}: {what}")
