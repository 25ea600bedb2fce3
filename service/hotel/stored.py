"""What the store holds of a room type's past, in the form in which a file gives it."""

from collections.abc import Collection, Sequence
from zoneinfo import ZoneInfo

from service.hotel.exports.records import Reservation
from service.hotel.exports.stays import stored_stays
from service.seasons.order import bookings
from service.store.event import UNDATED, Event
from service.store.identity import file_copies
from service.store.notes import Synced


def stored_bookings(
    events: Sequence[Event], names: Collection[str], zone: ZoneInfo, synced: Synced
) -> list[Reservation]:
    """Each booking whose latest revision is of a room with one of these names, as it stands."""
    copies = file_copies(events, names)
    copies |= {key for key, stay in stored_stays(events).items() if stay.same_as}
    currencies = {name: room.currency for name, room in synced.rooms.items()}
    return [
        Reservation(
            booking_id=key,
            product=event.product,
            channel=event.channel,
            booked_at=booking.made.astimezone(zone),
            check_in=event.date.toordinal(),
            nights=event.nights,
            quantity=event.quantity,
            cancelled_at=booking.ended and booking.ended.astimezone(zone),
            line=0,
            amount=event.amount,
            currency=currencies.get(event.product) or "",
            commission=synced.commissions.get(event.channel),
        )
        for key, booking in bookings(events).items()
        if (event := booking.revision).product in names
        and event.date != UNDATED
        and key not in copies
    ]
