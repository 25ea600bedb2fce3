"""Turn orders into events, adding only what the store does not yet say."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import cache
from operator import attrgetter
from typing import Any

from api_schemas.events import EventType, amount_or_none
from api_schemas.fields import plain
from service.base.messages import listing
from service.base.words.orders import line_id
from service.seasons.order import END_OF_TIME, in_order
from service.shop.orders import Line
from service.store.event import IMPORTED, UNDATED, Event
from service.store.repository import Repository

_TIMESTAMP = attrgetter("timestamp")
_RETURN = f"{IMPORTED}return:"
_TICK, _DAY = timedelta(milliseconds=1), timedelta(hours=23)
_ZONE_SHIFTS = [timedelta(minutes=15 * n) for n in sorted(range(-91, 92), key=abs)]
_CHANGED = (
    "an earlier file said otherwise of these orders, and these files stand; if they are the older "
    "ones, load the newer again"
)
_CONTRADICTED = "the webhook said otherwise of these orders, and its word stands"
_SAME_NUMBER = (
    "these orders are stored with the same item on another day, and stay so; if they are other "
    "orders, give them numbers of their own"
)
_NEVER_SOLD = "these returns match no earlier sale from a file, and are left out"


class ItemEvents:
    """The events of some items as the store has them, and as these orders would add to them."""

    def __init__(self, repo: Repository, items: Iterable[str], lines: Sequence[Line]) -> None:
        spellings = {line.item for line in lines}
        wanted = {plain(name) for name in (*items, *spellings)}
        stored = [name for name in repo.store.date_spans() if plain(name) in wanted]
        self.names: dict[str, list[str]] = defaultdict(list)
        """By plain name: an item's spellings in the events."""
        for name in sorted({*stored, *spellings}):
            self.names[plain(name)].append(name)
        self.by_item: dict[str, list[Event]] = defaultdict(list)
        """By the plain name of their item."""
        self.new: list[Event] = []
        """Those that the store lacks."""
        self._of_booking: dict[str, list[Event]] = defaultdict(list)
        self._ids: set[str] = set()
        self._notes: dict[str, dict[str, None]] = defaultdict(dict)
        for name, events in repo.events_of_rooms(stored).items():
            for event in events:
                self._keep(name, event)
        for line in lines:
            if line.units >= 0 and not self._is_return(line):
                self._sell(line)
        self._sales = cache(self._sales_of)
        for line in self._not_stored([line for line in lines if self._is_return(line)]):
            self._take_back(line)

    def add(self, item: str, event: Event) -> None:
        """Take an event, unless it is there already."""
        if self._keep(item, event):
            self.new.append(event)

    def report(self, warn: Callable[[str], None]) -> None:
        """Name the orders that may not be stored as the user expects."""
        for text, orders in self._notes.items():
            warn(f"{text}: {listing(orders)}")

    def _keep(self, item: str, event: Event) -> bool:
        if event.id in self._ids:
            return False
        self._ids.add(event.id)
        self.by_item[plain(item)].append(event)
        if event.booking_id:
            self._of_booking[event.booking_id].append(event)
        return True

    def _is_return(self, line: Line) -> bool:
        """A row that undoes an order of an earlier day may be for only some of its units."""
        stored = self._of_booking.get(line.booking_id) if line.undone_at and line.units else None
        return line.units < 0 or bool(stored and line.at - _made(stored) > _DAY)

    def _sell(self, line: Line) -> None:
        """A file changes neither what the webhook said, nor a return or a dated cancellation."""
        key, at = line.booking_id, line.at.astimezone(UTC)
        sale = Event("", "booking.confirmed", at, key, line.item, UNDATED, 1, line.units)
        sale.channel = line.channel
        sale.amount = amount_or_none(line.price and round(line.price * line.units, 4))
        undone_at = line.undone_at
        end = Event("", "booking.cancelled", undone_at.astimezone(UTC), key) if undone_at else None
        events = [sale, end] * bool(line.units) if end else [sale]
        if stored := self._history(key):
            events = self._revised(line, stored, sale, end)
        for event in events:
            event.id = f"{IMPORTED}{key}:{len(self._of_booking[key]):04}"
            self.add(line.item, event)

    def _revised(
        self, line: Line, stored: list[Event], sale: Event, end: Event | None
    ) -> list[Event]:
        last = stored[-1]
        is_held, is_live = last.type == "booking.confirmed", not last.id.startswith(IMPORTED)
        if end:
            if not is_held or (is_live and end.timestamp <= last.timestamp):
                return []
            return [replace(end, timestamp=max(end.timestamp, last.timestamp))]
        is_dated = not is_held and all(own.timestamp < last.timestamp for own in stored[:-1])
        if is_dated or last.id.startswith(_RETURN):
            return []
        if is_live:
            if is_held and last.quantity != sale.quantity:
                self._notes[_CONTRADICTED][line.order] = None
            return []
        if abs(_made(stored) - sale.timestamp) > _DAY:
            self._notes[_SAME_NUMBER][line.order] = None
            return []
        same_amount = not (last.amount and sale.amount) or last.amount == sale.amount
        if (last.quantity, last.channel) == (sale.quantity, sale.channel) and same_amount:
            return []
        self._notes[_CHANGED][line.order] = None
        return [replace(sale, timestamp=last.timestamp + _TICK, booked_at=_made(stored))]

    def _not_stored(self, returns: list[Line]) -> Iterator[Line]:
        """Those that are new. A stored return that no row names may be one read in another zone."""
        unnamed = {key.removesuffix(":0") for key in self._ids if key.startswith(_RETURN)}
        unnamed.difference_update(map(_return_name, returns))
        orders = {name.rpartition(":")[0] for name in unnamed}
        for line in returns:
            if f"{_return_name(line)}:0" in self._ids:
                continue
            shifts = _ZONE_SHIFTS if _RETURN + line.booking_id in orders else ()
            if same := next((n for by in shifts if (n := _return_name(line, by)) in unnamed), None):
                unnamed.remove(same)
            else:
                yield line

    def _take_back(self, line: Line) -> None:
        """From its own order if that is known, and else from the item's latest sales before it."""
        at, left, name = line.at.astimezone(UTC), abs(line.units), _return_name(line)
        keys: Iterable[str] = [line.booking_id]
        if not any(event.quantity for event in self._of_booking.get(line.booking_id, ())):
            lists = (self._sales(plain(line.item), channel) for channel in (line.channel, None))
            keys = (
                sales[place].booking_id
                for sales in lists
                for place in reversed(range(bisect_right(sales, at, key=_TIMESTAMP)))
            )
        parts = 0
        for key in keys:
            last = self._history(key)[-1]
            if not last.id.startswith(IMPORTED):
                if key == line.booking_id:  # The webhook tells of that order's returns.
                    return
            elif taken := min(left, last.quantity):
                when, kept = max(at, last.timestamp + _TICK), last.quantity - taken
                event = Event(f"{name}:{parts}", "booking.cancelled", when, key)
                if kept:
                    amount = last.amount and amount_or_none(last.amount * kept / last.quantity)
                    event = replace(last, id=event.id, timestamp=when, quantity=kept, amount=amount)
                self.add(line.item, event)
                parts, left = parts + 1, left - taken
                if not left:
                    return
        self._notes[_NEVER_SOLD][line.order] = None

    def _sales_of(self, item: str, channel: str | None) -> list[Event]:
        sales = (e for e in self.by_item[item] if e.quantity and channel in (None, e.channel))
        return sorted(sales, key=attrgetter("timestamp", "id"))

    def _history(self, booking_id: str) -> list[Event]:
        events = self._of_booking[booking_id]
        return list(in_order(events, END_OF_TIME)) if events[1:] else events


def _return_name(line: Line, shift: timedelta = timedelta(0)) -> str:
    """What starts the ids of a return's events."""
    return f"{_RETURN}{line.booking_id}:{line.at.astimezone(UTC) + shift:%Y%m%d%H%M%S}"


def _made(events: list[Event]) -> datetime:
    return min(event.booked_at or event.timestamp for event in events)


def change_of(sku: str, name: str, kind: EventType, at: datetime, **data: Any) -> Event:
    """A change to an item that the files show. `name` tells it from the item's others."""
    key = f"{IMPORTED}{line_id(f'{name}@{at.timestamp():.3f}', sku)}"
    return Event(key, kind, at, "", sku, UNDATED, 1, **data)
