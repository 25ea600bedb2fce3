"""Which headings may serve as which column, by their words alone."""

import html
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from service.base import words
from service.files.cells import letters, tidy
from service.files.money import CURRENCY_IN_HEADING, is_amount

STANDARD, KNOWN, LOOSE = range(3)
"""How sure a match is: taken at its word, listed, or alike only in its telling words."""

_FILLERS = [frozenset(map(words.key, own)) for own in words.load("headings")["fillers"].values()]
_WORD_BREAK = re.compile(r"[\W_]+|(?<=[a-z])(?=[A-Z])")


class Field(NamedTuple):
    """How to know a column. Each list of headings has the best first."""

    names: Sequence[str]
    fits: Callable[[str], object] | None = None
    """Whether a cell is of the column's kind."""
    standard: Sequence[str] = ()
    """Headings that serve whatever their cells hold."""
    loose: Sequence[str] = ()
    """Headings that count no more than a likeness of words does."""


class Match(NamedTuple):
    """A heading that may serve. Matches sort best first."""

    grade: int
    rank: int
    places: list[int]
    """Several, if the column is split over headings."""


class Vocabulary:
    """The columns of one kind of file, in the order in which they choose their headings."""

    def __init__(self, fields: Mapping[str, Field]) -> None:
        self.fields = fields
        # The search for the header meets each line under every delimiter, and most cells repeat.
        self._matches = lru_cache(2000)(self._match)
        self._listed: dict[str, list[tuple[str, int, int]]] = {}
        self._alike: dict[tuple[int, str], list[tuple[str, int]]] = {}
        for column, field in fields.items():
            for rank, name in enumerate([*field.standard, *field.names, *field.loose]):
                if name not in field.loose:
                    grade = STANDARD if name in field.standard else KNOWN
                    self._listed.setdefault(heading_key(name), []).append((column, grade, rank))
                for core in _cores(name, 1):
                    self._alike.setdefault(core, []).append((column, rank))

    def candidates(self, header: Sequence[str]) -> dict[str, list[Match]]:
        """For each column, the headings that may serve, best first."""
        found: dict[str, list[Match]] = {}
        for place, cell in enumerate(header):
            for column, grade, rank in self._matches(cell[:200]):
                found.setdefault(column, []).append(Match(grade, rank, [place]))
        return {column: sorted(matches) for column, matches in found.items()}

    def find(self, header: Sequence[str], given: Mapping[str, str]) -> dict[str, list[int]]:
        """Where each column stands, without a look at the cells. `given` headings come first."""
        found = {c: places for c, name in given.items() if (places := places_named(name, header))}
        offered = self.candidates(header)
        for column in self.fields:
            taken = {place for places in found.values() for place in places}
            for match in offered.get(column, ()):
                if taken.isdisjoint(match.places):
                    found.setdefault(column, match.places)
        return found

    def _match(self, heading: str) -> list[tuple[str, int, int]]:
        if listed := self._listed.get(heading_key(heading)):
            # An accent or a sign, as in "Rooms %", makes a standard heading a mere known one.
            exact = [
                c for c, *_ in listed if letters(heading) in map(letters, self.fields[c].standard)
            ]
            return [(c, grade if c in exact else KNOWN, rank) for c, grade, rank in listed]
        bare = CURRENCY_IN_HEADING.sub("", tidy(heading))
        listed = self._listed.get(heading_key(bare), [])
        if priced := [own for own in listed if self.fields[own[0]].fits is is_amount]:
            return priced
        for depth in range(1, len(_FILLERS) + 1):
            alike = [own for core in _cores(bare, depth) for own in self._alike.get(core, ())]
            if alike:
                return [(column, LOOSE, 1000 * depth + rank) for column, rank in alike]
        return []


@lru_cache(10_000)
def heading_key(heading: str) -> str:
    """A heading as it is looked up. "Commission %" is not "Commission", nor "Room #" "Room"."""
    return words.key(_spelled_out(heading))


def places_named(name: str, header: Sequence[str]) -> list[int]:
    """The place of a heading that the user names, or the places of A+B; empty if one is absent."""
    for same in (heading_key, letters):
        keys = [same(cell[:200]) for cell in header]
        for parts in ([name], name.split("+")):
            if all(same(part) and same(part) in keys for part in parts):
                return [keys.index(same(part)) for part in parts]
    return []


def _spelled_out(heading: str) -> str:
    text = tidy(html.unescape(heading[:200]))  # Booking.com writes "Arrivée&nbsp;".
    return re.sub("#$", " number", text.replace("%", " percent ").replace("º", ""))


def _cores(heading: str, depth: int) -> Iterator[tuple[int, str]]:
    """The words left without the first `depth` lists of fillers: as written, and in any order."""
    keys = map(words.key, _WORD_BREAK.split(_spelled_out(heading)))
    if telling := [k for k in keys if k and not any(k in own for own in _FILLERS[:depth])]:
        yield from enumerate(("".join(telling), " ".join(sorted(telling))))
