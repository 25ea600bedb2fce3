"""What booking systems call their columns and statuses. The words themselves are in words/."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Literal, TypeAlias

from service.base import words
from service.files.cells import is_count, is_date, letters, read_flag, reads
from service.files.headings import KNOWN, Field, Match, Vocabulary, heading_key
from service.files.money import is_amount

Column: TypeAlias = str
Status = Literal["confirmed", "cancelled", "block"]

_KINDS: dict[Column, Callable[[str], object] | None] = {
    "booking_id": None,
    "booked_at": is_date,
    "check_in": is_date,
    "nights": is_count,
    "check_out": is_date,
    "product": None,
    "channel": None,
    "status": None,
    "cancelled_at": is_date,
    "quantity": is_count,
    "lead_time": is_count,
    "cancelled": partial(reads, read_flag),
    "status_date": is_date,
    "night": lambda text: is_date(text) or is_count(text),
    "requested_product": None,
    "room": None,
    "property": None,
    "amount": is_amount,
    "rate": is_amount,
    "currency": None,
    "commission_rate": None,
    "commission": is_amount,
    "type": None,
}
COLUMNS = tuple(_KINDS)


def _keys(names: Iterable[str]) -> tuple[str, ...]:
    return tuple(map(words.key, names))


_HEADINGS, _VALUES = words.load("headings"), words.load("values")
_SIGNS = {name: frozenset(map(heading_key, names)) for name, names in _HEADINGS["signs"].items()}
_HELD, _FREED = ({k: _keys(v) for k, v in _VALUES[side].items()} for side in ("held", "freed"))
_BLOCKED = _keys(_VALUES["blocked"]["words"])
RESERVATION_TYPES = frozenset(_keys(_VALUES["transactions"]["reservation"]))
PAYOUT_TYPES = frozenset(_keys(_VALUES["transactions"]["payout"]))


class _WithParts(Vocabulary):
    """Also knows dates split into year, month and day, and nights split into weekend and week."""

    def candidates(self, header: Sequence[str]) -> dict[str, list[Match]]:
        found = super().candidates(header)
        for column, places in self._in_parts(list(map(heading_key, header))):
            found[column] = sorted([*found.get(column, ()), Match(KNOWN, 1000, places)])
        return found

    def _in_parts(self, keys: list[str]) -> Iterator[tuple[Column, list[int]]]:
        years, *others = map(_keys, _HEADINGS["parts"].values())
        for place, key in enumerate(keys):
            if "weekend" in key and "night" in key:
                fellows = [key.replace("weekend", word) for word in ("week", "weekday")]
                yield from (("nights", [place, keys.index(k)]) for k in fellows if k in keys)
            for stem in (key.removesuffix(year) for year in years if key.endswith(year)):
                rest = [[keys.index(stem + e) for e in ends if stem + e in keys] for ends in others]
                for column in ("booked_at", "check_in", "check_out"):
                    if all(rest) and {stem, stem + "date"} & {*_keys(self.fields[column].standard)}:
                        yield column, [place, *(places[0] for places in rest)]


VOCABULARY = _WithParts(
    {
        c: Field(
            _HEADINGS["other"][c], fits, *(_HEADINGS[t].get(c, ()) for t in ("standard", "loose"))
        )
        for c, fits in _KINDS.items()
    }
)


def places_of_sign(sign: str, header: Sequence[str]) -> list[int]:
    """Where the header has headings of one list under [signs] in words/headings.toml."""
    return [place for place, cell in enumerate(header) if heading_key(cell) in _SIGNS[sign]]


def read_status(text: str, given: Mapping[str, Status]) -> Status:
    """What a status means. Raises ValueError if neither `given` nor the vocabulary knows it."""
    if said := given.get(letters(text)):
        return said
    name = words.key(text)
    if (
        name in _FREED["words"]
        or name.startswith(_FREED["starts"])
        or name.endswith(_FREED["ends"])
    ):
        return "cancelled"
    if name in _HELD["words"] or name.startswith(_HELD["starts"]):
        return "confirmed"
    if name in _BLOCKED:
        return "block"
    raise ValueError("is an unknown status")
