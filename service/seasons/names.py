"""The names under which events speak of products: their ids and their aliases."""

from collections.abc import Mapping
from functools import cached_property
from typing import Generic, Protocol, TypeVar

from api_schemas.fields import plain
from api_schemas.products import Product
from service.store.event import Event
from service.store.repository import Repository


class _Named(Protocol):
    aliases: list[str] | None


_P = TypeVar("_P", bound=_Named)


def room_names(product_id: str, product: _Named) -> tuple[str, ...]:
    """The product's id and its aliases."""
    return product_id, *(product.aliases or ())


def events_of(repo: Repository, product_id: str, product: Product, days: range) -> list[Event]:
    """The events that name these dates. One may come twice; `in_order` takes it once."""
    if product.closes_on:
        return events_of_items(repo, {product_id: product})[product_id]
    names = room_names(product_id, product)
    return [event for name in names for event in repo.events_of_nights(name, days)]


def events_of_items(repo: Repository, items: Mapping[str, Product]) -> dict[str, list[Event]]:
    """The events of each item, by its id. An item takes an event whatever date it names."""
    names = {item_id: room_names(item_id, item) for item_id, item in items.items()}
    found = repo.events_of_rooms([name for own in names.values() for name in own])
    return {key: [e for name in own for e in found.get(name, ())] for key, own in names.items()}


class Claims(Generic[_P]):
    """Which products each name belongs to."""

    def __init__(self, products: Mapping[str, _P]) -> None:
        self.products = products
        self.owners: dict[str, list[str]] = {}
        """By name: the ids of the products that claim it. There should be one."""
        for product_id, product in products.items():
            for name in dict.fromkeys(room_names(product_id, product)):
                self.owners.setdefault(name, []).append(product_id)

    def similar(self, room: str) -> str | None:
        """The product whose name differs from this unclaimed room's only in case or spaces."""
        return None if room in self.owners else self._by_plain_name.get(plain(room))

    @cached_property
    def _by_plain_name(self) -> dict[str, str]:
        return {plain(name): owners[-1] for name, owners in self.owners.items()}
