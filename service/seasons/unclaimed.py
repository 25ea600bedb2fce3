"""Names in events that no product knows: rooms that none claims, and channels that none sorts."""

from collections import Counter
from collections.abc import Container, Mapping
from datetime import date, datetime
from typing import Any

from api_schemas.options import BLOCK
from api_schemas.setup import EXAMPLE
from api_schemas.vendors import MAX_UNCLAIMED, Unclaimed, UnclaimedRoom, UnknownChannel
from service.seasons.names import Claims, room_names
from service.seasons.order import END_OF_TIME, held_bookings
from service.seasons.partners import Partners
from service.store.event import UNDATED, Event
from service.store.repository import Repository

_UNDATED = range(UNDATED.toordinal(), UNDATED.toordinal() + 1)


def find_unclaimed(repo: Repository, first: date, prefix: str = "") -> Unclaimed:
    """List the unknown rooms and channels of bookings from `first` on, or without a date."""
    products, rooms = repo.products(prefix), repo.store.date_spans(prefix)
    channels = []
    for product_id, product in products.items():
        own = {name: rooms[name] for name in room_names(product_id, product) if name in rooms}
        events, partners = _events(repo, own, first, True), Partners(product)
        named = {event.channel for event in events if event.type == "booking.confirmed"}
        if unknown := {channel for channel in named if not partners.knows(channel)}:
            counts = Counter(event.channel for event in _held(events, own, first, END_OF_TIME))
            channels += [
                UnknownChannel(product=product_id, channel=channel, bookings=counts[channel])
                for channel in sorted(unknown & counts.keys())
            ]
    channels.sort(key=lambda entry: -entry["bookings"])
    return Unclaimed(
        rooms=unclaimed_rooms(repo, Claims(products), first, END_OF_TIME, prefix, undated=True),
        channels=channels[:MAX_UNCLAIMED],
    )


def unclaimed_rooms(
    repo: Repository,
    claims: Claims[Any],
    first: date,
    at: datetime,
    prefix: str,
    undated: bool = False,
) -> list[UnclaimedRoom]:
    """List the rooms that no product claims and that have a booking from `first` on."""
    rooms = {
        name: days
        for name, days in repo.store.date_spans(prefix).items()
        if not (name in claims.owners or name.startswith(EXAMPLE))
    }
    held = _held(_events(repo, rooms, first, undated), rooms, first, at)
    counts = Counter(event.product for event in held if event.channel != BLOCK)
    return [
        UnclaimedRoom(room=room, bookings=counts[room], similar=claims.similar(room))
        for room in sorted(counts, key=lambda room: (-counts[room], room))[:MAX_UNCLAIMED]
    ]


def _events(
    repo: Repository, rooms: Mapping[str, range], first: date, undated: bool
) -> list[Event]:
    start, events = first.toordinal(), []
    for room, days in rooms.items():
        if days.stop > start:
            events += repo.events_of_nights(room, range(max(start, days.start), days.stop))
        if undated and days.start == _UNDATED.start:
            events += repo.events_of_nights(room, _UNDATED)
    return events


def _held(events: list[Event], rooms: Container[str], first: date, at: datetime) -> list[Event]:
    start = first.toordinal()
    held = [event for event in held_bookings(events, at) if event.product in rooms]
    return [event for event in held if event.days.stop > start or event.date == UNDATED]
