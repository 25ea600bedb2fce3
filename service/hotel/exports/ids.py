"""Apply `store.identity` within a read: give every stay an id, and keep each booking once."""

from collections import Counter, defaultdict

from service.base.messages import counted
from service.files.cells import tidy
from service.files.columns import Columns
from service.files.report import Report
from service.hotel.exports.records import Reservation
from service.store import identity


def give_ids(rows: list[Reservation], columns: Columns) -> None:
    """Make up an id for each row without one. Alike rows are numbered, whatever their order."""
    if others := dict(zip(columns.lines, columns.cells("other_id"), strict=False)):
        for row in rows:
            row.other_id = tidy(others[row.line])
    if not (nameless := [row for row in rows if not row.booking_id]):
        return
    cells = [] if "property" in columns.layout.loose else columns.cells("property")
    hotels, alike = dict(zip(columns.lines, cells, strict=False)), defaultdict(list)
    for r in nameless:
        hotel = hotels.get(r.line, "")
        alike[hotel, r.product, r.channel, r.booked_at.toordinal(), r.check_in].append(r)
    numbers = Counter[str]()
    for (hotel, product, channel, booked, arrival), own in alike.items():
        made_up = identity.made_up_id(tidy(hotel), product, channel, booked, arrival)
        for row in sorted(own, key=lambda r: (r.nights, r.quantity, str(r.cancelled_at or ""))):
            numbers[made_up] += 1
            row.booking_id = identity.stay_id(made_up, numbers[made_up])
    columns.report.account.append(
        f"no id in {counted(len(nameless), 'row')}: ids are made from the product, channel, day of "
        "booking and check-in, so a booking that moves looks new, and one that a webhook also "
        "sends counts twice until the next import"
    )


def overlaid(
    earlier: list[Reservation], later: list[Reservation], name: str, report: Report
) -> list[Reservation]:
    """Both lists, with each booking once: in its later version, and under its real id."""
    by_id = defaultdict[str, tuple[list[Reservation], list[Reservation]]](lambda: ([], []))
    for side, rows in enumerate((earlier, later)):
        for row in rows:
            by_id[identity.without_number(row.booking_id)][side].append(row)
    replaced: list[Reservation] = []
    for own_id, (old, new) in by_id.items():
        if old and new:
            was, now = [row.record() for row in old], [row.record() for row in new]
            if identity.is_made_up(own_id):
                places = set(identity.pair(now, was).values())
                kept = [row for place, row in enumerate(old) if place not in places]
                for number, row in enumerate(new + kept, 1):
                    row.booking_id = identity.stay_id(own_id, number)
            else:
                places = {p for p, r in enumerate(was) if any(identity.is_same(r, n) for n in now)}
            replaced += [old[place] for place in places]
    gone = set(map(id, replaced))
    sides = [[row for row in earlier if id(row) not in gone], later]
    for one, other in (sides, sides[::-1]):
        if made_up := [row for row in one if identity.is_made_up(row.booking_id)]:
            real = [row.record() for row in other if not identity.is_made_up(row.booking_id)]
            found = identity.match([row.record() for row in made_up], real)
            gone.update(id(row) for row in made_up if row.booking_id in found)
    if gone:
        report.warnings.append(f"{name} repeats {len(gone):,} earlier rows, which count once")
    return [row for row in earlier + later if id(row) not in gone]
