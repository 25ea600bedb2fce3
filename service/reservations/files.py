"""Read several exports as one list of reservations."""

import gc
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from api_schemas.products import plain
from service.errors import Refusal, TooLarge
from service.reservations.account import describe_assumptions, describe_columns, describe_totals
from service.reservations.cells import is_blank, split_list
from service.reservations.checks import check_columns, check_properties, check_rows
from service.reservations.made_ids import make_ids
from service.reservations.messages import listing as listing
from service.reservations.messages import tally as tally
from service.reservations.money import add_money, settle_currency
from service.reservations.records import Hints as Hints
from service.reservations.records import Reservation
from service.reservations.room_lists import count_listed_rooms, split_products
from service.reservations.rows import RowReader, missing_columns
from service.reservations.shared_ids import SharedIdReader
from service.reservations.tables import Table, read_tables
from service.reservations.vocabulary import Column, tidy

Warn = Callable[[str], None]


@dataclass
class Export:
    """A file's bytes, with the product and channel of its rows if it has no column for them."""

    name: str
    data: bytes
    product: str = ""
    channel: str = ""


def read_exports(exports: Iterable[Export], hints: Hints, warn: Warn) -> list[Reservation]:
    """Every stay, cancelled ones too. Where files overlap, the later file's version stands.

    `hints.tell` takes the account of the read. A refusal names the problems of all the files.
    """
    reading = _Reading(hints, warn)
    was_collecting = gc.isenabled()
    gc.disable()  # It would walk the growing lists again and again, and they hold no cycles.
    try:
        for export in exports:
            reading.add(export)
        return reading.finish()
    finally:
        if was_collecting:
            gc.enable()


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


def _identity(row: Reservation) -> tuple[str, str, date]:
    """An id alone is not enough: two systems may both number their bookings from 1."""
    return row.booking_id, plain(row.channel), row.booked_at.date()


class _Reading:
    """The stays and the problems of the files read so far."""

    def __init__(self, hints: Hints, warn: Warn) -> None:
        self._hints, self._warn = hints, warn
        self._stays: list[Reservation] = []
        self._problems: list[str] = []
        self._unmatched: list[str] = []
        self._has_matched = False

    def add(self, export: Export) -> None:
        try:
            for table in _usable(export, self._hints, self._warn):
                self._add_table(table, export)
        except TooLarge:
            raise
        except Refusal as refusal:
            self._problems.append(str(refusal))

    def finish(self) -> list[Reservation]:
        if not self._has_matched:
            self._problems += self._unmatched
        if self._problems:
            raise Refusal("\n".join(self._problems))
        for message in filter(None, [*self._unmatched, settle_currency(self._stays)]):
            self._warn(message)
        for line in describe_totals(self._stays):
            self._hints.tell(line)
        return self._stays

    def _add_table(self, table: Table, export: Export) -> None:
        reader = RowReader(table, self._hints, len(self._stays))
        report, unmatched = reader.report, reader.columns.unmatched
        rows = _read(reader, table, export, self._hints)
        self._unmatched += unmatched
        self._has_matched |= not unmatched
        if not report.problems:
            self._hints.tell(f"{Path(export.name).name}{table.name.removeprefix(export.name)}:")
            for line in [*describe_columns(reader.columns.layout), *report.account]:
                self._hints.tell(f"  {line}")
        for warning in report.warnings:
            self._warn(warning)
        if report.problems and table.is_guessed and not "".join(report.problems).isascii():
            report.problems.append(
                f"{table.name} is not UTF-8, and was read as Windows-1252; if it is in another "
                "code page, name that with --encoding"
            )
        self._problems += report.problems
        if self._stays:
            newer = set(map(_identity, rows))
            kept = [row for row in self._stays if _identity(row) not in newer]
            if repeated := len(self._stays) - len(kept):
                self._warn(f"{table.name} repeats {repeated:,} earlier rows, and replaces them")
            self._stays = kept
        self._stays += rows


def _usable(export: Export, hints: Hints, warn: Warn) -> Iterator[Table]:
    tables = read_tables(export.name, export.data, hints.headings, hints.encoding)
    best = max(tables, key=lambda table: (not missing_columns(table), len(table.columns)))
    for table in tables:
        if table is not best and missing_columns(table):
            warn(f"{table.name} has no table of reservations, and is left out")
        elif not "".join(table.header).strip():
            raise Refusal(f"{table.name} is empty")
        else:
            yield table


def _read(reader: RowReader, table: Table, export: Export, hints: Hints) -> list[Reservation]:
    """The stays of one table. What there is to say of them goes into the reader's report."""
    report, columns, layout = reader.report, reader.columns, reader.columns.layout
    _prefer_flags(reader, export)
    rows = list(reader.good_rows(export.product, export.channel))
    check_columns(reader, hints, export.name, export.product, export.channel)
    check_rows(reader, hints.skip_bad_rows)
    check_properties(reader, rows)
    if "product" not in layout.places and export.product:
        report.warnings.append(
            f"{table.name} has no column for product, so every row counts as {export.product!r}"
        )
    if not (rows or report.problems or columns.unmatched):
        report.warnings.append(f"{table.name} has no reservations")
    if table.is_guessed:
        report.account.append("not UTF-8: read as Windows-1252 (--encoding names another)")
    report.warn_of(sorted(reader.remarks), "totals or a remark, left out")
    report.warn_of(
        [row.line for row in rows if not row.nights * row.quantity], "no nights, left out"
    )
    rows = [row for row in rows if row.nights * row.quantity]

    count_listed_rooms(rows, columns, report)
    add_money(rows, columns, report, table.in_workbook)
    rows = SharedIdReader(table, layout, report).join(rows, hints.shared_ids)
    report.account += describe_assumptions(layout, rows, export.channel)
    rows = split_products(rows, columns, report)
    if hints.where:
        others = {tidy(own).removesuffix(".0") for own in columns.elsewhere.get("booking_id", ())}
        for row in rows:
            row.partial = not row.booking_id or row.booking_id in others
    make_ids(rows, columns, report)
    late = [row.line for row in rows if row.booked_at.toordinal() > row.check_in + 1]
    report.warn_of(
        late, "booked after the check-in; counted as booked on each night that had passed"
    )
    return rows


def _prefer_flags(reader: RowReader, export: Export) -> None:
    """In a file of standard headings, --channel and --product outrank a guessed column.

    They do not where they make sense beside it: to name its blanks, or to pick one of its products.
    """
    layout = reader.columns.layout
    flags: dict[Column, str] = {"channel": export.channel, "product": export.product}
    for column, value in flags.items():
        if value and layout.is_plain() and column in layout.places.keys() - layout.certain:
            texts = set(map(tidy, set(reader.columns.cells(column))))
            names = {plain(name) for text in texts for name in (text, *split_list(text))}
            if not (any(map(is_blank, texts)) if column == "channel" else plain(value) in names):
                heading = layout.heading(column)
                reader.report.warnings.append(
                    f"{reader.report.name}: --{column} stands for every row, though {heading} may "
                    f"hold the {column}; to read that, pass --column {column}={heading}"
                )
                del layout.places[column]
