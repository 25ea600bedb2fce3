"""What both stores do beside appending: notes, and the events of many products at once."""

import json
import random
import sqlite3
from contextlib import closing, suppress
from datetime import UTC, date, datetime, timedelta

import pytest

from api_schemas.products import Product
from service.base.errors import Refusal
from service.base.settings import load_settings
from service.store.base import LONGEST_KEY, LONGEST_NOTE, StoreDown
from service.store.event import UNDATED, Event
from service.store.redis import RedisStore
from service.store.repository import Repository
from service.store.sqlite import SqliteStore
from tests.samples import SUITE

NOTES = {"a%_": 'Ünï "x"\n\0', "a:1": "", "a:2": "{}", "ab": "x", "é:1": "y"}
ALL_DATES = range(1, date.max.toordinal() + 1)


@pytest.fixture
def texts(store):
    with closing(Repository.open(load_settings())) as repo:
        yield repo.store


def put_notes(texts):
    for key, text in reversed(NOTES.items()):
        texts.put_note(key, text)


def test_notes_are_kept_replaced_listed_and_deleted(texts):
    texts.put_note("a:1", "first")
    put_notes(texts)
    assert list(texts.notes().items()) == list(NOTES.items())
    assert [texts.get_note(key) for key in ("a:1", "a%_", "a")] == ["", NOTES["a%_"], None]
    listed = [list(texts.notes(prefix)) for prefix in ("a:", "a%", "é", "A")]
    assert listed == [["a:1", "a:2"], ["a%_"], ["é:1"], []]
    assert [texts.delete_note("ab"), texts.delete_note("ab")] == [True, False]
    assert texts.get_note("ab") is None


def test_only_writing_a_note_raises_the_format(texts):
    assert (texts.get_note("a"), texts.notes(), texts.delete_note("a")) == (None, {}, False)
    for key, text in [("", "x"), ("a\n", "x"), ("k" * (LONGEST_KEY + 1), "x")]:
        with pytest.raises(Refusal, match="key has 1 to 200"):
            texts.put_note(key, text)
    with pytest.raises(Refusal, match="longer than 1,000,000"):
        texts.put_note("a", "x" * (LONGEST_NOTE + 1))
    assert texts.format() == 1
    texts.put_note("k" * LONGEST_KEY, "x" * LONGEST_NOTE)
    assert texts.format() == 3


def test_a_note_outlives_a_kill_of_redis(redis_server):
    with closing(RedisStore(redis_server.url)) as texts:
        put_notes(texts)
    redis_server.kill()
    redis_server.start()
    with closing(RedisStore(redis_server.url)) as texts:
        assert texts.notes() == NOTES


def test_a_backup_brings_the_notes_that_a_store_lacks(texts, cli, tmp_path, monkeypatch):
    put_notes(texts)
    backup = tmp_path / "backup.jsonl"
    assert cli("export", backup).status == 0
    lines = backup.read_bytes().splitlines(keepends=True)
    assert json.loads(lines[0])["version"] == 3
    monkeypatch.delenv("SWITCHPOINT_REDIS_URL", raising=False)
    monkeypatch.setenv("SWITCHPOINT_DATA_DIR", str(tmp_path / "new"))
    with closing(SqliteStore(tmp_path / "new")) as other:
        other.put_note("ab", "later")
        assert cli("import", backup).status == 0
        assert other.notes() == NOTES | {"ab": "later"}
    backup.write_bytes(b"".join(lines[:1] + lines[2:]))
    assert "counts 5 notes" in cli("import", backup).err
    backup.write_bytes(b"".join([lines[0], b'{"note": "a", "text": 5}\n', *lines[2:]]))
    assert "line 2: text" in cli("import", backup).err


def suites(count, **changes):
    return {f"room {n:05}": Product(**SUITE | changes) for n in range(count)}


def test_many_products_are_stored_at_once_and_other_workers_see_them(texts):
    with closing(Repository.open(load_settings())) as other:
        other.put_products({})
        other.put_products(suites(2))
        mark = texts.changes(None).mark
        other.put_products(products := suites(4100, capacity=3))
        assert (other.products(), texts.format()) == (products, 1)
        assert not texts.surely_unchanged(mark)
        assert '"capacity": 3' in texts.changes(mark, ["room 00001"]).products["room 00001"]
        other.put_products(suites(2) | suites(1, salvage=0.1))
        assert texts.format() == 3


def test_sqlite_stores_no_product_if_a_later_one_fails(tmp_path):
    with closing(Repository(SqliteStore(tmp_path))) as repo:
        repo.put_products(before := suites(1))
        with closing(sqlite3.connect(repo.store.path)) as db:
            db.execute(
                "CREATE TRIGGER fail BEFORE INSERT ON products WHEN new.id = 'room 00034' "
                "BEGIN SELECT raise(ABORT, 'no room'); END"
            )
        with pytest.raises(StoreDown, match="no room"):
            repo.put_products(suites(120, salvage=0.1))
        assert (repo.products(), repo.store.format()) == (before, 1)


def test_a_redis_that_fills_up_stores_all_products_or_none(redis_server):
    client, products, counts = redis_server.client, suites(2000), set()
    with closing(Repository(RedisStore(redis_server.url))) as repo:
        for spare in range(0, 3_000_000, 200_000):
            client.flushall()
            client.config_set("maxmemory", client.info("memory")["used_memory"] + spare)
            with suppress(StoreDown):
                repo.put_products(products)
            client.config_set("maxmemory", 0)
            counts.add(len(repo.store.products()))
    assert counts == {0, 2000}


def sales():
    """Of small items, of one too large for a script, and of one whose dates lie far apart."""
    draw, now = random.Random(1), datetime(2026, 1, 1, tzinfo=UTC)
    rows = [(f"sku {draw.randrange(700)}", UNDATED, draw.randrange(1500)) for _ in range(1500)]
    rows += [("large", date(2026, 1, 1) + timedelta(n % 40), f"l{n}") for n in range(600)]
    rows += [("far", UNDATED, "f1"), ("far", date(2030, 1, 1), "f2")]
    return [
        Event(f"e{n}", "booking.confirmed", now, str(booking), name, day, 1, 1, "direct")
        for n, (name, day, booking) in enumerate(rows)
    ]


@pytest.mark.parametrize("listed", [True, False], ids=["rooms listed", "list of rooms deleted"])
def test_all_dates_of_many_products_are_read_at_once(texts, store, request, listed):
    assert texts.of_rooms(["far"]) == {"far": []}
    texts.append(events := sales())
    if store and not listed:
        request.getfixturevalue("redis_server").client.delete("switchpoint:rooms")
    names = [*(f"sku {n}" for n in range(700)), "unknown"]
    names[350:350] = ["large", "far"]
    expected = {}
    for name in names:
        bookings = {event.booking_id for event in events if event.product == name}
        expected[name] = sorted(event.encode() for event in events if event.booking_id in bookings)
    assert {name: sorted(found) for name, found in texts.of_rooms(names).items()} == expected
    for name in names[345:355] + names[-1:]:
        assert sorted(texts.of_nights(name, ALL_DATES)) == expected[name]
