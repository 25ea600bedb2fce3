"""Choose the heading that serves as each column, from the header and the first rows."""

import html
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress

from service import words
from service.reservations.cells import is_blank, is_date, read_count, read_flag, split_list
from service.reservations.vocabulary import (
    COLUMNS,
    VALUES,
    Column,
    candidates,
    is_cancelled,
    is_standard,
    letters,
    places_named,
    places_of_sign,
    tidy,
)

SAMPLE_ROWS = 200
RESERVATION_TYPES = frozenset(map(words.key, VALUES["transactions"]["reservation"]))

_PAYOUT_TYPES = frozenset(map(words.key, VALUES["transactions"]["payout"]))
# Each of these stands in for another column, and so is not needed beside it.
_STANDS_IN: dict[Column, Column] = {
    "lead_time": "booked_at",
    "status_date": "cancelled_at",
    "rate": "amount",
}


def _reads(read: Callable[[str], object]) -> Callable[[str], bool]:
    def fits(text: str) -> bool:
        with suppress(ValueError):
            read(text)
            return True
        return False

    return fits


_is_count = _reads(lambda text: read_count(text, 10**6))
_KINDS: dict[Column, Callable[[str], object]] = {
    "booked_at": is_date,
    "check_in": is_date,
    "check_out": is_date,
    "cancelled_at": is_date,
    "status_date": is_date,
    "nights": _is_count,
    "quantity": _is_count,
    "lead_time": _is_count,
    "cancelled": _reads(read_flag),
    "night": lambda text: is_date(text) or _is_count(text),
    "amount": re.compile(r"\d").search,
    "rate": re.compile(r"\d").search,
}


def join_parts(parts: Sequence[str]) -> str:
    """The text of a date that is split over columns: year, month and day, or a date and a time."""
    texts = [tidy(part).removesuffix(".0") for part in parts]
    return "/".join(texts) if all(map(str.isdigit, texts)) else " ".join(texts)


def lacking(columns: Iterable[Column]) -> list[Column]:
    """The columns that every table needs, and that nothing among these stands in for."""
    needs: dict[Column, set[Column]] = {
        "booked_at": {"booked_at", "lead_time"},
        "check_in": {"check_in", "night"},
        "nights": {"nights", "check_out", "night"},
    }
    held = set(columns)
    return [column for column, any_of in needs.items() if not any_of & held]


class Layout:
    """The places of a table's columns. A column that is split over headings has several."""

    def __init__(
        self, header: Sequence[str], sample: Sequence[Sequence[str]], given: Mapping[Column, str]
    ) -> None:
        self.header, self._sample = header, sample
        self.places: dict[Column, list[int]] = {
            column: places
            for column, name in given.items()
            if (places := places_named(name, header))
        }
        self.certain: set[Column] = set(self.places)
        """The columns that the user named, or that have a standard heading."""
        offered = candidates(header)
        for column in COLUMNS:
            needless = _STANDS_IN.get(column) in self.places
            displaced = any(_STANDS_IN.get(own) == column for own in self.certain)
            if not (column in self.places or given.get(column) == "" or needless or displaced):
                self._choose(column, offered.get(column, []))
        self._settle_transactions()
        self._settle_nights()

    def heading(self, column: Column) -> str:
        """A column's heading, quoted for a message."""
        return " + ".join(map(self.heading_at, self.places[column]))

    def heading_at(self, place: int) -> str:
        """The heading at a place, quoted for a message."""
        return repr(tidy(html.unescape(self.header[place][:200]))[:60])

    def unused(self) -> list[int]:
        """The places of the headings that serve as no column."""
        taken = {place for places in self.places.values() for place in places}
        return [
            place for place, cell in enumerate(self.header) if place not in taken and cell.strip()
        ]

    def unused_with(self, column: Column) -> list[int]:
        """Those of `unused` whose cells are of the kind that the column needs."""
        return [p for p in self.unused() if self._texts([p]) and self._share(column, [p]) > 0.5]

    def unused_with_cancellations(self) -> list[int]:
        """Those of `unused` whose cells are mostly statuses, some of which free the room."""
        is_status = _reads(lambda text: is_cancelled(text, {}))
        found = []
        for place in self.unused():
            texts = self._texts([place])
            statuses = list(filter(is_status, texts))
            if 2 * len(statuses) > len(texts) and any(is_cancelled(s, {}) for s in statuses):
                found.append(place)
        return found

    def doubled(self) -> list[str]:
        """The headings in use that the header has twice."""
        names = [letters(cell) for cell in self.header if "%" not in cell]
        return [
            self.heading(column)
            for column in self.places
            if column in self.certain
            and column in COLUMNS[:10]
            and names.count(letters(self.header[self.places[column][0]])) > 1
        ]

    def is_plain(self) -> bool:
        """Whether the id and the dates need no guess. Flags then outrank guessed headings."""
        has_end = {"nights", "check_out"} & self.certain
        return bool(has_end) and {"booking_id", "booked_at", "check_in"} <= self.certain

    def _choose(self, column: Column, offered: list[list[int]]) -> None:
        taken = {place for places in self.places.values() for place in places}
        free = [places for places in offered if taken.isdisjoint(places)]
        standard = [p for p in free if len(p) == 1 and is_standard(column, self.header[p[0]])]
        if column == "quantity" and standard and self._lists_rooms(standard[0]):
            free.remove(standard.pop(0))
        fitting = (p for p in free if self._share(column, p) > (0 if p in standard else 0.5))
        if chosen := next(fitting, standard[0] if standard else None):
            self.places[column] = chosen
            if chosen in standard:
                self.certain.add(column)

    def _texts(self, places: list[int]) -> list[str]:
        rows = (cells for cells in self._sample if len(cells) > max(places))
        texts = (join_parts([cells[place][:200] for place in places]) for cells in rows)
        return [text for text in texts if not is_blank(text.strip())]

    def _share(self, column: Column, places: list[int]) -> float:
        """The share of the sample's filled cells that are of the column's kind."""
        fits = _KINDS.get(column)
        if column == "product" and letters(self.header[places[0]]) in ("room", "rooms", "unit"):
            fits = re.compile(r"[^\W\d]{3}").search  # Otherwise they are rooms' numbers.
        if not fits or not (texts := self._texts(places[:1] if column == "nights" else places)):
            return 1
        return sum(map(bool, map(fits, texts))) / len(texts)

    def _lists_rooms(self, places: list[int]) -> bool:
        return any(split_list(text)[1:] and not _is_count(text) for text in self._texts(places))

    def _settle_transactions(self) -> None:
        """Keep `type` only where it tells reservations from payouts and the like."""
        if "type" in self.places and "type" not in self.certain:
            types = set(map(words.key, self._texts(self.places["type"])))
            signs = types & _PAYOUT_TYPES or places_of_sign("transactions", self.header)
            if not (signs and types & RESERVATION_TYPES):
                del self.places["type"]
        if "type" in self.places and (fees := places_of_sign("service_fee", self.header)):
            self.places.setdefault("commission", fees[:1])

    def _settle_nights(self) -> None:
        """A night's date stands in for the dates of the stay only where no length is given."""
        if "night" not in self.places:
            return
        has_length = bool({"nights", "check_out"} & self.places.keys())
        if not has_length and self._share("check_in", self.places["night"]) > 0.5:
            self.places.pop("check_in", None)
        elif not (has_length and "check_in" in self.places):
            del self.places["night"]
