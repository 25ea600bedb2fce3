"""The note that `sync` leaves for the rest of the service, whichever booking system it read."""

from contextlib import suppress
from math import inf
from typing import Literal

from pydantic import BaseModel, ValidationError

from service.base.errors import Refusal
from service.store.repository import Repository

CURSORS = "sync:"
"""Starts the key of the note in which a connector keeps how far it has read."""
_KEY = "synced"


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
