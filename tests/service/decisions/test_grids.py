"""Where grids come from: the cache, Redis and the solve queue."""

import asyncio
import pickle
import threading
from contextlib import closing
from dataclasses import replace

import httpx2
import pytest
from pytest import approx

from service.app import create_app
from service.base.errors import Unavailable
from service.base.settings import Settings
from service.decisions.answers import Question
from service.decisions.grids import codec
from service.decisions.grids.memory import MemoryGrids
from service.decisions.grids.shared import redis_key
from service.wiring import Services
from solvers import Market, solve_grid
from tests.samples import PHI, STATE, decide, metric
from tests.servers import Link, eventually

MARKET = Market(4.0, 0.6)
KEY = redis_key(MARKET, 5, 1.25)


@pytest.mark.parametrize("market", [MARKET, Market(2.0, 0.4)])
def test_a_stored_grid_gives_the_same_bits(market):
    grid = solve_grid(market, 40, 2.5)
    data = codec.encode(grid)
    assert len(data) < 8000 * 40
    copy = codec.decode(data)
    assert all(
        copy.read(k, tau) == grid.read(k, tau) for k in (1, 20, 40) for tau in (0.1, 3.0, 50.0)
    )


def test_the_cache_drops_the_least_recently_used():
    grids = [solve_grid(MARKET, 30, alpha) for alpha in (1.1, 1.2, 1.3)]
    cache = MemoryGrids(int(2.5 * grids[0].nbytes))
    cache.put(grids[0])
    cache.put(grids[1])
    cache.get(MARKET, 30, 1.1)
    cache.put(grids[2])
    cache.put(solve_grid(MARKET, 300, 1.0))
    assert [cache.get(MARKET, 30, grid.alpha) for grid in grids] == [grids[0], None, grids[2]]
    assert cache.size <= 2.5 * grids[0].nbytes


def test_tiny_shapes_never_share_a_grid(client):
    one, two = (decide(client, alpha=a).json()["expected_revenue"] for a in (1e-20, 2e-20))
    assert two / one == approx(2)


def test_a_second_replica_reads_from_redis(start, redis_server):
    first, second = (start(redis_url=redis_server.url) for _ in range(2))
    answer = decide(first).json()
    assert decide(second).json() == answer | {"source": "redis"}
    assert decide(second, q=3, alpha=3.25).json()["source"] == "memory"
    assert metric(second, "solve_seconds_count") == 0
    assert 29 * 86400 < redis_server.client.ttl(KEY) <= 30 * 86400


def test_more_levels_replace_fewer_and_not_the_reverse(start, redis_server):
    first, second, third = (start(redis_url=redis_server.url) for _ in range(3))
    assert decide(first, q=3, alpha=3.25).json()["source"] == "solved"
    assert decide(second).json()["source"] == "solved"
    first.post("/grids", json={"q": 3, "alpha": 3.25, "theta_l": 4, "r_l": 0.6})
    assert decide(third).json()["source"] == "redis"


def test_a_solve_never_replaces_more_levels(redis_server):
    large, small = solve_grid(MARKET, 50, 1.25), solve_grid(MARKET, 5, 46.25)
    with closing(Services(Settings(redis_url=redis_server.url))) as services:
        for grid in (small, large, small):
            assert asyncio.run(services.grids.shared.put(grid, patient=True))
    assert codec.decode(redis_server.client.get(redis_key(MARKET, 50, 1.25))).q == 50


def test_a_damaged_entry_of_more_levels_keeps_no_grid_out(start, redis_server):
    key = redis_key(MARKET, 50, 1.25)
    redis_server.client.set(key, codec.encode(solve_grid(MARKET, 50, 1.25))[:-100])
    decide(start(redis_url=redis_server.url), alpha=46.25)
    eventually(lambda: redis_server.client.exists(key))
    assert codec.decode(redis_server.client.get(key)).q == 5


