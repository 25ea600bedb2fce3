"""Find the bookings that are known twice: under a made-up id, and under their real one.

That happens when one export has ids and another has none, or when a webhook runs beside exports
without ids.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from api_schemas.products import Product, plain
from service.reservations.made_ids import is_made_up
from service.reservations.records import Reservation
from service.reservations.stays import Stay
from service.seasons.cache import room_names
from service.seasons.order import END_OF_TIME, in_order
from service.seasons.partners import Partners
from service.store.event import Event
from service.store.further_stays import SAME_BOOKING
from service.store.ledger import Ledger

_DATES_A_READ = 32


@dataclass(slots=True)
class _Booking:
    id: str
    stay: Event
    """Its latest confirmation."""
    booked: float
    held: bool
    rooms: int
    """Those that no twin has taken yet."""


def made_up_twins(
    ledger: Ledger,
    rows: Mapping[str, Sequence[Reservation]],
    products: Mapping[str, Product],
    stay_of: Callable[[Reservation], Stay],
) -> set[str]:
    """The made-up ids, of these rows by product or in the store, that a real id stands for.

    Twins agree in product, arrival, nights, channel and day of booking. Two guests can do so by
    chance, so twins count only where most bookings of the rarer kind of id have one.
    """
    twins, stored = set[str](), ledger.store.rooms()
    for product_id, own in rows.items():
        product = products.get(product_id)
        claimed = room_names(product_id, product) if product else (product_id,)
        names = [name for name in claimed if name in stored]
        source = Partners(product).source if product else plain
        found, rarer = defaultdict[str, set[str]](set), Counter[str]()
        for bookings in _mixed_periods(ledger, names, own, stay_of):
            by_channel = defaultdict[str, list[_Booking]](list)
            for booking in bookings:
                name = booking.stay.channel
                by_channel[source(name) or plain(name)].append(booking)
            for channel, alike in by_channel.items():
                made_up = [booking for booking in alike if is_made_up(booking.id)]
                real = [booking for booking in alike if not is_made_up(booking.id)]
                rarer[channel] += min(len(made_up), len(real))
                found[channel].update(_paired(made_up, real))
        twins.update(*(ids for channel, ids in found.items() if 2 * len(ids) > rarer[channel]))
    return twins


def _mixed_periods(
    ledger: Ledger,
    names: Sequence[str],
    rows: Sequence[Reservation],
    stay_of: Callable[[Reservation], Stay],
) -> Iterator[list[_Booking]]:
    """The arrivals of each period that has both kinds of id. A row outranks its stored self."""
    periods = defaultdict[int, list[Reservation]](list)
    for row in rows if names else ():
        periods[row.check_in // _DATES_A_READ].append(row)
    for number, own in periods.items():
        days = range(number * _DATES_A_READ, (number + 1) * _DATES_A_READ)
        events = [event for name in names for event in ledger.events_of_nights(name, days)]
        ids = {row.booking_id for row in own}
        if len(set(map(is_made_up, ids.union(event.booking_id for event in events) - {""}))) < 2:
            continue
        others = (e for e in events if not {e.booking_id, e.booking_id.rpartition("#")[0]} & ids)
        yield [
            *(_booking(row.booking_id, stay_of(row)) for row in own),
            *(b for b in _stored(others) if b.stay.product in names and b.stay.days.start in days),
        ]


def _stored(events: Iterable[Event]) -> Iterator[_Booking]:
    histories = defaultdict[str, list[Event]](list)
    for event in in_order(events, END_OF_TIME):
        histories[event.booking_id].append(event)
    for booking_id, history in histories.items():
        if any(event.type == "booking.confirmed" for event in history):
            yield _booking(booking_id, history)


def _booking(booking_id: str, history: Sequence[Event]) -> _Booking:
    confirmed = [event for event in history if event.type == "booking.confirmed"]
    booked, stay = confirmed[0].booked_at or confirmed[0].timestamp, confirmed[-1]
    return _Booking(booking_id, stay, booked.timestamp(), history[-1] is stay, stay.quantity)


def _paired(made_up: list[_Booking], real: list[_Booking]) -> Iterator[str]:
    """Each real room stands for one made-up room, and first for one of its own status."""
    by_dates = defaultdict[range, list[_Booking]](list)
    for booking in real:
        by_dates[booking.stay.days].append(booking)
    for strict in (True, False):
        for booking in made_up:
            for twin in by_dates[booking.stay.days]:
                same_day = abs(twin.booked - booking.booked) <= SAME_BOOKING.total_seconds()
                same_status = twin.held == booking.held or not strict
                if same_day and same_status and twin.rooms >= booking.rooms > 0:
                    twin.rooms, booking.rooms = twin.rooms - booking.rooms, 0
                    yield booking.id
