"""Warm /decide under load on loopback: one worker, metrics on.

wrk finds the top rates. It cannot hold a lower one, so latency has a client of its own, which
counts from when a request was due: a stall then shows in every request that it held up.
"""

import http.client
import itertools
import json
import multiprocessing
import os
import random
import select
import shutil
import socket
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path
from statistics import median, quantiles
from time import perf_counter
from urllib.parse import urlencode

import numpy as np

from tests.benchmarks.measure import figure, target
from tests.samples import STATE, decide, metric
from tests.servers import Service

ROUNDS, CONNECTIONS = 11, 32


def run():
    if not shutil.which("wrk"):
        print("  skipped: install wrk")
        return
    with tempfile.TemporaryDirectory() as folder:
        service = Service(folder, log_level="warning")  # Or the floors alone would be logged.
        service.command[2] = "tests.benchmarks.floor"
        with apart(service):
            top = _throughput(service, 5)
            _throughput(service, 1000)
            _latency(service, top / 2)


@contextmanager
def apart(service):
    """Run the service, and keep one core for the clients, whose own delays are not its latency."""
    cores = sorted(os.sched_getaffinity(0)) if sys.platform == "linux" else []
    if len(cores) < 2:
        with service:
            yield
        return
    try:
        os.sched_setaffinity(0, cores[1:])
        with service:
            os.sched_setaffinity(0, cores[:1])
            yield
    finally:
        os.sched_setaffinity(0, cores)


def _states(q):
    """A thousand states of one grid, on both sides of its threshold."""
    rng = random.Random(q)
    betas = [round(rng.uniform(0.5, 20), 4) for _ in range(1000)]
    return [STATE | {"q": q, "beta": b, "t": round(b * q * rng.uniform(0, 0.7), 4)} for b in betas]


def paths_of(route, q):
    return [f"{route}?{urlencode(state)}" for state in _states(q)]


def requests_of(paths):
    return [f"GET {path} HTTP/1.1\r\nHost: x\r\n\r\n".encode() for path in paths]


def wrk(service, lines, connections=CONNECTIONS):
    """Requests a second, over one second."""
    requests = service.folder / "requests.txt"
    requests.write_text("\n".join(lines))
    script, connections = Path(__file__).with_suffix(".lua"), min(connections, 4 * len(lines))
    command = ["wrk", "-t1", f"-c{connections}", "-d1s", "-s", script, service.url]
    output = subprocess.check_output([*command, "--", requests], text=True)
    rate, failed = output.split()[-2:]
    assert failed == "0", output
    return float(rate)


def _throughput(service, q):
    assert decide(service.http, q=q).json()["method"] == "exact"
    batches = [f"/decide/batch {json.dumps({'states': _states(q)})}"]
    loads = [paths_of("/floor", q), paths_of("/bare", q), paths_of("/decide", q), batches]
    rounds = [[wrk(service, lines) for lines in loads] for _ in range(ROUNDS)]
    floor, bare, single, batch = np.array(rounds).T * [[1], [1], [1], [1000]]
    figure(f"q = {q:,}: /decide", median(single), "requests/s")
    target(f"q = {q:,}: /decide over the FastAPI floor", median(single / floor), least=0.8)
    figure(f"q = {q:,}: /decide over the bare route", median(single / bare))
    figure(f"q = {q:,}: batches of 1,000", median(batch), "decisions/s")
    target(f"q = {q:,}: batches over single requests", median(batch / single), least=10)
    return median(single)


def _latency(service, rate):
    requests = requests_of(paths_of("/decide", 5))
    quiet, busy, before = [], [], metric(service.http, "solve_seconds_count")
    for turn in range(ROUNDS):
        quiet.append(p99(service.port, requests, rate))
        started = multiprocessing.Event()
        rival = multiprocessing.Process(target=_ask_for_grids, args=(service.port, turn, started))
        rival.start()
        try:
            assert started.wait(30)
            busy.append(p99(service.port, requests, rate))
        finally:
            rival.kill()
            rival.join()
        while metric(service.http, "solve_queue"):
            pass
    quiet, busy = median(quiet), median(busy)
    figure(f"p99 at {rate:,.0f} requests/s", quiet * 1e3, "ms")
    solves = metric(service.http, "solve_seconds_count") - before
    figure(f"p99 beside {solves:.0f} solves of q = 2,000", busy * 1e3, "ms")
    target("the second over the first", busy / quiet, most=3)


def _ask_for_grids(port, turn, started):
    connection = http.client.HTTPConnection("127.0.0.1", port)
    for number in itertools.count():
        state = STATE | {"q": 2000, "alpha": 2 + turn + number / 1000}
        connection.request("GET", f"/decide?{urlencode(state)}")
        assert json.load(connection.getresponse())["source"] == "solved"
        started.set()


def p99(port, requests, rate):
    idle = [socket.create_connection(("127.0.0.1", port)) for _ in range(CONNECTIONS)]
    waiting, waits, sent, total, start = {}, [], 0, int(2 * rate), perf_counter()
    while len(waits) < total:
        due = start + sent / rate
        if sent < total and idle and due <= perf_counter():
            connection = idle.pop()
            connection.sendall(requests[sent % len(requests)])
            waiting[connection], sent = due, sent + 1
            continue
        pause = max(due - perf_counter(), 0) if sent < total and idle else 1
        for connection in select.select(list(waiting), [], [], pause)[0]:
            reply = connection.recv(4096)  # The head and the body may come apart.
            assert reply.startswith((b"HTTP/1.1 200", b'{"channel"')), reply
            if reply.endswith(b"}"):
                waits.append(perf_counter() - waiting.pop(connection))
                idle.append(connection)
    for connection in idle:
        connection.close()
    return quantiles(waits, n=100)[-1]
