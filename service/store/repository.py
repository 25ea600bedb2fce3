"""Products and events, as objects, over either store."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from itertools import count

from pydantic import ValidationError

from api_schemas.products import Product
from service.base.errors import NotFound, Refusal
from service.base.settings import Settings
from service.store.base import Damaged, IdTaken, Store, StoreDown, decode_stored, only_outcome
from service.store.event import (
    FROM_VENDOR,
    IMPORTED,
    SUBJECTS,
    Event,
    booking_subject,
)
from service.store.identity import same_day, stay_id
from service.store.log import ERASED, Changes
from service.store.properties import view_of
from service.store.redis import RedisStore
from service.store.sqlite import SqliteStore

CHUNK = 1000
"""How many events a bulk command handles at a time, so that the webhook never waits long."""
ROWS_A_WRITE = 4000
"""How many rows, as `rows_of` counts them, go into one write, for the same reason."""
_Read = Callable[[Iterable[str]], list[Event]]
"""Gives every event of these bookings."""


class Repository:
    """Reads and writes products and events. Every call blocks.

    A damaged entry stops the read: advice from part of the events would be wrong.
    """

    def __init__(self, store: Store) -> None:
        self.store = store

    @classmethod
    def open(cls, settings: Settings) -> "Repository":
        """Redis when it is configured, else SQLite; never one in place of the other."""
        if settings.redis_url:
            return cls(RedisStore(settings.redis_url.get_secret_value()))
        return cls(SqliteStore(settings.data_dir))

    def within(self, name: str | None) -> "Repository":
        """One property under its own names or, without a name, all that is no property's."""
        return Repository(view_of(self.store, name))

    def close(self) -> None:
        self.store.close()

    def append(self, events: Sequence[Event]) -> int:
        """Store all or none, and count the new ones."""
        return only_outcome(self.append_each([events]))

    def append_each(self, lists: Sequence[Sequence[Event]]) -> list[int | Refusal]:
        """`append` each list in turn, with one sync for all. A refusal stands in its place."""
        outcomes = self.store.append_each(lists)
        return [
            self._append_repeats(events, outcome) if isinstance(outcome, IdTaken) else outcome
            for events, outcome in zip(lists, outcomes, strict=True)
        ]

    def _append_repeats(self, events: Sequence[Event], conflict: IdTaken) -> int | Refusal:
        """Try again for as long as the conflicts turn out to be repeats."""
        try:
            while settled := _as_first_sent(events, self.stored_beside(events)):
                events = settled
                try:
                    return self.store.append(events)
                except IdTaken as another:
                    conflict = another
        except StoreDown as down:
            return down
        return conflict

    def stored_beside(self, events: Iterable[Event]) -> list[Event]:
        """The stored events of these events' subjects, and so any that they repeat."""
        return decode_stored(self.store.of_subjects(list({event.subject for event in events})))

    def changed_events(self, changes: Changes) -> dict[str, list[Event] | None]:
        """By product name: the events on whose dates these changes bear, or None for all dates.

        A booking's earlier revisions are among them, since it may have left their dates.
        """
        subjects = [line for line in changes.lines or () if line.startswith(SUBJECTS)]
        events = decode_stored(self.store.of_subjects(subjects)) if subjects else []
        by_name: dict[str, list[Event]] = {}
        for event in events + _replaced(events, self.events_of_bookings):
            by_name.setdefault(event.product, []).append(event)
        return {**by_name, **dict.fromkeys(changes.named(ERASED))}

    def events_of_nights(self, product_id: str, days: range) -> list[Event]:
        events = decode_stored(self.store.of_nights(product_id, days))
        return events + _replacements(events, self.events_of_bookings)

    def events_of_rooms(self, names: Sequence[str]) -> dict[str, list[Event]]:
        """For each of these product names, its events of all dates."""
        return {name: decode_stored(texts) for name, texts in self.store.of_rooms(names).items()}

    def events_of_bookings(self, booking_ids: Iterable[str]) -> list[Event]:
        return decode_stored(self.store.of_subjects([booking_subject(b) for b in booking_ids]))

    def events(self) -> Iterator[Event]:
        for page in self.store.pages():
            yield from decode_stored(page)

    def put_product(self, product_id: str, product: Product) -> None:
        self.put_products({product_id: product})

    def put_products(self, products: Mapping[str, Product]) -> None:
        """Store all the products or none, each in place of any with its id."""
        self.store.put_products({key: json.dumps(p.document()) for key, p in products.items()})

    def product(self, product_id: str) -> Product:
        return decode_product(product_id, self.store.get_product(product_id))

    def products(self, prefix: str = "") -> dict[str, Product]:
        """Return every product whose id starts with the prefix, in order of id."""
        texts = self.store.get_texts("products", prefix)
        return {key: decode_product(key, text) for key, text in texts.items()}

    def delete_product(self, product_id: str) -> None:
        """Delete the definition. The product's events stay."""
        if not self.store.delete_product(product_id):
            raise _no_such(product_id)


