"""The bookings from files that Beds24 has too, under ids of its own."""

from collections.abc import Collection, Sequence

from service.store.event import FROM_VENDOR, IMPORTED, Event

FROM_BEDS24 = f"{FROM_VENDOR}beds24:"
"""Starts the id of an event that a sync or Beds24's webhook has brought."""


def file_copies(events: Sequence[Event], names: Collection[str]) -> set[str]:
    """The ids that only files have, of stays on the same dates as one from Beds24.

    `names` are those of one product. Beds24 has all of the hotel's bookings for as long as it has
    been in use, so the two need not pair off one for one.
    """
    stays = [e for e in events if e.type == "booking.confirmed" and e.product in names]
    listed = {event.booking_id for event in events if event.id.startswith(FROM_BEDS24)}
    dates = {stay.days for stay in stays if stay.id.startswith(FROM_BEDS24)}
    return {s.booking_id for s in stays if s.id.startswith(IMPORTED) and s.days in dates} - listed
