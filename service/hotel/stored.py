"""What the store holds of a room type's past, in the form in which a file gives it."""

from collections.abc import Collection, Sequence
from datetime import datetime
from zoneinfo import ZoneInfo

from service.hotel.exports.records import Reservation
from service.hotel.exports.stays import stored_stays
from service.seasons.order import END_OF_TIME, in_order
from service.store.event import UNDATED, Event
from service.store.identity import file_copies
from service.store.notes import Synced


def stored_bookings(
    events: Sequence[Event], names: Collection[str], zone: ZoneInfo, synced: Synced
) -> list[Reservation]:
    """Each booking whose latest revision is of a room with one of these names, as it stands.

    It counts as made when it was first confirmed, or at the `booked_at` that it gave then.
    """
    made: dict[str, datetime] = {}
    latest: dict[str, Event] = {}
    ended: dict[str, datetime] = {}
    for event in in_order((event for event in events if event.booking_id), END_OF_TIME):
        key = event.booking_id
        if event.type == "booking.confirmed":
            made.setdefault(key, min(event.timestamp, event.booked_at or event.timestamp))
            latest[key] = event
            ended.pop(key, None)
        elif key in latest:
            ended.setdefault(key, event.timestamp)
    copies = file_copies(events, names)
    copies |= {key for key, stay in stored_stays(events).items() if stay.same_as}
    currencies = {name: room.currency for name, room in synced.rooms.items()}
    return [
        Reservation(
            booking_id=key,
            product=event.product,
            channel=event.channel,
            booked_at=made[key].astimezone(zone),
            check_in=event.date.toordinal(),
            nights=event.nights,
            quantity=event.quantity,
            cancelled_at=ended[key].astimezone(zone) if key in ended else None,
            line=0,
            amount=event.amount,
            currency=currencies.get(event.product) or "",
            commission=synced.commissions.get(event.channel),
        )
        for key, event in latest.items()
        if event.product in names and event.date != UNDATED and key not in copies
    ]
