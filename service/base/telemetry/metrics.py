"""Prometheus metrics. Every label value comes from a fixed set, never from a user."""

import os
from contextlib import suppress
from functools import cache
from pathlib import Path

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, generate_latest
from prometheus_client.multiprocess import MultiProcessCollector, mark_process_dead

SHARED_DIR = "PROMETHEUS_MULTIPROC_DIR"
"""Names the folder through which workers pool their metrics. `serve` sets it."""

_SECONDS = (0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.01, 0.025, 0.1, 0.25, 1, 2.5, 10)


class Metrics:
    """Each attribute takes label values and gives the series, from a cache: `labels` is slow."""

    def __init__(self) -> None:
        self._registry = CollectorRegistry()
        decisions = self._counter("decisions", "Decisions made.", "method", "channel", "source")
        self.decisions = cache(lambda *labels: decisions.labels(*(v or "none" for v in labels)))
        self.fallbacks = self._counter("fallbacks", "Fallbacks of method auto.", "reason").labels
        self.events = cache(self._counter("events", "Webhook events.", "outcome").labels)
        self.store_errors = self._counter("store_errors", "Failed operations.", "store").labels
        self.latency = cache(
            self._histogram("request_seconds", "Time to answer.", "route", "status").labels
        )
        self.solve_time = self._histogram("solve_seconds", "Time of a solve.", "kind").labels
        self.queue = self._gauge("solve_queue", "Solves waiting or running.")
        self.cache_bytes = self._gauge("grid_cache_bytes", "Memory held by cached grids.")
        self.season_bytes = self._gauge("season_cache_bytes", "Memory held by cached seasons.")
        self.season_limit = self._gauge("season_cache_limit_bytes", "The bound on that memory.")
        self.evictions = self._counter("season_cache_evictions", "Products dropped for room.")
        self.warnings = self._of_store("warnings", "Warnings about the advice.", "kind").labels
        # Made on first use, since 0 would be wrong while there is no booking.
        self.last_booking_age = cache(
            lambda: self._of_store("last_booking_age_seconds", "Time since the latest booking.")
        )

    def note_seasons(self, size: int, evicted: int) -> None:
        """Take the size of the cache of seasons, and the products that have just left it."""
        self.season_bytes.set(size)
        self.evictions.inc(evicted)

    def render(self) -> bytes:
        """The exposition text, summed over all workers."""
        folder = os.environ.get(SHARED_DIR)
        if not folder:
            return generate_latest(self._registry)
        _forget_dead_workers(Path(folder))
        pooled = CollectorRegistry()
        MultiProcessCollector(pooled, folder)  # type: ignore[no-untyped-call]
        return generate_latest(pooled)

    def _counter(self, name: str, text: str, *labels: str) -> Counter:
        return Counter(name, text, labels, "switchpoint", registry=self._registry)

    def _histogram(self, name: str, text: str, *labels: str) -> Histogram:
        return Histogram(
            name, text, labels, "switchpoint", registry=self._registry, buckets=_SECONDS
        )

    def _gauge(self, name: str, text: str) -> Gauge:
        return Gauge(
            name, text, (), "switchpoint", registry=self._registry, multiprocess_mode="livesum"
        )

    def _of_store(self, name: str, text: str, *labels: str) -> Gauge:
        """A gauge that is the same for all workers, so that the latest reading stands."""
        return Gauge(
            name,
            text,
            labels,
            "switchpoint",
            registry=self._registry,
            multiprocess_mode="mostrecent",
        )


def _forget_dead_workers(folder: Path) -> None:
    """A killed worker's counts stay; its gauges must not."""
    if os.name != "posix":  # Elsewhere signal 0 is no mere probe.
        return
    for path in folder.glob("gauge_livesum_*.db"):
        pid = int(path.stem.rpartition("_")[2])
        try:
            os.kill(pid, 0)
        except OSError:
            with suppress(FileNotFoundError):  # Another worker was quicker.
                mark_process_dead(pid, str(folder))  # type: ignore[no-untyped-call]
