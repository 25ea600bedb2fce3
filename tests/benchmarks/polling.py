"""Polling seasons and posting single bookings, against warm /decide on the same server."""

import json
import shutil
import tempfile
import threading
from contextlib import contextmanager
from statistics import median
from uuid import uuid4

import numpy as np

from tests.benchmarks.load import apart, paths_of, wrk
from tests.benchmarks.measure import figure, target
from tests.benchmarks.seasons import AT, DATES, bookings, fill
from tests.samples import confirmed, decide, post
from tests.servers import RedisServer, Service

ROUNDS, CONNECTIONS = 9, 16
POLLS = [f"/products/double/seasons/{day}?{AT}" for day in DATES]


def run():
    if not shutil.which("wrk"):
        print("  skipped: install wrk")
        return
    with tempfile.TemporaryDirectory() as folder, RedisServer(f"{folder}/redis") as redis:
        for store, url, least in (("SQLite", None, 0.5), ("Redis", redis.url, 0.25)):
            service = Service(f"{folder}/{store}", redis_url=url)
            with apart(service):
                _measure(store, service, least)


def _measure(store, service, least):
    fill(service, "double", bookings("double", DATES, 2500, 3))
    decide(service.http).raise_for_status()
    for path in POLLS:
        service.http.get(path).raise_for_status()
    rounds = []
    for _ in range(ROUNDS):
        rates = [wrk(service, lines, CONNECTIONS) for lines in (paths_of("/decide", 5), POLLS)]
        with _bookings_arriving(service):
            rates.append(wrk(service, POLLS, CONNECTIONS))
        rounds.append(rates)
    decisions, polls, disturbed = np.array(rounds).T
    figure(f"{store}: /decide", median(decisions), "requests/s")
    target(f"{store}: polls over /decide", median(polls / decisions), least=least)
    figure(f"{store}: the same beside 10 bookings a second", median(disturbed / decisions))
    ratios = [
        wrk(service, _new_bookings(), CONNECTIONS)
        / wrk(service, paths_of("/decide", 5), CONNECTIONS)
        for _ in range(ROUNDS)
    ]
    target(f"{store}: single bookings over /decide", median(ratios), least=0.3)


def _new_bookings():
    name = f"{uuid4().hex[:8]}-########"
    events = [confirmed(name, 3, name, date=str(day), nights=2) for day in DATES]
    return [f"/webhooks/bookings {json.dumps(event)}" for event in events]


@contextmanager
def _bookings_arriving(service):
    """Each is for a date that is being polled."""
    done, rng = threading.Event(), np.random.default_rng(0)

    def send():
        while not done.wait(0.1):
            name, day = uuid4().hex, str(rng.choice(DATES))
            event = confirmed(name, 3, name, product="double", date=day, nights=2)
            post(service.http, event | {"timestamp": "2026-12-30T00:00:00Z"}).raise_for_status()

    sender = threading.Thread(target=send)
    sender.start()
    try:
        yield
    finally:
        done.set()
        sender.join()
