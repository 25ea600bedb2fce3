"""Five and twelve options beside two channels: the time of a grid, and the rate of warm answers."""

import json
import random
import shutil
import tempfile
from statistics import median
from urllib.parse import urlencode

import numpy as np

from solvers import Market, Menu, solve_grid
from tests.benchmarks.load import ROUNDS, apart, wrk
from tests.benchmarks.measure import figure, medians, target
from tests.samples import PRICES, STATE, listed, written
from tests.servers import Service

Q = 100
TWELVE = [(f"step{i}", 1 + 0.7 * i, (1 + 0.7 * i) ** -0.4) for i in range(12)]


def run():
    _grids()
    if shutil.which("wrk"):
        _warm_answers()
    else:
        print("  warm answers skipped: install wrk")


def _grids():
    def repeated(market, q, times):
        return lambda: [solve_grid(market, q, STATE["alpha"]).q for _ in range(times)]

    markets = {2: Market(4.0, 0.6), 5: Menu(PRICES).market, 12: Menu(TWELVE).market}
    for q, times in ((Q, 20), (2000, 1)):
        found = medians(*(repeated(market, q, times) for market in markets.values()), rounds=5)
        for (count, market), seconds in zip(markets.items(), found, strict=True):
            size = solve_grid(market, q, STATE["alpha"]).nbytes / q / 1000
            name = f"grid, {count} options, q = {q:,} ({size:.1f} KB a level)"
            figure(name, seconds / times * 1e3, "ms")
        if q == Q:
            target(f"five options over two, q = {Q}", found[1] / found[0], most=6)


def _states(offer):
    """A thousand states of one grid, across all its thresholds."""
    rng = random.Random(Q)
    betas = [round(rng.uniform(0.5, 20), 4) for _ in range(1000)]
    chain = {"q": Q, "alpha": STATE["alpha"]} | offer
    return [chain | {"beta": b, "t": round(b * Q * rng.uniform(0, 0.7), 4)} for b in betas]


def _warm_answers():
    two, five = _states({"theta_l": 4, "r_l": 0.6}), _states({"options": listed(PRICES)})
    short = _states({"options": written(PRICES)})
    loads = {
        "GET /decide": [
            [f"/decide?{urlencode(state, safe=':,')}" for state in states]
            for states in (two, short)
        ],
        "POST /decide": [[f"/decide {json.dumps(s)}" for s in states] for states in (two, five)],
        "batches": [[f"/decide/batch {json.dumps({'states': s})}"] for s in (two, five)],
    }
    with tempfile.TemporaryDirectory() as folder:
        service = Service(folder, log_level="warning")
        with apart(service):
            for state in (two[0], five[0]):
                assert service.http.post("/decide", json=state).json()["method"] == "exact"
            for name, pair in loads.items():
                rounds = [[wrk(service, lines) for lines in pair] for _ in range(ROUNDS)]
                few, many = np.array(rounds).T * (len(two) if name == "batches" else 1)
                figure(f"{name}, five options", median(many), "decisions/s")
                if name == "batches":
                    figure(f"{name}, five options over two", median(many / few))
                else:
                    target(f"{name}, five options over two", median(many / few), least=0.8)
