"""Pull bookings from Beds24, and store each as its webhook would have delivered it."""

import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from datetime import UTC, date, datetime
from typing import Any

from service.base.errors import Invalid, Refusal
from service.base.numbers import chunks_of
from service.connectors.beds24 import webhook as beds24
from service.connectors.beds24.client import Client, Page, Query, short_line
from service.connectors.beds24.sync.cursor import Bookmark, Cursor
from service.connectors.outgoing import Unanswered
from service.connectors.revision import event_of
from service.store.async_repository import AsyncRepository
from service.store.event import Event

Row = dict[str, Any]

_EVERY_BOOKING: Query = {  # By default Beds24 leaves out the past and the cancelled ones.
    "departureFrom": date(2000, 1, 1),
    "status": ["confirmed", "new", "request", "cancelled", "black", "inquiry"],
}
_MOST_PAGES, _IDS_A_CALL, _MOST_UNREAD, _PAGES_A_REPORT = 20_000, 100, 1000, 10
_EVENTS_A_WRITE = 500


class Bookings:
    """The bookings of one sync. `progress` is given a sentence to show now and then.

    With `only`, it reads the bookings of those rooms and no others.
    """

    def __init__(
        self,
        client: Client,
        store: AsyncRepository,
        cursor: Cursor,
        clock: Callable[[], datetime],
        progress: Callable[[str], None],
        only: list[int],
    ) -> None:
        self._every: Query = {**_EVERY_BOOKING, "roomId": only}
        self._client, self._store, self._cursor = client, store, cursor
        self._clock, self._progress = clock, progress
        self.read: set[str] = set()
        self.accepted = 0
        """How many events were new."""
        self.deleted = 0
        self.has_prices = False

    async def pull_changes(self) -> None:
        """Store what changed since the cursor, and move it. The first time, that is everything."""
        cursor = self._cursor
        resumed, waits = cursor.reading is not None, self._client.waits
        await self._read_changes()
        if resumed or self._client.waits > waits:  # Its first pages are no longer fresh.
            await self._read_changes()
        for gone in await self._ask_for(cursor.unread.keys() - self.read):
            del cursor.unread[gone]

    async def pull_dates(self, rooms: list[int], days: range, held: Mapping[str, datetime]) -> None:
        """Read the bookings of these rooms and dates again, and cancel those that were deleted.

        `held` has the ids of the bookings that the store holds there, with their times of change.
        """
        query = {  # A day wider, since the specification leaves open whether the ends count.
            "departureFrom": date.fromordinal(days.start),
            "arrivalTo": date.fromordinal(days.stop),
            "roomId": rooms if len(rooms) <= _IDS_A_CALL else self._every["roomId"],
        }
        deleted = await self._ask_for(held.keys() - await self._pull(query))
        times = {key: max(self._clock(), held[key]).isoformat() for key in deleted}
        rows = [{"id": key, "status": "cancelled", "modifiedTime": times[key]} for key in deleted]
        await self.store([_event(row) for row in rows])
        self.deleted += len(deleted)

    async def store(self, events: list[Event]) -> None:
        """Append the events in order, and count those that are new."""
        for chunk in chunks_of(events, _EVENTS_A_WRITE):
            self.accepted += await self._store.append(chunk)

    async def _read_changes(self) -> None:
        cursor, query = self._cursor, {}
        if cursor.since:
            query["modifiedFrom"] = f"{cursor.since.astimezone(UTC):%Y-%m-%dT%H:%M:%S}"
        bookmark = cursor.reading = cursor.reading or Bookmark(began=self._clock())
        await self._read_on(query, bookmark)
        if bookmark.shifted:  # The same booking is hardly passed over twice.
            bookmark.page = 0
            await self._read_on(query, bookmark)
        cursor.finish(bookmark)
        await cursor.save(self._store)

    async def _read_on(self, query: Query, bookmark: Bookmark) -> None:
        """Read to the last page. Pages are numbered, so their rows move as bookings change.

        A booking that changes and comes again on a later page has made the others move up, and one
        may have slipped onto a page that was read. After a pause, the last page is read again.
        """
        places: dict[str, tuple[int, object]] = {}
        waits = None if bookmark.page else self._client.waits
        for _ in range(_MOST_PAGES):
            number = bookmark.page + 1
            rows, more = await self._pull_page(query, number)
            for key, row in rows.items():
                page, modified = places.setdefault(key, (number, row.get("modifiedTime")))
                bookmark.shifted |= page < number and modified != row.get("modifiedTime")
            if bookmark.page and waits != self._client.waits:
                before, _ = await self._pull_page(query, bookmark.page)
                if (before.keys() | rows.keys()).isdisjoint(bookmark.ids):
                    bookmark.page = 0  # The place is lost.
                    continue
            if not more:
                return
            bookmark.page, bookmark.ids, waits = number, list(rows), self._client.waits
            await self._cursor.save(self._store)
            if number % _PAGES_A_REPORT == 1:
                self._progress(f"Reading bookings: {len(self.read):,} so far, to page {number:,}.")
        raise Unanswered(f"Beds24's list of bookings has more than {_MOST_PAGES:,} pages")

    async def _ask_for(self, ids: Iterable[str]) -> list[str]:
        """Read these bookings, and give the ids of those that Beds24 does not have."""
        asked, found = sorted(ids), set[str]()
        for chunk in chunks_of(asked, _IDS_A_CALL):
            found |= await self._pull({"id": chunk})
        return [key for key in asked if key not in found]

    async def _pull(self, query: Query) -> set[str]:
        """Store a list that is too short to need resuming, and give its ids."""
        rows = await self._client.rows("/bookings", {**self._every, **query}, Page[Row])
        return set(await self._store_rows(rows))

    async def _pull_page(self, query: Query, number: int) -> tuple[dict[str, Row], bool]:
        """Store a page. Gives its rows by id, and whether another follows."""
        page = await self._client.page("/bookings", {**self._every, **query}, number, Page[Row])
        if page.pages.more is None or (page.pages.more and not page.data):
            raise Unanswered(f"page {number} of Beds24's bookings is cut short")
        return await self._store_rows(page.data), page.pages.more

    async def _store_rows(self, listed: list[Row]) -> dict[str, Row]:
        """Store rows, and give them by id. One that cannot be read holds up no other."""
        if not all(re.fullmatch("[0-9]{1,18}", str(row.get("id"))) for row in listed):
            raise Unanswered("a page of Beds24's bookings is cut short: a booking has no id")
        cursor, rows, events = self._cursor, {str(row["id"]): row for row in listed}, []
        for key, row in rows.items():
            try:
                event = _event(row)
            except Invalid as invalid:
                cursor.unread[key] = short_line(str(invalid))
                continue
            events.append(event)
            cursor.unread.pop(key, None)
            cursor.saw(event.timestamp, self._clock())
            cursor.note_commission(event, row.get("commission"))
        if len(cursor.unread) > _MOST_UNREAD:
            cause = next(iter(cursor.unread.values()))
            raise Refusal(f"more than {_MOST_UNREAD:,} bookings cannot be read ({cause})")
        stored = await self._store.read(lambda repo: repo.stored_beside(events))
        known = {event.id for event in stored}  # So a sync with no news writes no event.
        events += _stays_before_cancellation(events, stored, rows)
        await self.store([event for event in events if event.id not in known])
        self.read.update(rows)
        self.has_prices |= any("price" in row for row in listed)
        return rows


def _stays_before_cancellation(
    events: list[Event], stored: list[Event], rows: Mapping[str, Row]
) -> list[Event]:
    """A booking that is cancelled when first seen held its room from when it was made."""
    seen, stays = {e.booking_id for e in stored if e.type != "booking.cancelled"}, []
    for event in events:
        if event.type == "booking.cancelled" and event.booking_id not in seen:
            with suppress(Invalid):  # It holds nothing, so junk in it does not matter.
                stay = _event(rows[event.booking_id] | {"status": "new", "modifiedTime": None})
                if stay.timestamp < event.timestamp:
                    stays.append(stay)
    return stays


def _event(row: Row) -> Event:
    (revision,) = beds24.read({"booking": row})
    return event_of("beds24", revision)
