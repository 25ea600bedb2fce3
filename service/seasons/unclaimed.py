"""Names in events that no product knows: rooms that none claims, and channels that none sorts."""

from collections import Counter
from collections.abc import Container, Mapping
from datetime import date, datetime

from api_schemas.products import Product, plain
from api_schemas.vendors import MAX_UNCLAIMED, Unclaimed, UnclaimedRoom, UnknownChannel
from service.seasons.cache import room_names
from service.seasons.order import END_OF_TIME, held_bookings
from service.seasons.partners import Partners
from service.store.event import Event
from service.store.ledger import Ledger


class Claims:
    """The rooms that products claim, by id or alias."""

    def __init__(self, products: Mapping[str, Product]) -> None:
        owners = {name: key for key, own in products.items() for name in room_names(key, own)}
        self.names = owners.keys()
        self._by_plain_name = {plain(name): key for name, key in owners.items()}

    def similar(self, room: str) -> str | None:
        """For an unclaimed room: the product with a name that differs only in case or spaces."""
        return None if room in self.names else self._by_plain_name.get(plain(room))


def find_unclaimed(ledger: Ledger, first: date) -> Unclaimed:
    """Over the bookings that hold a night from `first` on, however they are stamped."""
    products, rooms = ledger.products(), ledger.store.rooms()
    channels = []
    for product_id, product in products.items():
        own = {name: rooms[name] for name in room_names(product_id, product) if name in rooms}
        events, partners = _events(ledger, own, first), Partners(product)
        named = {event.channel for event in events if event.type == "booking.confirmed"}
        if unknown := {channel for channel in named if not partners.knows(channel)}:
            counts = Counter(event.channel for event in _held(events, own, first, END_OF_TIME))
            channels += [
                UnknownChannel(product=product_id, channel=channel, bookings=counts[channel])
                for channel in sorted(unknown & counts.keys())
            ]
    channels.sort(key=lambda entry: -entry["bookings"])
    return Unclaimed(
        rooms=unclaimed_rooms(ledger, products, first, END_OF_TIME),
        channels=channels[:MAX_UNCLAIMED],
    )


def unclaimed_rooms(
    ledger: Ledger, products: Mapping[str, Product], first: date, at: datetime
) -> list[UnclaimedRoom]:
    """Those with a booking for a night from `first` on. No claimed room's events are read."""
    claims = Claims(products)
    rooms = {name: days for name, days in ledger.store.rooms().items() if name not in claims.names}
    held = _held(_events(ledger, rooms, first), rooms, first, at)
    counts = Counter(event.product for event in held)
    return [
        UnclaimedRoom(room=room, bookings=counts[room], similar=claims.similar(room))
        for room in sorted(counts, key=lambda room: (-counts[room], room))[:MAX_UNCLAIMED]
    ]


def _events(ledger: Ledger, rooms: Mapping[str, range], first: date) -> list[Event]:
    start, events = first.toordinal(), []
    for room, days in rooms.items():
        if days.stop > start:
            events += ledger.events_of_nights(room, range(max(start, days.start), days.stop))
    return events


def _held(events: list[Event], rooms: Container[str], first: date, at: datetime) -> list[Event]:
    start = first.toordinal()
    return [e for e in held_bookings(events, at) if e.product in rooms and e.days.stop > start]
