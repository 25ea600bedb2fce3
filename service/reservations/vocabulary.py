"""What booking systems call their columns and statuses."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Literal, get_args

Column = Literal[
    "booking_id", "booked_at", "check_in", "nights", "check_out", "product", "channel", "status",
    "cancelled_at", "quantity",
]  # fmt: skip
COLUMNS: tuple[Column, ...] = get_args(Column)

# Where a file has two of one column's names, the earlier one wins.
_HEADINGS: dict[Column, str] = {
    "booking_id": "booking id, book number, confirmation code, reservation number, "
    "reservation id, booking number, booking reference, confirmation number, id",
    "booked_at": "booked at, booked on, reservation date, booking date, date booked, booked, "
    "created at",
    "check_in": "check in, check in date, start date, arrival date, arrival",
    "nights": "nights, duration (nights), # of nights, number of nights",
    "check_out": "check out, check out date, end date, departure date, departure",
    "product": "product, unit type, listing, room type",
    "channel": "channel, source",
    "status": "status, booking status, reservation status",
    "cancelled_at": "cancelled at, canceled at, cancelation date, cancellation date, "
    "cancelled on, canceled on",
    "quantity": "quantity, rooms, number of rooms, units",
}
_HELD = (
    "ok, confirmed, booked, reserved, accepted, active, new, modified, guaranteed, paid, "
    "not confirmed, confirmation pending, not cancelled, not canceled, checked in, check in, "
    "in house, checked out, check out, departed, completed, stayed, past guest, "
    "currently hosting, review guest, awaiting guest review, upcoming"
)
_HELD_IF_STARTS = ("arriving", "checkingout", "reviewguest")
_GONE_IF_STARTS = ("cancelled", "canceled", "noshow")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))


def tidy(cell: str) -> str:
    """A cell without stray or invisible spaces, or the ="…" that keeps it text in Excel."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell).translate(_INVISIBLE)
    cell = " ".join(cell.split())
    return cell[2:-1].strip() if cell.startswith('="') and cell.endswith('"') else cell


def letters(text: str) -> str:
    """What is left to compare when case, spaces and punctuation do not count."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).casefold())


_NAMES = {column: [letters(n) for n in names.split(",")] for column, names in _HEADINGS.items()}
_HELD_NAMES = {letters(name) for name in _HELD.split(",")}


def find_columns(cells: Sequence[str], given: Mapping[Column, str]) -> dict[Column, list[int]]:
    """Where each column's heading stands in this row. `given` names headings that come first."""
    places: dict[str, list[int]] = {}
    for place, cell in enumerate(cells):
        places.setdefault(letters(cell[:200]), []).append(place)
    found = {c: places.pop(letters(name)) for c, name in given.items() if letters(name) in places}
    for column, names in _NAMES.items():
        if column not in found and (name := next(filter(places.get, names), None)):
            found[column] = places[name]
    return found


def is_cancelled(status: str, given: Mapping[str, bool]) -> bool:
    """Whether a status frees the room. `given` maps further statuses, by their `letters`."""
    name = letters(status)
    if name in given:
        return given[name]
    if name.startswith(_GONE_IF_STARTS):
        return True
    if name in _HELD_NAMES or name.startswith(_HELD_IF_STARTS):
        return False
    raise ValueError("is an unknown status; map it with --status 'NAME=confirmed' or =cancelled")
