"""Take exports through the stages, and give one list of stays with all there is to say of it."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from api_schemas.fields import plain
from service.base.errors import Refusal, TooLarge
from service.base.messages import Warn, framed, tally
from service.files import remembered
from service.files.answers import Answers
from service.files.cells import tidy
from service.files.columns import without_collection
from service.files.report import Report
from service.files.tables import Export, Table
from service.hotel.exports import sense
from service.hotel.exports.account import describe_assumptions, describe_totals
from service.hotel.exports.columns import ask_for_columns, lacking, prefer_given
from service.hotel.exports.ids import give_ids, overlaid
from service.hotel.exports.joining import join
from service.hotel.exports.prices import add_prices, settle_currency
from service.hotel.exports.records import Reservation
from service.hotel.exports.room_lists import count_listed_rooms, split_products
from service.hotel.exports.rows import RowReader, missing_columns
from service.hotel.exports.vocabulary import VOCABULARY
from service.store.base import Store


def read_files(
    exports: Iterable[Export], answers: Answers, report: Report, store: Store | None = None
) -> list[Reservation]:
    """Every stay of the files, cancelled ones too. Of overlapping files, the later one stands.

    Answers that the store remembers fill in. Any fault but TooLarge becomes a question.
    """
    rows, unselected = list[Reservation](), list[list[str]]()
    with without_collection():
        for export in exports:
            known = len(report.questions)
            try:
                for table in _tables(export, answers, report):
                    own, reasons = _read_table(table, export, answers, report, store, len(rows))
                    rows = overlaid(rows, own, table.name, report) if rows else own
                    unselected.append(reasons)
            except TooLarge:
                raise
            except Refusal as refusal:
                report.ask(str(refusal))
            for question in report.questions[known:]:
                question.file = export.name
            if not report.questions:
                export.close()
        for reason in (reason for reasons in unselected for reason in reasons):
            (report.ask if all(unselected) else report.warnings.append)(reason)
        if not report.questions:
            settle_currency(rows, report)
            sense.check_all(rows, report)
            report.account += describe_totals(rows)
    return rows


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


def _tables(export: Export, answers: Answers, report: Report) -> Iterator[Table]:
    tables = export.tables(VOCABULARY, answers.columns, answers.encoding)
    best = max(tables, key=lambda table: (not missing_columns(table), len(table.columns)))
    for table in tables:
        if table is not best and missing_columns(table):
            report.warnings.append(f"{table.name} has no table of reservations, and is left out")
        elif not "".join(table.header).strip():
            raise Refusal(f"{table.name} is empty")
        else:
            yield table


def _read_table(
    table: Table, export: Export, given: Answers, report: Report, store: Store | None, earlier: int
) -> tuple[list[Reservation], list[str]]:
    """The table's stays, and the reasons why nothing in it is selected, if so.

    A remembered selection holds at once, unless the table has properties to ask about.
    """
    given = given.but(
        product=export.product or given.product, channel=export.channel or given.channel
    )
    note = remembered.recall(store, key := remembered.note_key(table.header))
    has_properties = "property" in {*table.columns, *note.columns, *given.columns}
    answers = remembered.filled(given, note, () if has_properties else ["where"])
    while True:
        reader, rows = _read(table, answers, earlier)
        asked = [q.key if q.answer == "columns" else q.answer for q in reader.report.questions]
        if (answered := remembered.filled(answers, note, asked)) == answers:
            break
        if answered.encoding != answers.encoding:
            again = export.tables(VOCABULARY, answers.columns, answered.encoding)
            table = next((own for own in again if own.name == table.name), table)
        answers = answered
    own, layout = reader.report, reader.layout
    unselected = reader.selection.account(len(reader.columns.lines), own)
    if not (rows or own.questions or unselected):
        own.warnings.append(f"{table.name} has no reservations")
    if not own.questions:
        lines = [*layout.describe(), *remembered.describe(answers, given), *own.account]
        report.account.append(f"{Path(export.name).name}{table.name.removeprefix(export.name)}:")
        report.account += [framed("  ", line) for line in lines]
    report.warnings += own.warnings
    report.questions += own.questions
    report.tables.append(layout.wire())
    kept = remembered.filled(answers.but(order=reader.columns.order or answers.order), note)
    other = report.notes.get(key, kept)
    for name in ("product", "channel"):  # Not where the file tells, or where such files differ.
        if name in layout.places or getattr(other, name) != getattr(kept, name):
            kept = kept.but(**{name: None})
    if kept != note or key in report.notes:
        report.notes[key] = kept
    return rows, unselected


def _read(table: Table, answers: Answers, earlier_rows: int) -> tuple[RowReader, list[Reservation]]:
    """The stages, in their order. What they have to say goes into the reader's report."""
    reader = RowReader(table, answers, earlier_rows)
    report, columns, layout = reader.report, reader.columns, reader.layout
    given = {"product": answers.product or "", "channel": answers.channel or ""}
    prefer_given(columns, layout, given)
    rows = reader.good_rows(**given)
    if not table.code_page:
        ask_for_columns(layout, answers, given, report)
    if not lacking(layout.places):
        columns.report_faults(answers.skip_bad_rows)
    if empty := [row.line for row in rows if not row.nights * row.quantity]:
        columns.warn_of(empty, "no nights, left out")
        rows = [row for row in rows if row.nights * row.quantity]
    count_listed_rooms(rows, columns)
    add_prices(rows, columns)
    rows = join(rows, columns, answers.shared_ids)
    describe_assumptions(columns, rows, answers)
    rows = split_products(rows, columns)
    if answers.selection:
        others = {tidy(own).removesuffix(".0") for own in reader.selection.elsewhere["booking_id"]}
        for row in rows:
            row.partial = not row.booking_id or row.booking_id in others
    give_ids(rows, columns)
    is_selected = not reader.selection.wanted.keys().isdisjoint(layout.places.get("property", ()))
    sense.check_table(rows, columns, is_selected)
    return reader, rows
