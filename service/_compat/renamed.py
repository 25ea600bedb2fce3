"""Classes and functions under the names, and with the keywords, that release 1.0 gave them."""

from collections.abc import Callable
from datetime import date, datetime
from functools import wraps
from inspect import signature
from typing import Any

from api_schemas.seasons import Season
from service.decisions.decider import Decider
from service.hotel.exports import importing
from service.seasons import folding, queries
from service.seasons.cache import SeasonCache
from service.seasons.season import FoldedSeason
from service.seasons.template import SeasonTemplate
from service.store import backups
from service.store.async_repository import AsyncRepository
from service.store.repository import Repository


def _with_keyword(call: Callable[..., Any], old: str, new: str) -> Callable[..., Any]:
    """The function, with its parameter `new` named `old`."""

    @wraps(call)
    def renamed(*args: Any, **kwargs: Any) -> Any:
        return call(*args, **{new if key == old else key: value for key, value in kwargs.items()})

    shape = signature(call)
    parameters = [p.replace(name=old) if p.name == new else p for p in shape.parameters.values()]
    vars(renamed)["__signature__"] = shape.replace(parameters=parameters)
    return renamed


Clock, Ledger = SeasonTemplate, Repository
export_lines = _with_keyword(backups.export_lines, "ledger", "repo")
restore = _with_keyword(backups.restore, "ledger", "repo")
season_events = _with_keyword(queries.season_events, "ledger", "repo")


async def read_seasons(
    desk: AsyncRepository | SeasonCache,
    decider: Decider,
    product_id: str,
    first: date | None,
    last: date | None,
    at: datetime,
    explain: bool = False,
) -> list[Season]:
    """Read straight from a store, and keep nothing for later."""
    cache = desk if isinstance(desk, SeasonCache) else SeasonCache(desk)
    return await queries.read_seasons(cache, decider, product_id, first, last, at, explain)


class Desk(AsyncRepository):
    __init__ = _with_keyword(AsyncRepository.__init__, "ledger", "repo")


class Importer(importing.Importer):
    __init__ = _with_keyword(importing.Importer.__init__, "ledger", "repo")


class Night(FoldedSeason):
    __init__ = _with_keyword(FoldedSeason.__init__, "clock", "template")


class Fold(folding.Fold):
    __init__ = _with_keyword(folding.Fold.__init__, "clock", "template")

    @property
    def nights(self) -> list[FoldedSeason]:
        return self.seasons
