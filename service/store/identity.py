"""When two records are the same booking, whether they come from files, the store or a webhook.

1. Records with one id are the same booking if they agree in two of three things: the day of
   booking, the channel and the arrival. Otherwise the id was merely used twice (`is_same`).
2. A row with no id gets one made from those three and its product (`made_up_id`). It is the same
   booking as one with a real id that ever agreed in all four and in its nights (`match`).
3. A booking can have several stays. Each continues the earlier stay most like it (`pair`), and
   is stored under an id of its own (`stay_id`).

Beds24 has all of a hotel's bookings, so there the same dates are enough: see `file_copies`.
"""

import re
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Collection, Iterable, Sequence
from datetime import datetime
from hashlib import sha256
from typing import NamedTuple

from api_schemas.fields import plain
from service.store.event import FROM_BEDS24, IMPORTED, Event

UNKNOWN_TIME = datetime.fromisoformat("1970-01-03")
"""The time of booking of a row that gives none. It agrees with any day."""

_DAY = 86_400
_SAME_DAY = 27 * 3600  # Another time zone or format moves the time of a booking this far.
_MADE_UP = re.compile(r"row-[0-9a-f]{16}")


class Record(NamedTuple):
    """What one source says of one stay."""

    id: str
    product: str
    channel: str
    """In one spelling for each channel."""
    booked: float
    """In seconds since 1970."""
    arrival: int
    nights: int
    rooms: int
    held: bool


def same_day(one: float, other: float) -> bool:
    """Whether two times of booking, in seconds since 1970, may be the same day's."""
    return abs(one - other) <= _SAME_DAY or min(one, other) < 4 * _DAY


def is_same(one: Record, other: Record) -> bool:
    """Whether two records with one id are the same booking. `partner` stands for any partner."""
    channels = {one.channel, other.channel}
    same_channel = len(channels) == 1 or ("partner" in channels and "direct" not in channels)
    return same_day(one.booked, other.booked) + same_channel + (one.arrival == other.arrival) >= 2


def hold_the_same(one: Record, other: Record) -> bool:
    """Whether two records hold the same rooms on the same nights, or both none."""
    held = {r.held and (r.product, r.arrival, r.nights, r.rooms) for r in (one, other)}
    return len(held) == 1


def made_up_id(hotel: str, product: str, channel: str, booked: int, arrival: int) -> str:
    """Stores hold these ids, so the recipe must never change. The dates are ordinals."""
    text = "\n".join(map(plain, (hotel, product, channel, str(booked), str(arrival))))
    return f"row-{sha256(text.encode()).hexdigest()[:16]}"


def is_made_up(booking_id: str) -> bool:
    """Whether `made_up_id` gave it."""
    return bool(_MADE_UP.match(booking_id))


def stay_id(booking_id: str, number: int) -> str:
    """The id of a booking's first, second or later stay: ID, ID#2, or ID-2 if it is made up."""
    if number == 1:
        return booking_id
    return f"{booking_id}{'-' if is_made_up(booking_id) else '#'}{number}"


def without_number(booking_id: str) -> str:
    """The id that alike rows with a made-up id share. Any other id is left as it is."""
    return booking_id[:20] if booking_id[:4] == "row-" and is_made_up(booking_id) else booking_id


def pair(new: Sequence[Record], old: Sequence[Record]) -> dict[int, int]:
    """For the stays of one id: the place in `old` that each place in `new` continues."""
    likenesses: list[Callable[[Record], object]] = [
        lambda r: (r.product, r.channel, r.arrival, r.nights, r.rooms, r.held),
        lambda r: (r.product, r.channel, r.arrival, r.nights, r.rooms),
        lambda r: r.product,
        lambda r: None,
    ]
    paired: dict[int, int] = {}
    for likeness in likenesses:
        free, taken = defaultdict[object, deque[int]](deque), set(paired.values())
        for place in (place for place in range(len(old)) if place not in taken):
            free[likeness(old[place])].append(place)
        for number, record in enumerate(new):
            alike = free[likeness(record)] if number not in paired else deque()
            if (found := next((p for p in alike if is_same(record, old[p])), None)) is not None:
                alike.remove(found)
                paired[number] = found
        if len(paired) == min(len(new), len(old)):
            break
    return paired


