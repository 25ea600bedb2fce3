"""Find a hotel's room types, and all that the files and the store say of each."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeVar
from zoneinfo import ZoneInfo

from api_schemas.fields import plain
from api_schemas.products import Product
from api_schemas.setup import EXAMPLE
from service.base.errors import Refusal
from service.base.messages import listing
from service.hotel.exports.importing import product_ids
from service.hotel.exports.records import Reservation
from service.hotel.stored import stored_bookings
from service.seasons.names import room_names
from service.store.event import UNDATED, Event
from service.store.notes import Synced, SyncedRoom, check_sync_finished
from service.store.repository import Repository

_T = TypeVar("_T")


@dataclass
class RoomType:
    """One product to be."""

    id: str
    stored: Product | None
    aliases: list[str]
    """The further names under which events speak of it."""
    rows: list[Reservation] = field(default_factory=list)
    """Its bookings in the files."""
    events: list[Event] = field(default_factory=list)
    """All that is stored under its names."""
    synced: list[SyncedRoom] = field(default_factory=list)

    @property
    def names(self) -> set[str]:
        """Its id and its aliases."""
        return {self.id, *self.aliases}

    @property
    def quantity(self) -> int | None:
        """Its rooms, as the booking system last told."""
        return sum(room.quantity or 0 for room in self.synced) or None


def is_room_type(product: Product) -> bool:
    """Whether a fit of stays can describe the product."""
    return not (product.closes_on or product.options)


class RoomTypes:
    """The room types that the files' `rows` name or, if those are None, all that the store knows.

    Each of `aliases` is a room type and a name, which leaves whichever product had it.
    """

    def __init__(
        self,
        repo: Repository | None,
        rows: Sequence[Reservation] | None,
        aliases: Sequence[tuple[str, str]] = (),
    ) -> None:
        self.products = repo.products() if repo else {}
        self._synced = Synced.read(repo) if repo else Synced()
        self._source = "store has" if rows is None else "files have"
        self._rooms: dict[str, RoomType] = {}
        spans = repo.store.date_spans() if repo else {}
        if repo and rows is None:
            check_sync_finished(repo)
            for key, product in self.products.items():
                if is_room_type(product):
                    self._room(key)
        elif rows:
            ids = product_ids(rows, self.products)
            for row in rows:
                self._room(ids[row.product]).rows.append(row)
        dated = [name for name, days in spans.items() if days.stop > UNDATED.toordinal() + 1]
        given = {alias for _, alias in aliases}
        self._adopt(sorted(dated) if rows is None else [], given, may_add=rows is None)
        self._rooms = _without_examples(self._rooms)
        self._give_aliases(aliases)

        self.all = [self._rooms[key] for key in sorted(self._rooms)]
        """In order of id."""
        for room in self.all:
            for name in sorted(room.names):
                if repo and name in spans:
                    room.events += repo.events_of_nights(name, spans[name])
                room.synced += [self._synced.rooms[name]] if name in self._synced.rooms else []

    def named(self, name: str, purpose: str) -> RoomType:
        """The room type of this name, in any letter case. `purpose` is for the refusal."""
        for key in sorted(self._rooms, key=lambda key: key != name):
            if plain(key) == plain(name):
                return self._rooms[key]
        known = listing(map(repr, sorted(self._rooms)), 12) or "no room type"
        raise Refusal(f"There is no room type {name!r} {purpose}; the {self._source} {known}")

    def model(self, room: RoomType) -> Product | None:
        """Whose terms the room type starts from: its own or, if it is new, a stored one's."""
        others = (
            product
            for key, product in self.products.items()
            if is_room_type(product)
            and (key in self._rooms or (product.estimated and not key.startswith(EXAMPLE)))
        )
        return room.stored or (None if room.id.startswith(EXAMPLE) else next(others, None))

    def stored_rows(self, room: RoomType, zone: str) -> list[Reservation]:
        """Its bookings in the store."""
        return stored_bookings(room.events, room.names, ZoneInfo(zone), self._synced)

    def _room(self, key: str) -> RoomType:
        if key not in self._rooms:
            stored = self.products.get(key)
            if stored and not is_room_type(stored):
                raise Refusal(f"{key!r} is stored as an item or with price steps, not as a room")
            self._rooms[key] = RoomType(key, stored, list(stored.aliases or ()) if stored else [])
        return self._rooms[key]

    def _adopt(self, names: Sequence[str], taken: set[str], may_add: bool) -> None:
        """A room that no product claims joins the room type of its name, or else becomes one."""
        taken = taken.union(*(room_names(*pair) for pair in self.products.items()))
        known = {plain(key): key for key in (*self.products, *self._rooms)}
        labels = {name: name for name in names if not name.startswith(EXAMPLE)}
        for name, label in (labels | _labels(self._synced)).items():
            key = known.setdefault(plain(label), label)
            if name not in taken and (key in self._rooms or (may_add and key not in self.products)):
                self._room(key).aliases += [name] * (name != key)

    def _give_aliases(self, aliases: Sequence[tuple[str, str]]) -> None:
        owners: dict[str, RoomType] = {}
        for name, alias in aliases:
            room = self.named(name, "to give an alias")
            if owners.setdefault(alias, room) is not room:
                raise Refusal(f"The alias {alias!r} is given to two room types")
        for room in self._rooms.values():
            given = [alias for alias, owner in owners.items() if owner is room]
            kept = [alias for alias in room.aliases if owners.get(alias, room) is room]
            room.aliases = list(dict.fromkeys(kept + given))


def _without_examples(by_id: Mapping[str, _T]) -> dict[str, _T]:
    """An example's room types count only where there are no others."""
    return {key: own for key, own in by_id.items() if not key.startswith(EXAMPLE)} or dict(by_id)


def _labels(synced: Synced) -> dict[str, str]:
    """An id for each synced room: its own name, with its vendor's id if another has that too."""
    names = {key: " ".join((room.name or "").split()) or key for key, room in synced.rooms.items()}
    counts = Counter(map(plain, names.values()))
    return {key: n if counts[plain(n)] == 1 else f"{n} ({key})" for key, n in names.items()}
