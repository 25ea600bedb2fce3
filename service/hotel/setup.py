"""Fit every room type of a hotel, and store the products with the files' bookings."""

from contextlib import suppress
from dataclasses import dataclass

from api_schemas.products import Product, ProductPlace, channel_kinds
from api_schemas.setup import EXAMPLE
from service.base.errors import Refusal
from service.base.messages import Track
from service.base.validation import validate
from service.hotel.example import REMOVED, remove_examples
from service.hotel.exports.importing import Importer
from service.hotel.exports.reading import Reading, of_product
from service.hotel.exports.sense import thin_peak
from service.hotel.fitting.fit import Fit
from service.hotel.fitting.merging import left_closed, merged
from service.hotel.room import fit_room, short_history
from service.hotel.terms import Choices, Hotel, Room
from service.seasons.names import Claims
from service.store.repository import Repository


@dataclass
class Outcome:
    """A room type, with its new fit or why it has none."""

    room: Room
    product: Product | None
    """As it will be stored, or stays stored."""
    fit: Fit | None = None
    skipped: str = ""


class HotelSetup:
    """Works everything out when it is made, and writes nothing until `store` is called.

    Without a `reading` of files, it fits on the stored bookings.
    """

    def __init__(
        self, repo: Repository, reading: Reading | None, said: Choices, track: Track
    ) -> None:
        self._repo, self._reading, self._track = repo, reading, track
        self.hotel = hotel = Hotel(repo, reading.rows if reading else None, said)
        self.account, self.warnings = hotel.account(), list[str]()
        if reading and said.product:
            with suppress(Refusal):  # The files know it by an alias.
                of_product(reading.rows, said.product, self.warnings.append)
        self.unpriced = list(dict.fromkeys(n for r in hotel.rooms for n in r.sorting.lacking()))
        """Whose commission must be given before anything is fitted. An empty name is for all."""
        self.outcomes = [self._outcome(room) for room in track(hotel.rooms, "Fitting")]
        self._products = self._all_products()
        fitted = {outcome.room.id for outcome in self.outcomes if outcome.fit}
        self.changed = {
            key: product
            for key, product in self._products.items()
            if key in fitted or product != hotel.types.products[key]
        }
        """The products to store, by id."""
        self.counts: dict[str, int] | None = None
        """Of the bookings and events, once they are stored."""
        self.warnings += [
            f"{name!r} belongs to {' and '.join(map(repr, owners))}, so each of its bookings "
            "counts more than once; --alias ROOM=NAME gives it to one"
            for name, owners in Claims(self._products).owners.items()
            if owners[1:]
        ]

    def check(self) -> None:
        """Refuse if a commission is lacking, or if there would be no advice and no news."""
        self.hotel.check()
        if self.changed or any(o.product and o.room.type.rows for o in self.outcomes):
            return
        causes = [f"{outcome.room.id}: {outcome.skipped}." for outcome in self.outcomes]
        raise Refusal("\n".join(["No room type can be fitted, so nothing is stored.", *causes]))

    def store(self) -> dict[str, int]:
        """Store it all, and give the counts.

        The steps go in an order that is safe wherever they are cut off, and running them again
        completes them. Bookings go first, since a product without them would advise from an empty
        hotel. A name leaves one product before it joins another, so no booking counts twice.
        """
        self.check()
        repo, self.counts = self._repo, self._store_bookings()
        for key, old in self.hotel.types.products.items():
            kept = [n for n in old.aliases or () if n in (self._products[key].aliases or ())]
            if kept != (old.aliases or []):
                repo.put_product(key, _with_aliases(old, kept))
        for key, product in self.changed.items():
            repo.put_product(key, product)
        if self._reading:
            self._reading.remember(repo.store)
        is_real = not all(outcome.room.id.startswith(EXAMPLE) for outcome in self.outcomes)
        if is_real and remove_examples(repo):
            self.account.append(REMOVED)
        return self.counts

    def _store_bookings(self) -> dict[str, int]:
        rows = [row for room in self.hotel.rooms for row in room.type.rows]
        names, read = {row.product for row in rows}, self._reading.rows if self._reading else []
        left_out = [row for row in read if row.product not in names]
        zone, warn = self.hotel.said.timezone, self.warnings.append
        importer = Importer(self._repo, channel_kinds({}), zone, warn, self._products)
        return importer.run(rows, left_out, lambda chunks: self._track(chunks, "Storing"))

    def _outcome(self, room: Room) -> Outcome:
        said, outcome, warnings = self.hotel.said, Outcome(room, room.type.stored), list[str]()
        if self.unpriced:
            return outcome
        try:
            validate(ProductPlace, {"id": room.id})
            if room.too_short:
                raise Refusal(room.too_short)
            fit = fit_room(room, said.train, said.seed, warnings.append)
            outcome.product, outcome.fit = merged(fit, room), fit
            warnings += filter(None, [thin_peak(room.rows) if room.guessed else None])
            warnings += short_history(fit) + left_closed(room, outcome.product)
        except Refusal as refusal:
            outcome.skipped, warnings = str(refusal).removesuffix("."), []
            if self.hotel.changes(room.type):
                warnings = [f"the new terms are not applied, since they need a fit. {refusal}"]
        self.warnings += [f"{room.id}: {warning}" for warning in warnings]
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
