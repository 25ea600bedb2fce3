"""The feed of advice keeps a client's table right, and sends little more than what changed."""

import json
import math
import os
import random
import shutil
from itertools import count

import pytest

from api_schemas.advice import AdviceQuery
from service.cli.decide import with_services
from service.seasons.feed.pages import read_page
from service.store import log
from tests.engine import AT, DAYS, HOTELS, ITEM, PRICED, ROOMS, Table, random_write, sweep
from tests.samples import PRICES, SUITE, confirmed, faults, listed, march, metric, post, season

STEPS = int(os.environ.get("FEED_STEPS", 40))


@pytest.fixture
def http(store, client):
    for name in ("lisbon:Double", "lisbon:Twin", "porto:Double"):
        client.put(f"/products/{name}", json=PRICED).raise_for_status()
    return client


@pytest.fixture
def table(http):
    table = Table(http)
    assert len(table.poll()) == 3 * DAYS
    return table


def book(http, name, night="2027-03-20", day=3, **data):
    made = confirmed(name, day, name, product="Double", date=night, **data)
    post(http, made | {"property": "lisbon"}).raise_for_status()


def from_the_start(name):
    """A sweep by a worker that has nothing in memory."""

    async def read(services):
        query = AdviceQuery(at=AT, days=DAYS, property=name)
        return json.loads(await read_page(services.seasons, services.decider, query))

    return {(row["product"], row["date"]): row for row in with_services(read)["rows"]}


@pytest.mark.parametrize("seed", range(int(os.environ.get("FEED_SEEDS", 1))))
def test_after_each_poll_the_table_equals_a_fresh_sweep(store, start, seed):
    rng, names = random.Random(seed), map("e{}".format, count())
    workers = [start(), start()]
    for name in (f"{hotel}:{room}" for hotel in HOTELS for room in ROOMS):
        workers[0].put(f"/products/{name}", json=PRICED)
    queries = [{"limit": rng.choice([7, 40])}, {"property": "porto"}]
    tables = [Table(*workers, **query) for query in queries]

    def write(chance=1.0):
        if rng.random() < chance:
            random_write(rng, rng.choice(workers), next(names))

    for _ in range(STEPS):
        for _ in range(rng.randrange(5)):
            write()
        table, query = rng.choice(list(zip(tables, queries, strict=True)))
        if rng.random() < 0.4:
            table.poll(lambda: write(0.3), max_age=rng.choice([0, 900, 900]))
        table.poll()
        assert table.rows == from_the_start(query.get("property"))


def test_a_row_is_the_seasons_own_advice_rounded(http):
    book(http, "a", amount=333.33, quantity=2)
    book(http, "full", "2027-03-21", quantity=6)
    rows = sweep(http, property="lisbon")
    assert {product for product, _ in rows} == {"lisbon:Double", "lisbon:Twin"}
    for (product, night), row in rows.items():
        own = season(http, night=night, product=product).json()
        assert row == {
            "product": product,
            "date": night,
            "left": own["state"]["q"],
            "rate": round(own["rate"], 2),
            "hurdle": own["hurdle"] and round(own["hurdle"], 1),
            "open_partners": own["open_partners"],
            "floors": {name: floor and math.ceil(floor) for name, floor in own["floors"].items()},
        }
    assert rows["lisbon:Double", "2027-03-21"]["floors"] == {"Booking.com": None, "Expedia": None}
    assert sweep(http, property="lisbon", at="2027-03-11T00:00:01Z") == rows


def test_an_item_has_one_row_with_its_option(client):
    steps = {name: value for name, value in ITEM.items() if name not in ("theta_l", "r_l")}
    client.put("/products/coat", json=steps | {"options": listed(PRICES)}).raise_for_status()
    client.put("/products/hat", json=ITEM | {"capacity": 1})
    wanted = season(client, night="2027-03-25", product="coat").json()["option"]
    options = {key: row["option"] for key, row in sweep(client, days=1).items()}
    assert options == {("coat", "2027-03-25"): wanted, ("hat", "2027-03-25"): "direct"}


def test_a_poll_brings_only_the_dates_that_can_have_changed(http, table):
    def dates():
        came = table.poll()
        assert {product for product, _ in came} <= {"lisbon:Double"}
        return [int(night[-2:]) for _, night in came]

    assert dates() == []
    book(http, "a", nights=2, channel="Expedia", amount=500)
    assert dates() == [20, 21]
    moved = confirmed("a2", 4, "a", product="Double", date="2027-03-30", channel="Expedia")
    post(http, moved | {"property": "lisbon"})
    assert dates() == [20, 21, 30]
    book(http, "b", "2027-03-11", amount=500)
    assert dates() == list(range(11, 26))
    assert (dates(), table.rows) == ([], sweep(http))


def test_a_product_is_removed_only_if_its_rows_are_void(http, table):
    http.put("/products/lisbon:Twin", json=PRICED | {"capacity": 2})
    http.delete("/products/porto:Double")
    table.poll()
    assert [page["removed"] for page in table.pages] == [["porto:Double"]]
    http.put("/products/lisbon:Twin", json=ITEM)
    assert table.poll() == [("lisbon:Twin", "2027-03-25")]
    assert [page["removed"] for page in table.pages] == [["lisbon:Twin"], []]


def test_what_time_changes_shows_within_max_age(http, table):
    assert table.poll(at="2027-03-11T00:14:59Z") == []
    assert len(table.poll(at="2027-03-11T00:15:00Z")) == 3 * DAYS
    assert table.poll(at="2027-03-11T00:15:30Z", max_age=31) == []
    table.poll(at=march(15), max_age=31)
    assert sweep(http, at=march(15)).items() <= table.rows.items()


