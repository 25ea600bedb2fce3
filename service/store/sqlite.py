"""The default store: one SQLite file, synced to disk before a write returns.

Rows go in and out as JSON, in few statements. Python gives up the GIL for each row that it steps
over, and a busy event loop is slow to give it back.
"""

import sqlite3
import threading
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any, Literal, NamedTuple

from pydantic_core import from_json, to_json

from service.base.errors import Refusal
from service.base.numbers import chunks_of
from service.store.base import (
    FORMAT,
    MOST_CHANGES,
    Changes,
    IdTaken,
    Store,
    StoreDown,
    Table,
    lines_of,
)
from service.store.event import Event
from service.store.formats import READABLE, event_format
from service.store.sqlite_file import Connections, WriteTurns, execute_when_free

_SCHEMA = """
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS products (id TEXT PRIMARY KEY, body TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS events (id TEXT PRIMARY KEY, subject TEXT NOT NULL, body TEXT NOT NULL);
CREATE INDEX IF NOT EXISTS events_by_subject ON events (subject);
CREATE TABLE IF NOT EXISTS nights (
    product TEXT, day INTEGER, subject TEXT, PRIMARY KEY (product, day, subject)
) WITHOUT ROWID;
PRAGMA user_version = 1;
COMMIT;
"""
# Made with the first note, so that a store without notes keeps the layout of its version.
_NOTES = "CREATE TABLE IF NOT EXISTS notes (key TEXT PRIMARY KEY, body TEXT NOT NULL)"
_KEY = {"products": "id", "notes": "key"}
_LISTED = "(SELECT value FROM json_each(?))"
_TRIPLES = (
    "SELECT json_extract(value, '$[0]'), json_extract(value, '$[1]'), json_extract(value, '$[2]') "
    "FROM json_each(?)"
)
# The limit keeps SQLite from taking a triple apart again for each of its subjects.
_ADD_NIGHTS = f"""
WITH night (product, day, subjects) AS ({_TRIPLES} LIMIT -1)
INSERT OR IGNORE INTO nights SELECT product, day, value FROM night, json_each(subjects)
"""
_TEXTS = "SELECT group_concat(body, char(10)) FROM events WHERE subject IN "
_OF_ROOMS = f"""
SELECT json_group_object(value, ({_TEXTS} (SELECT subject FROM nights WHERE product = value)))
FROM json_each(?)
"""
_ROOMS_A_QUERY = 500
_CHANGES = f"""
SELECT user_version, data_version, schema_version,
    (SELECT ifnull(max(rowid), 0) FROM events),
    (SELECT body FROM events ORDER BY rowid DESC LIMIT 1),
    (SELECT body FROM events WHERE rowid = ?),
    (SELECT group_concat(subject, char(10))
        FROM (SELECT subject FROM events WHERE rowid > ? LIMIT {MOST_CHANGES})),
    (SELECT json_group_object(id, body) FROM products WHERE id IN {_LISTED})
FROM pragma_user_version, pragma_data_version, pragma_schema_version
"""
# Steps from one name to the next in the index, without passing over the rows between.
_DATE_SPANS = """
WITH RECURSIVE rooms (name) AS (
    SELECT min(product) FROM nights
    UNION ALL
    SELECT (SELECT min(product) FROM nights WHERE product > name) FROM rooms WHERE name NOTNULL
)
SELECT json_group_array(json_array(name,
    (SELECT min(day) FROM nights WHERE product = name),
    (SELECT max(day) FROM nights WHERE product = name)))
FROM rooms WHERE name NOTNULL
"""
_SPARE = 256 * 1024  # Bytes that a healthy store can still take.


class _Mark(NamedTuple):
    """Events are only added, so their row numbers are a log. The rest shows any other change."""

    db: sqlite3.Connection | None = None
    data_version: int = 0  # Comparable on one connection only.
    schema_version: int = 0  # Moved by VACUUM, and by SQLite's own restore.
    last_row: int = 0
    last_text: str | None = None


