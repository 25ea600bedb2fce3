"""The default store: one SQLite file, synced to disk before a write returns."""

import json
import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from queue import Empty, LifoQueue
from typing import Literal

from service.store.base import FORMAT, TIMEOUT, IdTaken, StoreDown
from service.store.event import Event

_SCHEMA = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS products (id TEXT PRIMARY KEY, body TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS events (id TEXT PRIMARY KEY, subject TEXT NOT NULL, body TEXT NOT NULL);
CREATE INDEX IF NOT EXISTS events_by_subject ON events (subject);
CREATE TABLE IF NOT EXISTS nights (
    product TEXT, day INTEGER, subject TEXT, PRIMARY KEY (product, day, subject)
) WITHOUT ROWID;
PRAGMA user_version = {FORMAT};
COMMIT;
"""


class SqliteStore:
    """Connects on first use and after any failure, so it recovers when the file does."""

    kind: Literal["sqlite", "redis"] = "sqlite"
    writers = 1

    def __init__(self, folder: Path) -> None:
        self.path = folder / "switchpoint.sqlite3"
        self._idle: LifoQueue[tuple[sqlite3.Connection, int]] = LifoQueue()

    def append(self, events: Sequence[Event]) -> int:
        added = 0
        with self._connection() as db, db:
            db.execute("BEGIN IMMEDIATE")
            for event in events:
                text, subject = event.encode(), event.subject
                known = db.execute("SELECT body FROM events WHERE id = ?", [event.id]).fetchone()
                if known is None:
                    db.execute("INSERT INTO events VALUES (?, ?, ?)", [event.id, subject, text])
                    nights = [(event.product, day, subject) for day in event.days]
                    db.executemany("INSERT OR IGNORE INTO nights VALUES (?, ?, ?)", nights)
                    added += 1
                elif known[0] != text:
                    raise IdTaken(event.id)
        return added

    def of_nights(self, product: str, days: range) -> list[str]:
        return self._column(
            "SELECT body FROM events WHERE subject IN "
            "(SELECT subject FROM nights WHERE product = ? AND day >= ? AND day < ?)",
            *(product, days.start, days.stop),
        )

    def of_subjects(self, subjects: Sequence[str]) -> list[str]:
        query = "SELECT body FROM events WHERE subject IN (SELECT value FROM json_each(?))"
        return self._column(query, json.dumps(subjects))

    def pages(self) -> Iterator[list[str]]:
        with self._connection() as db:
            cursor = db.execute("SELECT body FROM events")
            while rows := cursor.fetchmany(2000):
                yield [body for (body,) in rows]

    def put_product(self, product_id: str, text: str) -> None:
        self._column("INSERT OR REPLACE INTO products VALUES (?, ?)", product_id, text)

    def get_product(self, product_id: str) -> str | None:
        return next(iter(self._column("SELECT body FROM products WHERE id = ?", product_id)), None)

    def products(self) -> dict[str, str]:
        with self._connection() as db:
            return dict(db.execute("SELECT id, body FROM products"))

    def delete_product(self, product_id: str) -> bool:
        with self._connection() as db:
            return db.execute("DELETE FROM products WHERE id = ?", [product_id]).rowcount > 0

    def risks(self) -> list[str]:
        return []

    def close(self) -> None:
        while not self._idle.empty():
            self._idle.get()[0].close()

    def _column(self, query: str, *arguments: object) -> list[str]:
        with self._connection() as db:
            return [value for (value,) in db.execute(query, arguments)]

    @contextmanager
    def _connection(self) -> Iterator[sqlite3.Connection]:
        try:
            db, inode = self._take()
            try:
                yield db
            except BaseException:
                db.close()
                raise
            self._idle.put((db, inode))
        except (sqlite3.Error, OSError) as error:
            raise StoreDown(error) from error

    def _take(self) -> tuple[sqlite3.Connection, int]:
        """An idle connection, unless its file is gone: writes to that would succeed and be lost."""
        while True:
            try:
                db, inode = self._idle.get_nowait()
            except Empty:
                return self._open(), self.path.stat().st_ino
            if self.path.exists() and self.path.stat().st_ino == inode:
                return db, inode
            db.close()

    def _open(self) -> sqlite3.Connection:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        db = sqlite3.connect(self.path, TIMEOUT, isolation_level=None, check_same_thread=False)
        try:
            db.executescript("PRAGMA synchronous = FULL; PRAGMA fullfsync = ON;")
            (version,) = db.execute("PRAGMA user_version").fetchone()
            if version == 0:
                _use_wal(db)
                db.executescript(_SCHEMA)
            elif version != FORMAT:
                raise StoreDown(f"it has format {version}, and this release reads format {FORMAT}")
        except BaseException:
            db.close()
            raise
        return db


def _use_wal(db: sqlite3.Connection) -> None:
    """SQLite does not wait for this lock, and workers that start together all ask for it."""
    deadline = time.monotonic() + TIMEOUT
    while True:
        try:
            db.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.01)
