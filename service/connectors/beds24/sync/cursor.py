"""How far Beds24's bookings have been read, as a note in the store.

The note is written after the events that it covers, so a kill can only make a page be read again.
"""

from contextlib import suppress
from datetime import datetime, timedelta
from statistics import median
from typing import Literal

from pydantic import AwareDatetime, BaseModel, ValidationError

from api_schemas.events import amount_or_none
from service.base.errors import Refusal
from service.store.async_repository import AsyncRepository
from service.store.event import Event
from service.store.notes import CURSORS
from service.store.repository import Repository

_NOTE = f"{CURSORS}beds24"
OVERLAP = timedelta(minutes=10)
"""For so long a change is read again, in case Beds24 was slow to list an earlier one."""
_BOOKINGS, _MOST_CHANNELS = 25, 100


class Bookmark(BaseModel):
    """The place reached in a list of bookings that has been read in part."""

    began: AwareDatetime
    page: int = 0
    """The last page that was stored."""
    ids: list[str] = []
    """The bookings on that page, by which to find the place again."""
    shifted: bool = False
    """Whether the list moved so that a booking may have been passed over."""


class Cursor(BaseModel):
    """What a sync needs to go on from the last. An empty cursor reads everything."""

    version: Literal[1] = 1
    properties: list[int] = []
    """The ids of the properties that have been read."""
    since: AwareDatetime | None = None
    """Every change before this is stored."""
    newest: tuple[AwareDatetime, AwareDatetime] | None = None
    """The latest change seen: its time by Beds24's clock, and when it was first seen by ours."""
    reading: Bookmark | None = None
    unread: dict[str, str] = {}
    """The bookings that could not be read, each with the cause."""
    commissions: dict[str, dict[int, float]] = {}
    """By channel, and by id for its latest bookings: the commission as a share of the price."""
    surpluses: dict[int, str] = {}
    """By room: a digest of the dates that hold more here than in Beds24 after a second reading."""
    links: list[list[str]] = []
    """The names of each product whose bookings from files have been held against Beds24's."""

    def saw(self, changed: datetime, now: datetime) -> None:
        """Take note of a booking's time of change."""
        if not self.newest or changed > self.newest[0]:
            self.newest = changed, now

    def note_commission(self, event: Event, commission: object) -> None:
        """Keep the booking's share if it is among the latest of its channel, which ids tell."""
        paid = amount_or_none(commission)
        has_room = event.channel in self.commissions or len(self.commissions) < _MOST_CHANNELS
        if paid and event.amount and paid < event.amount and has_room:
            latest = self.commissions.setdefault(event.channel, {})
            latest[int(event.booking_id)] = round(paid / event.amount, 3)
            if len(latest) > _BOOKINGS:
                del latest[min(latest)]

    def commission_rates(self) -> dict[str, float]:
        """Each channel's commission: the median share on its latest bookings that give one."""
        return {name: round(median(own.values()), 3) for name, own in self.commissions.items()}

    def finish(self, bookmark: Bookmark) -> None:
        """Move on to the OVERLAP before the reading began, and at most to just past the newest.

        That moment is taken by both clocks, and the earlier counts, so either may be wrong.
        """
        if self.newest:
            (changed, seen), start = self.newest, bookmark.began - OVERLAP
            self.since = min(start, changed + min(start - seen, timedelta(seconds=1)))
        self.reading = None

    @classmethod
    async def load(cls, store: AsyncRepository) -> "Cursor":
        text = await store.read(lambda repo: repo.store.get_note(_NOTE))
        try:
            return cls.model_validate_json(text) if text else cls()
        except ValidationError:
            raise Refusal(
                "the record of the last sync is damaged, or from a later release. "
                "`switchpoint sync --from beds24 --all` starts anew"
            ) from None

    @classmethod
    def properties_in(cls, repo: Repository) -> list[int]:
        """The ids of the properties that were synced into this repository."""
        with suppress(ValidationError):  # `load` will name the damage.
            return cls.model_validate_json(repo.store.get_note(_NOTE) or "{}").properties
        return []

    async def save(self, store: AsyncRepository) -> None:
        await store.write(lambda repo: repo.store.put_note(_NOTE, self.model_dump_json()))
