"""The log in which a store notes what each write changed, for other processes to follow.

An entry has an id that no other store's entry shares, and a line for each thing that changed: an
event's subject, or one of the prefixes below with a name. It also says by how much the events grew.
So a reader notices a store that was replaced, and a writer that kept no log.
"""

from collections.abc import Sequence
from typing import NamedTuple

from service.base.numbers import chunks_of

DEFINED = "p:"
"""Before the id of a product that was stored."""
VOIDED = "x:"
"""Before the id of a product that was deleted, or whose seasons now fall on other dates."""
ERASED = "n:"
"""Before a product name of which some events were erased, and so can no longer be read."""

KEPT_ENTRIES = 100_000
LINES_AN_ENTRY = 500
ENTRIES_A_READ, CHARACTERS_A_READ = 500, 16_000
"""One read ends with the entry that reaches either limit."""

Entry = tuple[str, int, str]
"""Its id, the growth of the events, and its lines."""


class Mark(NamedTuple):
    """A place in the log."""

    entry: str
    """Empty if the store has no log."""
    size: int
    """The store's own measure of its events, as of that entry."""
    local: object = None
    """What only the process that read it can use."""


class Changes(NamedTuple):
    """What was written to a store after a mark."""

    mark: Mark
    """The mark to read on from."""
    lines: list[str] | None
    """None if anything may have changed. The mark is then the end of the log."""
    entries: int
    """How many were read."""
    more: bool
    products: dict[str, str]
    """The present text of each product that was asked for and exists."""

    def named(self, prefix: str) -> set[str]:
        """The names in the lines that have this prefix."""
        return {line[len(prefix) :] for line in self.lines or () if line.startswith(prefix)}


def changes_after(
    mark: Mark | None, entries: Sequence[Entry], end: Mark, products: dict[str, str]
) -> Changes:
    """Read `entries`, which start with the mark's own if the log still has that."""
    unknown = Changes(end, None, 0, False, products)
    if not (mark and entries and entries[0][0] == mark.entry):
        return unknown
    reached = Mark(entries[-1][0], mark.size + sum(grown for _, grown, _ in entries[1:]))
    lines = [line for _, _, text in entries[1:] for line in text.split("\n") if line]
    more = reached.entry != end.entry
    if "*" in lines or not (more or reached.size == end.size):  # "*" stands for a long list.
        return unknown
    return Changes(reached if more else end, lines, len(entries) - 1, more, products)


def entry_texts(lines: Sequence[str]) -> list[str]:
    """The lines of one write, as the texts of one or more entries."""
    return ["\n".join(own) for own in chunks_of(list(dict.fromkeys(lines)), LINES_AN_ENTRY)] or [""]
