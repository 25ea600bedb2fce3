"""Take a shop's files through the general stages of reading, as far as their columns."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from api_schemas.fields import plain
from api_schemas.setup import TableRead
from service.base import words
from service.base.errors import Refusal, TooLarge
from service.base.messages import listing
from service.files import remembered
from service.files.cells import is_count, is_date, is_spelled_date, tidy
from service.files.columns import Columns
from service.files.headings import Field, Vocabulary, places_named
from service.files.layout import Layout
from service.files.money import is_amount
from service.files.report import Report
from service.files.tables import Table, read_tables
from service.hotel.exports.records import Export, Hints
from service.store.base import Store

WORDS = words.load("shop")
_FITS: dict[str, Callable[[str], object]] = {
    **dict.fromkeys(("ordered_at", "first_day", "last_day"), is_date),
    **dict.fromkeys(("price", "amount", "full_price", "stock"), is_amount),
    "quantity": lambda text: is_count(text.strip("-−()")),
    "returned": lambda text: is_count(text) or text.isalpha(),
    "cancelled_at": is_spelled_date,
}


class Kind(NamedTuple):
    """A kind of file."""

    what: str
    vocabulary: Vocabulary
    needs: Sequence[Sequence[str]]
    """It must have a column of each of these lists."""
    most_rows: int


def _vocabulary(section: str) -> Vocabulary:
    lists = WORDS[section].items()
    return Vocabulary({c: Field(names[1:], _FITS.get(c), names[:1]) for c, names in lists})


ORDERS = Kind("orders", _vocabulary("orders"), (["ordered_at"], ["sku", "name"]), 500_000)
ITEMS = Kind(
    "items", _vocabulary("items"), [[c] for c in WORDS["items"] if c != "group"], most_rows=50_000
)
COLUMNS = (*WORDS["orders"], *WORDS["items"])


def is_shopify(table: Table) -> bool:
    """Whether it is Shopify's export of orders."""
    return bool(places_named("Lineitem quantity", table.header))


def kind_of(export: Export) -> Kind | None:
    """ITEMS or ORDERS, if the file's headings are a shop's and not a hotel's."""
    with suppress(Refusal):
        for kind in (ITEMS, ORDERS):
            for table in read_tables(export.name, export.data, kind.vocabulary):
                found = _Layout(table, kind.vocabulary, {}).places.keys()
                if is_shopify(table) or {"sku", "ordered_at"} <= found:
                    return ORDERS
                if {"stock", "last_day"} <= found and places_named("sku", table.header):
                    return ITEMS
    return None


class _Layout(Layout):
    def wants(self, column: str) -> bool:
        return not (column == "amount" and "price" in self.places)

    def _choose(self, column: str, loosely: bool) -> None:
        """Only a listed heading serves: "Stock left" is like "Stock", and means something else."""
        if not loosely:
            super()._choose(column, loosely)


@dataclass
class Reading(Report):
    """What there is to say of the files. Answers that `store` remembers fill in for `hints`."""

    hints: Hints = field(default_factory=Hints)
    store: Store | None = None
    tables: list[TableRead] = field(default_factory=list)
    _notes: dict[str, Hints] = field(default_factory=dict)

    def columns(self, export: Export, kind: Kind) -> Iterator[tuple[Columns, Hints]]:
        """Each table of the file that has the needed columns, with the hints that hold for it."""
        try:
            given = self._given(self.hints, kind)
            tables = read_tables(
                export.name, export.data, kind.vocabulary, given, self.hints.encoding
            )
            laid = [(table, *self._lay_out(table, kind)) for table in tables]
            whole = [own for own in laid if not _missing(own[1], kind)]
            for table, layout, hints in whole or [max(laid, key=lambda own: len(own[1].places))]:
                self.tables.append(layout.wire())
                if self._check(layout, kind):
                    self.account += [f"{table.name}:", f"  {layout.describe()[0]}"]
                    keep = self._selection(table) if kind is ORDERS else None
                    yield Columns(table, layout, self, keep, kind.most_rows), hints
        except TooLarge:
            raise
        except Refusal as refusal:
            self.ask(str(refusal))

    def remember(self, store: Store) -> None:
        """Keep the answers for the next files with these headings."""
        for key, note in self._notes.items():
            remembered.keep(store, key, note)

    def _given(self, hints: Hints, kind: Kind) -> dict[str, str]:
        return {c: name for c, name in hints.headings.items() if c in kind.vocabulary.fields}

    def _lay_out(self, table: Table, kind: Kind) -> tuple[Layout, Hints]:
        note = remembered.recall(self.store, key := remembered.note_key(table.header))
        hints = remembered.filled(self.hints, note, ["order"])
        given = self._given(hints, kind)
        answers = Hints(headings=given, statuses=hints.statuses, order=hints.order)
        if answers != note:
            self._notes[key] = answers
        own: Mapping[str, str] = {"order": "Name"} if kind is ORDERS and is_shopify(table) else {}
        return _Layout(table, kind.vocabulary, {**own, **given}), hints

    def _check(self, layout: Layout, kind: Kind) -> bool:
        if not "".join(layout.header).strip():
            raise Refusal(f"{layout.name} is empty")
        given = self._given(self.hints, kind)
        absent = [c for c, name in given.items() if name and not places_named(name, layout.header)]
        missing = dict.fromkeys([*absent, *_missing(layout, kind)])
        for column in missing:
            heading = given.get(column) or WORDS[kind.what][column][0]
            self.ask(
                f"{layout.name}: these {kind.what} have no column {heading!r} "
                f"(--column {column}=HEADING names it). The file has "
                f"{listing(map(repr, layout.headings()), 20) or 'no headings'}",
                "columns",
                column,
                layout.candidates(column),
            )
        return not missing

    def _selection(self, table: Table) -> Callable[[list[str]], bool] | None:
        wanted = {}
        for heading, values in self.hints.where.items():
            if not (places := places_named(heading, table.header)):
                raise Refusal(f"{table.name} has no column {heading!r}, which --where names")
            wanted[places[0]] = set(map(plain, values))
        if not wanted:
            return None
        return lambda cells: all(plain(tidy(cells[at])) in own for at, own in wanted.items())


def _missing(layout: Layout, kind: Kind) -> list[str]:
    return [own[0] for own in kind.needs if layout.places.keys().isdisjoint(own)]
