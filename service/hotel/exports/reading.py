"""Take exports through the stages, and give one list of stays with all there is to say of it."""

import gc
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from api_schemas.fields import plain
from api_schemas.setup import TableRead
from service._compat.reading import read_tables
from service.base.errors import Refusal, TooLarge
from service.base.messages import Warn, tally
from service.files import remembered
from service.files.cells import tidy
from service.files.report import Report
from service.files.tables import Table
from service.hotel.exports import sense
from service.hotel.exports.account import Totals, describe_assumptions, describe_totals
from service.hotel.exports.columns import ask_for_columns, lacking, prefer_flags
from service.hotel.exports.ids import give_ids, overlaid
from service.hotel.exports.joining import join
from service.hotel.exports.prices import add_prices, settle_currency
from service.hotel.exports.records import Export, Hints, Reservation
from service.hotel.exports.room_lists import count_listed_rooms, split_products
from service.hotel.exports.rows import RowReader, missing_columns
from service.store.base import Store


@dataclass
class Reading(Report):
    """What was read. While there are `questions`, the rows are incomplete and must not be used."""

    rows: list[Reservation] = field(default_factory=list)
    """Every stay, cancelled ones too. Where files overlap, the later file's version stands."""
    tables: list[TableRead] = field(default_factory=list)
    candidates: list[dict[str, list[str]]] = field(default_factory=list)
    """For each table and column: the unused headings that could serve."""
    answers: dict[str, Hints] = field(default_factory=dict)
    """The notes that `remember` writes."""

    @property
    def channels(self) -> Counter[str]:
        """The bookings of each channel."""
        return Counter([row.channel for row in self.rows])

    @property
    def totals(self) -> Totals:
        """The figures to check against the booking system."""
        return Totals.of(self.rows)

    def remember(self, store: Store) -> None:
        """Keep the answers for the next files with these headings."""
        for key, note in self.answers.items():
            remembered.keep(store, key, note)


def read_files(exports: Iterable[Export], hints: Hints, store: Store | None = None) -> Reading:
    """Read the files as one. Answers that the store remembers fill in. Raises only TooLarge."""
    reading, unselected = Reading(), list[list[str]]()
    with without_collection():
        for export in exports:
            known = len(reading.questions)
            try:
                for table in _tables(export, hints, reading):
                    unselected.append(_add_table(table, export, hints, store, reading))
            except TooLarge:
                raise
            except Refusal as refusal:
                reading.ask(str(refusal))
            asked = reading.questions[known:]
            reading.questions[known:] = [question._replace(file=export.name) for question in asked]
        for reason in (reason for reasons in unselected for reason in reasons):
            (reading.ask if all(unselected) else reading.warnings.append)(reason)
        if not reading.questions:
            settle_currency(reading.rows, reading)
            sense.check_all(reading.rows, reading)
            reading.account += describe_totals(reading.rows)
    return reading


def read_exports(exports: Iterable[Export], hints: Hints, warn: Warn) -> list[Reservation]:
    """The rows of `read_files`. `hints.tell` takes the account, and questions become a Refusal."""
    reading = read_files(exports, hints)
    for line in reading.account:
        hints.tell(line)
    for warning in reading.warnings:
        warn(warning)
    if reading.questions:
        raise Refusal("\n".join(question.text for question in reading.questions))
    return reading.rows


def of_product(rows: Sequence[Reservation], product: str, warn: Warn) -> list[Reservation]:
    """The rows of one product, whatever their letter case."""
    counts, wanted = Counter([row.product for row in rows]), plain(product)
    spellings = {name for name in counts if plain(name) == wanted}
    if not spellings:
        held = f"The files have {tally(counts)}" if counts else "The files have no reservations"
        raise Refusal(f"No row is of the product {product!r}. {held}")
    mixed = {name: n for name, n in counts.items() if wanted in map(plain, name.split(","))}
    if others := Counter({name: n for name, n in mixed.items() if name not in spellings}):
        warn(f"rows that name more than {product!r} are left out: {tally(others)}")
    return [row for row in rows if row.product in spellings]