def test_a_booking_from_a_fast_clock_shows_as_soon_as_it_counts(http, table):
    made = confirmed("a", 3, product="lisbon:Double") | {"timestamp": "2027-03-11T00:00:05Z"}
    post(http, made)
    for second, left in ((1, 6), (4, 6), (5, 5), (9, 5)):
        came = table.poll(at=f"2027-03-11T00:00:0{second}Z")
        assert table.rows["lisbon:Double", "2027-03-30"]["left"] == left
        assert len(came) == (second in (1, 5))


def test_a_long_list_of_changes_comes_in_pages(http, table):
    many = [confirmed(f"{n:040}", 3, f"{n:040}", product="elsewhere") for n in range(1500)]
    many[700]["data"]["product"], many[-1]["data"]["product"] = "porto:Double", "lisbon:Twin"
    post(http, many).raise_for_status()
    assert len(table.poll()) == 2 < len(table.pages)
    assert table.rows == sweep(http)


def test_a_cursor_of_a_replaced_store_is_gone(http, table, store, cli, tmp_path, request):
    cli("export", tmp_path / "backup.jsonl")
    if store:
        request.getfixturevalue("redis_server").client.flushall()
    else:
        shutil.rmtree(tmp_path / "data")
    assert cli("import", tmp_path / "backup.jsonl").status == 0
    response = http.get("/advice", params={"since": table.cursor})
    assert (response.status_code, "without `since`" in response.json()["detail"]) == (410, True)
    assert sweep(http) == table.rows


def test_a_cursor_that_the_log_has_left_behind_is_gone(client, monkeypatch):
    monkeypatch.setattr(log, "KEPT_ENTRIES", 5)
    cursor = client.get("/advice").json()["cursor"]
    for number in range(5):
        assert client.get("/advice", params={"since": cursor}).status_code == 200
        post(client, confirmed(str(number), 3))
    assert client.get("/advice", params={"since": cursor}).status_code == 410


def test_a_bad_query_names_its_fault(client):
    client.put("/products/lisbon:suite", json=SUITE)
    for route in ("/advice", "/actions"):
        assert client.get(f"{route}?property=lisbon").status_code == 200
        assert "no property lisbn" in client.get(f"{route}?property=lisbn").json()["detail"]
    cursor = client.get("/advice?since=&property=lisbon&days=30&limit=").json()["cursor"]
    assert client.get("/advice", params={"since": cursor}).status_code == 200
    for field, value in [
        *(("since", own) for own in ("x", cursor[:-9], "e30", "é", "W10")),
        *(("property", own) for own in ("a b", "a:b", "x" * 65, "import", "porto")),
        *(("days", own) for own in (0, 732, 31)),
        ("limit", 0),
        ("max_age", -1),
    ]:
        assert faults(client.get("/advice", params={"since": cursor, field: value})) == [field]


@pytest.mark.parametrize(("key", "field"), [("products", "lisbon:Double"), ("events", "lisbon:a")])
def test_a_damaged_product_is_removed_and_stops_no_other(start, redis_server, key, field):
    http = start(redis_url=redis_server.url)
    for name in ("lisbon:Double", "porto:Double"):
        http.put(f"/products/{name}", json=PRICED)
    book(http, "a")
    redis_server.client.hset(f"switchpoint:{key}", field, "{}")
    page = http.get("/advice", params={"at": AT, "days": DAYS}).json()
    assert (page["removed"], len(page["rows"]), page["more"]) == (["lisbon:Double"], DAYS, False)


def test_a_later_sweep_reads_no_events_and_a_small_cache_keeps_its_bound(start, monkeypatch):
    roomy, small = start(), start(season_cache_mb=1)
    for number in range(12):
        roomy.put(f"/products/{number}", json=PRICED)
    rows = sweep(roomy, days=365)
    assert sweep(small, days=365) == rows
    assert metric(small, "season_cache_bytes") <= metric(small, "season_cache_limit_bytes") == 2**20
    assert metric(small, "season_cache_evictions_total") > 0
    monkeypatch.delattr("service.store.repository.Repository.events_of_nights")
    assert sweep(roomy, days=365) == rows


def test_the_events_and_the_log_say_why_a_floor_moved(start, tmp_path):
    http = start(decision_log=tmp_path / "log")
    http.put("/products/lisbon:Double", json=PRICED)
    book(http, "near", "2027-03-25", amount=252)
    book(http, "partner", "2027-03-25", amount=500, channel="Expedia")
    book(http, "far", "2027-03-15", amount=500)
    book(http, "own", "2027-03-30", day=4)
    path = "/products/lisbon:Double/seasons/2027-03-30"
    events = http.get(f"{path}/events", params={"at": AT}).json()["events"]
    rate = pytest.approx(120 * (10 + 252 / 120) / 11)
    assert [(e["id"], e["neighbour"], e["rate"], e["state"]["q"]) for e in events] == [
        ("lisbon:near", True, rate, 6),
        ("lisbon:own", False, rate, 5),
    ]
    floors = http.get(path, params={"at": AT}).json()["floors"]
    sweep(http)
    lines = map(json.loads, (tmp_path / "log").read_text().splitlines())
    logged = [(n["product"], n["rate"], n["floors"]) for n in lines if n["date"] == "2027-03-30"]
    assert logged == [("lisbon:Double", rate, floors)] * 2
