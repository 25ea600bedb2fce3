"""Cached seasons are never stale, and stay within their bound."""

import asyncio
import gc
import random
import shutil
import sqlite3
import threading
import tracemalloc
from contextlib import closing
from datetime import date, datetime

import pytest

from api_schemas.products import Product
from service.base.settings import Settings
from service.seasons.cache import SeasonCache
from service.seasons.queries import advise
from service.store.event import Event
from service.store.repository import Repository
from service.wiring import Services
from tests.samples import (
    NIGHT,
    STORY,
    STORY_STATE,
    SUITE,
    cancelled,
    confirmed,
    march,
    post,
    resized,
    season,
    switched,
)

DAY, AT = date.fromisoformat(NIGHT), datetime.fromisoformat(march(11))


@pytest.fixture
def services(store):
    with closing(Services(Settings(season_cache_mb=1))) as services:
        yield services


@pytest.fixture
def other(store):
    """The repository of another worker."""
    with closing(Repository.open(Settings())) as repo:
        repo.put_product("suite", Product(**SUITE))
        yield repo


@pytest.fixture
def reads(monkeypatch):
    """The ranges whose events were fetched."""
    ranges, fetch = [], Repository.events_of_nights
    monkeypatch.setattr(
        Repository, "events_of_nights", lambda *call: ranges.append(call[2]) or fetch(*call)
    )
    return ranges


def stock(http, **where):
    return season(http, **where).json()["state"]["q"]


def random_event(rng, name):
    day, booking, night = rng.randint(1, 20), f"b{rng.randrange(12)}", rng.randint(24, 30)
    stay = {"date": f"2027-03-{night}", "nights": rng.randint(1, 3)}
    return rng.choice(
        [
            confirmed(name, day, booking, **stay, channel=rng.choice(["direct", "partner", "fax"])),
            confirmed(name, day, booking, **stay, product=rng.choice(["suite", "loft"])),
            cancelled(name, day, booking),
            switched(name, day, rng.choice("HL"), **stay),
            resized(name, day, rng.randint(0, 12)),
        ]
    )


def facts(advised):
    nights = [
        (night.channel, night.held, night.unexpected, night.unknown_channels)
        for night in advised.seasons
    ]
    return advised.questions, nights


def test_any_mix_of_writes_and_reads_equals_a_fresh_fold(services, other):
    rng = random.Random(0)

    async def scenario():
        for step in range(200):
            if rng.random() < 0.3:
                other.append([Event.from_wire(random_event(rng, f"e{step}"))])
            if rng.random() < 0.02:
                other.put_product("suite", Product(**SUITE | {"capacity": rng.randint(5, 9)}))
            first = rng.randint(24, 30)
            span = date(2027, 3, first), date(2027, 3, rng.choice([first, 31]))
            at = datetime.fromisoformat(march(rng.choice([21, 22, 23, rng.randint(1, 20)])))
            cached, fresh = [
                facts(await advise(source, services.decider, "suite", *span, at))
                for source in (services.seasons, SeasonCache(services.store))
            ]
            assert cached == fresh

    asyncio.run(scenario())


def test_only_the_dates_of_a_write_are_read_again(other, client, reads):
    post(client, STORY)
    client.get(f"/products/suite/seasons?from=2027-03-01&to=2027-03-31&at={march(11)}")
    other.append([Event.from_wire(confirmed("e9", 4, "b9", date="2027-03-20"))])
    client.get("/readyz")
    assert (stock(client), stock(client, day=25), stock(client, night="2027-03-20")) == (8, 8, 9)
    assert [len(days) for days in reads] == [31, 1]


def test_a_redefinition_shows_after_another_product_was_polled(other, client):
    other.put_product("loft", Product(**SUITE))
    assert (stock(client), stock(client, product="loft")) == (10, 10)
    other.put_product("loft", Product(**SUITE | {"capacity": 3}))
    other.append([Event.from_wire(STORY[0])])
    assert (stock(client), stock(client, product="loft")) == (9, 3)


