"""Broken stores, with real servers: decisions stay right, writes are refused, all recovers."""

import contextlib
import itertools
import shutil
import sqlite3
import sys

import psutil
import pytest
from pytest import approx

from service.decisions.grids.shared import redis_key
from service.store.event import Event
from solvers import Market, solve_grid
from tests.samples import (
    STORY,
    STORY_STATE,
    SUITE,
    confirmed,
    decide,
    march,
    metric,
    post,
    receipt,
    season,
)
from tests.servers import ForkedService, Link, RedisServer, eventually

_shapes = itertools.count(1)


def decide_on_a_new_grid(http):
    """Check an answer that no cache can hold, and give the α that it was for."""
    alpha = 1 + next(_shapes) / 1000
    expected = solve_grid(Market(4, 0.6), 5, alpha).read(5, 6.0).phi
    answer = decide(http, alpha=alpha).json()
    assert (answer["method"], answer["phi"]) == ("exact", approx(expected))
    return alpha


def assert_writes_are_refused(http):
    for response in (post(http, STORY[2:]), http.put("/products/loft", json=SUITE)):
        assert (response.status_code, response.headers["retry-after"]) == (503, "2")
    assert metric(http, "store_errors_total", store="events") >= 2
    decide_on_a_new_grid(http)


def assert_recovers(http):
    eventually(lambda: http.get("/readyz").json()["status"] == "ok")
    assert post(http, STORY[2:]).status_code == 200
    assert season(http).json()["state"] == STORY_STATE


def begin_story(http):
    http.put("/products/suite", json=SUITE).raise_for_status()
    post(http, STORY[:2]).raise_for_status()


@contextlib.contextmanager
def killed(server):
    server.kill()
    yield
    server.start()


@contextlib.contextmanager
def out_of_memory(server):
    server.client.config_set("maxmemory", 1)
    yield
    server.client.config_set("maxmemory", 0)


@contextlib.contextmanager
def of_a_later_release(server):
    server.client.set("switchpoint:format", 99)
    yield
    server.client.set("switchpoint:format", 1)


@pytest.mark.parametrize(
    "fault",
    [killed, lambda s: s.frozen(), out_of_memory, of_a_later_release],
    ids=["killed", "frozen", "out of memory", "later format"],
)
def test_a_redis_fault(start, redis_server, tmp_path, fault):
    http = start(redis_url=redis_server.url)
    begin_story(http)
    with fault(redis_server):
        assert_writes_are_refused(http)
        ready = http.get("/readyz")
        assert (ready.status_code, ready.json()["stores"]["events"]["status"]) == (200, "down")
    assert_recovers(http)
    alpha = decide_on_a_new_grid(http)
    assert decide(start(redis_url=redis_server.url), alpha=alpha).json()["source"] == "redis"
    assert not (tmp_path / "data").exists()


def test_a_frozen_redis_is_waited_for_once(start, redis_server):
    http = start(redis_url=redis_server.url)
    with redis_server.frozen():
        for _ in range(20):
            decide_on_a_new_grid(http)
        assert metric(http, "store_errors_total", store="grids") == 1


def test_starting_without_redis_and_losing_its_data(start, redis_server):
    with killed(redis_server):
        http = start(redis_url=redis_server.url)
        assert_writes_are_refused(http)
    begin_story(http)
    redis_server.restart_empty()
    assert season(http).status_code == 404
    begin_story(http)
    assert_recovers(http)


@pytest.mark.parametrize("key", ["events", "subject:b:b1", "night:740070:suite"])
def test_a_redis_key_of_garbage_refuses_a_list_whole(start, redis_server, key):
    http, redis, key = start(redis_url=redis_server.url), redis_server.client, f"switchpoint:{key}"
    begin_story(http)
    original = redis.dump(key)
    redis.set(key, b"\xff garbage")
    assert post(http, STORY[2:]).status_code == season(http).status_code == 503
    decide_on_a_new_grid(http)
    redis.restore(key, 0, original, replace=True)
    assert receipt(post(http, STORY[2:])) == {"accepted": 2, "duplicates": 0}


@pytest.mark.parametrize("garbage", [b"\xff", b"{}", b"", None])
def test_a_damaged_event_is_never_folded_around(start, redis_server, garbage):
    http, redis = start(redis_url=redis_server.url), redis_server.client
    begin_story(http)
    if garbage is None:
        redis.hdel("switchpoint:events", "e1")
    else:
        redis.hset("switchpoint:events", "e1", garbage)
    assert season(http).status_code == 503
    assert season(http, night="2027-03-29").status_code == 200


@pytest.mark.parametrize("command", ["sadd", "hset", "scard"])
@pytest.mark.parametrize("events", [STORY[2:], STORY[3:]], ids=["list", "cancellation"])
def test_a_write_that_fails_half_way_leaves_nothing(start, redis_server, command, events):
    http = start(redis_url=redis_server.url)
    begin_story(http)
    before = season(http).json()["state"]
    redis_server.client.execute_command("ACL SETUSER default", f"-{command}")
    assert post(http, events).status_code == 503
    redis_server.client.execute_command("ACL SETUSER default", f"+{command}")
    assert season(start(redis_url=redis_server.url)).json()["state"] == before
    assert receipt(post(http, events)) == {"accepted": len(events), "duplicates": 0}
    assert_recovers(http)


