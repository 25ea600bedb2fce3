"""Store reservations as events, adding only what the store does not yet say."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from hashlib import sha256
from operator import attrgetter
from zoneinfo import ZoneInfo

from api_schemas.products import Kind, plain
from service.reservations.files import Warn, tally
from service.reservations.rows import Reservation
from service.store.event import IMPORTED, Event
from service.store.ledger import CHUNK, Ledger

_TICK = timedelta(microseconds=1)
_SAME_BOOKING = timedelta(days=1, hours=3)  # Another time zone or format moves a time this far.


class Importer:
    """`kinds` sorts channel names. `zone` is that of the files' times; by default the product's."""

    def __init__(
        self, ledger: Ledger, kinds: Mapping[str, Kind], zone: str | None, warn: Warn
    ) -> None:
        self._ledger, self._kinds, self._zone, self._warn = ledger, kinds, zone, warn
        self._products = ledger.products()
        self._ids: dict[str, str] = {}
        self._taken: set[str] = set()
        self._suffixes: Counter[str] = Counter()
        self.counts = {"bookings": 0, "accepted": 0, "duplicates": 0}

    def chunks(self, rows: Sequence[Reservation]) -> list[list[Reservation]]:
        """The bookings in the rows, in lists for `store`. Like rooms of one booking become one."""
        self._name_products(rows)
        merged: dict[tuple[object, ...], Reservation] = {}
        for row in rows:
            stay = row.booking_id, self._ids[row.product], plain(row.channel), row.check_in
            key = *stay, row.nights, row.booked_at, row.cancelled_at
            twin = merged.get(key)
            merged[key] = replace(twin, quantity=twin.quantity + row.quantity) if twin else row
        # In order of id, each list lands on a few pages of a store's indexes, not on all.
        bookings = sorted(merged.values(), key=attrgetter("booking_id"))
        return [bookings[start : start + CHUNK] for start in range(0, len(bookings), CHUNK)]

    def store(self, rows: Sequence[Reservation]) -> None:
        """Append one list, whole or not at all."""
        histories, events = self._imported([row.booking_id for row in rows]), []
        for row in rows:
            wanted = self._events(row)
            booking_id = self._claim(row.booking_id, wanted[0], histories)
            new = list(_revisions(booking_id, wanted, histories.get(booking_id, [])))
            self.counts["duplicates"] += len(wanted) - len(new)
            events += new
        self.counts["accepted"] += self._ledger.append(events)
        self.counts["bookings"] += len(rows)

    def _name_products(self, rows: Sequence[Reservation]) -> None:
        """A name means the stored product of that spelling, or of any letter case."""
        counts = Counter([row.product for row in rows])
        chosen = {plain(name): name for name, _ in reversed(counts.most_common())}
        chosen |= {plain(product_id): product_id for product_id in self._products}
        self._ids = {n: n if n in self._products else chosen[plain(n)] for n in counts}
        undefined, unsorted = Counter[str](), Counter[str]()
        for (name, channel), count in Counter([(r.product, r.channel) for r in rows]).items():
            product = self._products.get(self._ids[name])
            if not product:
                undefined[self._ids[name]] += count
            if plain(channel) not in {**self._kinds, **(product.kinds() if product else {})}:
                unsorted[channel] += count
        if undefined:
            self._warn(
                f"these products are not defined yet, so their bookings wait: {tally(undefined)}"
            )
        if unsorted:
            self._warn(
                f"these channels take capacity but teach nothing, until --direct, --partner or "
                f"the product's channels sort them: {tally(unsorted)}"
            )

    def _events(self, row: Reservation) -> list[Event]:
        """Still without ids."""
        product_id = self._ids[row.product]
        product = self._products.get(product_id)
        zone = ZoneInfo(self._zone or (product.timezone if product else "UTC"))

        def instant(moment: datetime) -> datetime:
            return (moment if moment.tzinfo else moment.replace(tzinfo=zone)).astimezone(UTC)

        booked, channel = instant(row.booked_at), self._kinds.get(plain(row.channel), row.channel)
        stay = product_id, date.fromordinal(row.check_in), row.nights, row.quantity, channel
        events = [Event("", "booking.confirmed", booked, "", *stay)]
        if row.cancelled_at:
            events.append(Event("", "booking.cancelled", max(booked, instant(row.cancelled_at))))
        return events

    def _imported(self, booking_ids: list[str]) -> dict[str, list[Event]]:
        """Earlier imports of these bookings, oldest first."""
        found: dict[str, list[Event]] = {booking_id: [] for booking_id in booking_ids}
        for event in sorted(self._ledger.events_of_bookings(found), key=lambda event: event.id):
            if event.id.startswith(IMPORTED):
                found[event.booking_id].append(event)
        return found

    def _claim(self, own_id: str, booking: Event, histories: dict[str, list[Event]]) -> str:
        """The row's id; or id#2, id#3 and so on, if another stay has it."""
        booking_id = own_id
        while booking_id in self._taken or _is_another(booking, histories[booking_id]):
            self._suffixes[own_id] += 1
            booking_id = f"{own_id}#{self._suffixes[own_id] + 1}"
            histories |= self._imported([booking_id])
        self._taken.add(booking_id)
        return booking_id

    def warn_of_suffixes(self) -> None:
        """Say which bookings a webhook, which knows only the plain id, cannot replace."""
        if self._suffixes:
            self._warn(
                "these ids name several stays; the further ones are stored as ID#2, ID#3 and so "
                f"on, and a webhook for the plain id leaves those alone: {tally(self._suffixes)}"
            )


def _is_another(booking: Event, history: list[Event]) -> bool:
    """Two systems may use one id: then both the day of booking and the channel differ."""
    return (
        bool(history)
        and abs(history[0].timestamp - booking.timestamp) > _SAME_BOOKING
        and plain(history[0].channel) != plain(booking.channel)
    )


def _revisions(booking_id: str, wanted: list[Event], stored: list[Event]) -> Iterator[Event]:
    """The events that bring the imported history of a booking up to date. Each comes after it."""
    confirmed = [event for event in stored if event.type == "booking.confirmed"]
    was_cancelled = bool(stored) and stored[-1].type == "booking.cancelled"
    for event in wanted:
        event.booking_id = booking_id
    if confirmed and confirmed[-1].data() == wanted[0].data() and was_cancelled < len(wanted):
        wanted = wanted[1 + was_cancelled :]
    name = f"{booking_id[:40]}:{sha256(booking_id.encode()).hexdigest()[:16]}"  # Ids have a limit.
    for number, event in enumerate(wanted, len(stored) + 1):
        event.id = f"{IMPORTED}{name}:{number:06}"
        if stored:
            event.timestamp = max(event.timestamp, stored[-1].timestamp + _TICK)
        yield event
