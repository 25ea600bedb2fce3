"""The one order in which events count. It depends on their content alone."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import groupby
from operator import itemgetter

from service.store.event import IMPORTED, Event

END_OF_TIME = datetime(9999, 1, 1, tzinfo=UTC)

_RANK = {"booking.pending": 1, "booking.confirmed": 2, "booking.cancelled": 3}
_MADE_TO_SORT = (IMPORTED, "done:")
# A UUID, or a long code such as a ULID, sorts by time as it is written, if at all.
_CODE_OR_NUMBER = re.compile(
    r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}"
    r"|(?<![0-9a-z])(?=[0-9]*[a-z])[0-9a-z]{24,}"
    r"|([0-9]+)",
    re.IGNORECASE,
)


def in_order(events: Iterable[Event], at: datetime) -> Iterator[Event]:
    """The events stamped up to `at`, each once.

    At one instant the seller's changes come first and cancellations last; ids settle the rest.
    Once the webhook has confirmed or cancelled a booking, an imported copy of it no longer counts.
    An inquiry says less than either, and so does not undo an imported booking.
    """
    keyed = {
        (e.timestamp.timestamp(), _RANK.get(e.type, 0), not e.is_from(IMPORTED), e.id): e
        for e in events
    }
    limit, live, imported = at.timestamp(), set[str](), set[str]()
    for (moment, _, is_live), group in groupby(sorted(keyed), itemgetter(0, 1, 2)):
        if moment > limit:
            return
        tied = [keyed[key] for key in group]
        if is_live and len(tied) > 1:
            tied.sort(key=_natural_id)
        for event in tied:
            booking = event.booking_id
            if not is_live:
                imported.add(booking)
                if event.type == "booking.confirmed" and booking in live:
                    continue
            elif event.type != "booking.pending":
                live.add(booking)
            elif booking in imported and booking not in live:
                continue
            yield event


@dataclass(slots=True)
class Booking:
    """A booking that was confirmed at some time, as it stands after its events."""

    made: datetime
    """When it was first confirmed, or the `booked_at` that it gave then."""
    revision: Event
    """Its latest confirmation."""
    ended: datetime | None = None
    """When it stopped holding stock, if it has."""


def bookings(events: Iterable[Event], at: datetime = END_OF_TIME) -> dict[str, Booking]:
    """The bookings as they stand at `at`, by id."""
    found: dict[str, Booking] = {}
    for event in in_order(events, at):
        booking = found.get(event.booking_id)
        if event.type != "booking.confirmed":
            if booking and not booking.ended:
                booking.ended = event.timestamp
        elif booking:
            booking.revision, booking.ended = event, None
        else:
            made = min(event.timestamp, event.booked_at or event.timestamp)
            found[event.booking_id] = Booking(made, event)
    return found


def held_bookings(events: Iterable[Event], at: datetime) -> list[Event]:
    """The latest revision of each booking that holds stock at `at`."""
    return [booking.revision for booking in bookings(events, at).values() if not booking.ended]


def _natural_id(event: Event) -> str:
    """The id with each number after its count of digits, so that 9 comes before 10."""
    if event.id.startswith(_MADE_TO_SORT):
        return event.id
    return _CODE_OR_NUMBER.sub(_sortable, event.id)


def _sortable(found: re.Match[str]) -> str:
    if found[1] is None:
        return found[0]
    digits = found[1].lstrip("0")
    return f"{len(digits):03}{digits}"
