"""The notes that `sync` and `setup` leave for the rest of the service."""

from collections.abc import Collection
from contextlib import suppress
from math import inf
from typing import Literal

from pydantic import BaseModel, ValidationError

from service.base.errors import Refusal
from service.store.repository import Repository

CURSORS = "sync:"
"""Starts the key of the note in which a connector keeps how far it has read."""
_KEY, _UNFITTED = "synced", "unfitted"


class SyncedRoom(BaseModel):
    """A room type as the booking system describes it."""

    name: str | None = None
    quantity: int | None = None
    property: str | None = None
    currency: str | None = None
    timezone: str | None = None


class Synced(BaseModel):
    """What the last whole sync learned beside the bookings."""

    version: Literal[1] = 1
    at: float = -inf
    """When it ended, in seconds since 1970."""
    rooms: dict[str, SyncedRoom] = {}
    """By the name that events give them."""
    commissions: dict[str, float] = {}
    """By channel."""

    @classmethod
    def read(cls, repo: Repository) -> "Synced":
        """Read the store's note. A store that has none gives an empty one."""
        try:
            return cls.model_validate_json(repo.store.get_note(_KEY) or "{}")
        except ValidationError:
            raise Refusal(
                "The record of the last sync cannot be read; run `switchpoint sync` again"
            ) from None

    def save(self, repo: Repository) -> None:
        """Store it in place of the last."""
        repo.store.put_note(_KEY, self.model_dump_json())


def last_syncs(repo: Repository) -> dict[str, float]:
    """By room name: when `sync` last found the store in step with the booking system."""
    with suppress(ValidationError):  # A damaged note only costs that assurance.
        synced = Synced.model_validate_json(repo.store.get_note(_KEY) or "{}")
        return dict.fromkeys(synced.rooms, synced.at)
    return {}


def check_sync_finished(repo: Repository) -> None:
    """Refuse while a first sync has brought only some of the bookings."""
    if repo.store.notes(CURSORS) and not repo.store.get_note(_KEY):
        raise Refusal("The first sync has not finished; run `switchpoint sync` again")


class Unfitted(BaseModel):
    """The room types whose bookings `setup` has stored, but which are too thin to advise on."""

    version: Literal[1] = 1
    rooms: dict[str, int | None] = {}
    """By name: the number of its rooms, if the seller has given it."""

    @classmethod
    def read(cls, repo: Repository) -> dict[str, int | None]:
        """Those of this store. A note that cannot be read counts as none."""
        with suppress(ValidationError):
            return cls.model_validate_json(repo.store.get_note(_UNFITTED) or "{}").rooms
        return {}

    @classmethod
    def update(cls, repo: Repository, rooms: dict[str, int | None], gone: Collection[str]) -> None:
        """Add these room types, and drop those that have a product now or were erased."""
        old = cls.read(repo)
        if not (new := {k: v for k, v in (old | rooms).items() if k not in gone}):
            repo.store.delete_note(_UNFITTED)
        elif new != old:
            repo.store.put_note(_UNFITTED, cls(rooms=new).model_dump_json())
