"""The commands that read reservation files, on 100,000 and on 1,000,000 rows.

Each runs as a process of its own. What a file of 1,000 rows costs is taken off its time and its
peak memory, since starting Python would otherwise flatter the ratio.
"""

import subprocess
import sys
import tempfile
from datetime import date
from pathlib import Path
from time import perf_counter

from tests.benchmarks.measure import figure, target
from tests.servers import ROOT, environment
from tests.synthetic import as_csv, history

SIZES = (1000, 100_000, 1_000_000)
TERMS = ["--product", "suite", "--capacity", "20", "--commission", "0.2"]
PERIODS = ["--train", "2015-01-01:2019-12-31", "--test", "2020-01-01:2024-12-31"]
COMMANDS = {"fit": TERMS, "backtest": TERMS + PERIODS, "import": []}

# The solver is loaded first, or it would fill the room that a small file's rows have left.
# A child's own count of its peak starts from its parent's size; Linux's VmHWM does not.
_MEASURED = """
import pathlib, sys
import service.app, service.history.backtest
service.app.load_kernels()
from service.cli.main import main
status = main(sys.argv[1:])
print(pathlib.Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
sys.exit(status)
"""


def run():
    if sys.platform != "linux":
        print("  skipped: peak memory is read from Linux's /proc")
        return
    with tempfile.TemporaryDirectory() as folder:
        paths = [_export(Path(folder), size) for size in SIZES]
        for command, flags in COMMANDS.items():
            base, small, large = (
                min(_cost([command, path, *flags]) for _ in range(rounds))
                for path, rounds in zip(paths, (3, 3, 2), strict=True)
            )
            for place, (what, unit) in enumerate((("time", "s"), ("memory", "MB"))):
                figure(f"{command}: {what} for 1,000,000 rows", large[place], unit)
                assert small[place] > base[place], f"{command}: {what} is lost in the noise"
                growth = (large[place] - base[place]) / (small[place] - base[place])
                target(f"{command}: {what} over that for 100,000", growth, most=12)


def _export(folder, size):
    """Ten years of one room type."""
    rows = history(3650, 3, size / 3650 / 3.3, 3, first=date(2015, 1, 1), longest=3)
    path = folder / f"{size}.csv"
    path.write_text(as_csv(rows))
    return path


def _cost(words):
    with tempfile.TemporaryDirectory() as data:
        start = perf_counter()
        done = subprocess.run(
            [sys.executable, "-c", _MEASURED, *words],
            capture_output=True, text=True, cwd=ROOT, env=environment(data_dir=data),
        )  # fmt: skip
        assert done.returncode == 0, done.stderr
        return perf_counter() - start, int(done.stdout.split()[-1]) / 1024