class SqliteStore(Store):
    """A store in one file. It connects anew after any failure, so it recovers with the file."""

    kind: Literal["sqlite", "redis"] = "sqlite"
    writers = 1

    def __init__(self, folder: Path) -> None:
        self.path = folder / "switchpoint.sqlite3"
        self._turns = WriteTurns(folder / "switchpoint.lock")
        self._pool = Connections(self.path, self._prepare)
        self._watch = Connections(self.path, self._prepare_watch)
        self._watching = threading.Lock()

    def append_each(self, lists: Sequence[Sequence[Event]]) -> list[int | Refusal]:
        encoded = [[(event, event.encode()) for event in events] for events in lists]
        ids = _json([event.id for events in lists for event in events])
        with self._transaction() as db:
            known = dict(db.execute(f"SELECT id, body FROM events WHERE id IN {_LISTED}", [ids]))
            outcomes, new = _sort_out(encoded, known)
            shapes = {event.shape(): text for event, text in new}
            _raise_format(db, max(map(event_format, shapes.values()), default=1))
            rows = [(event.id, event.subject, text) for event, text in new]
            stays = defaultdict[tuple[str, date, int], list[str]](list)
            for (event, _), (_, subject, _) in zip(new, rows, strict=True):
                stays[event.product, event.date, event.nights].append(subject)
            nights = [
                (product, first.toordinal() + night, subjects)
                for (product, first, length), subjects in sorted(stays.items())
                for night in range(length)
            ]
            db.execute(f"INSERT INTO events {_TRIPLES}", [_json(rows)])
            db.execute(_ADD_NIGHTS, [_json(nights)])
        return outcomes

    def check_writable(self) -> None:
        """Write a large row and take it back. With no cache to hold it, it must reach the disk."""
        with self._transaction() as db:
            _format(db)
            (cache_size,) = db.execute("PRAGMA cache_size").fetchone()
            db.execute("PRAGMA cache_size = 1")
            db.execute("INSERT OR REPLACE INTO products VALUES ('', zeroblob(?))", [_SPARE])
            db.rollback()
            db.execute(f"PRAGMA cache_size = {cache_size}")

    def changes(self, mark: Any, product_ids: Sequence[str]) -> Changes:
        old: _Mark = mark or _Mark()
        with self._watching, self._watch.use() as db:
            (row,) = execute_when_free(db, _CHANGES, old.last_row, old.last_row, _json(product_ids))
        version, data, schema, last_row, last_text, text_at_mark, subjects, products = row
        _check_format(version)
        new = _Mark(db, data, schema, last_row, last_text)
        only_added = (db, schema, text_at_mark) == (
            old.db,
            old.schema_version,
            old.last_text,
        ) and 0 < last_row - old.last_row <= MOST_CHANGES
        known = new == old or only_added
        return Changes(new, lines_of(subjects) if known else None, from_json(products))

    def surely_unchanged(self, mark: Any) -> bool:
        if not self._watching.acquire(blocking=False):
            return False
        try:
            return bool(
                self._watch.is_idle(mark.db)
                and mark.db.execute("PRAGMA data_version").fetchall() == [(mark.data_version,)]
            )
        except sqlite3.Error:
            return False
        finally:
            self._watching.release()

    def of_nights(self, product: str, days: range) -> list[str]:
        subjects = "(SELECT subject FROM nights WHERE product = ? AND day >= ? AND day < ?)"
        return lines_of(self._value(_TEXTS + subjects, product, days.start, days.stop))

    def of_rooms(self, names: Sequence[str]) -> dict[str, list[str]]:
        found: dict[str, str | None] = {}
        for chunk in chunks_of(names, _ROOMS_A_QUERY):
            found |= from_json(self._value(_OF_ROOMS, _json(chunk)) or "{}")
        return {name: lines_of(texts) for name, texts in found.items()}

    def of_subjects(self, subjects: Sequence[str]) -> list[str]:
        return lines_of(self._value(_TEXTS + _LISTED, _json(subjects)))

    def date_spans(self) -> dict[str, range]:
        spans = from_json(self._value(_DATE_SPANS) or "[]")
        return {name: range(first, last + 1) for name, first, last in spans}

    def pages(self) -> Iterator[list[str]]:
        with self._pool.use() as db:
            cursor = db.execute("SELECT body FROM events")
            while rows := cursor.fetchmany(2000):
                yield [body for (body,) in rows]

    def format(self) -> int:
        with self._pool.use() as db:
            return _format(db)

    def put_texts(self, table: Table, texts: Mapping[str, str], needed: int) -> None:
        with self._transaction() as db:
            _raise_format(db, needed)
            if table == "notes":
                db.execute(_NOTES)
            db.executemany(f"INSERT OR REPLACE INTO {table} VALUES (?, ?)", texts.items())

    def get_text(self, table: Table, key: str) -> str | None:
        return self._select(table, f"{_KEY[table]} = ?", key).get(key)

    def get_texts(self, table: Table, prefix: str = "") -> dict[str, str]:
        return self._select(table, f"substr({_KEY[table]}, 1, ?) = ?", len(prefix), prefix)

    def delete_text(self, table: Table, key: str) -> bool:
        with self._transaction() as db:
            _format(db)
            delete = f"DELETE FROM {table} WHERE {_KEY[table]} = ?"
            return _exists(db, table) and db.execute(delete, [key]).rowcount > 0

    def risks(self) -> list[str]:
        return []

    def close(self) -> None:
        for part in (self._watch, self._pool, self._turns):
            part.close()

    def _value(self, query: str, *arguments: object) -> str | None:
        with self._pool.use() as db:
            value: str | None = db.execute(query, arguments).fetchall()[0][0]
        return value

    def _select(self, table: Table, condition: str, *arguments: object) -> dict[str, str]:
        with self._pool.use() as db:
            query = f"SELECT {_KEY[table]}, body FROM {table} WHERE {condition} ORDER BY 1"
            return dict(db.execute(query, arguments)) if _exists(db, table) else {}

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        with self._pool.use() as db, self._turns.take(), db:
            db.execute("BEGIN IMMEDIATE")
            yield db

    def _prepare_watch(self, db: sqlite3.Connection) -> None:
        """This connection never writes, so it sees every write; and it never waits for a lock."""
        self._prepare(db)
        db.execute("PRAGMA busy_timeout = 0")

    def _prepare(self, db: sqlite3.Connection) -> None:
        db.executescript("PRAGMA synchronous = FULL; PRAGMA fullfsync = ON;")
        if _version(db) == 0:
            with self._turns.take():
                if _version(db) == 0:  # Workers that start together all get here.
                    execute_when_free(db, "PRAGMA journal_mode = WAL")
                    db.executescript(_SCHEMA)
        _format(db)


