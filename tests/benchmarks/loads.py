"""A load against the same in release 1.2, and its undo against the load.

Each command is a process, timed from when the service's modules are loaded.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from tests import synthetic
from tests.benchmarks.measure import figure, target
from tests.benchmarks.release import RELEASE_1_2, unpack_release
from tests.servers import ROOT, RedisServer, environment

TIMED = """
import sys, time, service.app
from service.cli.main import main
service.app.load_kernels()
start = time.perf_counter()
assert main(sys.argv[1:]) == 0
print(time.perf_counter() - start)
"""
TERMS = "--commission", "Booking.com=17%", "--commission", "Expedia=22%"
SHOP = "--items", ROOT / "examples/synthetic_items.csv", "--commission", "Outlet=45%"


def run():
    with tempfile.TemporaryDirectory() as folder, RedisServer(f"{folder}/redis") as redis:
        old, hotel = unpack_release(folder, RELEASE_1_2), ROOT / "examples/synthetic_hotel.csv"
        (earlier := Path(folder, "earlier.csv")).write_text(
            "".join(hotel.read_text().splitlines(True)[:-20])
        )
        (large := Path(folder, "large.csv")).write_text(
            synthetic.as_csv(synthetic.history(730, 4, 40, 3, longest=3))
        )
        orders = ROOT / "examples/synthetic_orders.csv", *SHOP, "--as-of", "2026-11-16"
        cases = {
            "a hotel's first setup": [("setup", hotel, *TERMS)],
            "its next morning": [("setup", earlier, *TERMS), ("setup", hotel)],
            "a shop's first setup": [("setup", *orders)],
            "an import of 94,000 rows": [("import", large)],
        }
        for store, url in (("SQLite", None), ("Redis", redis.url)):

            def seconds(tree, commands, url=url):
                redis.client.flushall()
                shutil.rmtree(data := Path(folder, "data"), ignore_errors=True)
                env = environment(data_dir=data, redis_url=url)
                return [_timed(tree, env, words) for words in commands][-2:]

            for name, commands in cases.items():
                rounds = [
                    (seconds(old, commands)[-1], *seconds(ROOT, [*commands, ["undo"]]))
                    for _ in range(3)
                ]
                before, load, undo = map(median, zip(*rounds, strict=True))
                figure(f"{store}: {name}", load, "s")
                target("  over release 1.2", load / before, most=1.2)
                target("  its undo over it", undo / load, most=1)


def _timed(tree, env, words):
    command = [sys.executable, "-c", TIMED, *words]
    done = subprocess.run(command, cwd=tree, env=env, capture_output=True, text=True, check=True)
    return float(done.stdout.split()[-1])
