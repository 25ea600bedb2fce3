"""Take a shop's files through the general stages of reading, as far as their columns."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from api_schemas.fields import plain
from service.base import words
from service.base.errors import Refusal, TooLarge
from service.base.messages import framed, listing
from service.files import remembered
from service.files.answers import Answers
from service.files.cells import is_count, is_date, is_spelled_date, tidy
from service.files.columns import Columns
from service.files.headings import Field, Vocabulary, places_named
from service.files.layout import Layout
from service.files.money import is_amount
from service.files.report import Report
from service.files.tables import Export, Table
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


def kind_of(export: Export, encoding: str | None = None) -> Kind | None:
    """ITEMS or ORDERS, if the file's headings are a shop's and not a hotel's."""
    with suppress(Refusal):
        for kind in (ITEMS, ORDERS):
            for table in export.tables(kind.vocabulary, None, encoding):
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
class TableReader:
    """Finds the columns of a shop's files. What `store` remembers fills in for `answers`."""

    answers: Answers
    report: Report
    store: Store | None = None

    def columns(self, export: Export, kind: Kind) -> Iterator[tuple[Columns, Answers]]:
        """Each table of the file that has the needed columns, with the answers that hold for it."""
        try:
            given = self._given(self.answers, kind)
            tables = export.tables(kind.vocabulary, given, self.answers.encoding)
            laid = [(table, *self._lay_out(table, kind)) for table in tables]
            whole = [own for own in laid if not _missing(own[1], kind)]
            for table, layout, answers in whole or [max(laid, key=lambda own: len(own[1].places))]:
                self.report.tables.append(layout.wire())
                if self._check(layout, kind):
                    lines = [layout.describe()[0], *remembered.describe(answers, self.answers)]
                    self.report.account += [
                        f"{table.name}:",
                        *(framed("  ", line) for line in lines),
                    ]
                    keep = _selection(table, answers)
                    columns = Columns(table, layout, self.report, keep, kind.most_rows)
                    yield columns, answers
                    self._remember(table, answers.but(order=columns.order or answers.order))
            export.close()
        except TooLarge:
            raise
        except Refusal as refusal:
            self.report.ask(str(refusal))

    def _given(self, answers: Answers, kind: Kind) -> dict[str, str]:
        return {c: name for c, name in answers.columns.items() if c in kind.vocabulary.fields}

    def _lay_out(self, table: Table, kind: Kind) -> tuple[Layout, Answers]:
        note = remembered.recall(self.store, remembered.note_key(table.header))
        answers = remembered.filled(self.answers, note, ["order", "where"])
        answers.columns = given = self._given(answers, kind)
        answers.where = answers.where if kind is ORDERS else {}
        own: Mapping[str, str] = {"order": "Name"} if kind is ORDERS and is_shopify(table) else {}
        return _Layout(table, kind.vocabulary, {**own, **given}), answers

    def _remember(self, table: Table, answers: Answers) -> None:
        kept = Answers(**answers.model_dump(include={"columns", "statuses", "order", "where"}))
        if kept != remembered.recall(self.store, key := remembered.note_key(table.header)):
            self.report.notes[key] = kept

    def _check(self, layout: Layout, kind: Kind) -> bool:
        if not "".join(layout.header).strip():
            raise Refusal(f"{layout.name} is empty")
        given = self._given(self.answers, kind)
        absent = [c for c, name in given.items() if name and not places_named(name, layout.header)]
        missing = dict.fromkeys([*absent, *_missing(layout, kind)])
        for column in missing:
            heading = given.get(column) or WORDS[kind.what][column][0]
            self.report.ask(
                f"{layout.name}: these {kind.what} have no column {heading!r}. "
                f"The file has "
                f"{listing(map(repr, layout.headings()), 20) or 'no headings'}",
                "columns",
                column,
                layout.candidates(column),
            )
        return not missing


def _missing(layout: Layout, kind: Kind) -> list[str]:
    return [own[0] for own in kind.needs if layout.places.keys().isdisjoint(own)]


def _selection(table: Table, answers: Answers) -> Callable[[list[str]], bool] | None:
    wanted = {}
    for heading, values in answers.selection.items():
        if not (places := places_named(heading, table.header)):
            raise Refusal(f"{table.name} has no column {heading!r} to select by")
        wanted[places[0]] = set(map(plain, values))
    if not wanted:
        return None
    return lambda cells: all(plain(tidy(cells[at])) in own for at, own in wanted.items())
