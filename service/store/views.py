"""The base of a store that stands before another, and changes some of what passes through."""

from collections.abc import Iterator, Sequence

from service.base.errors import Refusal
from service.store.base import Store
from service.store.edit import Edit, Table
from service.store.event import Event
from service.store.log import ENTRIES_A_READ, Changes, Mark


class StoreView(Store):
    """Passes every call on. It does not own the store behind it, and so never closes that."""

    def __init__(self, behind: Store) -> None:
        self.behind, self.kind, self.writers = behind, behind.kind, behind.writers

    def append_each(self, lists: Sequence[Sequence[Event]]) -> list[int | Refusal]:
        return self.behind.append_each(lists)

    def write(self, edit: Edit) -> None:
        self.behind.write(edit)

    def check_writable(self) -> None:
        self.behind.check_writable()

    def changes(
        self, mark: Mark | None, product_ids: Sequence[str] = (), most: int = ENTRIES_A_READ
    ) -> Changes:
        return self.behind.changes(mark, product_ids, most)

    def surely_unchanged(self, mark: Mark) -> bool:
        return self.behind.surely_unchanged(mark)

    def of_nights(self, product: str, days: range) -> list[str]:
        return self.behind.of_nights(product, days)

    def of_rooms(self, names: Sequence[str]) -> dict[str, list[str]]:
        return self.behind.of_rooms(names)

    def of_subjects(self, subjects: Sequence[str]) -> list[str]:
        return self.behind.of_subjects(subjects)

    def date_spans(self, prefix: str = "") -> dict[str, range]:
        return self.behind.date_spans(prefix)

    def pages(self) -> Iterator[list[str]]:
        return self.behind.pages()

    def format(self) -> int:
        return self.behind.format()

    def get_text(self, table: Table, key: str) -> str | None:
        return self.behind.get_text(table, key)

    def get_texts(self, table: Table, prefix: str = "") -> dict[str, str]:
        return self.behind.get_texts(table, prefix)

    def risks(self) -> list[str]:
        return self.behind.risks()

    def close(self) -> None:
        """Do nothing."""
