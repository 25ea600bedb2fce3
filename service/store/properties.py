"""Properties. Whatever is stored for the property `lisbon` has `lisbon:` before its names.

Code that sets up or syncs one hotel is given a view of the store that holds only that hotel, under
its own names. So it knows nothing of properties.
"""

import json
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, TypeVar

from api_schemas.properties import prefix_of
from service.base.errors import NotFound, Refusal
from service.store.base import Store
from service.store.edit import Edit, Table
from service.store.event import Event
from service.store.formats import PROPERTY_NOTES
from service.store.views import StoreView

_T = TypeVar("_T")
_KNOWN = json.dumps({"version": 1})


def known_properties(store: Store) -> list[str]:
    """The properties for which anything was ever stored by name, in order."""
    return [key.removeprefix(PROPERTY_NOTES) for key in store.notes(PROPERTY_NOTES)]


def make_known(store: Store, name: str) -> None:
    """Note that the store has this property. Do so before its first event."""
    if store.get_note(PROPERTY_NOTES + name) is None:
        store.put_note(PROPERTY_NOTES + name, _KNOWN)


def require_property(store: Store, name: str | None) -> None:
    """Raise NotFound for a name under which nothing is stored, since it is probably mistyped."""
    if name and not (
        store.get_note(PROPERTY_NOTES + name) or store.get_texts("products", prefix_of(name))
    ):
        raise NotFound(f"There is no property {name}. The letter case of a name counts")


def note_prefix(name: str) -> str:
    """What starts the keys of a property's own notes."""
    return f"of:{name}:"


def view_of(store: Store, name: str | None) -> Store:
    """One property's part of the store or, without a name, the part that is no property's."""
    if name:
        return _OneProperty(store, name)
    return _NoProperty(store, known_properties(store))


class _OneProperty(StoreView):
    def __init__(self, behind: Store, name: str) -> None:
        super().__init__(behind)
        self._name, self._prefix, self._is_known = name, prefix_of(name), False
        self._starts: dict[Table, str] = {"products": self._prefix, "notes": note_prefix(name)}
        # A quote within a value is escaped, so this finds only the keys themselves.
        self._in_event = re.compile(f'("(?:id|booking_id|product)":"){re.escape(self._prefix)}')

    def append_each(self, lists: Sequence[Sequence[Event]]) -> list[int | Refusal]:
        prefixed = [[event.within(self._name) for event in events] for events in lists]
        self._make_known()
        return self.behind.append_each(prefixed)

    def write(self, edit: Edit) -> None:
        self._make_known()
        texts = {
            table: {
                self._starts[table] + key: text and _renamed(table, text, self._prefix.__add__)
                for key, text in own.items()
            }
            for table, own in edit.texts.items()
        }
        self.behind.write(Edit(texts, [event.within(self._name) for event in edit.added]))

    def of_nights(self, product: str, days: range) -> list[str]:
        return self._events(self.behind.of_nights(self._prefix + product, days))

    def of_rooms(self, names: Sequence[str]) -> dict[str, list[str]]:
        found = self.behind.of_rooms([self._prefix + name for name in names])
        return {self._own(name): self._events(texts) for name, texts in found.items()}

    def of_subjects(self, subjects: Sequence[str]) -> list[str]:
        prefixed = [subject.replace(":", f":{self._prefix}", 1) for subject in subjects]
        return self._events(self.behind.of_subjects(prefixed))

    def date_spans(self, prefix: str = "") -> dict[str, range]:
        spans = self.behind.date_spans(self._prefix + prefix)
        return {self._own(name): days for name, days in spans.items()}

    def get_text(self, table: Table, key: str) -> str | None:
        text = self.behind.get_text(table, self._starts[table] + key)
        return text and _renamed(table, text, self._own)

    def get_texts(self, table: Table, prefix: str = "") -> dict[str, str]:
        texts = self.behind.get_texts(table, (start := self._starts[table]) + prefix)
        return {key[len(start) :]: _renamed(table, text, self._own) for key, text in texts.items()}

    def _make_known(self) -> None:
        if not self._is_known:
            make_known(self.behind, self._name)
            self._is_known = True

    def _own(self, name: str) -> str:
        return name.removeprefix(self._prefix)

    def _events(self, texts: list[str]) -> list[str]:
        return self._in_event.sub(r"\1", "\n".join(texts)).split("\n") if texts else []


class _NoProperty(StoreView):
    def __init__(self, behind: Store, others: Sequence[str]) -> None:
        super().__init__(behind)
        self._others = tuple(map(prefix_of, others))

    def date_spans(self, prefix: str = "") -> dict[str, range]:
        return self._own(self.behind.date_spans(prefix))

    def get_texts(self, table: Table, prefix: str = "") -> dict[str, str]:
        texts = self.behind.get_texts(table, prefix)
        return self._own(texts) if table == "products" else texts

    def _own(self, by_name: Mapping[str, _T]) -> dict[str, _T]:
        return {name: own for name, own in by_name.items() if not name.startswith(self._others)}


def with_prefix(prefix: str, product: dict[str, Any]) -> dict[str, Any]:
    """A product's document with the prefix before each of its aliases."""
    aliases = [prefix + alias for alias in product.get("aliases", ())]
    return product | {"aliases": aliases} if aliases else product


def _renamed(table: Table, text: str, rename: Callable[[str], str]) -> str:
    """A product's text with each of its aliases renamed. Any other text is left as it is."""
    if table == "products" and '"aliases"' in text:
        with suppress(ValueError, LookupError, TypeError):  # Its reader will name the damage.
            product = json.loads(text)
            return json.dumps(product | {"aliases": list(map(rename, product["aliases"]))})
    return text
