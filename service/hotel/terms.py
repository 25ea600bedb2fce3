"""The terms on which each room type is fitted: what the user says, else what is stored."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from functools import cached_property, reduce
from operator import or_
from zoneinfo import ZoneInfo

from api_schemas.fields import plain
from api_schemas.options import BLOCK
from api_schemas.products import Control, Product
from api_schemas.setup import Answers
from service.base.errors import Refusal
from service.base.messages import tally
from service.hotel.channels import Sorter, Sorting, identity, proper_name
from service.hotel.exports.peaks import peak
from service.hotel.exports.records import Reservation
from service.hotel.fitting.fit import Terms
from service.hotel.fitting.room import RoomHistory
from service.hotel.room_types import RoomType, RoomTypes
from service.seasons.partners import Partners
from service.store.repository import Repository

FEWEST_DATES, FEWEST_ROOM_NIGHTS = 28, 30
"""A room type with less past history is too thin to fit."""
_YEAR, _FEWEST_WEEKS = 360, 20
"""A year's export spans this many dates, with arrivals in this many weeks."""


@dataclass(frozen=True)
class Choices:
    """What the user says this time. What is not said stays as stored, or takes its default."""

    commissions: Mapping[str, float] = field(default_factory=dict)
    capacities: Mapping[str, int] = field(default_factory=dict)
    """Both are by name, and the one under "" is for all others."""
    channels: Mapping[str, str] = field(default_factory=dict)
    aliases: Sequence[tuple[str, str]] = ()
    """Each is a room type, and a further name for it."""
    product: str | None = None
    """The only room type to take."""
    control: Control | None = None
    timezone: str | None = None
    horizon_days: float | None = None
    train: range | None = None
    as_of: date | None = None
    seed: int = 0

    @classmethod
    def of(cls, answers: Answers) -> "Choices":
        """Those that an upload gives."""
        return cls(
            commissions={proper_name(n): share for n, share in answers.commissions.items()},
            capacities=answers.capacities,
            channels=answers.channels,
            product=answers.product,
            control=answers.control,
            timezone=answers.timezone,
        )


@dataclass
class Room:
    """A room type with the bookings to fit on, and the terms."""

    type: RoomType
    rows: Sequence[Reservation]
    from_store: bool
    on_sale: date
    """The first date that was not over when the bookings were gathered."""
    zone: str
    too_short: str = ""
    """Why these bookings cannot replace the stored fit, if they cannot."""
    sorting: Sorting = field(init=False)
    terms: Terms = field(init=False)
    own_capacity: bool = field(init=False)
    """Whether the seller has given the capacity, now or earlier."""

    @property
    def id(self) -> str:
        return self.type.id

    @property
    def stays(self) -> int:
        """The bookings that were read of it, and not cancelled."""
        return sum(not row.cancelled_at for row in self.type.rows or self.rows)

    @property
    def guessed(self) -> bool:
        """Whether the capacity is only the most rooms ever held at once."""
        return not (self.own_capacity or self.type.quantity)

    def history(self, seed: int, warn: Callable[[str], None]) -> RoomHistory:
        """Its bookings, ready to be fitted."""
        if not self.rows:
            raise Refusal("It has no stored bookings")
        sorting = replace(self.sorting, unsorted=Counter())  # The hotel's account names them once.
        return RoomHistory(self.rows, sorting, self.zone, seed, warn)

    def past(self, days: range) -> range:
        """Those of the dates that are over."""
        return range(days.start, min(days.stop, self.on_sale.toordinal()))


