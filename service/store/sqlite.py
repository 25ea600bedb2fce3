"""The default store: one SQLite file, synced to disk before a write returns.

Rows go in and out as JSON, in few statements. Python gives up the GIL for each row that it steps
over, and a busy event loop is slow to give it back.
"""

import sqlite3
import threading
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Literal, NamedTuple

from pydantic_core import from_json, to_json

from service.base.errors import Refusal
from service.base.numbers import chunks_of
from service.store import log
from service.store.base import (
    FORMAT,
    IdTaken,
    Overtaken,
    Store,
    StoreDown,
    decode_stored,
    lines_of,
    only_outcome,
)
from service.store.edit import Edit, Table
from service.store.event import Event
from service.store.formats import READABLE, event_format
from service.store.log import Changes, Mark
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
# Made with their first text, so that a store without any keeps the layout of its version.
_LATER_TABLE = "CREATE TABLE IF NOT EXISTS {} (key TEXT PRIMARY KEY, body TEXT NOT NULL)"
# Any release may ignore this table, so it is part of no version.
_LOG = """
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS log (
    number INTEGER PRIMARY KEY, tag TEXT DEFAULT (hex(randomblob(6))), grown INTEGER, lines TEXT
);
INSERT INTO log (grown, lines) VALUES (0, '');
COMMIT;
"""
_KEY = {"products": "id", "notes": "key", "loads": "key"}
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
# Without the casts, SQLite would pass over all the nights of each product.
_DELETE_NIGHTS = f"""
WITH gone (product, day, subject) AS ({_TRIPLES})
DELETE FROM nights WHERE (product, day, subject)
    IN (SELECT CAST(product AS TEXT), CAST(day AS INTEGER), CAST(subject AS TEXT) FROM gone)
"""
_TEXTS = "SELECT group_concat(body, char(10)) FROM events WHERE subject IN "
_OF_ROOMS = f"""
SELECT json_group_object(value, ({_TEXTS} (SELECT subject FROM nights WHERE product = value)))
FROM json_each(?)
"""
_ROOMS_A_QUERY = 500
_SIZE = "SELECT ifnull(max(rowid), 0) FROM events"
_ENTRY_ID = "number || '-' || tag"
_CHANGES = f"""
SELECT user_version, data_version, ({_SIZE}),
    (SELECT {_ENTRY_ID} FROM log ORDER BY number DESC LIMIT 1),
    (SELECT json_group_array(json_array({_ENTRY_ID}, grown, lines)) FROM (
        SELECT number, tag, grown, lines, sum(length(lines)) OVER (ORDER BY number) AS reach
        FROM (
            SELECT number, tag, grown, CASE WHEN number = ?1 THEN '' ELSE lines END AS lines
            FROM log WHERE number >= ?1 ORDER BY number LIMIT ?2
        ) ORDER BY number
    ) WHERE reach - length(lines) < {log.CHARACTERS_A_READ}),
    (SELECT json_group_object(id, body) FROM products WHERE id IN {_LISTED})
FROM pragma_user_version, pragma_data_version
"""
_BEYOND = "?1 || CAST(x'ff' AS TEXT)"  # Sorts after every text that starts with the first argument.
# Steps from one name to the next in the index, without passing over the rows between.
_DATE_SPANS = f"""
WITH RECURSIVE rooms (name) AS (
    SELECT min(product) FROM nights WHERE product >= ?1
    UNION ALL
    SELECT (SELECT min(product) FROM nights WHERE product > name) FROM rooms WHERE name < {_BEYOND}
)
SELECT json_group_array(json_array(name,
    (SELECT min(day) FROM nights WHERE product = name),
    (SELECT max(day) FROM nights WHERE product = name)))
FROM rooms WHERE name < {_BEYOND}
"""
_SPARE = 256 * 1024  # Bytes that a healthy store can still take.


