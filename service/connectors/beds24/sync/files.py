"""Bookings from files give way to Beds24's, so that a hotel that began with exports can sync."""

from collections.abc import Sequence
from datetime import datetime
from hashlib import sha256

from service.connectors.beds24.rooms import rooms_among
from service.connectors.beds24.sync.calendar import Comparison
from service.seasons.names import Claims, room_names
from service.seasons.order import END_OF_TIME, held_bookings
from service.store.copies import file_copies
from service.store.event import IMPORTED, Event
from service.store.repository import Repository

_ID = "beds24-copy:1:"  # With the version of the form.


def linked_names(claims: Claims) -> list[list[str]]:
    """The names of each product that has a room in Beds24."""
    names = (sorted(room_names(key, product)) for key, product in claims.products.items())
    return [own for own in names if rooms_among(own)]


def cancel_copies(
    repo: Repository, claims: Claims, comparisons: Sequence[Comparison], links_changed: bool
) -> list[Event]:
    """Cancellations for the copies, and for those whose room Beds24 shows as free.

    It reads every date, so it only looks if a product's names have changed or there is such a room.
    """
    times: dict[str, datetime] = {}
    for each in comparisons:
        times |= each.bookings_on(set(each.surplus), IMPORTED)
    if not (times or links_changed):
        return []
    spans = repo.store.date_spans()
    for names in linked_names(claims):
        events = [e for n in names if n in spans for e in repo.events_of_nights(n, spans[n])]
        copies, held = file_copies(events, names), held_bookings(events, END_OF_TIME)
        times |= {e.booking_id: e.timestamp for e in held if e.booking_id in copies}
    return [
        Event(f"{_ID}{sha256(f'{key} {at}'.encode()).hexdigest()}", "booking.cancelled", at, key)
        for key, at in times.items()
    ]
