"""`make bench`. Each target in docs/engineers/performance.md is a ratio of figures from one run."""

import argparse
import importlib
from pathlib import Path

NAMES = (
    "solver",
    "options",
    "seasons",
    "files",
    "loads",
    "load",
    "polling",
    "floors",
    "actions",
    "feed",
    "memory",
    "sync",
    "refits",
    "hotel",
    "shop",
)


def main():
    parser = argparse.ArgumentParser(prog="make bench")
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(NAMES)}; default: all")
    parser.add_argument("--hotel-data", type=Path, help="hotel_bookings.csv, or a zip file of it")
    parser.add_argument("--fashion-data", type=Path, help="garments' weekly sales; see shop.py")
    arguments = parser.parse_args()
    data = {"hotel": [arguments.hotel_data], "shop": [arguments.fashion_data]}
    if unknown := set(arguments.names) - set(NAMES):
        parser.error(f"no benchmark is called {min(unknown)}")
    for name in arguments.names or NAMES:
        module = importlib.import_module(f"tests.benchmarks.{name}")
        print(f"\n{name}: {module.__doc__.splitlines()[0]}", flush=True)
        module.run(*data.get(name, ()))


if __name__ == "__main__":
    main()
