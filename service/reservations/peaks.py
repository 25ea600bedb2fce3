"""The most rooms that reservations hold on one night."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from datetime import date
from typing import NamedTuple

from api_schemas.products import plain
from service.reservations.records import Reservation


class Peak(NamedTuple):
    """The most rooms held on one night, and the first night with that many."""

    rooms: int
    night: date


def peak(rows: Iterable[Reservation]) -> Peak | None:
    """The peak of all the rows together. Cancelled ones do not count; None if none is left."""
    changes: dict[int, int] = defaultdict(int)
    for row in rows:
        if not row.cancelled_at:
            changes[row.check_in] += row.quantity
            changes[row.check_in + row.nights] -= row.quantity
    held, most, night = 0, 0, 0
    for day in sorted(changes):
        held += changes[day]
        if held > most:
            most, night = held, day
    return Peak(most, date.fromordinal(night)) if most else None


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
