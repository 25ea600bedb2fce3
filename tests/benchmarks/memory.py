"""Time to ready, and resident memory at rest and under 20,000 different grids."""

import random
import tempfile
from time import perf_counter

import psutil

from tests.benchmarks.measure import figure, target
from tests.samples import STATE, metric
from tests.servers import Service

CACHE_MB = 256


def run():
    with tempfile.TemporaryDirectory() as folder:
        for name in ("time to ready, compiling", "time to ready"):
            service = Service(folder, cache_mb=CACHE_MB)
            service.env["NUMBA_CACHE_DIR"] = f"{folder}/kernels"
            start = perf_counter()
            with service:
                figure(name, perf_counter() - start, "s")
                if name == "time to ready":
                    _fill(service)


def _fill(service):
    def resident():
        return psutil.Process(service.process.pid).memory_info().rss / 2**20

    rng, idle, sizes = random.Random(0), resident(), []
    figure("idle memory", idle, "MB")
    for _ in range(200):
        states = [
            STATE | {"q": rng.randint(2, 150), "alpha": rng.uniform(1, 9)} for _ in range(100)
        ]
        results = service.http.post("/decide/batch", json={"states": states}).json()["results"]
        assert {result["source"] for result in results} == {"solved"}
        sizes.append(resident())
    for count in (5_000, 10_000, 20_000):
        figure(f"after {count:,} grids of q up to 150", sizes[count // 100 - 1], "MB")
    held = metric(service.http, "grid_cache_bytes") / 2**20
    target("cached grids over the cache's bound", held / CACHE_MB, most=1)
    figure("peak growth of the process over that bound", (max(sizes) - idle) / CACHE_MB)
    target("memory after 20,000 grids over after 10,000", sizes[-1] / sizes[99], most=1.05)
