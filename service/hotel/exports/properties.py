"""Cut files of several hotels into a file for each, by the column that names the property."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from api_schemas.fields import plain
from api_schemas.properties import property_from
from service.base.errors import Refusal
from service.base.messages import Finding
from service.files import remembered
from service.files.answers import Answers
from service.files.cells import tidy
from service.files.headings import Vocabulary
from service.files.report import Report
from service.files.tables import Export, Table
from service.hotel.exports.columns import StayLayout
from service.hotel.exports.rows import missing_columns
from service.hotel.exports.vocabulary import VOCABULARY
from service.store.base import Store

_Rows = list[tuple[int, list[str]]]


@dataclass
class _Part(Export):
    """Some of a file's rows, on their own lines."""

    found: list[Table] = field(default_factory=list)

    def tables(
        self,
        vocabulary: Vocabulary,
        given: Mapping[str, str] | None = None,
        encoding: str | None = None,
    ) -> list[Table]:
        return self.found


def was_split(export: Export, answers: Answers, store: Store) -> bool:
    """Whether the last file with these headings was taken a property at a time."""
    with suppress(Refusal):
        tables = export.tables(VOCABULARY, answers.columns, answers.encoding)
        keys = (remembered.note_key(table.header) for table in tables)
        return any(remembered.recall(store, key).each_property for key in keys)
    return False


def split_files(
    exports: Iterable[Export], answers: Answers, report: Report, store: Store, known: Sequence[str]
) -> dict[str, list[Export]]:
    """The parts of the files by property, and under "" the rows that name none.

    A property keeps the spelling that it has among the `known` ones, or that it first comes in.
    """
    parts, names = defaultdict[str, list[Export]](list), _Names(known)
    for export in exports:
        tables = defaultdict[str, list[Table]](list)
        for table, place in _with_properties(export, answers, report, store):
            rows = defaultdict[str, _Rows](list)
            for line, cells in table.each_row():
                cell = cells[place] if place < len(cells) else ""
                rows["" if cell == table.header[place] else names[cell]].append((line, cells))
            for name, own in rows.items():
                tables[name].append(replace(table, rows=iter(own), reread=own.__iter__))
        for name, found in tables.items():
            parts[name].append(_Part(export.name, b"", export.product, export.channel, found))
        export.close()
    return dict(sorted(parts.items()))


def _with_properties(
    export: Export, given: Answers, report: Report, store: Store
) -> Iterable[tuple[Table, int]]:
    """Each table of reservations, with the place of its column of properties."""
    tables = export.tables(VOCABULARY, given.columns, given.encoding)
    note = remembered.recall(store, remembered.note_key(tables[0].header))
    if encoding := note.encoding if tables[0].is_guessed else None:
        tables = export.tables(VOCABULARY, given.columns, encoding)
    for table in [table for table in tables if not missing_columns(table)] or tables[:1]:
        note = remembered.recall(store, key := remembered.note_key(table.header))
        said = remembered.filled(given, note, ["encoding"])
        if not (places := StayLayout(table, said.columns).places.get("property")):
            text = f"{table.name} has no column for property; name its heading"
            raise Refusal(Finding(text, "columns", "property"))
        columns = note.columns | {"property": table.header[places[0]]}
        report.notes[key] = note.but(columns=columns, encoding=said.encoding, each_property=True)
        yield table, places[0]


class _Names(dict[str, str]):
    """The name of the property in each cell."""

    def __init__(self, known: Sequence[str]) -> None:
        self._spelled = {plain(name): name for name in known}
        self._titles: dict[str, str] = {}

    def __missing__(self, cell: str) -> str:
        title, name = tidy(cell).removesuffix(".0"), ""
        if any(map(str.isalnum, title)):
            try:
                name = property_from(title)
            except ValueError as error:
                raise Refusal(f"{title[:80]!r} cannot name a property. {error}") from None
            name = self._spelled.setdefault(plain(name), name)
            if plain(other := self._titles.setdefault(name, title)) != plain(title):
                raise Refusal(f"{other!r} and {title!r} would both be the property {name}")
        self[cell] = name
        return name
