"""Reading seasons over HTTP, from each store.

Reads take turns between two moments with bookings between them, so that none is from the cache.
"""

import http.client
import random
import tempfile
from contextlib import closing
from datetime import UTC, date, datetime, timedelta

from tests.benchmarks.measure import figure, medians, target
from tests.samples import SUITE, metric, post
from tests.servers import RedisServer, Service

FIRST = date(2027, 1, 1)
DATES = [FIRST + timedelta(day) for day in range(365)]
AT, EARLIER = "at=2026-12-31T00:00:00Z", "at=2026-12-20T00:00:00Z"
ROOMS = SUITE | {"capacity": 20, "horizon_days": 400, "prior": {"alpha": 3.3, "beta": 150}}


def run():
    with (
        tempfile.TemporaryDirectory() as folder,
        RedisServer(f"{folder}/small") as small,
        RedisServer(f"{folder}/large") as large,
    ):
        for store, urls in (("SQLite", (None, None)), ("Redis", (small.url, large.url))):
            with (
                Service(f"{folder}/{store}/few", redis_url=urls[0]) as few,
                Service(f"{folder}/{store}/many", redis_url=urls[1]) as many,
            ):
                _one_season(store, few, many)
                _calendar(store, few)


def bookings(product, dates, count, longest):
    """Direct bookings, made in the 20 days before AT."""
    rng, start = random.Random(0), datetime(2026, 12, 10, tzinfo=UTC).timestamp()
    for number in range(count):
        name = f"{product}-{dates[0]}-{number}"
        data = {"booking_id": name, "product": product, "channel": "direct"}
        data |= {"date": str(rng.choice(dates)), "nights": rng.randint(1, longest)}
        stamp = round(start + rng.random() * 20 * 86_400)
        yield {"id": name, "type": "booking.confirmed", "timestamp": stamp, "data": data}


def fill(service, product, events):
    service.http.put(f"/products/{product}", json=ROOMS).raise_for_status()
    events = list(events)
    for start in range(0, len(events), 2000):
        post(service.http, events[start : start + 2000]).raise_for_status()


def read(service, paths):
    """With the standard library's client, whose own cost is small."""
    with closing(http.client.HTTPConnection("127.0.0.1", service.port)) as connection:
        for path in paths:
            connection.request("GET", path)
            response = connection.getresponse()
            body = response.read()
            assert response.status == 200, body


def _one_season(store, few, many):
    others = [FIRST + timedelta(day) for day in range(1, 3000)]
    for service, count in ((few, 10_000), (many, 100_000)):
        fill(service, "suite", bookings("suite", others, count, 1))
        fill(service, "suite", bookings("suite", [FIRST], 12, 1))
    paths = [f"/products/suite/seasons/{FIRST}?{at}" for at in (AT, EARLIER)] * 100
    small, large = medians(lambda: read(few, paths), lambda: read(many, paths))
    figure(f"{store}: one season among 10,000 events", small / len(paths) * 1e3, "ms")
    target(f"{store}: among 100,000 over among 10,000", large / small, most=1.5)


def _calendar(store, service):
    """2,500 stays of one to three nights fill 68% of the year."""
    fill(service, "double", bookings("double", DATES, 2500, 3))
    service.http.put("/products/double", json=ROOMS | {"theta_l": 3.5}).raise_for_status()
    year = [f"/products/double/seasons?from={DATES[0]}&to={DATES[-1]}&{AT}"]
    before = metric(service.http, "solve_seconds_count")
    read(service, year)
    solves = metric(service.http, "solve_seconds_count") - before
    singles = [f"/products/double/seasons/{day}?{EARLIER}" for day in DATES]
    together, apart = medians(lambda: read(service, year), lambda: read(service, singles))
    figure(f"{store}: calendar of 365 dates", together * 1e3, "ms")
    target(f"{store}: calendar over 365 single reads", together / apart, most=0.25)
    target(f"{store}: solves for the first calendar", solves, most=1)