@pytest.mark.parametrize("first_q", [600, 5])
def test_a_grid_comes_once_over_a_slow_link(start, redis_server, first_q):
    """With q = 5 the request stops waiting, and solves. With 600 it may not, and waits."""
    key, stored = redis_key(MARKET, 600, 1.25), codec.encode(solve_grid(MARKET, 600, 1.25))
    redis_server.client.set(key, stored)
    with Link(redis_server.port, bytes_per_second=len(stored)) as link:
        http = start(redis_url=link.url, exact_max_q=100)
        for q in (first_q, 600, 600, 300):
            assert decide(http, q=q, alpha=601.25 - q).json()["method"] == "exact"
        assert len(stored) < link.downloaded < 1.1 * len(stored)
    assert redis_server.client.get(key) == stored


def _bad_entries():
    grid = solve_grid(MARKET, 5, 1.25)
    good = codec.encode(grid)
    return {
        "text": b"hello",
        "pickle": pickle.dumps({"q": 5, "padding": "x" * 100}),
        "cut short": good[:-100],
        "one bit": good[:900] + bytes([good[900] ^ 1]) + good[901:],
        "later version": good[:4] + b"\x02" + good[5:],
        "other shape": codec.encode(solve_grid(MARKET, 5, 9.0)),
        "other market": codec.encode(solve_grid(Market(4.0, 0.7), 5, 1.25)),
        "wild index": codec.encode(replace(grid, offsets=grid.offsets * 1000)),
        "wrong type": None,
    }


def test_a_damaged_or_foreign_entry_is_solved_again(start, redis_server):
    for name, entry in _bad_entries().items():
        redis_server.client.delete(KEY)
        redis_server.client.set(KEY, entry) if entry else redis_server.client.rpush(KEY, "x")
        answer = decide(start(redis_url=redis_server.url)).json()
        assert (answer["source"], answer["phi"]) == ("solved", approx(PHI)), name
        assert codec.decode(redis_server.client.get(KEY)).covers(5, 1.25), name


def post_at_once(path, body, times, **settings):
    async def scenario(app):
        async with (
            app.router.lifespan_context(app),
            httpx2.AsyncClient(transport=httpx2.ASGITransport(app), base_url="http://test") as http,
        ):
            return await asyncio.gather(*(http.post(path, json=body) for _ in range(times)))

    return asyncio.run(scenario(create_app(Settings(**settings))))


def test_simultaneous_requests_share_one_solve():
    sources = [
        answer.json()["source"] for answer in post_at_once("/decide", STATE | {"q": 900}, 20)
    ]
    assert sorted(sources) == ["memory"] * 19 + ["solved"]


def test_a_full_queue_makes_auto_fall_back_and_exact_wait():
    large = Question(500, 2.0, 1.0, 6.0, MARKET)

    async def scenario(services):
        release = threading.Event()
        blocker = asyncio.create_task(services.queue.run("grid", release.wait, quick=False))
        await asyncio.sleep(0)
        try:
            fallback = await services.decider.decide(large)
            assert fallback["method"] == "heuristic"
            assert "queue is full" in fallback["reason"]
            with pytest.raises(Unavailable) as refusal:
                await services.decider.decide(replace(large, method="exact"))
            assert (refusal.value.status, refusal.value.headers) == (503, {"Retry-After": "2"})
            assert (await services.decider.decide(replace(large, q=5)))["method"] == "exact"
        finally:
            release.set()
            await blocker
        assert (await services.decider.decide(large))["method"] == "exact"

    with closing(Services(Settings(solve_queue=1))) as services:
        asyncio.run(scenario(services))


def test_comparisons_share_the_bounded_queue():
    done, refused = post_at_once("/compare", STATE | {"q": 300, "t": 100}, 2, solve_queue=1)
    assert (done.status_code, refused.status_code) == (200, 503)
    assert refused.headers["retry-after"] == "2"


@pytest.mark.parametrize("q", [1, 17, 40])
def test_one_level_of_a_grid_gives_the_same_bits(q):
    grid = solve_grid(Market(2.0, 0.8, ((4.0, 0.5),)), 40, 1.25)
    level = grid.only_level(q)
    taus = [0, *(1.5**n for n in range(-12, 16))]
    assert [level.read(q, tau) for tau in taus] == [grid.read(q, tau) for tau in taus]
    assert level.nbytes < grid.nbytes / 5
