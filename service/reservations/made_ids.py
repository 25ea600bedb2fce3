"""Ids for rows that have none. These are stored, so the recipe must never change."""

import re
from collections import Counter
from hashlib import sha256

from api_schemas.products import plain
from service.reservations.columns import Columns
from service.reservations.messages import Report, counted
from service.reservations.records import Reservation
from service.reservations.vocabulary import tidy

_MADE_UP = re.compile(r"row-[0-9a-f]{16}")


def is_made_up(booking_id: str) -> bool:
    """Whether `make_ids` gave it."""
    return bool(_MADE_UP.match(booking_id))


def make_ids(rows: list[Reservation], columns: Columns, report: Report) -> None:
    """Name each row without an id by what a later export leaves unchanged."""
    nameless = [row for row in rows if not row.booking_id]
    if not nameless:
        return
    properties = dict(zip(columns.lines, columns.cells("property"), strict=False))
    ids: dict[tuple[str, str, str, int, int], str] = {}
    for row in nameless:
        key = (
            properties.get(row.line, ""),
            row.product,
            row.channel,
            row.booked_at.toordinal(),
            row.check_in,
        )
        if key not in ids:
            text = "\n".join(plain(tidy(str(part))) for part in key)
            ids[key] = f"row-{sha256(text.encode()).hexdigest()[:16]}"
        row.booking_id = ids[key]
    _number_alike(nameless)
    has_column = "booking_id" in columns.layout.places
    lack = f"no id in {counted(len(nameless), 'row')}" if has_column else "no booking_id column"
    report.account.append(
        f"{lack}: ids are made from the property, product, channel, day of booking and check-in"
    )


def _number_alike(rows: list[Reservation]) -> None:
    """Give ID-2, ID-3, … to the further rows of a made-up id, whatever their order in the file."""
    counts = Counter([row.booking_id for row in rows])
    alike = [row for row in rows if counts[row.booking_id] > 1]
    alike.sort(key=lambda r: (r.nights, r.quantity, str(r.cancelled_at or "")))
    seen = Counter[str]()
    for row in alike:
        seen[row.booking_id] += 1
        if (number := seen[row.booking_id]) > 1:
            row.booking_id += f"-{number}"
