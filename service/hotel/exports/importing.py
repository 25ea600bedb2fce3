"""Store reservations as events, adding only what the store does not yet say."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, date, datetime
from functools import cache, lru_cache
from itertools import chain, count, groupby
from operator import attrgetter
from zoneinfo import ZoneInfo

from api_schemas.events import MAX_PRICE
from api_schemas.fields import plain
from api_schemas.options import BLOCK
from api_schemas.products import Kind, Product
from service.base.errors import TooLarge
from service.base.messages import Finding, Warn, listing, tally
from service.base.words.channels import known_channel
from service.files.columns import without_collection
from service.files.listed import Listed
from service.hotel.exports.matching import Matching
from service.hotel.exports.peaks import peaks, warn_over_capacity
from service.hotel.exports.records import Reservation
from service.hotel.exports.stays import Stay, StoredStay, numbered, pair, record, stored_stays
from service.seasons.names import room_names
from service.seasons.partners import Partners
from service.store import identity
from service.store.draft import in_short_writes
from service.store.event import Event, ImportedEvent
from service.store.repository import ROWS_A_WRITE, Repository

MAX_STAYS_OF_ID = 1000

Chunks = list[list[Reservation]]

_BOOKING_ID = attrgetter("booking_id")
_SUFFIXED = (
    "these ids name several stays; the further ones are stored as ID#2, ID#3 and so on, and an "
    "event to /webhooks/bookings for the plain id leaves those alone"
)
_REUSED = "these ids are already those of other bookings, by their dates and channels; both count"
_MOVED = "these bookings were stored under another product, and have moved"
_CHANGED = (
    "an earlier import said otherwise of these bookings, and these files stand; if they are the "
    "older ones, import the newer again"
)
_DROPPED = "these stays are no longer among the rows of their booking, and are cancelled"
_CONTRADICTED = (
    "the webhook said otherwise of these bookings, and its word stands; if the files are right, "
    "have the booking system send them again"
)


def product_ids(rows: Sequence[Reservation], stored: Mapping[str, Product]) -> dict[str, str]:
    """The product that each of the rows' names means.

    That is the stored one with that id or alias, in any letter case, or else the name's own
    commonest spelling.
    """
    counts = Counter([row.product for row in rows])
    chosen = {plain(name): name for name, _ in reversed(counts.most_common())}
    chosen |= {plain(alias): key for key, own in stored.items() for alias in own.aliases or ()}
    chosen |= {plain(product_id): product_id for product_id in stored}
    return {name: name if name in stored else chosen[plain(name)] for name in counts}


class Importer:
    """Stores the reservations of a read. `run` does it all.

    `kinds` sorts channel names. `zone` is that of the files' times; by default the product's.
    `products` stand in for the stored ones, for a caller that has not stored them yet.
    `drop` has the ids of stored bookings that the seller says have moved, and so count twice.
    """

    def __init__(
        self,
        repo: Repository,
        kinds: Mapping[str, Kind],
        zone: str | None,
        warn: Warn,
        products: Mapping[str, Product] | None = None,
        drop: Collection[str] = (),
    ) -> None:
        self._drop = drop
        self._repo, self._kinds, self._zone, self._warn = repo, kinds, zone, warn
        self._products = repo.products() if products is None else products
        self._partners = {key: Partners(own) for key, own in self._products.items()}
        self._owners = {n: key for key, own in self._products.items() for n in room_names(key, own)}
        self._names, self._terms = cache(self._spellings), cache(self._stored_terms)
        self._ids: dict[str, str] = {}
        self._taken: set[str] = set()
        """The files' own ids that look like those of further stays."""
        self._asked: set[str] = set()
        self._was_empty = False
        self._partial: set[str] = set()
        self._matching: Matching | None = None
        self._notes: dict[str, dict[str, None]] = {}
        self.counts = {"bookings": 0, "accepted": 0, "duplicates": 0}
        self.listed = Listed()

    def run(
        self,
        rows: Sequence[Reservation],
        left_out: Iterable[Reservation] = (),
        track: Callable[[Chunks], Iterable[list[Reservation]]] = iter,
    ) -> dict[str, int]:
        """Store the rows, warn of what is doubtful, and give the counts."""
        with without_collection():
            for chunk in track(self.chunks(rows, left_out)):
                self.store(chunk)
            self.finish()
        self.report()
        return self.counts

    def chunks(self, rows: Sequence[Reservation], left_out: Iterable[Reservation] = ()) -> Chunks:
        """The rows in lists for `store`, each short enough that no webhook waits long for it.

        `left_out` are the files' rows of other products. What is stored of those stays as it is.
        """
        self._name_products(rows)
        if capacities := {key: product.capacity for key, product in self._products.items()}:
            warn_over_capacity(peaks(rows), capacities, self._warn)
        self._partial = {*map(_BOOKING_ID, left_out), *(r.booking_id for r in rows if r.partial)}
        ids = set(map(_BOOKING_ID, rows))
        self._taken = {key for key in chain(self._partial, ids) if "#" in key}
        products = set(self._ids.values())
        self.listed = self._listed(rows, products, ids)
        names = products.union(name for name, key in self._owners.items() if key in products)
        self._matching = Matching.if_needed(self._repo, names, rows, self._names)
        self._was_empty = not self._repo.store.date_spans()
        chunks: Chunks = []
        size, last = ROWS_A_WRITE, None
        # In order of id, each list lands on a few pages of a store's indexes, not on all.
        ordered = sorted(rows, key=_BOOKING_ID)
        for row in self._merged(ordered) if len(ids) < len(rows) else ordered:
            if size >= ROWS_A_WRITE and (not last or _family(row) != _family(last)):
                chunks.append([])
                size = 0
            chunks[-1].append(last := row)
            size += 1 + row.nights
        return chunks

    def store(self, rows: Sequence[Reservation]) -> None:
        """Append one list. If bookings must be matched across lists, `finish` appends them all."""
        self._save(self._events(rows))

    def finish(self) -> None:
        """After the last list, match made-up ids to real ones."""
        if self._matching:
            for text, booking_id in self._matching.settle(self._drop):
                self._notes.get(_CHANGED, {}).pop(booking_id, None)  # This says more.
                self._note(text, booking_id)
            self.counts["duplicates"] += (known := self._matching.repeats)
            self.counts["accepted"] -= known
            unsaved = (event for stay in self._matching.stays.values() for event in stay.unsaved)
            for events in in_short_writes(unsaved):
                self._save(events)

    def report(self) -> None:
        """Name the bookings that may not be stored as the user expects."""
        for text, booking_ids in self._notes.items():
            if booking_ids:
                self._warn(f"{text}: {listing(map(repr, booking_ids), 12)}")
        for finding in self._matching.doubles() if self._matching else ():
            self._warn(finding)

    def _listed(self, rows: Sequence[Reservation], products: set[str], ids: set[str]) -> Listed:
        if not rows:
            return Listed()
        terms = [self._terms(*pair) for pair in {(row.product, row.channel) for row in rows}]
        times = {row.cancelled_at or row.booked_at for row in rows}
        latest = _instant(max(times, key=lambda time: time.replace(tzinfo=None)), terms[0][2])
        arrivals = {row.check_in for row in rows}
        channels = {channel for _, channel, _ in terms}
        return Listed(products, channels, ids, range(min(arrivals), max(arrivals) + 1), latest)

    def _name_products(self, rows: Sequence[Reservation]) -> None:
        self._ids = product_ids(rows, self._products)
        undefined, unsorted = Counter[str](), Counter[str]()
        for (name, channel), number in Counter([(r.product, r.channel) for r in rows]).items():
            if not (partners := self._partners.get(self._ids[name])):
                undefined[self._ids[name]] += number
                if self._products:  # Its own warning says enough, where others are set up.
                    continue
            is_known = partners and (partners.knows(channel) or plain(channel) == "partner")
            if not (is_known or plain(channel) in self._kinds or channel == BLOCK):
                unsorted[channel] += number
        if undefined:
            self._warn(
                f"these products are not defined yet, so their bookings wait: {tally(undefined)}"
            )
        if unsorted:
            text = "these channels take capacity but teach nothing, until the product's channels"
            text += f" sort them: {tally(unsorted)}"
            self._warn(Finding(text, "channels", choices=["direct", "partner"]))

    def _merged(self, rows: list[Reservation]) -> Iterator[Reservation]:
        """The rows, which are in order of id, with the like rooms of one booking as one."""
        for own_id, group in groupby(rows, _BOOKING_ID):
            if (own := list(group))[1:]:
                merged: dict[object, Reservation] = {}
                for row in own:
                    stay = self._ids[row.product], plain(row.channel), row.check_in, row.nights
                    if like := merged.get(key := (*stay, row.booked_at, row.cancelled_at)):
                        amount = like.amount and row.amount and like.amount + row.amount
                        row = replace(like, quantity=like.quantity + row.quantity, amount=amount)
                    merged[key] = row
                if len(own := list(merged.values())) > MAX_STAYS_OF_ID:
                    text = (
                        f"The id {own_id!r} names over {MAX_STAYS_OF_ID:,} different stays; if the "
                        "ids are in another column, name it"
                    )
                    raise TooLarge(Finding(text, "columns", "booking_id"))
            yield from own

    def _stored_terms(self, name: str, channel: str) -> tuple[str, str, ZoneInfo]:
        """The product's id, the channel as it is stored, and the zone of the times."""
        product = self._products.get(product_id := self._ids[name])
        kind = self._kinds.get(spelled := plain(channel), channel)
        if product and product.partners and kind == "partner" == product.kinds().get(spelled):
            kind = kind if spelled == "partner" else channel  # The word would lose whose it is.
        return product_id, kind, ZoneInfo(self._zone or (product.timezone if product else "UTC"))

    def _spellings(self, product: str, channel: str) -> tuple[str, str]:
        partners = self._partners.get(product := self._owners.get(product, product))
        name = (partners and partners.source(channel)) or self._kinds.get(plain(channel), channel)
        if known := known_channel(name):
            name = known.name if known.kind == "partner" else "direct"
        return product, plain(name)

    def _stay(self, row: Reservation) -> Stay:
        product, channel, zone = self._terms(row.product, row.channel)
        booked, arrival = _instant(row.booked_at, zone), date.fromordinal(row.check_in)
        terms = product, arrival, row.nights, row.quantity, channel
        stay: Stay = [ImportedEvent("", "booking.confirmed", booked, "", *terms)]
        if row.amount and 0.01 <= row.amount <= MAX_PRICE:
            stay[0].amount = round(row.amount, 2)
        if row.cancelled_at:
            gone = max(booked, _instant(row.cancelled_at, zone))
            stay.append(ImportedEvent("", "booking.cancelled", gone))
        return stay

    def _events(self, rows: Sequence[Reservation]) -> list[Event]:
        """The events that one list adds. While there is matching to do, they wait there."""
        stored = self._matching.stays if self._matching else {}
        self._asked = set()
        self._look_up([*map(_BOOKING_ID, rows), *(r.other_id for r in rows if r.other_id)], stored)
        counts = Counter(map(identity.without_number, map(_BOOKING_ID, rows)))
        further = (
            identity.stay_id(key, n + 1)
            for key, last in counts.items()
            if last > 1 or key in stored
            for n in range(last + 1)
        )
        self._look_up(list(further), stored)
        events: list[Event] = []
        place = 0
        for own_id, length in counts.items():
            row, place = rows[place], place + length
            if length > 1 or own_id in stored or row.other_id or self._matching:
                revised = self._revise(own_id, rows[place - length : place], stored)
                events += (event for stay in revised for event in stay.unsaved)
            else:
                events += numbered(self._stay(row), own_id)
        self.counts["bookings"] += len(rows)
        return [] if self._matching else events

    def _look_up(self, booking_ids: list[str], stored: dict[str, StoredStay]) -> None:
        if self._was_empty:
            return
        if asked := [key for key in booking_ids if key not in stored and key not in self._asked]:
            self._asked.update(asked)
            stored |= stored_stays(self._repo.events_of_bookings(asked))

    def _places(self, own_id: str, stored: dict[str, StoredStay]) -> Iterator[StoredStay]:
        """The stays of ID, ID#2, ID#3 and so on, but for any that the files use as an id."""
        for key in (identity.stay_id(own_id, number) for number in count(1)):
            if key == own_id or key not in self._taken:
                self._look_up([key], stored)
                yield stored.setdefault(key, StoredStay(key))

    def _revise(
        self, own_id: str, rows: Sequence[Reservation], stored: dict[str, StoredStay]
    ) -> list[StoredStay]:
        """Bring the stays of one id up to date, and give them."""
        stays, made_up = list(map(self._stay, rows)), identity.is_made_up(own_id)
        places, earlier = self._places(own_id, stored), []
        while (vacant := next(places)).imported:
            earlier.append(vacant)
        if own_id in self._partial:
            earlier = [old for old in earlier if old.booking.product == stays[0][0].product]
        paired = pair(stays, earlier, self._names) if earlier else [None] * len(stays)
        revised = []
        for stay, old in zip(stays, paired, strict=True):
            while not old and vacant.imported:
                vacant = next(places)
            revised.append(own := old or vacant)
            if own.booking_id != own_id and not made_up:
                self._note(_SUFFIXED if any(paired) or stays[1:] else _REUSED, own_id)
            self._update(own, stay)
        new = [record("", stay[0], stay[0], True, self._names) for stay in stays if earlier]
        for old in () if made_up else earlier:
            is_gone = not (old.cancelled or old.live or any(old is own for own in revised))
            if is_gone and any(identity.is_same(old.as_imported(self._names), r) for r in new):
                self._note(_DROPPED, old.booking_id)
                old.drop()
                revised.append(old)
        other = stored.get(rows[0].other_id)  # The same row, stored under the channel's code.
        is_held = other and other.imported and other.booking_id != own_id and not other.cancelled
        if other and is_held and pair(stays[:1], [other], self._names)[0]:
            other.drop(own_id)
            revised.append(other)
        return revised

    def _update(self, own: StoredStay, stay: Stay) -> None:
        was = own.as_imported(self._names) if own.imported and not own.same_as else None
        now = record(own.booking_id, stay[0], stay[0], not stay[1:], self._names)
        self.counts["duplicates"] += len(stay) - (0 if own.same_as else len(own.revise(stay)))
        if self._matching:
            self._matching.listed[own.booking_id] = now
        if own.live:
            if not identity.hold_the_same(own.versions(self._names)[-1], now):
                self._note(_CONTRADICTED, own.booking_id)
        elif was and was.product != now.product:
            self._note(_MOVED, own.booking_id)
        elif was and now.held and not identity.hold_the_same(was, now):
            self._note(_CHANGED, own.booking_id)

    def _save(self, events: list[Event]) -> None:
        if events:
            self.counts["accepted"] += self._repo.append(events)

    def _note(self, text: str, booking_id: str) -> None:
        self._notes.setdefault(text, {})[booking_id] = None


def _family(row: Reservation) -> str:
    return identity.without_number(row.booking_id)


@lru_cache(10_000)
def _instant(moment: datetime, zone: ZoneInfo) -> datetime:
    return (moment if moment.tzinfo else moment.replace(tzinfo=zone)).astimezone(UTC)
