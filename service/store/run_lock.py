"""One `sync` or `apply` at a time on a store, over all processes and machines.

The lock ends with the process that holds it, so a kill leaves nothing to clear or to wait out.
"""

import asyncio
import random
import sqlite3
import time
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, closing, contextmanager, suppress
from pathlib import Path
from typing import Any
from uuid import uuid4

from redis.exceptions import NoPermissionError

from service.base.errors import Conflict
from service.base.redis_client import redis_client
from service.base.settings import Settings
from service.store.base import TIMEOUT, StoreDown, as_store_down

PATIENCE = 60.0
"""Seconds to wait for another run."""
_BUSY = "another `switchpoint sync` or `switchpoint apply` is at work on this store"

Check = Callable[[], None]
"""Raises a Refusal if the lock has been lost."""


@asynccontextmanager
async def run_lock(settings: Settings, on_wait: Callable[[str], None]) -> AsyncIterator[Check]:
    """Hold the lock. `on_wait` is given a sentence to show if another run has it."""
    url, folder = settings.redis_url, settings.data_dir
    deadline, told = time.monotonic() + PATIENCE, False
    while True:
        with _in_redis(url.get_secret_value(), folder) if url else _in_folder(folder) as check:
            if check:
                yield check
                return
        if time.monotonic() > deadline:
            raise Conflict(f"{_BUSY}, and has been for {PATIENCE:g} seconds. Nothing was done")
        if not told:
            on_wait(f"Waiting, because {_BUSY}.")
            told = True
        await asyncio.sleep(random.uniform(0.1, 0.5))  # Two that met must not meet again.


@contextmanager
def _in_folder(folder: Path) -> Iterator[Check | None]:
    """The write lock of an empty database, which works on every system."""
    with as_store_down():
        folder.mkdir(parents=True, exist_ok=True)
        db = sqlite3.connect(folder / "switchpoint.run", timeout=0, isolation_level=None)
    with closing(db):
        try:
            db.executescript("PRAGMA journal_mode = MEMORY; BEGIN IMMEDIATE;")
        except sqlite3.Error as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise StoreDown(error) from error
        yield (lambda: None) if db.in_transaction else None


@contextmanager
def _in_redis(url: str, folder: Path) -> Iterator[Check | None]:
    """The holder is the only subscriber of a channel. A key would outlive its process.

    It also subscribes to a channel of its own, which shows that its connection still stands.
    A restricted user who may not subscribe gets the folder's lock, which covers one machine.
    """
    client: Any = redis_client(url, text=True, reply_seconds=TIMEOUT, connect_seconds=TIMEOUT)
    shared = f"switchpoint:run:{client.get_connection_kwargs().get('db', 0)}"
    private = f"{shared}:{uuid4().hex}"

    def check() -> None:
        with as_store_down():
            ((_, subscribers),) = client.pubsub_numsub(private)
        if not subscribers:
            raise Conflict("the connection to Redis broke, so another run may have taken over")

    with client, client.pubsub() as subscription:
        is_alone = None
        with as_store_down(), suppress(NoPermissionError):
            subscription.subscribe(shared, private)
            confirmed = subscription.get_message(timeout=TIMEOUT)
            is_alone = bool(confirmed) and client.pubsub_numsub(shared)[0][1] == 1
        if is_alone is None:
            with _in_folder(folder) as in_folder:
                yield in_folder
        else:
            yield check if is_alone else None
