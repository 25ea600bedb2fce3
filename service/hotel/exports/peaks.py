"""The most rooms that reservations hold on one night."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from api_schemas.fields import plain
from service.hotel.exports.records import Reservation


class Peak(NamedTuple):
    """The most rooms held on one night, and the first night with that many."""

    rooms: int
    night: date


def peak(rows: Iterable[Reservation]) -> Peak | None:
    """The peak of all the rows together. Cancelled ones do not count; None if none is left."""
    most = max(_levels(rows), key=lambda level: level[0], default=None)
    return most and Peak(most[0], date.fromordinal(most[1].start))


def nights_by_rooms(rows: Iterable[Reservation]) -> Counter[int]:
    """On how many nights the rows hold one room, two rooms, and so on."""
    nights = Counter[int]()
    for rooms, days in _levels(rows):
        nights[rooms] += len(days)
    return nights


def _levels(rows: Iterable[Reservation]) -> Iterator[tuple[int, range]]:
    changes, held = defaultdict[int, int](int), 0
    for row in rows:
        if not row.cancelled_at:
            changes[row.check_in] += row.quantity
            changes[row.check_in + row.nights] -= row.quantity
    for first, stop in pairwise(sorted(changes)):
        if held := held + changes[first]:
            yield held, range(first, stop)


def peaks(rows: Iterable[Reservation]) -> dict[str, Peak]:
    """The peak of each product that holds a room, under its most common spelling."""
    spelled: dict[str, list[Reservation]] = defaultdict(list)
    for row in rows:
        spelled[row.product].append(row)
    names: dict[str, str] = {}
    products: dict[str, list[Reservation]] = defaultdict(list)
    for name, _ in Counter({name: len(own) for name, own in spelled.items()}).most_common():
        products[names.setdefault(plain(name), name)] += spelled[name]
    return {name: found for name, own in products.items() if (found := peak(own))}


def warn_over_capacity(
    found: Mapping[str, Peak], capacities: Mapping[str, int], warn: Callable[[str], None]
) -> None:
    """Warn of each peak above its product's capacity. Names match in any letter case."""
    known = {plain(name): capacity for name, capacity in capacities.items()}
    for name, (rooms, night) in found.items():
        if rooms > (capacity := capacities.get(name, known.get(plain(name), rooms))):
            warn(
                f"{name!r} holds {rooms:,} rooms on {night}, but its capacity is {capacity:,}; "
                "unless it was overbooked, the capacity is too low or the files are misread"
            )
