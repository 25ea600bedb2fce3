"""Beds24's calendar: each channel's limit on bookings, the free rooms, and the blackouts."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date
from typing import Annotated, NamedTuple

from pydantic import BaseModel, Field

from service.base.numbers import chunks_of, runs_of
from service.base.validation import OR_BLANK
from service.connectors.beds24.client import OR_EMPTY, Client, Page

_PATH = "/inventory/rooms/calendar"
_ROOMS_A_READ = 50

_Count = Annotated[int | None, OR_BLANK]
"""Given as a number or as text."""


class Cell(NamedTuple):
    """The place of one limit on bookings. `day` is an ordinal."""

    room: int
    channel: str
    day: int


class Limits(NamedTuple):
    """The rooms that Beds24 knows, and their limits. A cell that is absent has none."""

    rooms: set[int]
    cells: dict[Cell, int]


class Availability(NamedTuple):
    """One date of one room type."""

    free: int | None = None
    blackout: bool = False


class _Limit(BaseModel):
    most: _Count = Field(default=None, alias="maxBookings")


class _Dates(BaseModel):
    first: date = Field(alias="from")
    last: date | None = Field(default=None, alias="to")
    channels: Annotated[dict[str, Annotated[_Limit, OR_EMPTY]], OR_EMPTY] = {}
    free: _Count = Field(default=None, alias="numAvail")
    override: str | None = None

    def within(self, days: range) -> range:
        first, last = self.first.toordinal(), (self.last or self.first).toordinal()
        return range(max(first, days.start), min(last + 1, days.stop))


class _Room(BaseModel):
    id: int = Field(alias="roomId")
    calendar: list[_Dates]


async def read_limits(client: Client, rooms: Iterable[int], days: range) -> Limits:
    """Fetch each channel's limit on these rooms and days."""
    found = await _read(client, rooms, days, "includeChannels")
    cells = {
        Cell(room, channel, day): limit.most
        for room, entries in found.items()
        for dates in entries
        for channel, limit in dates.channels.items()
        if limit.most is not None
        for day in dates.within(days)
    }
    return Limits(set(found), cells)


async def read_availability(
    client: Client, rooms: Iterable[int], days: range
) -> dict[int, dict[int, Availability]]:
    """Fetch the availability by room and day, as far as Beds24 lists it."""
    found = await _read(client, rooms, days, "includeNumAvail", "includeOverride")
    return {
        room: {
            day: Availability(dates.free, dates.override == "blackout")
            for dates in entries
            for day in dates.within(days)
        }
        for room, entries in found.items()
    }


async def write_limits(client: Client, limits: Mapping[Cell, int | str | None]) -> dict[int, str]:
    """Set limits, or lift them with None. Gives the errors by room, which may be partly done."""
    days, entries = defaultdict(list), defaultdict(list)
    for cell, limit in limits.items():
        days[cell.room, cell.channel, limit].append(cell.day)
    for (room, channel, limit), ordinals in days.items():
        for run in runs_of(ordinals):
            dates = {"from": date.fromordinal(run[0]), "to": date.fromordinal(run[-1])}
            entries[room].append({**dates, "channels": {channel: {"maxBookings": limit}}})
    errors = await client.post(_PATH, [{"roomId": r, "calendar": e} for r, e in entries.items()])
    return {room: error for room, error in zip(entries, errors, strict=True) if error}


async def _read(
    client: Client, rooms: Iterable[int], days: range, *includes: str
) -> dict[int, list[_Dates]]:
    """The entries of each room, which may span pages."""
    span = {"startDate": date.fromordinal(days[0]), "endDate": date.fromordinal(days[-1])}
    found: dict[int, list[_Dates]] = {}
    for asked in chunks_of(sorted(rooms), _ROOMS_A_READ):
        query = {"roomId": asked, **span, **dict.fromkeys(includes, "true")}
        for room in await client.rows(_PATH, query, Page[_Room]):
            if room.id in asked:
                found.setdefault(room.id, []).extend(room.calendar)
    return found
