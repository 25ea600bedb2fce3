"""The record of the last loads, by which each can be undone.

A load is an edit of the store. Its record holds the ids of the events that it added, and the texts
that it replaced. The same edit stores that record, so the two cannot part.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from hashlib import sha256
from itertools import groupby
from operator import itemgetter
from typing import Any, Literal, TypeVar
from uuid import uuid4

from pydantic import BaseModel, ValidationError

from api_schemas.loads import LISTED_LOADS, Load
from api_schemas.properties import prefix_of
from service.base.errors import Conflict, NotFound
from service.base.messages import listing
from service.files.columns import without_collection
from service.store.base import Damaged, Store
from service.store.draft import Draft
from service.store.edit import Edit, Table, Texts
from service.store.formats import PROPERTY_NOTES
from service.store.repository import Repository

_M = TypeVar("_M", bound=BaseModel)
_RECORD, _UNDO, _TURN = "load:", "undo:", "turn:"


class Record(BaseModel):
    """A load as it is listed, with what a later one needs to know of it."""

    version: Literal[1] = 1
    load: Load
    number: int = 0
    """Greater than that of every earlier load."""
    properties: list[str]
    """An empty name stands for no property."""
    digest: str
    """That of each of its files, with spaces between."""
    answers: dict[str, Any]
    """Those that were given, as `Answers` takes them."""

    def title(self) -> str:
        """For a message."""
        files, at = listing(self.load["files"], 3) or "a new fit", self.load["at"]
        return f"{files} ({at:%Y-%m-%d %H:%M} UTC, load {self.load['id']})"


class _Undo(BaseModel):
    version: Literal[1] = 1
    names: list[str]
    """The room types and items that it read or changed."""
    events: list[str]
    texts: list[tuple[Table, str, str | None, str | None]]
    """Each table and key that it wrote, with the text before and a digest of the text after."""


class History:
    """The loads of a store, which a draft may change. A draft that others overtake is refused."""

    def __init__(self, draft: Draft) -> None:
        self._draft, self._turns = draft, draft.get_texts("loads", _TURN)
        self.records = records_of(draft)
        """The newest first."""
        self._cut_off: dict[str, str | None] = {}

    def builds_on(self, record: Record) -> list[Record]:
        """The later loads that rest on this one, the newest first.

        One does if it shares a room type, item or remembered answer with it, or with one that does.
        """
        found, shared = list[Record](), self._touched(record)
        properties = set(record.properties)
        for later in reversed(self.records[: self.records.index(record)]):
            is_near = not properties.isdisjoint(later.properties)
            if is_near and not shared.isdisjoint(touched := self._touched(later)):
                found.insert(0, later)
                shared, properties = shared | touched, properties.union(later.properties)
        return found

    def take_back(self, record: Record) -> None:
        """Draft the undo. A text that was replaced since, as by a PUT, stays as it now is."""
        draft, undo = self._draft, self._undo_of(record)
        ids, stored = set(undo.events), Repository(draft).events_of_rooms(undo.names)
        edit = Edit(erased=[event for own in stored.values() for event in own if event.id in ids])
        for table, texts in groupby(undo.texts, itemgetter(0)):
            written = {key: (before, after) for _, key, before, after in texts}
            for key, text in _stored(draft, table, written).items():
                if _digest(text) == written[key][1]:
                    edit.texts.setdefault(table, {})[key] = written[key][0]
        draft.write(edit)
        for name in filter(None, record.properties):
            if not (
                draft.date_spans(prefix_of(name)) or draft.get_texts("products", prefix_of(name))
            ):
                draft.delete_note(PROPERTY_NOTES + name)
        self._forget([record])
        self._cut_off[_RECORD + record.load["id"]] = _unfinished(record)

    def add(self, record: Record, names: Iterable[str], before: Draft, own: Edit) -> None:
        """Record the edit `own`, which `before` is about to take, as the newest load."""
        texts = []
        for table, written in own.texts.items():
            for key, old in _stored(before, table, written).items():
                is_registry = table == "notes" and key.startswith(PROPERTY_NOTES)
                if written[key] != old and not is_registry:
                    texts.append((table, key, old, _digest(written[key])))
        undo = _Undo(names=sorted(names), events=[event.id for event in own.added], texts=texts)
        record.number = 1 + max((other.number for other in self.records), default=0)
        self.records.insert(0, record)
        key, text = record.load["id"], undo.model_dump_json()
        self._write({_RECORD + key: record.model_dump_json(), _UNDO + key: text})
        self._cut_off |= {_RECORD + key: _unfinished(record), _UNDO + key: text}
        self._take_turn(record.properties)
        self._forget(_too_old(self.records))

    def close(self, properties: Iterable[str]) -> None:
        """No load of these properties can be undone any more, nor one that they may rest on."""
        closed = set(properties)
        self._take_turn(closed)
        for record in list(self.records):
            if not closed.isdisjoint(record.properties):
                closed.update(record.properties)
                self._forget([record])

    def commit(self) -> None:
        """Make the draft. If that goes in parts and is cut off, its loads stay, as unfinished."""
        self._draft.commit({"loads": self._cut_off})

    def _forget(self, records: Sequence[Record]) -> None:
        for record in records:
            self.records.remove(record)
            self._write(dict.fromkeys(start + record.load["id"] for start in (_RECORD, _UNDO)))
            self._take_turn(record.properties)

    def _take_turn(self, properties: Iterable[str]) -> None:
        """Have the draft refused if another load or undo of these properties comes first."""
        keys = [_TURN + name for name in properties]
        turns: dict[str, str | None] = dict.fromkeys(keys, uuid4().hex)
        self._cut_off |= turns
        expected: Texts = {"loads": {key: self._turns.get(key) for key in keys}}
        self._draft.write(Edit({"loads": turns}, expected=expected))

    def _write(self, texts: dict[str, str | None]) -> None:
        self._draft.write(Edit({"loads": texts}))

    def _undo_of(self, record: Record) -> _Undo:
        return _read(_Undo, self._draft.get_text("loads", _UNDO + record.load["id"]) or "")

    def _touched(self, record: Record) -> set[object]:
        undo = self._undo_of(record)
        return {*undo.names, *((table, key) for table, key, _, _ in undo.texts)}


def records_of(store: Store, name: str | None = None) -> list[Record]:
    """The loads that can be undone, or those of one property. The newest is first."""
    records = [_read(Record, text) for text in store.get_texts("loads", _RECORD).values()]
    records.sort(key=lambda record: (record.number, record.load["at"]), reverse=True)
    return [record for record in records if not name or name in record.properties]


def list_loads(repo: Repository, name: str | None) -> list[Load]:
    """The last ten, of one property or of all."""
    return [record.load for record in records_of(repo.store, name)[:LISTED_LOADS]]


def undo(repo: Repository, load_id: str | None = None, name: str | None = None) -> Load:
    """Take back this load, or else the last one of the property or of all."""
    history = History(Draft(repo.store))
    wanted = (own for own in history.records if load_id in (None, own.load["id"]))
    if not (record := next((own for own in wanted if not name or name in own.properties), None)):
        which = f"There is no load {load_id!r}" if load_id else "There is no load"
        raise NotFound(f"{which} to undo. The last {LISTED_LOADS} can be, until an erasure")
    if later := history.builds_on(record):
        raise Conflict(
            f"A later load builds on {record.title()}. First undo "
            + ", then ".join(own.title() for own in later)
        )
    with without_collection():
        history.take_back(record)
        history.commit()
    return record.load


def _too_old(records: Sequence[Record]) -> list[Record]:
    """Each property keeps ten. No load outlasts a later one that may rest on it."""
    counts, old = Counter[str](), []
    for record in records:
        counts.update(record.properties)
        if any(counts[name] > LISTED_LOADS for name in record.properties):
            counts.update(dict.fromkeys(record.properties, LISTED_LOADS))
            old.append(record)
    return old


def _stored(store: Store, table: Table, keys: Collection[str]) -> dict[str, str | None]:
    """The texts under these keys. For many keys, it is quicker to read the whole table."""
    if len(keys) <= 100:
        return {key: store.get_text(table, key) for key in keys}
    texts = store.get_texts(table)
    return {key: texts.get(key) for key in keys}


def _unfinished(record: Record) -> str:
    return record.model_copy(update={"load": {**record.load, "finished": False}}).model_dump_json()


def _digest(text: str | None) -> str | None:
    return None if text is None else sha256(text.encode()).hexdigest()[:16]


def _read(model: type[_M], text: str) -> _M:
    try:
        return model.model_validate_json(text)
    except ValidationError:
        raise Damaged("the record of a load is damaged, or from a later release") from None
