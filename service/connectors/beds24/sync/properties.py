"""Which property of the store each of Beds24's goes into. One that was synced stays where it is."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from api_schemas.fields import plain
from api_schemas.properties import property_from
from service.base.errors import Refusal
from service.base.messages import listing
from service.connectors.beds24.rooms import RoomType
from service.connectors.beds24.sync.cursor import Cursor
from service.store.properties import known_properties
from service.store.repository import Repository


class Choice(NamedTuple):
    """What the user has asked for: only the property of this name, or each under its own."""

    name: str | None = None
    each: bool = False


def share_out(
    rooms: Sequence[RoomType], choice: Choice, repo: Repository
) -> dict[str | None, list[RoomType]]:
    """The room types to sync, by the store's property, or under None for no property."""
    known = known_properties(repo.store)
    homes = {key: name for name in known for key in Cursor.properties_in(repo.within(name))}
    titles = {room.property_id: room.property for room in rooms if room.property_id not in homes}
    names = _names(titles, set(homes.values()), known)
    if choice.each:
        homes |= names
    elif choice.name and choice.name not in {homes.get(room.property_id) for room in rooms}:
        homes[_meant(choice.name, names, {homes.get(r.property_id) for r in rooms})] = choice.name
    shares = defaultdict[str | None, list[RoomType]](list)
    for room in rooms:
        if choice.name in (None, home := homes.get(room.property_id)):
            shares[home].append(room)
    return shares


def advice_on(shares: Mapping[str | None, Sequence[RoomType]]) -> Iterator[str]:
    """Say so if several hotels go in as one."""
    if len(titles := {room.property_id: room.property for room in shares.get(None, ())}) > 1:
        yield (
            f"Beds24 shows several properties ({listing(titles.values())}), which share one set "
            "of terms here. `sync --each-property` keeps each under a name of its own."
        )


def _names(titles: Mapping[int, str], taken: set[str], known: Sequence[str]) -> dict[int, str]:
    """A name for each property from its title, or else its id. A known name keeps its spelling."""
    spelled, names = {plain(name): name for name in known}, {}
    for key, title in titles.items():
        with suppress(ValueError):
            names[key] = spelled.get(plain(name := property_from(title)), name)
    counts = Counter(map(plain, [*names.values(), *taken]))
    return {
        key: names[key] if counts[plain(names.get(key, ""))] == 1 else str(key) for key in titles
    }


def _meant(name: str, names: Mapping[int, str], homes: set[str | None]) -> int:
    """The property that has this name or id in Beds24, or else the only one that the token sees."""
    for key, own in names.items():
        if plain(name) in (plain(own), str(key)) or (len(names) == 1 and homes == {None}):
            return key
    choices = listing([*filter(None, homes), *names.values()], 20)
    raise Refusal(
        f"None of the properties that Beds24 shows is {name}. Name one of them as it is called "
        f"here ({choices}) or by its id, or take them all with --each-property"
    )
