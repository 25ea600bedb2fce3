"""Fit every room type of an export, keeping what the seller has set in the stored products."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from api_schemas.products import Control, Product, ProductPlace, plain
from service.errors import Refusal
from service.history.demand import period_text
from service.history.fit import Fit, Terms
from service.history.replay import blended
from service.history.room import RoomHistory
from service.history.sorting import Sorter, Sorting
from service.reservations.files import Warn, tally
from service.reservations.importing import product_ids
from service.reservations.peaks import peak
from service.reservations.rows import Reservation
from service.validation import validate

FEWEST_DATES, FEWEST_ROOM_NIGHTS = 28, 30
"""A room type with less past history is too thin to fit."""
_YEAR = 360
_REFITTED = {"prior", "booking_curve", "theta_l", "r_l", "partners", "channels", "estimated"}


@dataclass(frozen=True)
class Wishes:
    """What the user says this time. What is not said stays as stored, or takes its default."""

    on_sale: date
    """The first date that is not over."""
    commissions: Mapping[str, float] = field(default_factory=dict)
    capacities: Mapping[str, int] = field(default_factory=dict)
    """Both are by name, and the one under "" is for all others."""
    channels: Mapping[str, str] = field(default_factory=dict)
    train: range | None = None
    seed: int = 0
    horizon_days: float | None = None
    timezone: str | None = None
    control: Control | None = None
    aliases: Sequence[tuple[str, str]] = ()
    """Each is a room type, and a further name for it."""


@dataclass
class Room:
    """A room type, with its product if that is to be stored, and its fit or why it has none."""

    id: str
    stays: int
    """Those that were not cancelled."""
    product: Product | None = None
    fit: Fit | None = None
    skipped: str = ""


class HotelFit:
    """Works everything out, and stores nothing."""

    def __init__(
        self, rows: Sequence[Reservation], stored: Mapping[str, Product], wishes: Wishes, warn: Warn
    ) -> None:
        self._wishes, self._warn, self._sorter = wishes, warn, Sorter(rows)
        self._sorter.check(wishes.commissions)
        self._capacities = {plain(name): units for name, units in wishes.capacities.items()}
        ids, by_room = product_ids(rows, stored), defaultdict[str, list[Reservation]](list)
        for row in rows:
            by_room[ids[row.product]].append(row)
        named = [("--capacity", name) for name in wishes.capacities if name]
        for flag, name in named + [("--alias", room) for room, _ in wishes.aliases]:
            if plain(name) not in map(plain, by_room):
                held = tally(Counter({room: len(own) for room, own in by_room.items()}))
                raise Refusal(f"{flag} names {name!r}; the files have {held}")
        # A new room type takes the channels, commissions and time zone of a stored one.
        self._sibling = next((stored[key] for key in sorted(by_room) if key in stored), None)
        self.account: dict[str, None] = {}
        """How the channels were sorted, in sentences."""
        self.rooms = [self._room(key, own, stored.get(key)) for key, own in sorted(by_room.items())]

    def _room(self, room_id: str, rows: list[Reservation], stored: Product | None) -> Room:
        model = stored or self._sibling
        given = self._wishes.channels
        kept = model.channels.items() if model else ()
        named = {name: kind for name, kind in kept if plain(name) not in map(plain, given)}
        named |= given
        sorting = self._sorter.sort(named, self._commissions(model), always_guess=True)
        self.account |= dict.fromkeys(sorting.account())
        room = Room(room_id, sum(not row.cancelled_at for row in rows))
        try:
            validate(ProductPlace, {"id": room_id})
            room.fit = self._fit(room_id, rows, sorting, sorting.channels(named), stored)
        except Refusal as refusal:
            room.skipped = str(refusal)
        else:
            guessed = self._given_capacity(room_id, stored) is None
            room.product = _merged(room.fit, stored, guessed)
        aliases = [alias for name, alias in self._wishes.aliases if plain(name) == plain(room_id)]
        if aliases and (product := room.product or stored):
            aliases = list(dict.fromkeys([*(product.aliases or ()), *aliases]))
            room.product = validate(Product, product.document() | {"aliases": aliases})
        return room

    def _commissions(self, stored: Product | None) -> Mapping[str, float]:
        given = self._wishes.commissions
        if not stored or set(given) == {""}:
            return given
        own = {partner.name: partner.commission for partner in stored.partners or ()}
        own = own or {"": blended(stored)[1]}
        renamed = {plain(name): name for name in own}
        return own | {renamed.get(plain(name), name): share for name, share in given.items()}

    def _given_capacity(self, room_id: str, stored: Product | None) -> int | None:
        given = self._capacities.get(plain(room_id), self._capacities.get(""))
        if given is None and stored and stored.capacity != (stored.estimated or {}).get("capacity"):
            return stored.capacity
        return given

    def _fit(
        self,
        room_id: str,
        rows: list[Reservation],
        sorting: Sorting,
        channels: Mapping[str, str],
        stored: Product | None,
    ) -> Fit:
        wishes, warnings = self._wishes, list[str]()
        zone = wishes.timezone or (stored or self._sibling or Terms).timezone
        history = RoomHistory(rows, sorting, zone, wishes.seed, warnings.append)
        days = wishes.train or history.days
        days = range(days.start, min(days.stop, wishes.on_sale.toordinal()))
        if len(days) < FEWEST_DATES:
            raise Refusal(f"Too thin to fit: {len(days)} past dates, and {FEWEST_DATES} are needed")
        if (capacity := self._given_capacity(room_id, stored)) is None:
            most = peak(rows)
            capacity = most.rooms if most else 1
        terms = Terms(
            capacity=capacity,
            commission=sorting.commissions,
            horizon_days=wishes.horizon_days or (stored or Terms).horizon_days,
            timezone=zone,
            channels=channels,
            control=wishes.control or (stored or Terms).control,
            currency=history.currency,
        )
        fit = history.fit(days, terms)
        nights = f"{fit.booked.sum():,.0f} past room nights"
        if fit.booked.sum() < FEWEST_ROOM_NIGHTS:
            raise Refusal(f"Too thin to fit: {nights}, and {FEWEST_ROOM_NIGHTS} are needed")
        earlier = ((stored and stored.estimated) or {}).get("room_nights", 0)
        if not wishes.train and len(days) < _YEAR and fit.booked.sum() < earlier / 2:
            raise Refusal(
                f"These files have {nights}, and it was fitted on {earlier:,.0f}; to fit on them "
                f"all the same, add --train {period_text(days)}"
            )
        for warning in warnings:
            self._warn(f"{room_id}: {warning}")
        return fit


def _merged(fit: Fit, stored: Product | None, guessed_capacity: bool) -> Product:
    """The new fit, with every field that the seller has set or changed."""
    fitted, document = fit.product, fit.product.document()
    estimated: dict[str, Any] = {"forecast_weight": fitted.forecast_weight, "r_h": fitted.r_h}
    estimated["room_nights"] = float(fit.booked.sum())
    if guessed_capacity:
        estimated["capacity"] = fitted.capacity
    if stored:
        settled = {*_REFITTED, *estimated, "capacity", "horizon_days", "timezone", "control"}
        document |= {key: v for key, v in stored.document().items() if key not in settled}
        chosen = stored.estimated or {}
        if stored.forecast_weight != chosen.get("forecast_weight", stored.forecast_weight):
            document["forecast_weight"] = stored.forecast_weight
            estimated["forecast_weight"] = chosen["forecast_weight"]
        if stored.r_h != chosen.get("r_h", 1) or fitted.r_h == 1:  # 1: the files have no amounts.
            document["r_h"], estimated["r_h"] = stored.r_h, chosen.get("r_h", 1)
            document["r_l"] = fitted.r_l and fitted.r_l * stored.r_h / fitted.r_h
    return validate(Product, document | {"estimated": estimated})
