"""The one place where the parts are put together, for the server and the command line alike."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from datetime import timedelta

from service.base.settings import Settings
from service.base.telemetry.decision_log import DecisionLog
from service.base.telemetry.metrics import Metrics
from service.decisions.decider import Decider
from service.decisions.grids.memory import MemoryGrids
from service.decisions.grids.provider import GridProvider
from service.decisions.grids.shared import SharedGrids
from service.decisions.solve_queue import SolveQueue
from service.seasons.cache import SeasonCache
from service.seasons.delivery_checks import DeliveryChecks
from service.store.async_repository import AsyncRepository
from service.store.repository import Repository


class Services:
    """The parts that routes and commands use. Each store is reached only when first used."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._parts = ExitStack()
        own = self._parts.enter_context
        self.metrics = metrics = Metrics()
        log = shared = None
        if settings.decision_log:
            log = own(closing(DecisionLog(settings.decision_log, metrics)))
        if settings.redis_url:
            ttl = timedelta(days=settings.grid_ttl_days)
            shared = own(closing(SharedGrids(settings.redis_url.get_secret_value(), ttl, metrics)))
        self.queue = own(closing(SolveQueue(settings.solve_queue, metrics)))
        memory = MemoryGrids(settings.cache_mb * 2**20)
        self.grids = GridProvider(memory, shared, self.queue, metrics)
        self.decider = Decider(settings, self.grids, metrics, log)
        self.store = own(closing(AsyncRepository(Repository.open(settings), metrics)))
        metrics.season_limit.set(limit := settings.season_cache_mb * 2**20)
        self.seasons = SeasonCache(self.store, limit, metrics.note_seasons)
        self.delivery_checks = DeliveryChecks(self.seasons)

    def on_close(self, close: Callable[[], None]) -> None:
        """Have a further part closed with the others."""
        self._parts.callback(close)

    def close(self) -> None:
        self._parts.close()
