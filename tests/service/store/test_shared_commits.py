"""Lists that share one commit each have their own outcome, and writers take turns."""

import asyncio
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing

import pytest

from service.base.settings import Settings
from service.store.base import IdTaken, StoreDown
from service.store.event import Event
from service.store.sqlite import SqliteStore
from service.store.sqlite_file import WriteTurns
from service.wiring import Services
from tests.samples import confirmed
from tests.servers import ROOT


def booking(name, **data):
    return Event.from_wire(confirmed(name, 3, name, **data))


def append_at_once(*lists):
    """Each list's count or kind of failure, and the ids that are then stored."""

    async def scenario(store):
        results = await asyncio.gather(*map(store.append, lists), return_exceptions=True)
        stored = await store.read(lambda repo: sorted(event.id for event in repo.events()))
        return [r if isinstance(r, int) else type(r) for r in results], stored

    with closing(Services(Settings())) as services:
        return asyncio.run(scenario(services.store))


def test_a_conflict_touches_no_other_list(store):
    a, b, c = map(booking, "abc")
    outcomes = append_at_once(
        [a], [b, booking("a", quantity=2)], [a, c], [], [booking("b", nights=2)]
    )
    assert outcomes == ([1, IdTaken, 1, 0, 1], ["a", "b", "c"])


def test_a_damaged_key_in_redis_touches_no_other_list(redis_server, monkeypatch):
    monkeypatch.setenv("SWITCHPOINT_REDIS_URL", redis_server.url)
    redis_server.client.set("switchpoint:subject:b:c", "garbage")
    a, b, c, d = map(booking, "abcd")
    assert append_at_once([a], [b, c], [d]) == ([1, StoreDown, 1], ["a", "d"])


def test_a_row_that_sqlite_refuses_touches_no_other_list(tmp_path):
    append_at_once([])
    with closing(sqlite3.connect(tmp_path / "data/switchpoint.sqlite3")) as db:
        db.execute(
            "CREATE TRIGGER refuse BEFORE INSERT ON nights WHEN new.subject = 'b:c' "
            "BEGIN SELECT raise(ABORT, 'no room'); END"
        )
    a, b, c, d = map(booking, "abcd")
    assert append_at_once([a], [b, c], [d]) == ([1, StoreDown, 1], ["a", "d"])


def test_lists_that_arrive_together_share_one_script(redis_server, monkeypatch):
    monkeypatch.setenv("SWITCHPOINT_REDIS_URL", redis_server.url)
    append_at_once(*([booking(str(n))] for n in range(16)))
    assert redis_server.client.xlen("switchpoint:changes") == 1


def test_no_process_writes_to_sqlite_during_anothers_turn(tmp_path):
    """That is what keeps a write from meeting a checkpoint. A killed holder ends its turn."""
    hold = (
        "import pathlib, sys; from service.store.sqlite_file import WriteTurns\n"
        "with WriteTurns(pathlib.Path(sys.argv[1])).take(): print(flush=True); input()"
    )
    command = [sys.executable, "-c", hold, tmp_path / "switchpoint.lock"]
    with closing(SqliteStore(tmp_path)) as store:
        store.append([booking("a")])
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen(command, cwd=ROOT, **pipes) as holder:
            holder.stdout.readline()
            with pytest.raises(StoreDown, match="locked"):
                store.append([booking("b")])
            assert len(store.of_subjects(["b:a"])) == 1
            holder.kill()
        assert store.append([booking("b")]) == 1


def test_a_writer_that_never_stops_lets_others_in(tmp_path):
    done, began = threading.Event(), threading.Event()

    def write_on(turns):
        while not done.is_set():
            with turns.take():
                began.set()
                done.wait(0.03)

    with (
        closing(SqliteStore(tmp_path)) as store,
        closing(WriteTurns(tmp_path / "switchpoint.lock")) as turns,
    ):
        bulk = threading.Thread(target=write_on, args=[turns])
        bulk.start()
        try:
            for name in "abcde":
                began.clear()
                assert began.wait(60)
                assert store.append([booking(name)]) == 1
        finally:
            done.set()
            bulk.join()
