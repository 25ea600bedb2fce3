"""Fit every room type of a hotel, and work out the products to store with its bookings."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from api_schemas.options import BLOCK
from api_schemas.products import Product, ProductPlace, channel_kinds
from api_schemas.setup import ChannelRead, Meaning, ProductRead
from service.base.errors import Refusal
from service.base.messages import Finding, Track, framed
from service.base.validation import validate
from service.files.answers import Answers
from service.files.listed import Listed
from service.files.report import Report
from service.hotel.exports.importing import Importer
from service.hotel.exports.reading import of_product
from service.hotel.exports.records import Reservation
from service.hotel.exports.sense import thin_peak
from service.hotel.fitting.fit import Fit
from service.hotel.fitting.merging import left_closed, merged
from service.hotel.room import Room
from service.hotel.terms import Hotel
from service.seasons.names import Claims
from service.store.notes import Unfitted
from service.store.repository import Repository


@dataclass
class Outcome:
    """A room type, with its new fit or why it has none."""

    room: Room
    product: Product | None
    """As it will be stored, or stays stored."""
    fit: Fit | None = None
    skipped: str = ""

    def wire(self) -> ProductRead:
        """The form that the API gives."""
        room, product = self.room, self.product
        return ProductRead(
            id=room.id,
            bookings=room.stays,
            capacity=product.capacity if product else room.terms.capacity,
            guessed=room.guessed,
            new=not room.type.stored,
            rate=product.r_h if product and product.r_h != 1 else None,
            currency=product.currency if product else None,
            skipped=None if product else self.skipped or None,
        )


class HotelPlan:
    """What a setup would store for a hotel. Without the `rows` of files, the stored ones serve."""

    def __init__(
        self,
        repo: Repository,
        rows: Sequence[Reservation] | None,
        answers: Answers,
        report: Report,
        track: Track,
    ) -> None:
        self._repo, self._rows, self._report, self._track = repo, rows or [], report, track
        self.hotel = hotel = Hotel(repo, rows, answers)
        self.bookings = len(self._rows)
        report.account += hotel.account()
        report.questions += hotel.questions()
        if rows and answers.product:
            with suppress(Refusal):  # The files know it by an alias.
                of_product(rows, answers.product, report.warnings.append)
        self.outcomes = [self._outcome(room) for room in track(hotel.rooms, "Fitting")]
        self._products = self._all_products()
        fitted = {outcome.room.id for outcome in self.outcomes if outcome.fit}
        self.changed = {
            key: product
            for key, product in self._products.items()
            if key in fitted or product != hotel.types.products[key]
        }
        text = "{!r} belongs to {}, so each of its bookings counts more than once"
        report.warnings += [
            Finding(text.format(name, " and ".join(map(repr, owners))), "aliases", choices=[name])
            for name, owners in Claims(self._products).owners.items()
            if owners[1:]
        ]
        self.listed, self.refusal = Listed(), None
        if not (self.changed or any(o.product and o.room.type.rows for o in self.outcomes)):
            causes = [framed(f"{own.room.id}: ", own.skipped, ".") for own in self.outcomes]
            self.refusal = Refusal("No room type can be fitted, so nothing is stored.", *causes)

    def store_bookings(self) -> dict[str, int]:
        """Store them, and note the room types that get no product."""
        known = Unfitted.read(self._repo)
        unfitted = {
            own.room.id: own.room.terms.capacity if own.room.own_capacity else None
            for own in self.outcomes
            if not own.product
            and (own.room.type.rows or own.room.id in known or own.room.own_capacity)
        }
        Unfitted.update(self._repo, unfitted, self._products)
        rows = [row for room in self.hotel.rooms for row in room.type.rows]
        names = {row.product for row in rows}
        left_out = [row for row in self._rows if row.product not in names]
        said, warn = self.hotel.said, self._report.warnings.append
        importer = Importer(
            self._repo, channel_kinds({}), said.timezone, warn, self._products, said.drop
        )
        counts = importer.run(rows, left_out, lambda chunks: self._track(chunks, "Comparing"))
        self.listed = importer.listed
        return counts

    def products(self) -> list[ProductRead]:
        """Every room type, in order of id."""
        return [outcome.wire() for outcome in self.outcomes]

    def channels(self) -> list[ChannelRead]:
        """Each channel as the first room type with such a booking has it."""
        counts = self.hotel.channels.most_common()
        return [self._channel(name, count) for name, count in counts if name != BLOCK]

    def _channel(self, name: str, bookings: int) -> ChannelRead:
        rooms = self.hotel.rooms
        room = next(r for r in rooms if any(row.channel == name for row in r.type.rows or r.rows))
        source = room.channels.meanings.get(name)
        meaning: Meaning | None = "direct" if source == "direct" else "partner" if source else None
        if not source and name not in room.channels.unsorted:
            meaning = "block"
        commission = room.channels.commissions.get(source or "")
        return ChannelRead(name=name, bookings=bookings, meaning=meaning, commission=commission)

    def _outcome(self, room: Room) -> Outcome:
        outcome, report, warnings = Outcome(room, room.type.stored), self._report, list[str]()
        if report.questions:
            return outcome
        try:
            validate(ProductPlace, {"id": room.id})
            if room.too_short:
                raise Refusal(room.too_short)
            fit = room.checked_fit(self.hotel.said.train, warnings.append)
            outcome.product, outcome.fit = merged(fit, room), fit
            warnings += filter(None, [thin_peak(room.rows) if room.guessed else None])
            warnings += left_closed(room, outcome.product)
        except Refusal as refusal:
            outcome.skipped, warnings = refusal.args[0], []
            if outcome.product:
                kept = f"{room.id} keeps its earlier fit. "
                report.account.append(framed(kept, outcome.skipped, "."))
            if self.hotel.changes(room.type):
                warnings = [f"the new terms are not applied, since they need a fit. {refusal}"]
        report.warnings += [framed(f"{room.id}: ", warning) for warning in warnings]
        if outcome.product:
            outcome.product = _with_aliases(outcome.product, room.type.aliases)
        return outcome

    def _all_products(self) -> dict[str, Product]:
        """As they will be. An alias that is given to one product leaves all others."""
        own = {outcome.room.id: outcome.product for outcome in self.outcomes if outcome.product}
        taken = {alias for product in own.values() for alias in product.aliases or ()}
        moved = taken & {alias for _, alias in self.hotel.said.aliases}
        others = {
            key: _with_aliases(product, [n for n in product.aliases or () if n not in moved])
            for key, product in self.hotel.types.products.items()
        }
        return others | own


def _with_aliases(product: Product, aliases: list[str]) -> Product:
    if aliases == (product.aliases or []):
        return product
    return validate(Product, product.document() | {"aliases": aliases or None})
