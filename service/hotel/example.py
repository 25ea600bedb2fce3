"""An invented hotel, as its booking system would export it on any given day.

Its history is fixed, and an export is a window on it. So loading the example again on a later day
is like loading the next export: nothing is doubled.
"""

import csv
import io
from collections import Counter
from collections.abc import Iterator
from datetime import date
from math import cos, tau
from typing import NamedTuple

import numpy as np

from api_schemas.setup import Answers

ROOMS = {"Double": (10, 110), "Twin": (5, 95), "Suite": (3, 210)}
"""The capacity and the usual rate of each room type."""
COMMISSIONS = {"Booking.com": 0.17, "Expedia": 0.22}

_CHANNELS = {
    "Website": (0.22, 12),
    "Phone": (0.08, 4),
    "Booking.com": (0.28, 70),
    "Expedia": (0.15, 80),
}
"""Stays asked for on a usual date, for each room; and their mean days of notice."""
_CYCLE = 28  # No stay runs past the end of such a cycle, so each is filled by itself.
_PAST, _NOTICE, _CANCELLED = 730, 330, 0.12
_HEADER = ("Reservation Number", "Booked on", "Check-in", "Nights", "Room type", "Source")
_HEADER_END = ("Status", "Cancellation date", "Amount")


class _Stay(NamedTuple):
    booked: int
    number: int
    arrival: int
    nights: int
    room: str
    channel: str
    cancelled: int | None
    amount: int


def example_hotel(today: date, prefix: str = "") -> tuple[bytes, Answers]:
    """The export of that morning, with two years of past stays, and what it cannot tell.

    `prefix` goes before the names of the room types and the bookings.
    """
    now, text = today.toordinal(), io.StringIO()
    cycles = range((now - _PAST) // _CYCLE, (now + _NOTICE) // _CYCLE + 1)
    stays = [stay for cycle in cycles for room in ROOMS for stay in _booked(cycle, room)]
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*_HEADER, *_HEADER_END])
    for stay in sorted(stays):
        if stay.booked < now and stay.arrival >= now - _PAST:
            gone = stay.cancelled and stay.cancelled < now and date.fromordinal(stay.cancelled)
            dates = map(date.fromordinal, (stay.booked, stay.arrival))
            status = ("Cancelled", gone) if gone else ("Confirmed", "")
            what = stay.nights, prefix + stay.room, stay.channel
            writer.writerow(
                [f"{prefix}{stay.number}", *dates, *what, *status, f"{stay.amount} EUR"]
            )
    capacities = {prefix + room: capacity for room, (capacity, _) in ROOMS.items()}
    return text.getvalue().encode(), Answers(commissions=COMMISSIONS, capacities=capacities)


def _booked(cycle: int, room: str) -> list[_Stay]:
    """The stays that found a room, first come, first served."""
    asked = list(_asked(cycle, room))
    steps = [(stay.booked, True, stay.amount % 7, stay) for stay in asked]
    steps += [(stay.cancelled, False, 0, stay) for stay in asked if stay.cancelled]
    held, taken = Counter[int](), set[_Stay]()
    for _, is_booking, _, stay in sorted(steps):
        nights = range(stay.arrival, stay.arrival + stay.nights)
        if is_booking and all(held[night] < ROOMS[room][0] for night in nights):
            held.update(nights)
            taken.add(stay)
        elif not is_booking and stay in taken:
            held.subtract(nights)
    return list(taken)


def _asked(cycle: int, room: str) -> Iterator[_Stay]:
    """Winter and weekends are busier and dearer, and one date sells at many prices."""
    place, (capacity, rate) = list(ROOMS).index(room), ROOMS[room]
    rng = np.random.RandomState([cycle, place])  # Its stream is the same in every NumPy.
    first = cycle * _CYCLE + 1  # A Monday.
    number = ((cycle % 10_000) * 10 + place) * 1000
    for day in range(first, first + _CYCLE):
        arrival = date.fromordinal(day)
        level = 1 + 0.3 * cos((arrival.timetuple().tm_yday - 20) * tau / 365)
        level *= 1.3 if arrival.weekday() in (4, 5) else 0.88
        for channel, (share, notice) in _CHANNELS.items():
            for _ in range(rng.poisson(level * share * capacity / (1 - _CANCELLED))):
                lead = min(int(rng.exponential(notice)), _NOTICE)
                nights = min(rng.randint(1, 4), first + _CYCLE - day)
                gone = day - rng.randint(lead) if lead and rng.rand() < _CANCELLED else None
                price = round(rate * (0.7 + 0.3 * level) * rng.lognormal(0, 0.15))
                number += 1
                yield _Stay(day - lead, number, day, nights, room, channel, gone, price * nights)