def _no_such(product_id: str) -> NotFound:
    return NotFound(f"There is no product {product_id!r}; PUT /products/{{id}} defines one")


def decode_product(product_id: str, text: str | None) -> Product:
    """Read a stored text, which is None if there is no such product."""
    if text is None:
        raise _no_such(product_id)
    try:
        return Product.model_validate_json(text)
    except ValidationError:
        raise Damaged(f"the product {product_id!r} is damaged; PUT it again") from None


def _as_first_sent(events: Sequence[Event], stored: Iterable[Event]) -> list[Event] | None:
    """The list with the first form of each event in place of its repeats, if any differs.

    A store knows a repeat only by its exact text, and a retry may have a new timestamp. Stored
    events never change, so it is safe to try again with this list.
    """
    firsts = {event.id: event for event in stored}
    old, settled = set(firsts), []
    for event in events:
        first = firsts.setdefault(event.id, event)
        repeats = event.repeats(first) or (event.id in old and event.was_released_as(first))
        settled.append(first if repeats else event)
    return None if settled == list(events) else settled


def _replacements(events: Sequence[Event], read: _Read) -> list[Event]:
    """A cancellation, never stored, for each further stay that a vendor's delivery replaces.

    An import stores further stays as ID#2, ID#3 and so on, while a delivery is the whole booking.
    They are other subjects, with dates of their own, so reads and `changes` have to look across.
    """
    further = _first_times(e for e in events if "#" in e.booking_id and e.is_from(IMPORTED))
    owners = {key: key.rpartition("#")[0] for key in further if key.rpartition("#")[2].isdigit()}
    if not owners:
        return []
    own = read(set(owners.values()))
    booked = _first_times(event for event in own if event.is_from(IMPORTED))
    sent = _first_times(filter(_replaces, own))
    return [
        Event(f"{FROM_VENDOR}replaces:{key}", "booking.cancelled", sent[owner], key)
        for key, owner in owners.items()
        # One that was booked on another day is another system's booking with the same id.
        if owner in sent
        and owner in booked
        and same_day(booked[owner].timestamp(), further[key].timestamp())
    ]


def _replaced(events: Sequence[Event], read: _Read) -> list[Event]:
    """The events of the further stays that these events may replace."""
    imported = {event.booking_id for event in events if event.is_from(IMPORTED)}
    owners = imported.intersection(event.booking_id for event in events if _replaces(event))
    found: list[Event] = []
    numbers = count(2)
    while owners:
        number = next(numbers)
        stays = read([stay_id(owner, number) for owner in owners])
        owners = {event.booking_id.rpartition("#")[0] for event in stays}
        found += stays
    return found


def _replaces(event: Event) -> bool:
    return event.is_from(FROM_VENDOR) and event.type != "booking.pending"


def _first_times(events: Iterable[Event]) -> dict[str, datetime]:
    ordered = sorted(events, key=lambda event: event.timestamp, reverse=True)
    return {event.booking_id: event.timestamp for event in ordered}
