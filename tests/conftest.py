import contextlib
import gc
import json
import os
import sqlite3
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest
from starlette.testclient import TestClient

from service.app import create_app
from service.base.settings import Settings
from service.cli.main import main
from tests.servers import RedisServer, eventually


def pytest_collection_finish():
    """Spare the collector all that is loaded, as a worker of the service does."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(autouse=True)
def _own_environment(monkeypatch, tmp_path):
    """No test sees the developer's settings or data."""
    for name in [name for name in os.environ if name.startswith("SWITCHPOINT_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("SWITCHPOINT_DATA_DIR", str(tmp_path / "data"))


@pytest.fixture
def today():
    """The date in UTC, for a test that runs on the real clock. Just before midnight, it waits."""

    def lasting_date():
        now = datetime.now(UTC)
        return now.date() == (now + timedelta(minutes=2)).date() and now.date()

    return eventually(lasting_date, 180)


@pytest.fixture(scope="session")
def _spare_redis():
    """The server that the last test left fit for the next, if any."""
    spare = []
    yield spare
    for server in spare:
        server.close()


@pytest.fixture
def redis_server(request, _spare_redis, tmp_path, tmp_path_factory):
    """An empty Redis. One that a test has killed or reconfigured is replaced."""
    if request.node.get_closest_marker("own_redis"):
        with RedisServer(tmp_path / "redis") as server:
            yield server
        return
    if not _spare_redis:
        _spare_redis.append(RedisServer(tmp_path_factory.mktemp("redis")).start())
    (server,) = _spare_redis
    server.empty()
    before = server.condition()
    yield server
    if server.condition() != before:
        _spare_redis.pop().close()


@pytest.fixture(params=["sqlite", "redis"])
def store(request, monkeypatch):
    """Runs the test once on each store. Gives the Redis URL, or None."""
    if request.param == "sqlite":
        return None
    url = request.getfixturevalue("redis_server").url
    monkeypatch.setenv("SWITCHPOINT_REDIS_URL", url)
    return url


@pytest.fixture
def start():
    """Starts an application in this process, with the given settings, and gives its client."""
    with contextlib.ExitStack() as stack:
        yield lambda **settings: stack.enter_context(TestClient(create_app(Settings(**settings))))


@pytest.fixture
def client(start):
    return start()


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process."""

    def run(*words):
        status = main([str(word) for word in words])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err, json=lambda: json.loads(out))

    return run


@pytest.fixture(params=["as stored", "from a backup"])
def fill(request, store, tmp_path, cli):
    """Put a folder of tests/stored into the store."""

    def from_samples(folder):
        if request.param == "from a backup":
            assert cli("import", folder / "backup.jsonl").status == 0
        elif store:
            for line in (folder / "redis.jsonl").read_text("utf-8").splitlines():
                request.getfixturevalue("redis_server").client.execute_command(*json.loads(line))
        else:
            (tmp_path / "data").mkdir()
            with contextlib.closing(sqlite3.connect(tmp_path / "data/switchpoint.sqlite3")) as db:
                db.executescript((folder / "sqlite.sql").read_text("utf-8"))

    return from_samples
