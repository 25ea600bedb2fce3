"""Store reservations as events, adding only what the store does not yet say."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, date, datetime
from itertools import count, groupby
from operator import attrgetter
from zoneinfo import ZoneInfo

from api_schemas.products import Kind, Product, plain
from service.errors import TooLarge
from service.reservations.files import Warn, listing, tally
from service.reservations.peaks import peaks, warn_over_capacity
from service.reservations.records import Reservation
from service.reservations.stays import Stay, StoredStay, pair
from service.reservations.twins import made_up_twins
from service.seasons.partners import Partners
from service.store.event import IMPORTED, Event
from service.store.ledger import CHUNK, Ledger

MAX_STAYS_OF_ID = 1000

_BOOKING_ID = attrgetter("booking_id")
_SUFFIXED = (
    "these ids name several stays; the further ones are stored as ID#2, ID#3 and so on, and an "
    "event to /webhooks/bookings for the plain id leaves those alone"
)
_MOVED = "these bookings were stored under another product, and have moved"
_DROPPED = "these stays are no longer among the rows of their booking, and are cancelled"
_TWINS = (
    "these bookings with made-up ids are also known by their real ids, and count only as those; "
    "a file without ids can no longer change them"
)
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
    """Stores the reservations of a read, a list at a time.

    `kinds` sorts channel names. `zone` is that of the files' times; by default the product's.
    `products` stand in for the stored ones, for a caller that has not stored them yet.
    """

    def __init__(
        self,
        ledger: Ledger,
        kinds: Mapping[str, Kind],
        zone: str | None,
        warn: Warn,
        products: Mapping[str, Product] | None = None,
    ) -> None:
        self._ledger, self._kinds, self._zone, self._warn = ledger, kinds, zone, warn
        self._products = ledger.products() if products is None else products
        self._named = {key: own.kinds() for key, own in self._products.items() if own.partners}
        """The channels of each product that tells its partners apart by name."""
        self._ids: dict[str, str] = {}
        self._own_ids: set[str] = set()
        self._partial: set[str] = set()
        self._twins: set[str] = set()
        self._notes: dict[str, dict[str, None]] = {}
        self.counts = {"bookings": 0, "accepted": 0, "duplicates": 0}

    def chunks(
        self, rows: Sequence[Reservation], left_out: Iterable[Reservation] = ()
    ) -> list[list[Reservation]]:
        """The bookings in the rows, in lists for `store`. Like rooms of one booking become one.

        `left_out` are the files' rows of other products. What is stored of those stays as it is.
        """
        self._name_products(rows)
        if capacities := {key: product.capacity for key, product in self._products.items()}:
            warn_over_capacity(peaks(rows), capacities, self._warn)
        rows = self._without_twins(rows)
        self._partial = set(map(_BOOKING_ID, left_out))
        self._partial.update(row.booking_id for row in rows if row.partial)
        self._own_ids = self._partial.union(map(_BOOKING_ID, rows))
        merged: dict[tuple[object, ...], Reservation] = {}
        for row in rows:
            stay = row.booking_id, self._ids[row.product], plain(row.channel), row.check_in
            key = *stay, row.nights, row.booked_at, row.cancelled_at
            twin = merged.get(key)
            merged[key] = replace(twin, quantity=twin.quantity + row.quantity) if twin else row
        # In order of id, each list lands on a few pages of a store's indexes, not on all.
        chunks: list[list[Reservation]] = []
        for own_id, group in groupby(sorted(merged.values(), key=_BOOKING_ID), _BOOKING_ID):
            if len(stays := list(group)) > MAX_STAYS_OF_ID:
                raise TooLarge(
                    f"The id {own_id!r} names over {MAX_STAYS_OF_ID:,} different stays; if the "
                    "ids are in another column, name it with --column 'booking_id=HEADING'"
                )
            if not chunks or len(chunks[-1]) >= CHUNK:
                chunks.append([])
            chunks[-1] += stays
        return chunks

    def store(self, rows: Sequence[Reservation]) -> None:
        """Append one list, whole or not at all."""
        histories, events = self._histories(map(_BOOKING_ID, rows)), list[Event]()
        histories |= self._histories([f"{key}#2" for key, old in histories.items() if old.imported])
        for own_id, group in groupby(rows, _BOOKING_ID):
            events += self._revisions(own_id, list(map(self._stay, group)), histories)
        self.counts["accepted"] += self._ledger.append(events)
        self.counts["bookings"] += len(rows)

    def finish(self) -> None:
        """After the last list, cancel what is stored under a made-up id and now has a real one."""
        twins = sorted(self._twins)
        for start in range(0, len(twins), CHUNK):
            histories = self._histories(twins[start : start + CHUNK]).values()
            held = [old for old in histories if old.imported and not (old.cancelled or old.live)]
            self.counts["accepted"] += self._ledger.append([e for old in held for e in old.drop()])
            for old in held:
                self._note(_TWINS, old.booking_id)

    def report(self) -> None:
        """Name the bookings that may not be stored as the user expects."""
        for text, booking_ids in self._notes.items():
            self._warn(f"{text}: {listing(map(repr, booking_ids), 12)}")

    def _without_twins(self, rows: Sequence[Reservation]) -> Sequence[Reservation]:
        by_product = defaultdict[str, list[Reservation]](list)
        for row in rows:
            by_product[self._ids[row.product]].append(row)
        self._twins = made_up_twins(self._ledger, by_product, self._products, self._stay)
        if not (known := [row for row in rows if row.booking_id in self._twins]):
            return rows
        for row in known:
            self._note(_TWINS, row.booking_id)
        self.counts["bookings"] += len(known)
        self.counts["duplicates"] += sum(2 if row.cancelled_at else 1 for row in known)
        return [row for row in rows if row.booking_id not in self._twins]

    def _name_products(self, rows: Sequence[Reservation]) -> None:
        self._ids = product_ids(rows, self._products)
        undefined, unsorted = Counter[str](), Counter[str]()
        partners = {key: Partners(own) for key, own in self._products.items()}

        def knows(product_id: str, channel: str) -> bool:
            own = partners.get(product_id)
            return bool(own and (own.knows(channel) or plain(channel) == "partner"))

        for (name, channel), number in Counter([(r.product, r.channel) for r in rows]).items():
            if self._ids[name] not in self._products:
                undefined[self._ids[name]] += number
                if self._products:  # Its own warning says enough, where others are set up.
                    continue
            if plain(channel) not in self._kinds and not knows(self._ids[name], channel):
                unsorted[channel] += number
        if undefined:
            self._warn(
                f"these products are not defined yet, so their bookings wait: {tally(undefined)}"
            )
        if unsorted:
            self._warn(
                f"these channels take capacity but teach nothing, until --direct, --partner or "
                f"the product's channels sort them: {tally(unsorted)}"
            )

    def _stay(self, row: Reservation) -> Stay:
        product_id = self._ids[row.product]
        product = self._products.get(product_id)
        zone = ZoneInfo(self._zone or (product.timezone if product else "UTC"))

        def instant(moment: datetime) -> datetime:
            return (moment if moment.tzinfo else moment.replace(tzinfo=zone)).astimezone(UTC)

        booked, name = instant(row.booked_at), plain(row.channel)
        channel = self._kinds.get(name, row.channel)
        if channel == "partner" == self._named.get(product_id, {}).get(name) and name != "partner":
            channel = row.channel  # The bare word would lose whose booking it is.
        stay = product_id, date.fromordinal(row.check_in), row.nights, row.quantity, channel
        events = [Event("", "booking.confirmed", booked, "", *stay)]
        if row.cancelled_at:
            events.append(Event("", "booking.cancelled", max(booked, instant(row.cancelled_at))))
        return events

    def _histories(self, booking_ids: Iterable[str]) -> dict[str, StoredStay]:
        found = {booking_id: StoredStay(booking_id) for booking_id in booking_ids}
        for event in sorted(self._ledger.events_of_bookings(found), key=lambda event: event.id):
            history = found[event.booking_id]
            (history.imported if event.id.startswith(IMPORTED) else history.live).append(event)
        return found

    def _places(self, own_id: str, histories: dict[str, StoredStay]) -> Iterator[StoredStay]:
        """Those of ID, ID#2, ID#3 and so on, but for any that the files use as an id."""
        yield histories[own_id]
        for number in count(2):
            if (booking_id := f"{own_id}#{number}") not in self._own_ids:
                yield histories.get(booking_id) or self._histories([booking_id])[booking_id]

    def _revisions(
        self, own_id: str, stays: list[Stay], histories: dict[str, StoredStay]
    ) -> Iterator[Event]:
        places, stored = self._places(own_id, histories), []
        while (vacant := next(places)).imported:
            stored.append(vacant)
        if own_id in self._partial:
            stored = [old for old in stored if old.booking.product == stays[0][0].product]
        paired = pair(stays, stored)
        for stay, continued in zip(stays, paired, strict=True):
            while not continued and vacant.imported:
                vacant = next(places)
            history = continued or vacant
            if history.booking_id != own_id:
                self._note(_SUFFIXED, own_id)
            if continued and continued.booking.product != stay[0].product:
                self._note(_MOVED, history.booking_id)
            new = history.revise(stay)
            self.counts["duplicates"] += len(stay) - len(new)
            product = self._products.get(stay[0].product)
            if history.contradicts(stay, (product and product.aliases) or ()):
                self._note(_CONTRADICTED, history.booking_id)
            yield from new
        kept = {history.booking_id for history in paired if history}
        for old in stored:
            gone = old.booking_id not in kept and not (old.cancelled or old.live)
            if gone and any(old.signs(stay) == 2 for stay in stays):
                self._note(_DROPPED, old.booking_id)
                yield from old.drop()

    def _note(self, text: str, booking_id: str) -> None:
        self._notes.setdefault(text, {})[booking_id] = None