class _Seen(NamedTuple):
    """SQLite's count of other connections' writes, which is comparable on one connection only."""

    db: sqlite3.Connection
    data_version: int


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
        with self._transaction() as db:
            _format(db)
            outcomes, new = _sort_out(db, encoded)
            if new:
                with _logged(db, [event.subject for event, _ in new]):
                    _insert(db, new)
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

    def changes(
        self, mark: Mark | None, product_ids: Sequence[str] = (), most: int = log.ENTRIES_A_READ
    ) -> Changes:
        number = int(mark.entry.partition("-")[0] or 0) if mark else 0
        with self._watching, self._watch.use() as db:
            asked = number, most + 1 if mark else 0, _json(product_ids)
            ((version, writes, size, last, entries, texts),) = execute_when_free(
                db, _CHANGES, *asked
            )
        _check_format(version)
        end = Mark(last or "", size, _Seen(db, writes))
        seen = mark.local if mark and mark.entry == last else None
        if isinstance(seen, _Seen) and seen.db is db and seen.data_version != writes:
            mark = None  # Another program has written.
        return log.changes_after(mark, from_json(entries), end, from_json(texts))

    def surely_unchanged(self, mark: Mark) -> bool:
        if not (isinstance(seen := mark.local, _Seen) and self._watching.acquire(blocking=False)):
            return False
        try:
            return bool(
                self._watch.is_idle(seen.db)
                and seen.db.execute("PRAGMA data_version").fetchall() == [(seen.data_version,)]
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

    def date_spans(self, prefix: str = "") -> dict[str, range]:
        spans = from_json(self._value(_DATE_SPANS, prefix) or "[]")
        return {name: range(first, last + 1) for name, first, last in spans}

    def pages(self) -> Iterator[list[str]]:
        with self._pool.use() as db:
            cursor = db.execute("SELECT body FROM events")
            while rows := cursor.fetchmany(2000):
                yield [body for (body,) in rows]

    def format(self) -> int:
        with self._pool.use() as db:
            return _format(db)

    def write(self, edit: Edit) -> None:
        encoded, needed = [(event, event.encode()) for event in edit.added], edit.format()
        with self._transaction() as db:
            _raise_format(db, needed)
            for table, expected in edit.expected.items():
                if _texts(db, table, expected) != {k: v for k, v in expected.items() if v}:
                    raise Overtaken
            lines = edit.log_lines(_texts(db, "products", edit.texts.get("products", ())))
            with _logged(db, [*lines, *(event.subject for event in edit.added)]):
                if edit.erased:
                    _erase(db, edit)
                outcomes, new = _sort_out(db, [encoded])
                only_outcome(outcomes)
                _insert(db, new)
                for table, texts in edit.texts.items():
                    _put(db, table, texts)

    def get_text(self, table: Table, key: str) -> str | None:
        return self._select(table, f"{_KEY[table]} = ?", key).get(key)

    def get_texts(self, table: Table, prefix: str = "") -> dict[str, str]:
        return self._select(table, f"{_KEY[table]} >= ?1 AND {_KEY[table]} < {_BEYOND}", prefix)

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
            is_there = table == "products" or _exists(db, table)
            return dict(db.execute(query, arguments)) if is_there else {}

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
        if not _exists(db, "log"):
            with self._turns.take():
                db.executescript(_LOG)


@contextmanager
def _logged(db: sqlite3.Connection, lines: Sequence[str]) -> Iterator[None]:
    """Note these lines in the log, with the growth of the events in the block."""
    (before,) = db.execute(_SIZE).fetchone()
    yield
    first, *others = log.entry_texts(lines)
    db.execute(f"INSERT INTO log (grown, lines) VALUES (({_SIZE}) - ?, ?)", [before, first])
    for text in others:
        db.execute("INSERT INTO log (grown, lines) VALUES (0, ?)", [text])
    db.execute("DELETE FROM log WHERE number <= last_insert_rowid() - ?", [log.KEPT_ENTRIES])


def _insert(db: sqlite3.Connection, new: Sequence[tuple[Event, str]]) -> None:
    """Store events, each with its text, and index them."""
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


def _erase(db: sqlite3.Connection, edit: Edit) -> None:
    (texts,) = db.execute(_TEXTS + _LISTED, [_json(edit.erased_subjects())]).fetchone()
    unindexed = edit.unindexed(decode_stored(lines_of(texts)))
    nights = sorted((*night, own.subject) for own in unindexed for night in own.nights)
    db.execute(_DELETE_NIGHTS, [_json(nights)])
    ids = _json([event.id for event in edit.erased])
    db.execute(f"DELETE FROM events WHERE id IN {_LISTED}", [ids])


def _texts(db: sqlite3.Connection, table: Table, keys: Iterable[str]) -> dict[str, str]:
    query = f"SELECT {_KEY[table]}, body FROM {table} WHERE {_KEY[table]} IN {_LISTED}"
    return dict(db.execute(query, [_json(list(keys))])) if _exists(db, table) else {}


def _put(db: sqlite3.Connection, table: Table, texts: dict[str, str | None]) -> None:
    if kept := [(key, text) for key, text in texts.items() if text is not None]:
        if table != "products":
            db.execute(_LATER_TABLE.format(table))
        db.executemany(f"INSERT OR REPLACE INTO {table} VALUES (?, ?)", kept)
    if (gone := [key for key, text in texts.items() if text is None]) and _exists(db, table):
        db.execute(f"DELETE FROM {table} WHERE {_KEY[table]} IN {_LISTED}", [_json(gone)])


def _sort_out(
    db: sqlite3.Connection, lists: Sequence[Sequence[tuple[Event, str]]]
) -> tuple[list[int | Refusal], list[tuple[Event, str]]]:
    """The outcome of each list, and the events to store. Each comes with its text."""
    ids = _json([event.id for events in lists for event, _ in events])
    known = dict(db.execute(f"SELECT id, body FROM events WHERE id IN {_LISTED}", [ids]))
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


def _exists(db: sqlite3.Connection, table: str) -> bool:
    return bool(db.execute("SELECT 1 FROM sqlite_master WHERE name = ?", [table]).fetchall())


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
