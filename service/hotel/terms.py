"""The terms on which each room type is fitted: what the user says, else what is stored."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from functools import cached_property, reduce
from operator import or_
from zoneinfo import ZoneInfo

from api_schemas.fields import plain
from api_schemas.options import BLOCK, MAX_PARTNERS
from api_schemas.products import Product
from service.base.errors import Refusal
from service.base.messages import Finding, tally
from service.files.answers import Answers
from service.hotel.channels import ChannelCensus, by_partner, identity
from service.hotel.exports.peaks import peak
from service.hotel.exports.records import Reservation
from service.hotel.fitting.fit import RoomTerms
from service.hotel.fitting.requests import period_text
from service.hotel.room import FEWEST_DATES, FEWEST_ROOM_NIGHTS, Room
from service.hotel.room_types import RoomType, RoomTypes
from service.seasons.partners import Partners
from service.store.notes import Unfitted
from service.store.repository import Repository

_YEAR, _FEWEST_WEEKS = 360, 20
"""A year's export spans this many dates, with arrivals in this many weeks."""


class Hotel:
    """Every room type of the files' `rows` or, if those are None, of the store.

    A history that is much shorter than the last fit's cannot replace it. If the user changes the
    terms along with such files, the stored bookings are taken in their place.

    Without a `repo`, only the answers count: a kind of channel of which they name one takes no
    others, and a single room type has the partners of all the rows.
    """

    def __init__(
        self, repo: Repository | None, rows: Sequence[Reservation] | None, said: Answers
    ) -> None:
        said = said.but(commissions=by_partner(said.commissions))
        self.said, self.types = said, RoomTypes(repo, rows, said.aliases)
        chosen = [self.types.named(said.product, "to take")] if said.product else self.types.all
        if rows is not None and not rows:
            raise Refusal("The files have no reservations")
        if not chosen:
            raise Refusal("The store holds no bookings of a hotel; begin with an export, or sync")
        self._capacities = {
            name and self.types.named(name, "to give a capacity").id: units
            for name, units in said.capacities.items()
        }
        self._rows, self._unfitted = rows, Unfitted.read(repo) if repo else {}
        self.rooms = [self._room(own) for own in chosen]
        stored = [row for room in self.rooms if room.from_store for row in room.rows]
        read = [row for own in (chosen if repo else self.types.all) for row in own.rows]
        self.channels = Counter([row.channel for row in read or stored])
        """How many bookings each channel has."""
        self._census = ChannelCensus([*read, *stored], "bookings" if rows is None else "files")
        models = filter(None, map(self.types.model, chosen))
        partners = {identity(name) for model in models for name in model.partner_names()}
        self._census.check([name for name in said.commissions if identity(name) not in partners])
        for room in self.rooms:
            self._settle(room, always_guess=repo is not None)

    def questions(self) -> list[Finding]:
        """The commissions that must be given before a fit, each under the bookings' spelling."""
        spelled = {identity(name): name for name, _ in reversed(self.channels.most_common())}
        lacking = dict.fromkeys(name for room in self.rooms for name in room.channels.lacking())
        blended = (
            f"There are over {MAX_PARTNERS} partners, so they are advised as one. What commission "
            "do they usually take?"
        )
        return [
            Finding(
                f"What commission does {name} take?",
                "commissions",
                spelled.get(identity(name), name),
            )
            if name
            else Finding(blended, "commissions", "")
            for name in lacking
        ]

    def account(self) -> list[str]:
        """What was assumed, in sentences."""
        lines = [line for room in self.rooms for line in room.channels.account()]
        if unsorted := reduce(or_, (room.channels.unsorted for room in self.rooms)):
            text = f"Neither direct nor a partner, so they only hold rooms: {tally(unsorted)}."
            lines.append(Finding(text, "channels"))
        if not self.said.timezone:
            new = {room.zone for room in self.rooms if not self.types.model(room.type)}
            lines += [Finding(f"The time zone is taken as {zone}.", "timezone") for zone in new]
        return list(dict.fromkeys(lines))

    def _room(self, own: RoomType) -> Room:
        zone = self._zone(own)
        if self._rows is not None:
            room = Room(own, own.rows, False, self._on_sale(self._rows, zone), zone, self.said.seed)
            room.too_short = self._too_short(room, "These files have")
            if not (room.too_short and self.changes(own)):
                return room
        everything = [row for rows in self._stored_rows.values() for row in rows]
        on_sale = self._on_sale(everything, zone)
        room = Room(own, self._stored_rows[own.id], True, on_sale, zone, self.said.seed)
        room.too_short = self._too_short(room, "The store has")
        return room

    @cached_property
    def _stored_rows(self) -> dict[str, list[Reservation]]:
        return {own.id: self.types.stored_rows(own, self._zone(own)) for own in self.types.all}

    def _zone(self, own: RoomType) -> str:
        synced = next((room.timezone for room in own.synced if room.timezone), None)
        model = self.types.model(own)
        kept = own.stored.timezone if own.stored else synced or (model or RoomTerms).timezone
        return self.said.timezone or kept

    def _on_sale(self, rows: Sequence[Reservation], zone: str) -> date:
        """The first date that may still have been on sale: that of the last booking, or today."""
        today = datetime.now(ZoneInfo(zone)).date()
        last = max((row.booked_at.date() for row in rows), default=today)
        return self.said.as_of or min(today, last)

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
            text = f"{source} {nights:,} past room nights, and it was fitted on {earlier:,.0f}"
            return Finding(text, "train", choices=[period_text(range(first, end))])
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

    def _settle(self, room: Room, always_guess: bool) -> None:
        said, stored, model = self.said, room.type.stored, self.types.model(room.type)
        kept = model.channels.items() if model else ()
        named = {name: kind for name, kind in kept if plain(name) not in map(plain, said.channels)}
        named |= said.channels
        room.channels = self._census.sort(named, self._commissions(model), always_guess)
        capacity = self._capacities.get(room.id, self._capacities.get(""))
        if not capacity and stored and stored.capacity != (stored.estimated or {}).get("capacity"):
            capacity = stored.capacity
        capacity = capacity or (None if stored else self._unfitted.get(room.id))
        room.own_capacity = capacity is not None
        if capacity is None:
            guess = stored.capacity if stored and room.too_short else _most_held(room.rows)
            capacity = room.type.quantity or guess
        currencies = (row.currency for row in room.rows if row.currency)
        room.terms = RoomTerms(
            capacity=capacity,
            commission=room.channels.commissions,
            horizon_days=said.horizon_days or (stored or RoomTerms).horizon_days,
            timezone=room.zone,
            channels=room.channels.channels(named),
            control=said.control or (model or RoomTerms).control,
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


def _commissions_of(product: Product) -> dict[str, float]:
    """By partner, or under "" if they are blended into one."""
    if product.partners:
        return {partner.name: partner.commission for partner in product.partners}
    return {"": round(1 - Partners(product).kept["partner"], 6)}


def _most_held(rows: Sequence[Reservation]) -> int:
    most = peak(rows)
    return most.rooms if most else 1
