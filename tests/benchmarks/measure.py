"""Time things side by side, and print what came out."""

import statistics
from time import perf_counter


def medians(*calls, rounds=9):
    """The median seconds of each call. They take turns, so a slow spell hits all of them."""
    times = [[] for _ in calls]
    for _ in range(rounds + 1):
        for own, call in zip(times, calls, strict=True):
            start = perf_counter()
            call()
            own.append(perf_counter() - start)
    return [statistics.median(own[1:]) for own in times]


def figure(name, value, unit=""):
    print(f"  {name:<58}{_number(value):>10} {unit}".rstrip(), flush=True)


def target(name, value, least=None, most=None):
    """A figure with its verdict."""
    met = value >= least if most is None else value <= most
    bound = f"at least {least:g}" if most is None else f"at most {most:g}"
    figure(name, value, f"   {bound}: {'met' if met else 'MISSED'}")


def _number(value):
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
