"""One sync: the room types, the bookings, the calendar, and then the note that it is complete."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from shlex import quote
from typing import Any

from api_schemas.products import Product
from api_schemas.properties import prefix_of
from api_schemas.seasons import MAX_DATES
from service.base.errors import Refusal
from service.connectors.beds24.calendar import read_availability
from service.connectors.beds24.client import Client
from service.connectors.beds24.rooms import RoomType, name_of, read_rooms, rooms_among
from service.connectors.beds24.sync.bookings import Bookings
from service.connectors.beds24.sync.calendar import Comparison, cancel_copies, linked_names
from service.connectors.beds24.sync.cursor import Cursor
from service.connectors.beds24.sync.properties import Choice, advice_on, share_out
from service.seasons.names import Claims, room_names
from service.store.async_repository import AsyncRepository
from service.store.event import FROM_BEDS24
from service.store.notes import Synced, SyncedRoom
from service.store.repository import Repository

_NO_PRICES = (
    "Beds24 gave these bookings without their prices, so `setup` cannot learn rates. "
    "Use a token that may read `bookings-financial`, and sync into an empty store."
)
_MOST_NAMED = 5


@dataclass
class SyncReport:
    """What a sync found."""

    at: datetime
    rooms: dict[str, dict[str, Any]]
    """The room types, by the name that their events have."""
    unclaimed: list[str]
    """Those of the names that no product has."""
    bookings: int
    """How many bookings were read, changed or not."""
    accepted: int
    """How many events were new."""
    deleted: int
    """How many bookings were cancelled because they were deleted in Beds24."""
    replaced: int
    """How many bookings from files gave way to Beds24's."""
    warnings: list[str]

    def add(self, name: str | None, part: "SyncReport") -> None:
        """Take in the report of a property."""
        prefix, self.at = prefix_of(name), part.at
        self.rooms |= {prefix + key: room for key, room in part.rooms.items()}
        self.unclaimed += [prefix + key for key in part.unclaimed]
        self.warnings += [f"{name}: {text}" if name else text for text in part.warnings]
        for count in ("bookings", "accepted", "deleted", "replaced"):
            setattr(self, count, getattr(self, count) + getattr(part, count))


def now() -> datetime:
    return datetime.now(UTC)


async def pull(
    client: Client,
    store: AsyncRepository,
    progress: Callable[[str], None],
    everything: bool = False,
    choice: Choice | None = None,
) -> SyncReport:
    """Sync once. This can fail or be killed at any point, and the next goes on from there.

    It reads `everything` again if asked, or if the token shows a property that is new.
    """
    if not (room_types := await read_rooms(client)):
        raise Refusal("Beds24 shows no room type to this token. Check which properties it may read")
    shares = await store.read(partial(share_out, room_types, choice or Choice()))
    whole = SyncReport(now(), {}, [], 0, 0, 0, 0, [*advice_on(shares)])
    for name, rooms in shares.items():
        only = [room.id for room in rooms] if len(rooms) < len(room_types) else []
        with closing(await store.within(name)) as own:
            whole.add(name, await _pull_rooms(client, own, progress, everything, rooms, only))
    return whole


async def _pull_rooms(
    client: Client,
    store: AsyncRepository,
    progress: Callable[[str], None],
    everything: bool,
    room_types: list[RoomType],
    only: list[int],
) -> SyncReport:
    """Sync the room types that go into one property of the store, or into none."""
    cursor = Cursor() if everything else await Cursor.load(store)
    properties = sorted({room.property_id for room in room_types})
    if not set(properties) <= set(cursor.properties):
        cursor = Cursor()
    cursor.properties = properties

    bookings = Bookings(client, store, cursor, now, progress, only)
    await bookings.pull_changes()
    today = now().toordinal()
    days = range(today, today + MAX_DATES)
    shown = await read_availability(client, [room.id for room in room_types], days)
    claims = Claims(await store.read(Repository.products))

    def compare(repo: Repository) -> list[Comparison]:
        listed = [room for room in room_types if room.id in shown]
        return [Comparison(repo, claims, room, shown[room.id], days) for room in listed]

    comparisons = await store.read(compare)
    if await _read_doubtful_dates(bookings, comparisons, cursor, everything):
        comparisons = await store.read(compare)
    links = linked_names(claims)
    is_new = links != cursor.links
    if copies := await store.read(lambda own: cancel_copies(own, claims, comparisons, is_new)):
        await bookings.store(copies)
        comparisons = await store.read(compare)
    for comparison in comparisons:
        await bookings.store(comparison.changes(now()))
    cursor.links = links
    cursor.surpluses = {each.room.id: each.digest() for each in comparisons if each.surplus}
    await cursor.save(store)

    at, rooms = now(), {name_of(room.id): SyncedRoom(**room._asdict()) for room in room_types}
    await store.write(
        Synced(at=at.timestamp(), rooms=rooms, commissions=cursor.commission_rates()).save
    )
    return SyncReport(
        at=at,
        rooms={name: room.model_dump() for name, room in rooms.items()},
        unclaimed=[name for name in rooms if name not in claims.owners],
        bookings=len(bookings.read),
        accepted=bookings.accepted,
        deleted=bookings.deleted,
        replaced=len(copies),
        warnings=[
            *([_NO_PRICES] if bookings.read and not bookings.has_prices else []),
            *_warnings_of_unread(cursor.unread),
            *_warnings_of_quantities(claims, room_types),
        ],
    )


async def _read_doubtful_dates(
    bookings: Bookings, comparisons: list[Comparison], cursor: Cursor, everything: bool
) -> bool:
    """Read the bookings again where the calendar and the store disagree, and say if they do.

    That finds any that was deleted, was passed over, or was made in the last few seconds.
    """
    rooms, doubtful, held = list[int](), set[int](), dict[str, datetime]()
    for each in comparisons:
        known = cursor.surpluses.get(each.room.id)
        if days := set(each.days) if everything else each.doubtful_days(known):
            rooms.append(each.room.id)
            doubtful |= days
            held |= each.bookings_on(days, FROM_BEDS24)
    if doubtful:
        await bookings.pull_dates(rooms, range(min(doubtful), max(doubtful) + 1), held)
    return bool(doubtful)


def _warnings_of_unread(causes: Mapping[str, str]) -> Iterator[str]:
    """Name the bookings that cannot be read. `causes` says why, by id."""
    for key, cause in list(causes.items())[:_MOST_NAMED]:
        yield f"Beds24's booking {key} cannot be read, and each sync asks for it again: {cause}"
    if len(causes) > _MOST_NAMED:
        yield f"The same goes for {len(causes) - _MOST_NAMED:,} more."


def _warnings_of_quantities(claims: Claims[Product], rooms: Sequence[RoomType]) -> Iterator[str]:
    """Name the products whose capacity is not the number of their rooms in Beds24."""
    quantities = {room.id: room.quantity or 0 for room in rooms}
    for key, product in claims.products.items():
        counts = [quantities.get(room, 0) for room in rooms_among(room_names(key, product))]
        if counts and all(counts) and sum(counts) != product.capacity:
            flag = quote(f"{key}={sum(counts)}")
            yield (
                f"{key!r} has {sum(counts)} rooms in Beds24, and {product.capacity} here. "
                f"If Beds24 is right, run `switchpoint setup --capacity {flag}`."
            )
