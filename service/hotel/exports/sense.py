"""Hold what was read against common sense. Each finding names its cause."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date
from itertools import pairwise

from api_schemas.fields import plain
from service.base.messages import Finding, counted, tally
from service.base.words.channels import known_channel
from service.files.cells import is_blank, letters, split_list, tidy
from service.files.columns import Columns
from service.files.report import Report, categories
from service.hotel.exports.peaks import nights_by_rooms
from service.hotel.exports.records import Reservation

_FEW_NIGHTS = 5


def booked_after_stays(rows: Sequence[Reservation]) -> str | None:
    """Why the dates of booking cannot be learnt from, if a third of them follow the stay's end."""
    late = [row for row in rows if row.booked_at.toordinal() > row.check_in + row.nights]
    if 3 * len(late) <= len(rows):
        return None
    day, count = Counter(row.booked_at.date() for row in late).most_common(1)[0]
    return Finding(
        f"{len(late):,} of {counted(len(rows), 'booking')} were made after their stays, {count:,} "
        f"of them on {day}, so the date of booking seems to be when the records were entered; "
        "name the right heading",
        "columns",
        "booked_at",
    )


def thin_peak(rows: Sequence[Reservation]) -> str | None:
    """Why the most rooms that the rows ever hold is a poor guess at a capacity, if it is."""
    nights = nights_by_rooms(rows)
    most = max(nights, default=0)
    if most < 2 or nights[most] >= _FEW_NIGHTS:
        return None
    often = (
        n
        for n in sorted(nights, reverse=True)
        if sum(nights[m] for m in nights if m >= n) >= _FEW_NIGHTS
    )
    usual = next(often, None)
    return f"{most:,} rooms are held on only {counted(nights[most], 'night')}" + (
        f", while {usual:,} or more are held on at least {_FEW_NIGHTS}" if usual else ""
    )


def check_table(rows: Sequence[Reservation], columns: Columns, is_selected: bool) -> None:
    """`is_selected` says that a selection has picked the properties."""
    late = [row.line for row in rows if row.booked_at.toordinal() > row.check_in + 1]
    columns.warn_of(
        late, "booked after the check-in; counted as booked on each night that had passed"
    )
    hotels = dict(zip(columns.lines, columns.cells("property"), strict=False))
    if hotels and not is_selected:
        _check_properties(rows, hotels, columns)
    if columns.has("room"):
        _check_rooms(rows, hotels, columns)


def check_all(rows: Sequence[Reservation], report: Report) -> None:
    """Check the stays of all the files, and take away commissions that seem to be strays."""
    report.warnings += filter(None, [booked_after_stays(rows)])
    by_product = defaultdict[str, list[Reservation]](list)
    for row in rows:
        by_product[row.product].append(row)
    spellings: dict[str, str] = {}
    for name, own in by_product.items():
        if plain(like := spellings.setdefault(letters(name), name)) != plain(name):
            report.warnings.append(f"{like!r} and {name!r} count as two products")
        nights = nights_by_rooms(own)
        if 0 < 20 * (doubled := nights.total() - nights[1]) <= nights[1] and max(nights) == 2:
            report.warnings.append(
                f"{name!r} is held twice on {counted(doubled, 'night')} and otherwise once; if it "
                "is a single unit, a booking is listed twice or its cancellation is missing"
            )
    charged = Counter([row.channel for row in rows if row.commission and not row.cancelled_at])
    held = Counter([row.channel for row in rows if not row.cancelled_at] if charged else ())
    for channel, count in charged.items():
        known = known_channel(channel)
        if 2 * count < held[channel] and not (known and known.kind == "partner"):
            report.warnings.append(
                f"only {count:,} of the {held[channel]:,} bookings by {channel!r} have a "
                "commission, so that does not make it a partner"
            )
            for row in rows:
                row.commission = None if row.channel == channel else row.commission


def _check_properties(
    rows: Sequence[Reservation], hotels: dict[int, str], columns: Columns
) -> None:
    owners = defaultdict[str, set[str]](set)
    for product, cell in {(row.product, hotels[row.line]) for row in rows}:
        owners[plain(product)].add(plain(tidy(cell)))
    if any(len(own - {""}) > 1 for own in owners.values()):
        counts, layout = Counter(map(tidy, hotels.values())), columns.layout
        heading = layout.heading("property")
        question = Finding(
            f"{layout.name} holds several properties with the same room types, under {heading}: "
            f"{tally(categories(counts))}; pick one, take each as a property of its own, or pool "
            "them by naming an empty heading for property",
            "where",
            layout.text_at(layout.places["property"][0]),
            [name for name, _ in categories(counts).most_common() if name],
        )
        question.otherwise = "each_property"
        columns.report.questions.append(question)


def _check_rooms(rows: Sequence[Reservation], hotels: dict[int, str], columns: Columns) -> None:
    cells = dict(zip(columns.lines, columns.cells("room"), strict=True))
    listed = {cell: split_list(tidy(cell)) for cell in set(cells.values())}
    stays = defaultdict[tuple[str | None, str, str], set[tuple[int, int, int]]](set)
    for row in rows:
        for room in listed[cells[row.line]]:
            if not (row.cancelled_at or is_blank(room)):
                stays[hotels.get(row.line), row.product, room].add(
                    (row.check_in, row.days.stop, row.line)
                )
    clashes = [
        b
        for own in stays.values()
        for a, b in pairwise(sorted(own))
        if b[0] < a[1] and a[2] != b[2]
    ]
    if clashes:
        columns.warn_of(
            sorted({line for _, _, line in clashes}),
            f"another row holds the same {columns.layout.heading('room')} on the same night, first "
            f"on {date.fromordinal(min(clashes)[0])}; both count",
        )
