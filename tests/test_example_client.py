"""examples/keep_floors.py against two workers on Redis, through a restart of each of the three."""

import importlib.util
import random
from contextlib import suppress

import httpx2
import pytest

from tests.engine import AT, DAYS, HOTELS, PRICED, ROOMS, random_write, sweep
from tests.servers import ROOT, ForkedService, RedisServer, eventually


def load_example():
    spec = importlib.util.spec_from_file_location("keep_floors", ROOT / "examples/keep_floors.py")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module


def polled(floors):
    with suppress(OSError):
        floors.poll()
        return True
    return False


@pytest.mark.slow
def test_the_table_stays_right_while_bookings_arrive(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setenv("SWITCHPOINT_API_KEY", "k")
    rng, names = random.Random(0), (f"e{number}" for number in range(10**6))
    with (
        RedisServer(tmp_path / "redis") as redis,
        ForkedService(tmp_path, redis_url=redis.url, api_key="k") as one,
        ForkedService(tmp_path, redis_url=redis.url, api_key="k") as other,
    ):
        workers = [one, other]
        for worker in workers:
            worker.http.headers["Authorization"] = "Bearer k"
        for hotel in (*HOTELS, *range(20)):
            for room in ROOMS:
                one.http.put(f"/products/{hotel}:{room}", json=PRICED).raise_for_status()
        floors = load_example().Floors(one.url, other.url, at=AT, days=DAYS, limit=50)

        def is_ready(worker):
            with suppress(httpx2.TransportError):
                return all(worker.http.get("/advice?limit=1").is_success for _ in range(8))

        def check():
            for _ in range(30):
                random_write(rng, rng.choice(workers).http, next(names))
                if rng.random() < 0.3:
                    polled(floors)
            eventually(lambda: polled(floors))
            rows = {(p, d): row for p, dates in floors.table.items() for d, row in dates.items()}
            assert rows == sweep(one.http)

        check()
        for server in (one, other, redis):
            cursor = floors.cursor
            server.kill()
            assert not (polled(floors) and polled(floors))
            server.start()
            eventually(lambda: all(map(is_ready, workers)))
            assert one.http.get("/advice", params={"since": cursor, "at": AT}).is_success
            check()
        redis.restart_empty()
        eventually(lambda: all(map(is_ready, workers)))
        check()
