"""Count the warnings of all products, without the cost of their advice."""

from collections import Counter
from typing import NamedTuple, get_args

from api_schemas.actions import ActionQuery, WarningKind
from service.seasons.actions.listing import list_actions
from service.seasons.cache import SeasonCache
from service.store.async_repository import AsyncRepository

_SCRATCH_BYTES = 24 * 2**20


class Census(NamedTuple):
    """The state of a store's feeds."""

    warnings: dict[str, int]
    """By kind."""
    last_booking: float | None
    """In seconds since 1970."""


async def take_census(store: AsyncRepository) -> Census:
    """It folds into a cache of its own, since it would push everything out of a worker's."""
    listed = await list_actions(SeasonCache(store, _SCRATCH_BYTES), None, ActionQuery(days=1))
    counts = Counter(warning["kind"] for warning in listed["warnings"])
    times = filter(None, (own["last_booking_at"] for own in listed["products"].values()))
    latest = max((own.timestamp() for own in times), default=None)
    return Census({kind: counts[kind] for kind in get_args(WarningKind)}, latest)
