"""What stops a table from being read, with the flag or the change that would help."""

from collections import Counter, defaultdict

from api_schemas.products import plain
from service.reservations.layout import lacking
from service.reservations.messages import counted, listing, tally
from service.reservations.records import Hints, Reservation
from service.reservations.rows import RowReader
from service.reservations.vocabulary import Column, places_named, tidy

_SHOWN = 20
_MOST_SKIPPED = 0.02  # More bad rows than this share point to a misreading, not to stray faults.
_NEEDS: dict[Column, str] = {
    "booked_at": "the date of booking, or the lead time",
    "check_in": "the date of arrival",
    "nights": "the nights, or the date of departure",
}


def check_columns(reader: RowReader, hints: Hints, file: str, product: str, channel: str) -> None:
    """Name every column that is missing, and that `product` and `channel` do not give."""
    layout, report = reader.columns.layout, reader.report
    missing = []
    for column in lacking(layout.places):
        name = column.replace("nights", "nights or check_out")
        dates = layout.unused_with("check_in")
        if dates or not reader.columns.lines or (column == "nights" and layout.unused_with(column)):
            advice = f"name one with --column '{column}=HEADING'"
            advice += f" (there are dates under {listing(map(layout.heading_at, dates))})" * bool(
                dates
            )
        else:
            advice = f"no other heading has dates, and the export must hold {_NEEDS[column]}"
        missing.append(f"{report.name} has no column for {name}; {advice}")
    for optional, flag, value in (
        ("product", "--product NAME", product),
        ("channel", f"--channel '{file}=partner' (or =direct)", channel),
    ):
        if optional not in layout.places and not value:
            missing.append(
                f"{report.name} has no column for {optional}; name one with --column "
                f"'{optional}=HEADING' or, if all rows have the same {optional}, give {flag}"
            )
    if missing:
        headings = (layout.heading_at(p) for p, cell in enumerate(layout.header) if cell.strip())
        report.problems += [*missing, f"Its headings are {listing(headings, 200)}"]
    report.problems += [f"{report.name} has two columns headed {name}" for name in layout.doubled()]
    if not {"status", "cancelled"} & {*layout.places, *hints.headings}:
        report.warnings += [
            f"{report.name}: {heading} seems to hold cancellations, but is not read; pass "
            f"--column status={heading} if it does"
            for heading in map(layout.heading_at, layout.unused_with_cancellations())
        ]
    for column, heading in hints.headings.items():
        if heading and not places_named(heading, layout.header):
            report.warnings.append(
                f"{report.name} has no heading {heading!r}, which --column gives for {column}"
            )


def check_rows(reader: RowReader, skip: bool) -> None:
    """Name the bad rows: as problems, or as warnings if they are to be skipped."""
    report, unknown = reader.report, reader.unknown_statuses
    faults = [
        f"{report.name}, line {line}{why}"
        for line, why in sorted(reader.faults.items())
        if line not in unknown
    ]
    words = _unknown_statuses(reader)
    if skip:
        report.warnings += [f"skipped {fault}" for fault in faults + words]
        return
    report.problems += words
    if not faults or lacking(reader.columns.layout.places):
        return
    more = [f"and {len(faults) - _SHOWN:,} more"] if faults[_SHOWN:] else []
    few = len(faults) <= max(1, _MOST_SKIPPED * len(reader.columns.lines))
    advice = "Correct these rows."
    if few and not (unknown or reader.incomplete):
        advice = (
            f"Correct these rows, or pass --skip-bad-rows to lose {counted(len(faults), 'row')}."
        )
    elif not few:
        advice += " If a heading was mistaken, name the right one with --column COLUMN=HEADING."
        advice += " If they are not bookings, select those that are with --where HEADING=VALUE."
    report.problems += [*faults[:_SHOWN], *more, advice]


def _unknown_statuses(reader: RowReader) -> list[str]:
    """Each word once, with its count and its first line."""
    lines: dict[str, list[int]] = defaultdict(list)
    for line, word in reader.unknown_statuses.items():
        lines[plain(word)].append(line)
    if not lines:
        return []
    name, heading = reader.report.name, reader.columns.layout.heading("status")
    found = [
        f"{name}, line {own[0]}, column {heading}: {reader.unknown_statuses[own[0]][:60]!r} "
        f"({counted(len(own), 'row')}) is an unknown status; map it with --status "
        "'NAME=confirmed' or =cancelled"
        for own in sorted(lines.values(), key=len, reverse=True)
    ]
    if found[_SHOWN:]:
        found[_SHOWN:] = [
            f"and {len(found) - _SHOWN:,} more statuses; if {heading} is something else, pass "
            "--column 'status=HEADING', or --column status= for none"
        ]
    return found


def check_properties(reader: RowReader, rows: list[Reservation]) -> None:
    """Refuse to pool the rooms of several properties, unless --where asks for just that."""
    columns, layout = reader.columns, reader.columns.layout
    names = {cell: plain(tidy(cell)) for cell in set(columns.cells("property"))}
    if len(set(names.values()) - {""}) < 2 or columns.filters(layout.places["property"][0]):
        return
    cells = dict(zip(columns.lines, columns.cells("property"), strict=True))
    owners: dict[str, set[str]] = defaultdict(set)
    for product, cell in {(row.product, cells[row.line]) for row in rows}:
        owners[plain(product)].add(names[cell])
    if any(len(own - {""}) > 1 for own in owners.values()):
        counts = Counter([tidy(cell) for cell in cells.values()])
        heading = layout.heading("property")
        reader.report.problems.append(
            f"{reader.report.name} holds several properties with the same room types, under "
            f"{heading}: {tally(counts)}; pick one with --where {heading}=NAME, "
            "or pool them with --column property="
        )
