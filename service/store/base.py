"""What a store must do. It only appends and looks up; `Ledger` gives the texts their meaning."""

from collections.abc import Iterator, Sequence
from typing import Literal, Protocol

from service.errors import Conflict, Unavailable
from service.store.event import Event

FORMAT = 1
"""The version of both stores' layout; docs/storage.md describes it."""
TIMEOUT = 1.5
"""Seconds to wait for a lock or a reply. Some senders give up after two."""


class StoreDown(Unavailable):
    """The store failed. A write that ends so was made either whole or not at all."""

    def __init__(self, cause: object) -> None:
        super().__init__(f"The store of products and events is unavailable: {cause}")


class IdTaken(Conflict):
    """An id came again with other content."""

    def __init__(self, event_id: str) -> None:
        super().__init__(f"The event id {event_id!r} is already used for different content")


class Store(Protocol):
    """Safe for many threads and processes at once. Any method may raise StoreDown."""

    kind: Literal["sqlite", "redis"]
    writers: int
    """How many threads of one process gain from writing at once."""

    def append(self, events: Sequence[Event]) -> int:
        """Store all the events durably or none (IdTaken), and count those that were new."""

    def of_nights(self, product: str, days: range) -> list[str]:
        """Every event of each subject that ever named one of these dates."""

    def of_subjects(self, subjects: Sequence[str]) -> list[str]:
        """Every event of these subjects."""

    def pages(self) -> Iterator[list[str]]:
        """All events, some at a time."""

    def put_product(self, product_id: str, text: str) -> None: ...

    def get_product(self, product_id: str) -> str | None: ...

    def products(self) -> dict[str, str]: ...

    def delete_product(self, product_id: str) -> bool:
        """Whether it was there."""

    def risks(self) -> list[str]:
        """Ways in which the store is set up to lose acknowledged events."""

    def close(self) -> None: ...
