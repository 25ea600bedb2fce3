"""A draft gathers writes into one edit. Loading, undoing, erasing and restoring all go this way."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from operator import attrgetter

from service.base.errors import Refusal
from service.store.base import Store, decode_stored
from service.store.edit import Edit, Table, Texts
from service.store.event import Event, rows_of
from service.store.repository import ROWS_A_WRITE
from service.store.views import StoreView

MOST_AT_ONCE = 50_000
"""An edit of more events is made in parts, since it would keep the webhook waiting for seconds."""


class Draft(StoreView):
    """The store as the edit would leave it, but that the events to add cannot be read yet."""

    def __init__(self, behind: Store) -> None:
        super().__init__(behind)
        self.edit = Edit()
        self._erased_ids: set[str] = set()

    def append_each(self, lists: Sequence[Sequence[Event]]) -> list[int | Refusal]:
        for events in lists:
            self.edit.added += events
        return [len(events) for events in lists]

    def write(self, edit: Edit) -> None:
        for own, given in ((self.edit.texts, edit.texts), (self.edit.expected, edit.expected)):
            for table, texts in given.items():
                own.setdefault(table, {}).update(texts)
        erased = {event.id: event for event in edit.erased if event.id not in self._erased_ids}
        self._erased_ids.update(erased)
        self.edit.erased += erased.values()
        self.edit.added += edit.added

    def of_nights(self, product: str, days: range) -> list[str]:
        return self._left(self.behind.of_nights(product, days))

    def of_rooms(self, names: Sequence[str]) -> dict[str, list[str]]:
        return {name: self._left(texts) for name, texts in self.behind.of_rooms(names).items()}

    def of_subjects(self, subjects: Sequence[str]) -> list[str]:
        return self._left(self.behind.of_subjects(subjects))

    def date_spans(self, prefix: str = "") -> dict[str, range]:
        spans = self.behind.date_spans(prefix)
        touched = list({event.product for event in self.edit.erased} & spans.keys())
        for name, texts in self.of_rooms(touched).items() if touched else ():
            if all(event.product != name for event in decode_stored(texts)):
                del spans[name]
        return spans

    def get_text(self, table: Table, key: str) -> str | None:
        own = self.edit.texts.get(table, {})
        return own[key] if key in own else self.behind.get_text(table, key)

    def get_texts(self, table: Table, prefix: str = "") -> dict[str, str]:
        own = {k: v for k, v in self.edit.texts.get(table, {}).items() if k.startswith(prefix)}
        texts = sorted({**self.behind.get_texts(table, prefix), **own}.items())
        return {key: text for key, text in texts if text is not None}

    def commit(self, meanwhile: Texts | None = None) -> None:
        """Make the edit in the store behind: in one write, unless it has too many events.

        Then the texts of `meanwhile` go first, the events follow in parts, and the texts go last.
        """
        edit = self.edit
        if len(edit.added) + len(edit.erased) <= MOST_AT_ONCE:
            self.behind.write(edit)
            return
        self.behind.write(Edit(meanwhile or {}, expected=edit.expected))
        for part in in_short_writes(sorted(edit.erased, key=attrgetter("subject"))):
            self.behind.write(Edit(erased=part, expected=meanwhile or {}))
        for part in in_short_writes(edit.added):
            self.behind.write(Edit(added=part, expected=meanwhile or {}))
        self.behind.write(Edit(edit.texts, expected=meanwhile or {}))

    def _left(self, texts: list[str]) -> list[str]:
        if not self._erased_ids:
            return texts
        pairs = zip(texts, decode_stored(texts), strict=True)
        return [text for text, event in pairs if event.id not in self._erased_ids]


def in_short_writes(events: Iterable[Event]) -> Iterator[list[Event]]:
    """The events in lists that the webhook never waits long behind. No booking's run is cut."""
    chunk: list[Event] = []
    rows = 0
    for _, run in groupby(events, attrgetter("subject")):
        chunk += (own := list(run))
        if (rows := rows + rows_of(own)) >= ROWS_A_WRITE:
            yield chunk
            chunk, rows = [], 0
    if chunk:
        yield chunk