class Hotel:
    """Every room type of the files' `rows` or, if those are None, of the store.

    A history that is much shorter than the last fit's cannot replace it. If the user changes the
    terms along with such files, the stored bookings are taken in their place.
    """

    def __init__(self, repo: Repository, rows: Sequence[Reservation] | None, said: Choices) -> None:
        self.said, self.types = said, RoomTypes(repo, rows, said.aliases)
        chosen = [self.types.named("--product", said.product)] if said.product else self.types.all
        if rows is not None and not rows:
            raise Refusal("The files have no reservations")
        if not chosen:
            raise Refusal("The store holds no bookings of a hotel; begin with an export, or sync")
        self._capacities = {
            name and self.types.named("--capacity", name).id: units
            for name, units in said.capacities.items()
        }
        self._rows = rows
        self.rooms = [self._room(own) for own in chosen]
        stored = [row for room in self.rooms if room.from_store for row in room.rows]
        read = [row for own in chosen for row in own.rows]
        self.channels = Counter([row.channel for row in read or stored])
        """How many bookings each channel has."""
        self._sorter = Sorter([*read, *stored], "bookings" if rows is None else "files")
        models = filter(None, map(self.types.model, chosen))
        partners = {identity(name) for model in models for name in model.partner_names()}
        self._sorter.check([name for name in said.commissions if identity(name) not in partners])
        for room in self.rooms:
            self._settle(room)

    def check(self) -> None:
        """Refuse unless every partner has a commission."""
        for room in self.rooms:
            room.sorting.check()

    def account(self) -> list[str]:
        """What was settled without the user's word, in sentences."""
        lines = [line for room in self.rooms for line in room.sorting.account()]
        if unsorted := reduce(or_, (room.sorting.unsorted for room in self.rooms)):
            lines.append(
                f"Neither direct nor a partner, so they only hold rooms: {tally(unsorted)} "
                "(--direct, --partner or --block NAME sorts one)."
            )
        if not self.said.timezone:
            new = {room.zone for room in self.rooms if not self.types.model(room.type)}
            lines += [f"The time zone is taken as {z} (--timezone names another)." for z in new]
        return list(dict.fromkeys(lines))

    def _room(self, own: RoomType) -> Room:
        zone = self._zone(own)
        if self._rows is not None:
            room = Room(own, own.rows, False, self._on_sale(self._rows, zone), zone)
            room.too_short = self._too_short(room, "These files have")
            if not (room.too_short and self.changes(own)):
                return room
        everything = [row for rows in self._stored_rows.values() for row in rows]
        room = Room(own, self._stored_rows[own.id], True, self._on_sale(everything, zone), zone)
        room.too_short = self._too_short(room, "The store has")
        return room

    @cached_property
    def _stored_rows(self) -> dict[str, list[Reservation]]:
        return {own.id: self.types.stored_rows(own, self._zone(own)) for own in self.types.all}

    def _zone(self, own: RoomType) -> str:
        synced = next((room.timezone for room in own.synced if room.timezone), None)
        model = self.types.model(own)
        kept = own.stored.timezone if own.stored else synced or (model or Terms).timezone
        return self.said.timezone or kept

    def _on_sale(self, rows: Sequence[Reservation], zone: str) -> date:
        return self.said.as_of or first_on_sale(rows, zone)

    def _too_short(self, room: Room, source: str) -> str:
        if not (stored := room.type.stored) or self.said.train:
            return ""
        end = room.on_sale.toordinal()
        past = [row for row in room.rows if row.check_in < end and not row.cancelled_at]
        first = min((row.check_in for row in past), default=end)
        nights = sum(min(row.nights, end - row.check_in) * row.quantity for row in past)
        earlier = (stored.estimated or {}).get("room_nights", 0)
        if end - first < FEWEST_DATES or nights < FEWEST_ROOM_NIGHTS:
            return f"{source} only {nights:,} past room nights, on {end - first} dates"
        weeks = len({row.check_in // 7 for row in past})
        if (end - first < _YEAR or weeks < _FEWEST_WEEKS) and nights < earlier / 2:
            return (
                f"{source} {nights:,} past room nights, and it was fitted on "
                f"{earlier:,.0f}; to fit on them all the same, add "
                f"--train {date.fromordinal(first)}:{date.fromordinal(end - 1)}"
            )
        return ""

    def changes(self, own: RoomType) -> bool:
        """Whether the user asks for other terms than the stored ones."""
        if not (stored := own.stored):
            return False
        said, partners = self.said, Partners(stored)
        asked = (
            (self._capacities.get(own.id, self._capacities.get("")), stored.capacity),
            (said.control, stored.control),
            (said.timezone, stored.timezone),
            (said.horizon_days, stored.horizon_days),
            (self._commissions(stored), _commissions_of(stored)),
        )
        kinds = {None: BLOCK, "direct": "direct"}
        return any(new not in (None, old) for new, old in asked) or any(
            not partners.knows(name) or kinds.get(partners.source(name), "partner") != kind
            for name, kind in said.channels.items()
        )

    def _settle(self, room: Room) -> None:
        said, stored, model = self.said, room.type.stored, self.types.model(room.type)
        kept = model.channels.items() if model else ()
        named = {name: kind for name, kind in kept if plain(name) not in map(plain, said.channels)}
        named |= said.channels
        room.sorting = self._sorter.sort(named, self._commissions(model), always_guess=True)
        capacity = self._capacities.get(room.id, self._capacities.get(""))
        if not capacity and stored and stored.capacity != (stored.estimated or {}).get("capacity"):
            capacity = stored.capacity
        room.own_capacity = capacity is not None
        if capacity is None:
            guess = stored.capacity if stored and room.too_short else _most_held(room.rows)
            capacity = room.type.quantity or guess
        currencies = (row.currency for row in room.rows if row.currency)
        room.terms = Terms(
            capacity=capacity,
            commission=room.sorting.commissions,
            horizon_days=said.horizon_days or (stored or Terms).horizon_days,
            timezone=room.zone,
            channels=room.sorting.channels(named),
            control=said.control or (stored or Terms).control,
            currency=next(currencies, (model and model.currency) or ""),
        )

    def _commissions(self, model: Product | None) -> Mapping[str, float]:
        """One commission with no name blends all partners. A named one changes that partner's."""
        given = self.said.commissions
        if not model or set(given) == {""}:
            return given
        gone = {identity(name) for name, kind in self.said.channels.items() if kind != "partner"}
        own = {n: share for n, share in _commissions_of(model).items() if identity(n) not in gone}
        spelled = {identity(name): name for name in own}
        return own | {spelled.get(identity(name), name): share for name, share in given.items()}


def first_on_sale(rows: Sequence[Reservation], zone: str) -> date:
    """The first date that may still have been on sale: that of the last booking, or today."""
    today = datetime.now(ZoneInfo(zone)).date()
    return min(today, max((row.booked_at.date() for row in rows), default=today))


def _commissions_of(product: Product) -> dict[str, float]:
    """By partner, or under "" if they are blended into one."""
    if product.partners:
        return {partner.name: partner.commission for partner in product.partners}
    return {"": round(1 - Partners(product).kept["partner"], 6)}


def _most_held(rows: Sequence[Reservation]) -> int:
    most = peak(rows)
    return most.rooms if most else 1
