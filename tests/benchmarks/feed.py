"""The feed of advice, at 1,000 products of 365 dates under rate control.

Each product is the example hotel's, with volumes of its own so that it shares no grid, and has 550
bookings with amounts. Five products make a property. FEED_PRODUCTS sets another number.
"""

import contextlib
import gzip
import http.client
import json
import multiprocessing
import os
import random
import subprocess
import sys
import tempfile
from datetime import UTC, datetime, timedelta
from pathlib import Path
from statistics import median
from time import perf_counter

import psutil

from api_schemas.products import Product
from service.base.settings import Settings
from service.store.event import Event
from service.store.repository import Repository
from tests.benchmarks.load import p99, paths_of, requests_of
from tests.benchmarks.measure import figure, medians, target
from tests.benchmarks.release import RELEASE_1_2, unpack_release
from tests.samples import metric, post
from tests.servers import ROOT, RedisServer, Service

PRODUCTS, BOOKINGS = int(os.environ.get("FEED_PRODUCTS", 1000)), 550
NOW = datetime.now(UTC)
CHANNELS = ["direct", "Booking.com", "Booking.com", "Expedia"]


def run():
    product = example_product()
    for store in ("SQLite", "Redis"):
        with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
            services = []
            for count in (PRODUCTS, PRODUCTS // 10, 5):
                place, url = Path(folder, str(count)), None
                if store == "Redis":
                    redis = stack.enter_context(RedisServer(place / "redis", "--maxmemory", "4gb"))
                    url = redis.url
                seconds = fill(Settings(data_dir=place, redis_url=url), product, count)
                if not services:
                    size = redis.client.info()["used_memory"] if url else _bytes_in(place)
                    figure(f"{store}: stored, for an event", size / count / BOOKINGS, "bytes")
                    figure(f"{store}: storing a million", seconds * 1e6 / count / BOOKINGS, "s")
                    tree = unpack_release(folder, RELEASE_1_2)
                    old = _calendars(store, Service(place, redis_url=url), tree)
                    for key in redis.client.scan_iter("switchpoint:grid:*", 10_000) if url else ():
                        redis.client.delete(key)
                services.append(stack.enter_context(Service(place, redis_url=url)))
            _sweeps(store, services[0], *old)
            _polls(store, *services)
            _latency(store, services[0])
            for cache in ("season", "grid"):  # Last, since a scrape starts a count of warnings.
                held = metric(services[0].http, f"{cache}_cache_bytes")
                figure(f"{store}: the cache of {cache}s", held / 2**20, "MB")


def _bytes_in(folder):
    return sum(path.stat().st_size for path in folder.glob("switchpoint.sqlite3*"))


def example_product():
    terms = ["--commission", "Booking.com=17%", "--commission", "Expedia=22%", "--control", "rates"]
    fit = ["fit", "examples/synthetic_hotel.csv", "--product", "Double", "--capacity", "10"]
    command = [sys.executable, "-m", "service", *fit, *terms]
    return json.loads(subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout)


def name_of(number):
    return f"h{number // 5:03}:Room{number % 5}"


def booking(rng, product, key, booked):
    nights = rng.randint(1, 4)
    arrival = (NOW + timedelta(min(rng.expovariate(1 / 150), 364))).date()
    data = {"booking_id": key, "product": product, "date": str(arrival), "nights": nights}
    data |= {"channel": rng.choice(CHANNELS), "amount": rng.randint(90, 160) * nights}
    return {"id": key, "type": "booking.confirmed", "timestamp": booked.isoformat(), "data": data}


def fill(settings, product, count):
    """Store so many products with their bookings, and give the seconds that the writes took."""
    rng, seconds = random.Random(0), 0
    with contextlib.closing(Repository.open(settings)) as repo:
        for name in map(name_of, range(count)):
            scale = rng.uniform(0.8, 1.2)
            partners = [own | {"volume": own["volume"] * scale} for own in product["partners"]]
            repo.put_product(name, Product(**product | {"partners": partners}))
            times = [NOW - timedelta(rng.uniform(0, 200)) for _ in range(BOOKINGS)]
            made = [booking(rng, name, f"{name}-{n}", at) for n, at in enumerate(times)]
            events, start = list(map(Event.from_wire, made)), perf_counter()
            repo.append(events)
            seconds += perf_counter() - start
    return seconds


class Client:
    """With the standard library, whose own cost is small. It counts the bytes that come."""

    def __init__(self, service):
        self.port, self.bytes, self.unpacked = service.port, 0, 0
        self.connection = http.client.HTTPConnection("127.0.0.1", self.port)

    def get(self, path):
        self.connection.request("GET", path, headers={"Accept-Encoding": "gzip"})
        response = self.connection.getresponse()
        body = response.read()
        assert response.status == 200, body
        self.bytes += len(body)
        body = gzip.decompress(body) if response.getheader("Content-Encoding") else body
        self.unpacked += len(body)
        return json.loads(body)

    def poll(self, cursor=""):
        while (page := self.get(f"/advice?since={cursor}"))["more"]:
            cursor = page["cursor"]
        return page["cursor"]


def _timed(call):
    start = perf_counter()
    call()
    return perf_counter() - start


def _calendars(store, service, tree):
    """The seconds of a first and of a second reading, and the bytes of one."""
    last = (NOW + timedelta(364)).date()
    paths = [f"/products/{name_of(n)}/seasons?to={last}" for n in range(PRODUCTS)]
    service.tree = tree
    with service:
        client = Client(service)
        times = [_timed(lambda: all(map(client.get, paths))) for _ in range(2)]
    figure(f"{store}: every calendar from release 1.2, after a start", times[0], "s")
    figure(f"{store}: the same again", times[1], "s")
    return times, client.bytes / 2


def _sweeps(store, service, calendars, size):
    client, worker = Client(service), psutil.Process(service.process.pid)
    idle = worker.memory_info().rss
    first, *later = (_timed(client.poll) for _ in range(4))
    figure(f"{store}: a sweep, after a start", first, "s")
    figure(f"{store}: a later sweep", median(later), "s")
    target(f"{store}: calendars over a sweep, after a start", calendars[0] / first, least=3)
    target(f"{store}: calendars over a later sweep", calendars[1] / median(later), least=3)
    figure(f"{store}: a sweep's bytes", client.bytes / 4e6, "MB")
    target(f"{store}: its bytes over the calendars'", client.bytes / 4 / size, most=0.1)
    figure(f"{store}: the same without gzip", client.unpacked / 4 / size)
    figure(f"{store}: the worker's growth", (worker.memory_info().rss - idle) / 2**20, "MB")


def _polls(store, large, smaller, five):
    clients, rng = list(map(Client, (large, smaller, five))), random.Random(1)
    start = perf_counter()
    cursors = [clients[0].poll()]
    sweep = perf_counter() - start
    cursors.append(clients[1].poll())
    date = f"/products/{name_of(0)}/seasons/{(NOW + timedelta(30)).date()}"
    idle, fewer, season = medians(
        lambda: clients[0].poll(cursors[0]),
        lambda: clients[1].poll(cursors[1]),
        lambda: clients[0].get(date),
        rounds=500,
    )
    figure(f"{store}: a poll with nothing new", idle * 1e3, "ms")
    target(f"{store}: that over one date's season", idle / season, most=3)
    target(f"{store}: that over the same at a tenth of the products", idle / fewer, most=1.05)
    times, cursor = [], cursors[0]
    for turn in range(11):
        for number in range(10):
            name = name_of(rng.randrange(PRODUCTS))
            post(large.http, booking(rng, name, f"new-{turn}-{number}", NOW)).raise_for_status()
        start, cursor = perf_counter(), clients[0].poll(cursor)
        times.append(perf_counter() - start)
    figure(f"{store}: a poll after 10 bookings", median(times) * 1e3, "ms")
    target(f"{store}: that over a sweep", median(times) / sweep, most=0.01)
    among, alone = medians(
        lambda: clients[0].get("/actions?property=h000"), lambda: clients[2].get("/actions")
    )
    target(f"{store}: a property's actions, over a store of only those", among / alone, most=2)


def _sweep_for_ever(service):
    client = Client(service)
    os.nice(10)  # It stands for a client on another machine.
    while True:
        client.poll()


def _latency(store, service, rate=500):
    requests = requests_of(paths_of("/decide", 5))
    quiet, busy = [], []
    for _ in range(5):
        quiet.append(p99(service.port, requests, rate))
        sweeper = multiprocessing.Process(target=_sweep_for_ever, args=[service])
        sweeper.start()
        try:
            busy.append(p99(service.port, requests, rate))
        finally:
            sweeper.kill()
            sweeper.join()
        Client(service).get("/advice")  # By then the abandoned page is over.
    figure(f"{store}: p99 of /decide at {rate} a second", median(quiet) * 1e3, "ms")
    target(f"{store}: p99 during a sweep over that", median(busy) / median(quiet), most=3)
