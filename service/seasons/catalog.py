"""The ids and aliases of all products, kept in step with the store by its log."""

from typing import NamedTuple

from pydantic import BaseModel, ValidationError

from service.seasons.names import Claims
from service.store.async_repository import AsyncRepository
from service.store.base import Store
from service.store.batches import Batches
from service.store.log import DEFINED, VOIDED, Mark
from service.store.repository import Repository

_MOST_READS, _MOST_SINGLY = 4, 50  # Beyond either, reading all the products is quicker.


class Outline(BaseModel):
    """The little of a product that says which events are its own."""

    aliases: list[str] | None = None
    closes_on: str | None = None


class _Known(NamedTuple):
    mark: Mark | None
    claims: Claims[Outline]


class Catalog:
    """For one event loop. Calls that arrive together share one look at the store."""

    def __init__(self, store: AsyncRepository) -> None:
        self._store, self._known = store, _Known(None, Claims({}))
        self._lookups = Batches(self._look_up, 1000)

    @property
    def latest(self) -> Claims[Outline]:
        """As they stood when the store was last asked."""
        return self._known.claims

    async def current(self) -> Claims[Outline]:
        """With every write that was acknowledged before this call."""
        return await self._lookups(None)

    async def _look_up(self, calls: list[None], arrived: float) -> list[Claims[Outline]]:
        self._known = await self._store.watch(self._read, arrived)
        return [self.latest] * len(calls)

    def _read(self, repo: Repository) -> _Known:
        mark, changed = self._known.mark, set[str]()
        for _ in range(_MOST_READS):
            changes = repo.store.changes(mark)
            mark, changed = changes.mark, changed | changes.named(DEFINED) | changes.named(VOIDED)
            if changes.lines is None or len(changed) > _MOST_SINGLY:
                break
            if not changes.more:
                return _Known(mark, self._updated(repo, changed) if changed else self.latest)
        mark = repo.store.changes(None).mark
        return _Known(mark, Claims(outlines_of(repo.store)))

    def _updated(self, repo: Repository, changed: set[str]) -> Claims[Outline]:
        outlines = {key: own for key, own in self.latest.products.items() if key not in changed}
        texts = {key: repo.store.get_product(key) for key in changed}
        outlines |= {key: _outline(text) for key, text in texts.items() if text is not None}
        return Claims(dict(sorted(outlines.items())))


def outlines_of(store: Store, prefix: str = "") -> dict[str, Outline]:
    """Those of the products whose ids start with the prefix."""
    return {key: _outline(text) for key, text in store.get_texts("products", prefix).items()}


def _outline(text: str) -> Outline:
    try:
        return Outline.model_validate_json(text)
    except ValidationError:  # Whatever reads the whole product will name the damage.
        return Outline()
