"""The stays that an import stored as ID#2, ID#3 and so on, once a vendor has sent the booking.

A vendor's delivery is the whole booking, so it replaces those too. They are other subjects, with
dates of their own, so reads and the watch for changes both have to look across.
"""

from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from itertools import count

from service.store.event import FROM_VENDOR, IMPORTED, Event
from service.store.identity import same_day, stay_id

_Read = Callable[[Iterable[str]], list[Event]]
"""Gives every event of these bookings."""


def replacements(events: Sequence[Event], read: _Read) -> list[Event]:
    """A cancellation, never stored, for each further stay among the events that is replaced."""
    further = _first_times(e for e in events if "#" in e.booking_id and e.id.startswith(IMPORTED))
    owners = {key: key.rpartition("#")[0] for key in further if key.rpartition("#")[2].isdigit()}
    if not owners:
        return []
    own = read(set(owners.values()))
    booked = _first_times(event for event in own if event.id.startswith(IMPORTED))
    sent = _first_times(filter(_replaces, own))
    return [
        Event(f"{FROM_VENDOR}replaces:{key}", "booking.cancelled", sent[owner], key)
        for key, owner in owners.items()
        # One that was booked on another day is another system's booking with the same id.
        if owner in sent
        and owner in booked
        and same_day(booked[owner].timestamp(), further[key].timestamp())
    ]


def replaced(events: Sequence[Event], read: _Read) -> list[Event]:
    """The events of the further stays that these events may replace."""
    imported = {event.booking_id for event in events if event.id.startswith(IMPORTED)}
    owners = imported.intersection(event.booking_id for event in events if _replaces(event))
    found: list[Event] = []
    numbers = count(2)
    while owners:
        number = next(numbers)
        stays = read([stay_id(owner, number) for owner in owners])
        owners = {event.booking_id.rpartition("#")[0] for event in stays}
        found += stays
    return found


def _replaces(event: Event) -> bool:
    return event.id.startswith(FROM_VENDOR) and event.type != "booking.pending"


def _first_times(events: Iterable[Event]) -> dict[str, datetime]:
    ordered = sorted(events, key=lambda event: event.timestamp, reverse=True)
    return {event.booking_id: event.timestamp for event in ordered}
