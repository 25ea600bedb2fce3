"""What a sync has found that only the user can put right."""

from collections.abc import Iterator, Mapping, Sequence
from shlex import quote

from service.connectors.beds24.rooms import RoomType, rooms_among
from service.seasons.names import Claims, room_names

NO_PRICES = (
    "Beds24 gave these bookings without their prices, so `setup` cannot learn rates. "
    "Use a token that may read `bookings-financial`, and sync into an empty store."
)
_MOST_NAMED = 5


def of_unread(causes: Mapping[str, str]) -> Iterator[str]:
    """`causes` says why each of some bookings cannot be read."""
    for key, cause in list(causes.items())[:_MOST_NAMED]:
        yield f"Beds24's booking {key} cannot be read, and each sync asks for it again: {cause}"
    if len(causes) > _MOST_NAMED:
        yield f"The same goes for {len(causes) - _MOST_NAMED:,} more."


def of_quantities(claims: Claims, rooms: Sequence[RoomType]) -> Iterator[str]:
    """The products whose capacity is not the number of their rooms in Beds24."""
    quantities = {room.id: room.quantity or 0 for room in rooms}
    for key, product in claims.products.items():
        counts = [quantities.get(room, 0) for room in rooms_among(room_names(key, product))]
        if counts and all(counts) and sum(counts) != product.capacity:
            flag = quote(f"{key}={sum(counts)}")
            yield (
                f"{key!r} has {sum(counts)} rooms in Beds24, and {product.capacity} here. "
                f"If Beds24 is right, run `switchpoint setup --capacity {flag}`."
            )
