"""Read several exports as one list of reservations."""

import gc
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date

from api_schemas.products import plain
from service.errors import Refusal
from service.reservations.rows import Hints, Reservation, RowReader, missing_columns
from service.reservations.tables import Table, read_tables
from service.reservations.vocabulary import letters, tidy

_SHOWN = 20

Warn = Callable[[str], None]


@dataclass
class Export:
    """A file's bytes, with the product and channel of its rows if it has no column for them."""

    name: str
    data: bytes
    product: str = ""
    channel: str = ""


def listing(items: Iterable[object], most: int = 5) -> str:
    """The first few, for a message."""
    shown = list(map(str, items))
    return ", ".join(shown[:most]) + (f" and {len(shown) - most:,} more" if shown[most:] else "")


def tally(counts: Counter[str]) -> str:
    """Names with their counts, for a message."""
    return listing((f"{name!r} ({count:,})" for name, count in counts.most_common()), 12)


def read_exports(exports: Iterable[Export], hints: Hints, warn: Warn) -> list[Reservation]:
    """Every stay, cancelled ones too. Where files overlap, the later file's version stands."""
    stays: list[Reservation] = []
    was_collecting = gc.isenabled()
    gc.disable()  # It would walk the growing lists again and again, and they hold no cycles.
    try:
        for export in exports:
            for table in _usable(export, hints, warn):
                rows = _read(table, export, hints, len(stays), warn)
                if stays:
                    newer = set(map(_identity, rows))
                    kept = [row for row in stays if _identity(row) not in newer]
                    if repeated := len(stays) - len(kept):
                        warn(f"{table.name} repeats {repeated:,} earlier rows, and replaces them")
                    stays = kept
                stays += rows
    finally:
        if was_collecting:
            gc.enable()
    return stays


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


def _usable(export: Export, hints: Hints, warn: Warn) -> Iterator[Table]:
    tables = read_tables(export.name, export.data, hints.headings, hints.encoding)
    best = max(tables, key=lambda table: len(table.columns))
    for table in tables:
        if table is not best and missing_columns(table):
            warn(f"{table.name} has no table of reservations, and is left out")
            continue
        _check_columns(table, export, hints, warn)
        yield table


def _check_columns(table: Table, export: Export, hints: Hints, warn: Warn) -> None:
    headings = [tidy(cell)[:60] for cell in table.header if cell.strip()]
    if not headings:
        raise Refusal(f"{table.name} is empty")
    found = f"Its headings are {listing(map(repr, headings), 40)}"
    if absent := missing_columns(table):
        names = ", ".join(absent).replace("nights", "nights or check_out")
        raise Refusal(
            f"{table.name} has no column for {names}; name one with "
            f"--column '{absent[0]}=HEADING'. {found}"
        )
    for column, flag, value in (
        ("product", "--product NAME", export.product),
        ("channel", f"--channel '{export.name}=partner' (or =direct)", export.channel),
    ):
        if column not in table.columns and not value:
            raise Refusal(
                f"{table.name} has no column for {column}; give it with {flag}, or name the "
                f"column with --column '{column}=HEADING'. {found}"
            )
    if "product" not in table.columns:
        warn(f"{table.name} has no column for product, so every row counts as {export.product!r}")
    for column, heading in hints.headings.items():
        if letters(heading) not in map(letters, table.header):
            warn(f"{table.name} has no heading {heading!r}, which --column gives for {column}")
    for first, *others in table.columns.values():
        if others:
            raise Refusal(f"{table.name} has two columns headed {tidy(table.header[first])!r}")


def _read(
    table: Table, export: Export, hints: Hints, earlier: int, warn: Warn
) -> list[Reservation]:
    reader = RowReader(table, hints, earlier)
    rows = list(reader.reservations(export.product, export.channel))
    faults = [f"{table.name}, line {line}{why}" for line, why in sorted(reader.faults.items())]
    if faults and not hints.skip_bad_rows:
        more = [f"and {len(faults) - _SHOWN:,} more"] if faults[_SHOWN:] else []
        advice = "Correct these rows, or pass --skip-bad-rows to go on without them."
        raise Refusal("\n".join([*faults[:_SHOWN], *more, advice]))
    for fault in faults:
        warn(f"skipped {fault}")

    def note(lines: Sequence[int], what: str) -> None:
        if lines:
            warn(f"{table.name}, line{'s' * (len(lines) > 1)} {listing(lines)}: {what}")

    if not rows:
        warn(f"{table.name} has no reservations")
    note(sorted(reader.remarks), "totals or a remark, left out")
    note([row.line for row in rows if not row.nights * row.quantity], "no nights, left out")
    rows = [row for row in rows if row.nights * row.quantity]
    late = [row.line for row in rows if row.booked_at.toordinal() > row.check_in + 1]
    note(late, "booked after the check-in; counted as booked on each night that had passed")
    counts = Counter([row.booking_id for row in rows])
    if len(counts) < len(rows):
        shared = [row.line for row in rows if counts[row.booking_id] > 1]
        note(shared, "rows that share an id count as separate rooms")
    return rows
