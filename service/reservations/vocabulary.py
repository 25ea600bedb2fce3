"""What booking systems call their columns and statuses. The words themselves are in words/."""

import html
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, get_args

from service import words

Column = Literal[
    "booking_id",
    "booked_at",
    "check_in",
    "nights",
    "check_out",
    "product",
    "channel",
    "status",
    "cancelled_at",
    "quantity",
    "lead_time",
    "cancelled",
    "status_date",
    "night",
    "requested_product",
    "room",
    "property",
    "amount",
    "rate",
    "currency",
    "commission_rate",
    "commission",
    "type",
]
COLUMNS: tuple[Column, ...] = get_args(Column)

VALUES = words.load("values")
CURRENCY_IN_HEADING = re.compile(
    rf"(?i)[(\[ _](?:in )?({'|'.join(VALUES['codes']['in_headings'])}|[€£$])[)\]]?$"
)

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


def heading_key(heading: str) -> str:
    """A heading as it is looked up. "Commission %" is not "Commission", nor "Room #" "Room"."""
    text = tidy(html.unescape(heading[:200]))  # Booking.com writes "Arrivée&nbsp;".
    return words.key(re.sub("#$", "number", text.replace("%", "percent").replace("º", "")))


def _keys(names: Iterable[str]) -> frozenset[str]:
    return frozenset(map(words.key, names))


def _ranked(table: Mapping[Column, list[str]], first: int) -> dict[str, list[tuple[Column, int]]]:
    ranks: dict[str, list[tuple[Column, int]]] = {}
    for column, names in table.items():
        for rank, name in enumerate(names, first):
            ranks.setdefault(heading_key(name), []).append((column, rank))
    return ranks


_HEADINGS = words.load("headings")
_STANDARD, _OTHER = _ranked(_HEADINGS["standard"], 0), _ranked(_HEADINGS["other"], 100)
_MONEY = ("amount", "rate", "commission")
_PARTS = [list(map(words.key, _HEADINGS["parts"][part])) for part in ("year", "month", "day")]
_SIGNS = {name: frozenset(map(heading_key, names)) for name, names in _HEADINGS["signs"].items()}
_HELD, _FREED = _keys(VALUES["held"]["words"]), _keys(VALUES["freed"]["words"])
_HELD_IF_STARTS = tuple(_keys(VALUES["held"]["starts"]))
_FREED_IF_STARTS = tuple(_keys(VALUES["freed"]["starts"]))
_FREED_IF_ENDS = tuple(_keys(VALUES["freed"]["ends"]))


def is_standard(column: Column, heading: str) -> bool:
    """Whether this is one of the column's standard headings, which are taken at their word."""
    return any(column == own for own, _ in _STANDARD.get(letters(heading), ()))


def places_of_sign(sign: str, header: Sequence[str]) -> list[int]:
    """Where the header has headings of one list under [signs] in words/headings.toml."""
    return [place for place, cell in enumerate(header) if heading_key(cell) in _SIGNS[sign]]


def places_named(name: str, header: Sequence[str]) -> list[int]:
    """The place of a heading that the user names, or the places of A+B; empty if one is absent."""
    for same in (heading_key, letters):
        keys = [same(cell[:200]) for cell in header]
        for parts in ([name], name.split("+")):
            if all(same(part) and same(part) in keys for part in parts):
                return [keys.index(same(part)) for part in parts]
    return []


def candidates(header: Sequence[str]) -> dict[Column, list[list[int]]]:
    """For each column, the headings that may serve, best first. One in parts has several places."""
    keys = list(map(heading_key, header))
    found: list[tuple[int, Column, list[int]]] = []
    for place, cell in enumerate(header):
        ranks = [*_STANDARD.get(letters(cell[:200]), ()), *_OTHER.get(keys[place], ())]
        if not ranks:
            bare = heading_key(CURRENCY_IN_HEADING.sub("", tidy(cell[:200])))
            ranks = [(c, rank) for c, rank in _OTHER.get(bare, ()) if c in _MONEY]
            ranks += [(c, rank + 50) for c, rank in _STANDARD.get(keys[place], ())]
        found += [(rank, column, [place]) for column, rank in ranks]
    found += [(1000, column, places) for column, places in _in_parts(keys)]
    best_first: dict[Column, list[list[int]]] = {}
    for _, column, places in sorted(found):
        best_first.setdefault(column, []).append(places)
    return best_first


def _in_parts(keys: list[str]) -> Iterable[tuple[Column, list[int]]]:
    """Dates split into year, month and day, and nights split into weekend and week."""
    years, *others = _PARTS
    for place, key in enumerate(keys):
        if "weekend" in key and "night" in key:
            fellows = [key.replace("weekend", word) for word in ("week", "weekday")]
            yield from (("nights", [place, keys.index(name)]) for name in fellows if name in keys)
        for stem in (key.removesuffix(year) for year in years if key.endswith(year)):
            rest = [[keys.index(stem + e) for e in ends if stem + e in keys] for ends in others]
            names = (name for own in (stem, stem + "date") for name in _STANDARD.get(own, ()))
            for column in {column for column, _ in names} & {"booked_at", "check_in", "check_out"}:
                if all(rest):
                    yield column, [place, *(places[0] for places in rest)]


def find_columns(cells: Sequence[str], given: Mapping[Column, str]) -> dict[Column, list[int]]:
    """Where each column stands, by this row of headings alone. `given` headings come first."""
    found = {c: places for c, name in given.items() if (places := places_named(name, cells))}
    taken = {place for places in found.values() for place in places}
    offered = candidates(cells)
    for column in COLUMNS:
        free = [places for places in offered.get(column, ()) if taken.isdisjoint(places)]
        if free and column not in found:
            found[column] = free[0]
            taken.update(free[0])
    return found


class UnknownWord(ValueError):
    """A cell that is well formed, but not in the vocabulary."""


def is_cancelled(status: str, given: Mapping[str, bool]) -> bool:
    """Whether a status frees the room. `given` maps further statuses, by their `letters`."""
    if letters(status) in given:
        return given[letters(status)]
    name = words.key(status)
    if name in _FREED or name.startswith(_FREED_IF_STARTS) or name.endswith(_FREED_IF_ENDS):
        return True
    if name in _HELD or name.startswith(_HELD_IF_STARTS):
        return False
    raise UnknownWord("is an unknown status; map it with --status 'NAME=confirmed' or =cancelled")