@contextmanager
def without_collection() -> Iterator[None]:
    """The garbage collector would walk the rows again and again, and they hold no cycles."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()


def _tables(export: Export, hints: Hints, report: Report) -> Iterator[Table]:
    tables = read_tables(export.name, export.data, hints.headings, hints.encoding)
    best = max(tables, key=lambda table: (not missing_columns(table), len(table.columns)))
    for table in tables:
        if table is not best and missing_columns(table):
            report.warnings.append(f"{table.name} has no table of reservations, and is left out")
        elif not "".join(table.header).strip():
            raise Refusal(f"{table.name} is empty")
        else:
            yield table


def _add_table(
    table: Table, export: Export, given: Hints, store: Store | None, reading: Reading
) -> list[str]:
    """Add a table to the reading. Gives the reasons why --where selects nothing in it, if so."""
    given = replace(
        given, product=export.product or given.product, channel=export.channel or given.channel
    )
    note = remembered.recall(store, key := remembered.note_key(table.header))
    hints = remembered.filled(given, note, ())
    while True:
        reader, rows = _read(table, hints, len(reading.rows))
        asked = [q.key if q.answer == "columns" else q.answer for q in reader.report.questions]
        if (answered := remembered.filled(hints, note, asked)) == hints:
            break
        if answered.encoding != hints.encoding:
            again = read_tables(export.name, export.data, hints.headings, answered.encoding)
            table = next((own for own in again if own.name == table.name), table)
        hints = answered
    report, layout = reader.report, reader.layout
    unselected = reader.selection.account(len(reader.columns.lines), report)
    if used := [flag for flag in hints.flags() if flag not in given.flags()]:
        report.account.insert(
            0, f"the answers for the last file with these headings serve again ({' '.join(used)})"
        )
    if not (rows or report.questions or unselected):
        report.warnings.append(f"{table.name} has no reservations")
    if not report.questions:
        reading.account.append(f"{Path(export.name).name}{table.name.removeprefix(export.name)}:")
        reading.account += [f"  {line}" for line in [*layout.describe(), *report.account]]
    reading.warnings += report.warnings
    reading.questions += report.questions
    reading.tables.append(layout.wire())
    reading.candidates.append({column: layout.candidates(column) for column in layout.fields})
    answers = remembered.filled(hints, note)
    earlier = reading.answers.get(key, answers)
    for name in ("product", "channel"):  # Not where the file tells, or where such files differ.
        if name in layout.places or getattr(earlier, name) != getattr(answers, name):
            setattr(answers, name, "")
    if answers != note or key in reading.answers:
        reading.answers[key] = answers
    reading.rows = overlaid(reading.rows, rows, table.name, reading) if reading.rows else rows
    return unselected


def _read(table: Table, hints: Hints, earlier_rows: int) -> tuple[RowReader, list[Reservation]]:
    """The stages, in their order. What they have to say goes into the reader's report."""
    reader = RowReader(table, hints, earlier_rows)
    report, columns, layout = reader.report, reader.columns, reader.layout
    given = {"product": hints.product, "channel": hints.channel}
    prefer_flags(columns, layout, given)
    rows = reader.good_rows(hints.product, hints.channel)
    if not table.code_page:
        ask_for_columns(layout, hints, given, report)
    if not lacking(layout.places):
        columns.report_faults(hints.skip_bad_rows)
    if empty := [row.line for row in rows if not row.nights * row.quantity]:
        columns.warn_of(empty, "no nights, left out")
        rows = [row for row in rows if row.nights * row.quantity]
    count_listed_rooms(rows, columns)
    add_prices(rows, columns)
    rows = join(rows, columns, hints.shared_ids)
    describe_assumptions(columns, rows, hints)
    rows = split_products(rows, columns)
    if hints.where:
        others = {tidy(own).removesuffix(".0") for own in reader.selection.elsewhere["booking_id"]}
        for row in rows:
            row.partial = not row.booking_id or row.booking_id in others
    give_ids(rows, columns)
    is_selected = not reader.selection.wanted.keys().isdisjoint(layout.places.get("property", ()))
    sense.check_table(rows, columns, is_selected)
    return reader, rows