def _sort_out(
    lists: Sequence[Sequence[tuple[Event, str]]], known: dict[str, str]
) -> tuple[list[int | Refusal], list[tuple[Event, str]]]:
    """The outcome of each list, and the events to store. `known` has the stored texts by id."""
    outcomes: list[int | Refusal] = []
    new: dict[str, tuple[Event, str]] = {}
    for events in lists:
        own: dict[str, tuple[Event, str]] = {}
        for event, text in events:
            earlier = own.get(event.id) or new.get(event.id)
            stored = earlier[1] if earlier else known.get(event.id)
            if stored is None:
                own[event.id] = event, text
            elif stored != text:
                outcomes.append(IdTaken(event.id))
                break
        else:
            outcomes.append(len(own))
            new |= own
    return outcomes, list(new.values())


def _json(value: Sequence[object]) -> str:
    return to_json(value).decode()


def _exists(db: sqlite3.Connection, table: Table) -> bool:
    query = "SELECT 1 FROM sqlite_master WHERE name = 'notes'"
    return table == "products" or bool(db.execute(query).fetchall())


def _version(db: sqlite3.Connection) -> int:
    version: int = db.execute("PRAGMA user_version").fetchone()[0]
    return version


def _check_format(version: int) -> int:
    if version not in READABLE:
        raise StoreDown(f"it has format {version}, and this release reads up to format {FORMAT}")
    return version


def _format(db: sqlite3.Connection) -> int:
    """Checked for every write, since a later release may have raised it meanwhile."""
    return _check_format(_version(db))


def _raise_format(db: sqlite3.Connection, needed: int) -> None:
    if _format(db) < needed:
        db.execute(f"PRAGMA user_version = {needed}")
