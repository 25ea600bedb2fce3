"""Which closures in Beds24 are Switchpoint's own, kept among the events.

A limit of 0 does not say who set it. So a cell is marked before it is written, and whatever then
goes wrong, a later round can tell its own work from the hotel's. A mark is a `partner.changed`
event of the room, for a partner named `beds24:<channel>:<mark>`. No product has such a partner, so
it changes no season. docs/engineers/apply.md describes this stored form.
"""

from collections import defaultdict
from collections.abc import Mapping
from datetime import UTC, date, datetime, timedelta
from enum import StrEnum
from uuid import uuid4

from service.base.numbers import runs_of
from service.connectors.beds24.calendar import Cell
from service.store.async_repository import AsyncRepository
from service.store.event import Event

_ID = "beds24-mark:1:"  # With the version of the form.


class Mark(StrEnum):
    """What Switchpoint last did to a cell."""

    CLOSED = "closed"
    """It had no limit, and is being set to 0 or has been."""
    OPENING = "opening"
    """That 0 is being lifted."""
    OPENED = "opened"
    """It has been lifted, but the date could not be recorded as open."""
    FREE = "free"
    """Whatever it holds is the hotel's, as in a cell that was never marked."""


class Marks:
    """The latest mark of each cell that has been loaded."""

    def __init__(self, store: AsyncRepository) -> None:
        self._store, self._latest = store, datetime.min.replace(tzinfo=UTC)
        self._marks: dict[Cell, Mark] = {}
        self._names: dict[int, str] = {}

    def __getitem__(self, cell: Cell) -> Mark:
        return self._marks.get(cell, Mark.FREE)

    def owns(self, cell: Cell) -> bool:
        """Whether a 0 in the cell is Switchpoint's."""
        return self[cell] in (Mark.CLOSED, Mark.OPENING)

    async def load(self, room: int, name: str, days: range) -> dict[Cell, Mark]:
        """Read a room's marks. They tell of Beds24 as it is, so all count, whatever their time."""
        self._names[room] = name
        events = await self._store.read(lambda repo: repo.events_of_nights(name, days))
        found: dict[Cell, Mark] = {}
        for event in sorted((e for e in events if e.id.startswith(_ID)), key=lambda e: e.timestamp):
            _, channel, mark = event.partner.split(":")
            found |= {Cell(room, channel, day): Mark(mark) for day in event.days if day in days}
            self._latest = max(self._latest, event.timestamp)
        self._marks |= found
        return found

    async def store(self, marks: Mapping[Cell, Mark]) -> None:
        """Store the marks durably. They follow all earlier ones even if the clock was set back."""
        days = defaultdict(list)
        for cell, mark in marks.items():
            if mark != self[cell]:
                days[cell.room, cell.channel, mark].append(cell.day)
        self._latest = max(datetime.now(UTC), self._latest + timedelta(milliseconds=1))
        events = [
            Event(
                f"{_ID}{uuid4().hex}",
                "partner.changed",
                self._latest,
                product=self._names[room],
                date=date.fromordinal(run[0]),
                nights=len(run),
                partner=f"beds24:{channel}:{mark}",
                open=mark != Mark.CLOSED,
            )
            for (room, channel, mark), ordinals in days.items()
            for run in runs_of(ordinals)
        ]
        if events:
            await self._store.append(events)
        self._marks |= marks
