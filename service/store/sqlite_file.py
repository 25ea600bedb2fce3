"""Connections to the SQLite file, and the turns that its writers take."""

import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from service.store.base import TIMEOUT, as_store_down

_ASK_AGAIN = 0.001
_LONG_TURN, _REST = 0.01, 0.005


class Connections:
    """A pool of connections to one file. It connects on first use and after any failure."""

    def __init__(self, path: Path, prepare: Callable[[sqlite3.Connection], None]) -> None:
        self._path, self._prepare = path, prepare
        self._idle: list[tuple[sqlite3.Connection, int]] = []

    @contextmanager
    def use(self) -> Iterator[sqlite3.Connection]:
        """Lend a connection. Its failures are raised as StoreDown."""
        with as_store_down():
            db, inode = self._take()
            try:
                yield db
            except BaseException:
                db.close()
                raise
            self._idle.append((db, inode))

    def is_idle(self, db: sqlite3.Connection | None) -> bool:
        """Whether this connection is the only idle one, and its file is still in place."""
        return self._idle == [(db, self._inode())]

    def close(self) -> None:
        while self._idle:
            self._idle.pop()[0].close()

    def _take(self) -> tuple[sqlite3.Connection, int]:
        """An idle connection, unless its file is gone: writes to that would succeed and be lost."""
        while True:
            try:
                db, inode = self._idle.pop()
            except IndexError:
                return self._open()
            if self._inode() == inode:
                return db, inode
            db.close()

    def _inode(self) -> int | None:
        try:
            return self._path.stat().st_ino
        except OSError:
            return None

    def _open(self) -> tuple[sqlite3.Connection, int]:
        self._path.parent.mkdir(parents=True, exist_ok=True)
        db = sqlite3.connect(self._path, TIMEOUT, isolation_level=None, check_same_thread=False)
        try:
            self._prepare(db)
            return db, self._path.stat().st_ino
        except BaseException:
            db.close()
            raise


class WriteTurns:
    """A lock among the writers of all processes, held from before a write until its checkpoint.

    SQLite's own lock ends before the checkpoint that follows a commit. Up to version 3.51.2, a
    write by another connection just then can be lost (the WAL-reset bug). Its waiters also sleep
    ever longer, so a restore would starve the webhook. The lock is that of an empty database,
    which works on every system and ends with its process.
    """

    def __init__(self, path: Path) -> None:
        self._locks = Connections(path, self._prepare)
        self._own = threading.local()

    @contextmanager
    def take(self) -> Iterator[None]:
        """Wait for the turn. After a long one, this thread first lets others have theirs."""
        if (rest := getattr(self._own, "rests_until", 0.0) - time.monotonic()) > 0:
            time.sleep(rest)
        with self._locks.use() as lock:
            execute_when_free(lock, "BEGIN IMMEDIATE")
            start = time.monotonic()
            yield
            lock.execute("ROLLBACK")
        if (end := time.monotonic()) - start > _LONG_TURN:
            self._own.rests_until = end + _REST

    def close(self) -> None:
        self._locks.close()

    @staticmethod
    def _prepare(lock: sqlite3.Connection) -> None:
        lock.executescript("PRAGMA journal_mode = MEMORY; PRAGMA busy_timeout = 0;")


def execute_when_free(db: sqlite3.Connection, statement: str, *arguments: object) -> list[Any]:
    """Run a statement for whose lock SQLite does not wait, and give its rows."""
    deadline = time.monotonic() + TIMEOUT
    while True:
        try:
            return db.execute(statement, arguments).fetchall()
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(_ASK_AGAIN)
