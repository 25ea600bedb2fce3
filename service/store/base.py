"""What a store must do: append texts and look them up. `Repository` gives them their meaning."""

import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Literal, Protocol

from pydantic import ValidationError
from redis import RedisError

from service.base.errors import Conflict, Refusal, Unavailable
from service.base.numbers import chunks_of
from service.store.edit import Edit, Table
from service.store.event import Event, decode_events
from service.store.formats import READABLE
from service.store.log import ENTRIES_A_READ, Changes, Mark

FORMAT = max(READABLE)
"""The latest version of both stores' layout; docs/engineers/storage.md describes it."""
TIMEOUT = 1.5
"""Seconds to wait for a lock or a reply. Some senders give up after two."""
LONGEST_KEY = 200
LONGEST_NOTE = 1_000_000
_AT_ONCE = 100  # No other thread runs while so many events are decoded.
_FULL = (
    "Redis is full, so this was not stored. What it held is safe. Raise its maxmemory, and send "
    "this again"
)


class StoreDown(Unavailable):
    """The store failed. A write that ends so was made either whole or not at all."""

    def __init__(self, cause: object) -> None:
        super().__init__(f"The store of products and events is unavailable: {cause}")


class Damaged(StoreDown):
    """The store answers, but an entry cannot be read."""


class IdTaken(Conflict):
    """An id came again with other content."""

    def __init__(self, event_id: str) -> None:
        super().__init__(
            f"The event id {event_id!r} is already used for different content. Each change to a "
            "booking needs its own id"
        )


class Overtaken(Conflict):
    """The store no longer holds what an edit expected."""

    def __init__(self) -> None:
        super().__init__("Another load or undo came in between, so nothing was changed; try again")


class Store(Protocol):
    """Keeps texts, for many threads and processes at once. Any method may raise StoreDown."""

    kind: Literal["sqlite", "redis"]
    writers: int
    """How many threads of one process gain from writing at once."""

    def append_each(self, lists: Sequence[Sequence[Event]]) -> list[int | Refusal]:
        """`append` each list in turn, with one sync for all. A refusal stands in its place."""

    def check_writable(self) -> None:
        """Raise StoreDown if a booking could not be stored now."""

    def changes(
        self, mark: Mark | None, product_ids: Sequence[str] = (), most: int = ENTRIES_A_READ
    ) -> Changes:
        """Read up to `most` entries of the log after the mark, and these products beside them."""

    def surely_unchanged(self, mark: Mark) -> bool:
        """Whether nothing was written since the mark. If it would have to wait, it says no."""

    def of_nights(self, product: str, days: range) -> list[str]:
        """Every event of each subject that ever named one of these dates."""

    def of_rooms(self, names: Sequence[str]) -> dict[str, list[str]]:
        """`of_nights` over all dates for each of these product names, in few queries."""

    def of_subjects(self, subjects: Sequence[str]) -> list[str]:
        """Every event of these subjects."""

    def date_spans(self, prefix: str = "") -> dict[str, range]:
        """Each product name in any event that starts with the prefix, and the span of its dates."""

    def pages(self) -> Iterator[list[str]]:
        """All events, some at a time."""

    def format(self) -> int:
        """The version that it is stamped with. A write raises that only if it has to."""

    def write(self, edit: Edit) -> None:
        """Make all of the edit durably, or none of it (Overtaken, IdTaken)."""

    def get_text(self, table: Table, key: str) -> str | None:
        """Return the text under this key, if there is one."""

    def get_texts(self, table: Table, prefix: str = "") -> dict[str, str]:
        """Return the texts whose keys start with the prefix, in order of key."""

    def risks(self) -> list[str]:
        """Ways in which the store is set up to lose acknowledged events."""

    def close(self) -> None:
        """Let go of its connections."""

    # Both stores inherit the rest.

    def append(self, events: Sequence[Event]) -> int:
        """Store all the events durably or none (IdTaken), and count those that were new."""
        return only_outcome(self.append_each([events]))

    def put_products(self, texts: Mapping[str, str]) -> None:
        """Store all the definitions durably or none, each in place of any with its id."""
        if texts:
            self.write(Edit({"products": dict(texts)}))

    def put_product(self, product_id: str, text: str) -> None:
        self.put_products({product_id: text})

    def get_product(self, product_id: str) -> str | None:
        return self.get_text("products", product_id)

    def products(self) -> dict[str, str]:
        return self.get_texts("products")

    def delete_product(self, product_id: str) -> bool:
        return self._delete("products", product_id)

    def put_note(self, key: str, text: str) -> None:
        check_note(key, text)
        self.write(Edit({"notes": {key: text}}))

    def get_note(self, key: str) -> str | None:
        return self.get_text("notes", key)

    def notes(self, prefix: str = "") -> dict[str, str]:
        return self.get_texts("notes", prefix)

    def delete_note(self, key: str) -> bool:
        return self._delete("notes", key)

    def _delete(self, table: Table, key: str) -> bool:
        if is_there := self.get_text(table, key) is not None:
            self.write(Edit({table: {key: None}}))
        return is_there


@contextmanager
def as_store_down() -> Iterator[None]:
    """Raise a failure of SQLite, Redis or the system as StoreDown."""
    try:
        yield
    except (sqlite3.Error, RedisError, OSError, UnicodeDecodeError) as error:
        raise store_down(error) from error


def store_down(cause: object) -> StoreDown:
    """The failure, in plain words if Redis is full."""
    return StoreDown(_FULL if "OOM command not allowed" in str(cause) else cause)


def check_note(key: str, text: str) -> None:
    """Refuse a note that is beyond the limits, which count characters."""
    if not (0 < len(key) <= LONGEST_KEY and key.isprintable()):
        raise Refusal(f"A note's key has 1 to {LONGEST_KEY} printable characters: {key[:40]!r}")
    if len(text) > LONGEST_NOTE:
        raise Refusal(f"The note {key!r} is longer than {LONGEST_NOTE:,} characters")


def only_outcome(outcomes: list[int | Refusal]) -> int:
    """The count from `append_each` of one list. Its refusal is raised."""
    (outcome,) = outcomes
    if isinstance(outcome, Refusal):
        raise outcome
    return outcome


def decode_stored(texts: list[str]) -> list[Event]:
    """Read events as a store gave them. Raises Damaged."""
    events: list[Event] = []
    try:
        for chunk in chunks_of(texts, _AT_ONCE):
            events += decode_events(chunk)
    except (ValidationError, TypeError):
        events = []
    if len(events) != len(texts):
        raise Damaged("a stored event is damaged or missing; restore it from a backup")
    return events


def lines_of(joined: str | None) -> list[str]:
    """One long reply is read far faster than many short ones, and no entry holds a line feed."""
    return [] if joined is None else joined.split("\n")
