"""The list of actions over 100 products of 365 dates, against their 36,500 single reads."""

import tempfile
from time import perf_counter

from tests.benchmarks.measure import figure, target
from tests.benchmarks.seasons import DATES, ROOMS, bookings, fill, read
from tests.servers import RedisServer, Service

AT = f"at={DATES[0]}T00:00:00Z"
PRODUCTS = [f"room{number}" for number in range(100)]
FITTED = ROOMS | {"capacity": 8, "initial_channel": "L", "learn_from": "direct"}


def run():
    """Each is timed on a service that has just started, and again with its cache warm."""
    singles = [f"/products/{name}/seasons/{day}?{AT}" for name in PRODUCTS for day in DATES]
    with tempfile.TemporaryDirectory() as folder, RedisServer(f"{folder}/redis") as redis:
        for store, url in (("SQLite", None), ("Redis", redis.url)):
            with Service(folder, redis_url=url) as service:
                for name in PRODUCTS:
                    fill(service, name, bookings(name, DATES, 600, 3))
                    service.http.put(f"/products/{name}", json=FITTED).raise_for_status()
            together, apart = (
                _times(folder, url, paths) for paths in ([f"/actions?{AT}"], singles)
            )
            for state, own, other in zip(("cold", "warm"), together, apart, strict=True):
                figure(f"{store}, {state}: the list", own, "s")
                target(f"{store}, {state}: the list over single reads", own / other, most=0.1)


def _times(folder, url, paths):
    times = []
    with Service(folder, redis_url=url) as service:
        for _ in range(2):
            start = perf_counter()
            read(service, paths)
            times.append(perf_counter() - start)
    return times
