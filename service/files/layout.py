"""Choose the heading that serves as each column, from the header and the first rows."""

import html
from collections.abc import Callable, Mapping, Sequence
from itertools import islice

from api_schemas.setup import TableRead
from service.files.cells import is_blank, is_date, is_spelled_date, tidy
from service.files.headings import LOOSE, STANDARD, Match, Vocabulary, places_named
from service.files.tables import Table

SAMPLE_ROWS = 200


def join_parts(parts: Sequence[str]) -> str:
    """The text of a date that is split over columns: year, month and day, or a date and a time."""
    texts = [tidy(part).removesuffix(".0") for part in parts]
    return "/".join(texts) if all(map(str.isdigit, texts)) else " ".join(texts)


class Layout:
    """A column takes the heading that is `given`, or else the best one whose cells fit it.

    An empty heading in `given` says that the table has no such column.
    """

    def __init__(self, table: Table, vocabulary: Vocabulary, given: Mapping[str, str]) -> None:
        self.name, self.header, self.fields = table.name, table.header, vocabulary.fields
        rows = (cells for _, cells in islice(table.each_row(), SAMPLE_ROWS))
        self._sample = [cells for cells in rows if len(list(filter(None, cells))) > 2]
        self.places = {
            c: at for c, name in given.items() if (at := places_named(name, self.header))
        }
        """A column that is split over headings has several."""
        self.certain = set(self.places)
        """The columns that the user named, or that have a standard heading."""
        self.loose: set[str] = set()
        """The columns whose headings are only like a known one."""
        self._offered = vocabulary.candidates(self.header)
        for loosely in (False, True):
            for column in self.fields:
                if column not in self.places and given.get(column) != "" and self.wants(column):
                    self._choose(column, loosely)

    def wants(self, column: str) -> bool:
        """Whether to look for a column, beside those that are chosen already."""
        return True

    def admits(self, column: str, match: Match) -> bool:
        """Whether a heading may serve at all, even as a standard one."""
        return True

    def fits(self, column: str, match: Match) -> bool:
        """Whether the cells under a heading are of the column's kind."""
        fits = self.fields[column].fits
        if match.grade == LOOSE and not self.texts(match.places):
            return False
        fits = is_spelled_date if fits is is_date and match.grade == LOOSE else fits
        return not fits or self.share(match.places, fits) > (0 if match.grade == STANDARD else 0.5)

    def candidates(self, column: str) -> list[str]:
        """The unused headings that could serve: those like its own, then any with fitting cells."""
        unused, fits = self.unused(), self.fields[column].fits
        alike = [m.places[0] for m in self._offered.get(column, ()) if self.fits(column, m)]
        others = [p for p in unused if fits and self.fits(column, Match(LOOSE, 0, [p]))]
        return [self.text_at(place) for place in dict.fromkeys(alike + others) if place in unused]

    def texts(self, places: Sequence[int]) -> list[str]:
        """The filled cells of the first rows."""
        rows = (cells for cells in self._sample if len(cells) > max(places))
        texts = (join_parts([cells[place][:200] for place in places]) for cells in rows)
        return [text for text in texts if not is_blank(text.strip())]

    def share(self, places: Sequence[int], fits: Callable[[str], object]) -> float:
        """The share of `texts` that fit; 1 if there are none."""
        texts = self.texts(places)
        return sum(map(bool, map(fits, texts))) / len(texts) if texts else 1

    def unused(self) -> list[int]:
        """The places of the headings that serve as no column."""
        taken = {place for places in self.places.values() for place in places}
        return [p for p, cell in enumerate(self.header) if p not in taken and cell.strip()]

    def headings(self) -> list[str]:
        """All the headings; none if the row seems to be a record, which may name a person."""
        texts = [text for text in map(self.text_at, range(len(self.header))) if text]
        is_record = len(self.places) < 3 and any("@" in t or is_spelled_date(t) for t in texts)
        return [] if is_record else texts

    def text_at(self, place: int) -> str:
        """The heading at a place."""
        return tidy(html.unescape(self.header[place][:200]))

    def heading_at(self, place: int) -> str:
        """The heading at a place, quoted for a message."""
        return repr(self.text_at(place)[:60])

    def heading(self, column: str) -> str:
        """A column's heading, quoted for a message."""
        return " + ".join(map(self.heading_at, self.places[column]))

    def wire(self) -> TableRead:
        """The form that the API gives."""
        chosen = {c: "+".join(map(self.text_at, self.places.get(c, ()))) for c in self.fields}
        columns = {column: heading or None for column, heading in chosen.items()}
        return TableRead(name=self.name, headings=self.headings(), columns=columns)

    def describe(self) -> list[str]:
        """The headings that serve and those that do not, for the account."""
        used = (f"{c} = {self.heading(c)}" for c in self.fields if c in self.places)
        unused = ", ".join(map(self.heading_at, self.unused()[:200]))
        return [f"columns: {', '.join(used)}", f"unused headings: {unused or 'none'}"]

    def _choose(self, column: str, loosely: bool) -> None:
        taken = {place for places in self.places.values() for place in places}
        offered = (m for m in self._offered.get(column, ()) if (m.grade == LOOSE) == loosely)
        free = [
            match
            for match in offered
            if taken.isdisjoint(match.places) and self.admits(column, match)
        ]
        fitting = [match for match in free if self.fits(column, match)]
        for match in (fitting or [m for m in free if m.grade == STANDARD])[:1]:
            self.places[column] = match.places
            if match.grade == STANDARD:
                self.certain.add(column)
            elif loosely:
                self.loose.add(column)