def test_the_manuals_restricted_user_can_do_everything(start, redis_server):
    rights = "~switchpoint:* +@read +@write +@scripting +@transaction +@connection"
    redis_server.client.execute_command(f"ACL SETUSER hotel on >secret {rights}")
    http = start(redis_url=redis_server.url.replace("//", "//hotel:secret@"))
    begin_story(http)
    assert_recovers(http)
    assert metric(http, "store_errors_total") == 0
    assert redis_server.client.keys("switchpoint:grid:*")
    assert redis_server.client.xlen("switchpoint:changes")


def test_a_repeat_mends_an_event_that_is_in_no_index(start, redis_server):
    http = start(redis_url=redis_server.url)
    begin_story(http)
    redis_server.client.hset("switchpoint:events", "e3", Event.from_wire(STORY[2]).encode())
    assert season(http).json()["state"]["q"] == 9
    assert receipt(post(http, STORY[2])) == {"accepted": 1, "duplicates": 0}
    assert_recovers(http)


@pytest.mark.parametrize("first", ["write", "read", "grid"])
def test_connections_follow_a_failover(start, redis_server, tmp_path, first):
    with RedisServer(tmp_path / "new") as new, Link(redis_server.port) as address:
        http = start(redis_url=address.url)
        begin_story(http)
        assert season(http).json()["state"]["q"] == 9
        begin_story(other := start(redis_url=new.url))
        address.target = new.port
        with RedisServer(tmp_path / "gone") as gone:
            gone.kill()  # The old primary is a replica that hears of nothing.
            redis_server.client.replicaof("127.0.0.1", gone.port)
        if first == "grid":
            alpha = decide_on_a_new_grid(http)
            eventually(lambda: new.client.exists(redis_key(Market(4.0, 0.6), 5, alpha)))
        assert post(http if first == "write" else other, STORY[2:]).json()["accepted"] == 2
        assert season(http).json()["state"] == STORY_STATE


def test_a_large_calendar_is_read_in_short_scripts(start, redis_server):
    http = start(redis_url=redis_server.url)
    http.put("/products/suite", json=SUITE | {"capacity": 0})
    dates = [f"2027-03-{day:02}" for day in range(1, 29)]
    stays = [confirmed(f"e{n}", 3, f"b{n}", date=dates[n % 28], nights=2) for n in range(5600)]
    post(http, stays).raise_for_status()
    redis_server.client.config_resetstat()
    span = {"from": dates[0], "to": "2027-03-29", "at": march(4)}
    seasons = http.get("/products/suite/seasons", params=span).json()["seasons"]
    assert [s["overbooked"] for s in seasons] == [200, *[400] * 27, 200]
    assert redis_server.client.info("commandstats")["cmdstat_evalsha"]["calls"] > 5600 / 500


def test_the_warned_order_of_turning_on_the_log_keeps_every_event(start, tmp_path, caplog):
    with RedisServer(tmp_path / "careless", "--appendonly", "no") as server:
        http = start(redis_url=server.url)
        begin_story(http)
        steps = ("export", "CONFIG SET appendonly yes", "aof_rewrite_in_progress:0", "in the file")
        assert sorted(steps, key=caplog.text.index) == list(steps)
        server.client.config_set("appendonly", "yes")
        done = {"aof_rewrite_in_progress": 0, "aof_rewrite_scheduled": 0}
        eventually(lambda: done.items() <= server.client.info("persistence").items())
        server.command[-1] = "yes"
        with killed(server):
            pass
        assert_recovers(http)


def test_sqlite_locked_by_another_program(client, tmp_path):
    begin_story(client)
    with contextlib.closing(sqlite3.connect(tmp_path / "data/switchpoint.sqlite3")) as other:
        other.execute("BEGIN EXCLUSIVE")
        assert_writes_are_refused(client)
        assert season(client).status_code == 200
    assert_recovers(client)


def test_a_data_folder_that_cannot_be_made(start, tmp_path):
    (tmp_path / "data").write_text("a file is in the way")
    http = start()
    assert_writes_are_refused(http)
    (tmp_path / "data").unlink()
    begin_story(http)
    assert_recovers(http)


def test_nothing_is_written_to_a_deleted_file(start, tmp_path):
    http = start()
    begin_story(http)
    shutil.rmtree(tmp_path / "data")
    post(http, confirmed("later", 4)).raise_for_status()
    assert post(start(), confirmed("later", 4)).json()["duplicates"] == 1


def test_an_sqlite_file_of_a_later_release_is_left_alone(start, tmp_path):
    with contextlib.closing(sqlite3.connect(tmp_path / "switchpoint.sqlite3")) as db:
        db.execute("PRAGMA user_version = 99")
    assert "format 99" in post(start(data_dir=tmp_path), STORY).json()["detail"]


@pytest.mark.skipif(sys.platform != "linux", reason="limits the file size of a running process")
def test_a_full_disk(tmp_path):
    with ForkedService(tmp_path) as service:
        begin_story(service.http)
        process = psutil.Process(service.process.pid)
        usual = process.rlimit(psutil.RLIMIT_FSIZE)
        process.rlimit(psutil.RLIMIT_FSIZE, (1, usual[1]))
        assert service.http.get("/readyz").json()["stores"]["events"]["status"] == "down"
        assert_writes_are_refused(service.http)
        process.rlimit(psutil.RLIMIT_FSIZE, usual)
        assert_recovers(service.http)
