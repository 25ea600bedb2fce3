"""Products and events, as objects, over either store."""

import json
from collections.abc import Iterable, Iterator, Sequence

from pydantic import ValidationError

from api_schemas.products import Product
from service.errors import NotFound
from service.settings import Settings
from service.store.base import Store, StoreDown
from service.store.event import Event, booking_subject, decode_events
from service.store.redis import RedisStore
from service.store.sqlite import SqliteStore

CHUNK = 1000
"""How many events a bulk command handles at a time, so that the webhook never waits long."""


class Ledger:
    """Blocking. A damaged entry stops the read: advice from part of the events would be wrong."""

    def __init__(self, store: Store) -> None:
        self.store = store

    @classmethod
    def open(cls, settings: Settings) -> "Ledger":
        """Redis when it is configured, else SQLite; never one in place of the other."""
        if settings.redis_url:
            return cls(RedisStore(settings.redis_url.get_secret_value()))
        return cls(SqliteStore(settings.data_dir))

    def close(self) -> None:
        self.store.close()

    def append(self, events: Sequence[Event]) -> int:
        """Store all or none, and count the new ones."""
        return self.store.append(events)

    def events_of_nights(self, product_id: str, days: range) -> list[Event]:
        return _events(self.store.of_nights(product_id, days))

    def events_of_bookings(self, booking_ids: Iterable[str]) -> list[Event]:
        return _events(self.store.of_subjects([booking_subject(b) for b in booking_ids]))

    def events(self) -> Iterator[Event]:
        for page in self.store.pages():
            yield from _events(page)

    def put_product(self, product_id: str, product: Product) -> None:
        self.store.put_product(product_id, json.dumps(product.document()))

    def product(self, product_id: str) -> Product:
        text = self.store.get_product(product_id)
        if text is None:
            raise _no_such(product_id)
        return _product(product_id, text)

    def products(self) -> dict[str, Product]:
        """In order of id."""
        return {key: _product(key, text) for key, text in sorted(self.store.products().items())}

    def delete_product(self, product_id: str) -> None:
        """Its events stay."""
        if not self.store.delete_product(product_id):
            raise _no_such(product_id)


def _no_such(product_id: str) -> NotFound:
    return NotFound(f"There is no product {product_id!r}; PUT /products/{{id}} defines one")


def _product(product_id: str, text: str) -> Product:
    try:
        return Product.model_validate_json(text)
    except ValidationError:
        raise StoreDown(f"the product {product_id!r} is damaged; PUT it again") from None


def _events(texts: list[str]) -> list[Event]:
    try:
        events = decode_events(texts)
    except (ValidationError, TypeError):
        events = []
    if len(events) != len(texts):
        raise StoreDown("a stored event is damaged or missing; restore it from a backup")
    return events
