"""What a store must do: append texts and look them up. `Repository` gives them their meaning."""

from collections.abc import Iterator, Sequence
from typing import Any, Literal, NamedTuple, Protocol

from service.base.errors import Conflict, Refusal, Unavailable
from service.store.event import Event
from service.store.formats import READABLE

FORMAT = max(READABLE)
"""The latest version of both stores' layout; docs/storage.md describes it."""
TIMEOUT = 1.5
"""Seconds to wait for a lock or a reply. Some senders give up after two."""
MOST_CHANGES = 500
"""After more new events than this, a store only says that anything may have changed."""


class StoreDown(Unavailable):
    """The store failed. A write that ends so was made either whole or not at all."""

    def __init__(self, cause: object) -> None:
        super().__init__(f"The store of products and events is unavailable: {cause}")


class IdTaken(Conflict):
    """An id came again with other content."""

    def __init__(self, event_id: str) -> None:
        super().__init__(
            f"The event id {event_id!r} is already used for different content. Each change to a "
            "booking needs its own id"
        )


class Changes(NamedTuple):
    """What was written to a store since a mark."""

    mark: Any
    """To pass next time."""
    subjects: list[str] | None
    """Those with new events. None if that cannot be told, as when the store was replaced."""
    products: dict[str, str]
    """The present text of each product that was asked for and exists."""


class Store(Protocol):
    """Safe for many threads and processes at once. Any method may raise StoreDown."""

    kind: Literal["sqlite", "redis"]
    writers: int
    """How many threads of one process gain from writing at once."""

    def append(self, events: Sequence[Event]) -> int:
        """Store all the events durably or none (IdTaken), and count those that were new."""

    def append_each(self, lists: Sequence[Sequence[Event]]) -> list[int | Refusal]:
        """`append` each list in turn, with one sync for all. A refusal stands in its place."""

    def check_writable(self) -> None:
        """Raise StoreDown if a booking could not be stored now."""

    def changes(self, mark: Any, product_ids: Sequence[str]) -> Changes:
        """What any process has written since the mark, which is None at first."""

    def surely_unchanged(self, mark: Any) -> bool:
        """Whether nothing was written since the mark. If it would have to wait, it says no."""

    def of_nights(self, product: str, days: range) -> list[str]:
        """Every event of each subject that ever named one of these dates."""

    def of_rooms(self, names: Sequence[str]) -> dict[str, list[str]]:
        """`of_nights` over all dates for each of these product names, in few queries."""

    def of_subjects(self, subjects: Sequence[str]) -> list[str]:
        """Every event of these subjects."""

    def date_spans(self) -> dict[str, range]:
        """Each product name in any event, with the span of the dates that were named with it."""

    def pages(self) -> Iterator[list[str]]:
        """All events, some at a time."""

    def format(self) -> int:
        """The version that it is stamped with. A write raises that only if it has to."""

    def put_product(self, product_id: str, text: str) -> None:
        """Keep a definition durably, in place of any with this id."""

    def get_product(self, product_id: str) -> str | None:
        """The product's text, if there is one."""

    def products(self) -> dict[str, str]:
        """The text of each product, by id."""

    def delete_product(self, product_id: str) -> bool:
        """Whether it was there."""

    def put_note(self, key: str, text: str) -> None:
        """Keep a text durably, in place of any under this key. `check_note` has the limits."""

    def get_note(self, key: str) -> str | None:
        """The note's text, if there is one."""

    def notes(self, prefix: str = "") -> dict[str, str]:
        """The notes whose keys start so, in order of key."""

    def delete_note(self, key: str) -> bool:
        """Whether it was there."""

    def risks(self) -> list[str]:
        """Ways in which the store is set up to lose acknowledged events."""

    def close(self) -> None:
        """Let go of its connections."""


def only_outcome(outcomes: list[int | Refusal]) -> int:
    """The count from `append_each` of one list. Its refusal is raised."""
    (outcome,) = outcomes
    if isinstance(outcome, Refusal):
        raise outcome
    return outcome


def lines_of(joined: str | None) -> list[str]:
    """One long reply is read far faster than many short ones, and no entry holds a line feed."""
    return [] if joined is None else joined.split("\n")