def test_time_passes_for_a_cached_season(other, client):
    post(client, STORY)
    assert [stock(client, day=day) for day in (2, 3, 7, 8, 9, 3)] == [10, 9, 9, 7, 8, 9]
    assert [season(client, day).json()["state"]["t"] for day in (11, 12)] == [20, 19]


def test_a_write_during_a_fold_is_not_missed(services, other, monkeypatch):
    fetched, go_on, fetch = threading.Event(), threading.Event(), Repository.events_of_nights

    def slow_fetch(*call):
        events = fetch(*call)
        if not fetched.is_set():
            fetched.set()
            go_on.wait(60)
        return events

    async def poll():
        advised = await advise(services.seasons, services.decider, "suite", DAY, DAY, AT)
        return advised.questions[0].q

    async def scenario():
        early = asyncio.create_task(poll())
        await asyncio.to_thread(fetched.wait, 60)
        other.append([Event.from_wire(STORY[0])])
        during = await poll()
        go_on.set()
        return await early, during, await poll()

    monkeypatch.setattr(Repository, "events_of_nights", slow_fetch)
    assert asyncio.run(scenario()) == (10, 9, 9)


@pytest.mark.parametrize("lists", [1, 1300])
def test_more_writes_than_the_log_holds(other, client, lists):
    assert stock(client) == 10
    far = [Event.from_wire(confirmed(f"x{n}", 3, f"x{n}", product="loft")) for n in range(1300)]
    other.append([Event.from_wire(STORY[0])])
    for part in range(lists):
        other.append(far[part::lists])
    assert stock(client) == 9


def test_a_store_that_is_emptied_and_filled_as_far(store, start, tmp_path, request):
    http = start()
    for quantity in (1, 2):
        if store:
            request.getfixturevalue("redis_server").client.flushall()
        else:
            shutil.rmtree(tmp_path / "data")
        writer = start()
        writer.put("/products/suite", json=SUITE)
        post(writer, [confirmed("e1", 3, quantity=quantity), STORY[1]])
        assert stock(http) == 10 - quantity


@pytest.mark.parametrize("way", ["restore", "delete"])
def test_an_sqlite_file_that_is_changed_in_place(client, tmp_path, way):
    client.put("/products/suite", json=SUITE)
    with (
        closing(sqlite3.connect(tmp_path / "data/switchpoint.sqlite3")) as db,
        closing(sqlite3.connect(":memory:")) as copy,
    ):
        db.backup(copy)
        post(client, STORY[:2])
        assert stock(client) == 9
        if way == "restore":
            copy.backup(db)
            post(client, [cancelled("x", 1, "x"), STORY[1], cancelled("y", 1, "y")])
        else:
            db.executescript("DELETE FROM events WHERE id = 'e1'")
    assert stock(client) == 10


def test_a_writer_that_keeps_no_log_is_noticed(start, redis_server):
    """As is a replica of release 1.0, or a user whose ACL has no streams."""
    http = start(redis_url=redis_server.url)
    http.put("/products/suite", json=SUITE)
    assert stock(http) == 10
    redis_server.client.execute_command("ACL SETUSER default -xadd")
    post(http, STORY[:2]).raise_for_status()
    assert stock(http) == 9
    redis_server.client.execute_command("ACL SETUSER default -@stream")
    post(http, STORY[2:]).raise_for_status()
    assert season(http).json()["state"] == STORY_STATE


def test_the_cache_stays_within_its_bound(services, other):
    for room in range(12):
        other.put_product(f"r{room}", Product(**SUITE))
        stays = [confirmed(f"{room}-{n}", 3, f"{room}-{n}", product=f"r{room}") for n in range(9)]
        other.append([Event.from_wire(e | {"data": e["data"] | {"nights": 60}}) for e in stays])

    async def read_all(rooms):
        for room in rooms:
            last = date(2027, 5, 28)
            await advise(services.seasons, services.decider, f"r{room}", DAY, last, AT)

    async def scenario():
        await read_all([0])
        tracemalloc.start()
        try:
            await read_all(range(12))
            gc.collect()
            return tracemalloc.get_traced_memory()[0]
        finally:
            tracemalloc.stop()

    assert 2**18 < asyncio.run(scenario()) < 2**20