def match(
    made_up: Sequence[Record], real: Sequence[Record], known: Iterable[tuple[Record, str]] = ()
) -> dict[str, str]:
    """The real id of each made-up one that has any. A real room stands for one made-up room.

    `real` may hold several versions of a booking. `known` are the matches made before, which
    stand. Two guests can agree by chance, so new matches count only if most of a channel's
    bookings find one, of those that arrive on a date with both kinds of id.
    """
    rooms = {(r.id, r.product, r.arrival): r.rooms for r in real}
    for record, real_id in known:
        key = real_id, record.product, record.arrival
        rooms[key] = rooms.get(key, 0) - record.rooms
    real = [r for r in real if rooms[r.id, r.product, r.arrival] > 0]
    arrivals = Counter((r.product, r.channel, r.arrival) for r in made_up)
    others = Counter(key[1:] for key in {(r.id, r.product, r.channel, r.arrival) for r in real})
    chances, found = Counter[object](), dict[Record, str]()
    for place, count in (arrivals & others).items():
        chances[place[:2]] += count
    # A date without a time is at midnight, so the likeliest match was made in the day after it.
    for by_status, before, after in (
        (True, 0, _DAY - 1),
        (False, 0, _DAY - 1),
        (False, _SAME_DAY, _SAME_DAY),
    ):
        queues = defaultdict[object, deque[Record]](deque)
        for r in sorted(real, key=lambda r: r.booked):
            queues[r.product, r.channel, r.arrival, r.nights, by_status and r.held].append(r)
        for r in sorted((r for r in made_up if r not in found), key=lambda r: r.booked):
            queue = queues[r.product, r.channel, r.arrival, r.nights, by_status and r.held]
            while queue and queue[0].booked <= r.booked + after:
                key = queue[0].id, r.product, r.arrival
                if queue[0].booked >= r.booked - before and rooms[key] >= r.rooms:
                    found[r], rooms[key] = key[0], rooms[key] - r.rooms
                    break
                queue.popleft()
    hits = Counter[object]((r.product, r.channel) for r in found)
    trusted = {channel for channel, count in hits.items() if 2 * count > chances[channel]}
    return {r.id: real_id for r, real_id in found.items() if (r.product, r.channel) in trusted}


def lookalikes(some: Iterable[Record], others: Iterable[Record]) -> list[str]:
    """The ids among `some` that share their channel and day of booking with one of `others`.

    Where ids cannot tell, such a pair may be one booking that has moved.
    """
    spans: dict[tuple[str, float], tuple[float, ...]] = {}
    for r in others:
        times = (*spans.get(day := (r.channel, r.booked // _DAY), ()), r.booked)
        spans[day] = min(times), max(times)
    return [
        r.id
        for r in some
        if any(
            abs(r.booked - time) < _DAY
            for step in (-1, 0, 1)
            for time in spans.get((r.channel, r.booked // _DAY + step), ())
        )
    ]


def file_copies(events: Sequence[Event], names: Collection[str]) -> set[str]:
    """The ids that only files have, of stays on the same dates as one from Beds24.

    `names` are those of one product. Beds24 has all of the hotel's bookings for as long as it has
    been in use, so the two need not pair off one for one.
    """
    stays = [e for e in events if e.type == "booking.confirmed" and e.product in names]
    listed = {event.booking_id for event in events if event.id.startswith(FROM_BEDS24)}
    dates = {stay.days for stay in stays if stay.id.startswith(FROM_BEDS24)}
    return {s.booking_id for s in stays if s.id.startswith(IMPORTED) and s.days in dates} - listed
