"""`sync` and `apply` as processes: killed at any point, and run side by side."""

import asyncio
import contextlib
import os
import random
import signal
import subprocess
import sys
import threading
import time
from datetime import timedelta

import pytest

from service.base.errors import Conflict
from service.base.settings import Settings
from service.store import run_lock
from tests.beds24 import serving
from tests.receivers import Receiver
from tests.samples import SUITE, march
from tests.servers import ROOT, eventually
from tests.service.connectors.beds24.test_sync import ahead, assert_in_step, fill, note, stored

KILLS = int(os.environ.get("SYNC_KILLS", 4))


@pytest.fixture
def beds24(monkeypatch, today):
    """On the real clock, which is the only one that another process has."""
    with serving(monkeypatch) as server:
        yield server


@contextlib.contextmanager
def running(*words):
    command = [sys.executable, "-m", "service", *map(str, words)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=ROOT, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.mark.slow
def test_kills_at_random_points_lose_and_double_nothing(store, beds24, cli, monkeypatch, tmp_path):
    """Each kill comes up to 30 ms after a random request, and a booking changes before the next."""
    rng, beds24.page_size = random.Random(bool(store)), 20
    fill(beds24, 60 * KILLS)
    beds24.rooms = {key: room | {"qty": 500} for key, room in beds24.rooms.items()}
    for _ in range(KILLS):
        beds24.requests.clear()
        calls = rng.randint(3, 9)
        with running("sync", "--from", "beds24") as process:
            while len(beds24.requests) < calls and process.poll() is None:
                time.sleep(0.001)
            time.sleep(rng.uniform(0, 0.03))
        assert process.returncode in (0, -signal.SIGKILL)
        if process.returncode == 0:
            assert_in_step(beds24)
        beds24.now += timedelta(seconds=1)
        beds24.cancel(rng.choice(list(beds24.bookings)))
    assert stored()
    assert cli("sync", "--from", "beds24").status == 0
    assert_in_step(beds24)
    ids = [event.id for event in stored()]
    assert (len(set(ids)), bool(note("synced"))) == (len(ids), True)

    monkeypatch.delenv("SWITCHPOINT_REDIS_URL", raising=False)
    monkeypatch.setenv("SWITCHPOINT_DATA_DIR", str(tmp_path / "undisturbed"))
    cli("sync", "--from", "beds24")
    assert {event.id for event in stored() if event.amount} <= set(ids)


def test_a_second_apply_waits_for_the_first_and_repeats_nothing(store, start, cli, monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    start().put("/products/loft", json=SUITE)
    waiting = threading.Event()
    monkeypatch.setattr("service.cli.apply.tell", lambda _: waiting.set())
    with Receiver() as receiver:
        receiver.answer = lambda _: waiting.wait(60) and (200, {}, {})
        words = "apply", "--to", receiver.url, "--yes", "--at", march(11), "--days", 3
        with running(*words) as first:
            eventually(lambda: receiver.requests)
            assert cli(*words).out == "Nothing to change.\n"
            assert first.wait(60) == 0
    assert (waiting.is_set(), len(receiver.requests)) == (True, 1)


@pytest.mark.parametrize("rights", ["+@all", "-@pubsub"])
def test_a_run_that_waits_in_vain_does_nothing(store, beds24, cli, monkeypatch, request, rights):
    monkeypatch.setattr(run_lock, "PATIENCE", 0.2)
    if store:
        request.getfixturevalue("redis_server").client.execute_command(
            "ACL SETUSER default", rights
        )

    async def beside_another():
        async with run_lock.run_lock(Settings(), print):
            return await asyncio.to_thread(cli, "sync", "--from", "beds24")

    result = asyncio.run(beside_another())
    assert (result.status, "is at work on this store" in result.err) == (1, True)
    assert beds24.requests == []
    assert cli("sync", "--from", "beds24").status == 0


def test_a_lock_that_redis_has_dropped_is_known_to_be_lost(redis_server):
    async def lose():
        async with run_lock.run_lock(Settings(redis_url=redis_server.url), print) as check:
            check()
            redis_server.client.client_kill_filter(_type="pubsub")
            with pytest.raises(Conflict, match="another run may have taken over"):
                check()

    asyncio.run(lose())


def test_sync_every_outlasts_a_failure_and_ends_at_a_signal(beds24):
    beds24.book(ahead(beds24, 5))
    beds24.meddle = lambda _, answer: None if len(beds24.requests) == 2 else answer
    with running("sync", "--from", "beds24", "--every", "0.1s", "--json") as process:
        assert '"accepted":1' in process.stdout.readline()
        beds24.book(ahead(beds24, 6))
        eventually(lambda: len(stored()) == 2)
        process.terminate()
        assert process.wait(60) == 0
        assert process.stderr.read().count("switchpoint: Beds24 gave no proper answer") == 1
    assert beds24.issued == 1
