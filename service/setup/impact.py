"""What a load would do to the stored bookings, and whether that deserves a second look."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta

from api_schemas.products import Product
from api_schemas.setup import Business, Doubt, LoadChanges, Overbooked
from service.base.messages import counted, listing
from service.files.listed import Listed
from service.seasons.folding import Fold
from service.seasons.names import room_names
from service.seasons.order import END_OF_TIME, Booking, bookings, in_order
from service.seasons.template import SeasonTemplate
from service.store.event import IMPORTED, UNDATED, Event
from service.store.repository import Repository

_LAST_DATES = 31  # Of a room type whose stored bookings are all over, so many are compared.
_FEWEST_STRANGERS = 3


@dataclass
class Impact:
    """Of one load, over all its properties."""

    counts: Counter[str] = field(default_factory=Counter)
    overbooked: list[Overbooked] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    names: set[str] = field(default_factory=set)
    """The room types and items whose bookings it reads or changes."""

    def changes(self) -> LoadChanges:
        new, changed, cancelled, revived = (self.counts[key] for key in LoadChanges.__annotations__)
        return LoadChanges(new=new, changed=changed, cancelled=cancelled, revived=revived)


class Assessment:
    """One property's part of a load. `repo` has its products as they will be, but not `added`."""

    def __init__(self, repo: Repository, added: Sequence[Event], listed: Listed) -> None:
        self._repo, self._added, self._listed = repo, added, listed
        self._spans = repo.store.date_spans()
        self._new: dict[str, datetime] = {}
        """When each booking that the store lacks was made."""
        self._put_back = 0

    def add_to(self, impact: Impact, prefix: str, business: Business) -> None:
        """Count the changes, and add each reason for doubt."""
        names = self._count(impact.counts) | self._listed.products
        impact.names.update(prefix + name for name in names)
        if not (latest := self._listed.latest):
            return
        noun, whose = "booking" if business == "hotel" else "order", prefix and f"{prefix} "
        products = self._repo.products()
        stored = self._still_to_come(products, latest.date())
        imported = bookings([event for event in stored if event.is_from(IMPORTED)])
        own = {k: b for k, b in imported.items() if b.revision.channel in self._listed.channels}
        if why := self._has_little_in_common(own or imported, noun, business):
            impact.doubts.append(Doubt(kind="little_in_common", text=f"{whose}{why}"))
        elif why := self._is_older(own, latest, noun):
            impact.doubts.append(Doubt(kind="older", text=f"{whose}{why}"))
        if over := list(self._overbooked(products, stored, latest.date(), prefix)):
            impact.overbooked += over
            impact.doubts.append(Doubt(kind="overbooked", text=_describe(over, business)))

    def _count(self, counts: Counter[str]) -> set[str]:
        """Give the names in the added events, and in those of the bookings that they change."""
        ids = {event.booking_id for event in self._added} - {""}
        stored = self._repo.events_of_bookings(ids) if self._spans else []
        before, forms = bookings(stored), defaultdict[str, set[object]](set)
        for event in stored:
            forms[event.booking_id].add(_terms(event))
        after = bookings([*stored, *(event for event in self._added if event.booking_id in before)])
        for event in reversed(self._added):
            if event.booking_id and event.booking_id not in before:
                self._new[event.booking_id] = event.timestamp
        counts["new"] += len(self._new)
        for key, old in before.items():
            new = after[key]
            if bool(old.ended) != bool(new.ended):
                counts["revived" if old.ended else "cancelled"] += 1
                self._put_back += bool(old.ended)
            elif not new.ended and _terms(old.revision) != _terms(new.revision):
                counts["changed"] += 1
                self._put_back += _terms(new.revision) in forms[key]
        return {event.product for events in (stored, self._added) for event in events} - {""}

    def _still_to_come(self, products: Mapping[str, Product], today: date) -> list[Event]:
        """The stored events of the listed products, for the dates from the files' last day on."""
        own = {key: products.get(key) for key in self._listed.products}
        names = {n for key, p in own.items() for n in (room_names(key, p) if p else [key])}
        spans = {name: self._spans[name] for name in names if name in self._spans}
        whole = [name for name, days in spans.items() if days.start == UNDATED.toordinal()]
        events = [event for own in self._repo.events_of_rooms(whole).values() for event in own]
        for name in spans.keys() - set(whole):
            first = min(today.toordinal(), spans[name].stop - _LAST_DATES)
            events += self._repo.events_of_nights(name, range(first, spans[name].stop))
        return events

    def _is_older(self, stored: Mapping[str, Booking], latest: datetime, noun: str) -> str | None:
        """It is if it lacks a later booking for its dates, or has none later and undoes changes."""
        listed, causes = self._listed, []
        later = [
            own
            for key, own in stored.items()
            if own.made > latest
            and own.revision.date.toordinal() in listed.arrivals
            and key.partition("#")[0] not in listed.bookings
        ]
        if later:
            causes.append(f"lacks {counted(len(later), noun)} made after its own last one")
        newest = max((own.made for own in stored.values()), default=latest)
        if self._put_back and (later or max(self._new.values(), default=newest) <= newest):
            causes.append(f"would put back {counted(self._put_back, noun)} as they were before")
        if not causes:
            return None
        return f"This export seems older than the last one. It {' and '.join(causes)}."

    def _has_little_in_common(
        self, stored: Mapping[str, Booking], noun: str, business: Business
    ) -> str | None:
        """It has if most of the bookings that earlier files should have had are unknown."""
        if not stored:
            return None
        known_until = max(own.made for own in stored.values()) - timedelta(1)
        strangers = sum(made < known_until for made in self._new.values())
        known = max(len(self._listed.bookings) - len(self._new), 0)
        if strangers < _FEWEST_STRANGERS or strangers <= known:
            return None
        return (
            f"This export has little in common with what is stored. Of its {strangers + known:,} "
            f"{noun}s made before {known_until:%Y-%m-%d}, {strangers:,} are unknown. Is it another "
            f"{business}'s, or is another column read as the {noun} number?"
        )

    def _overbooked(
        self, products: Mapping[str, Product], stored: list[Event], today: date, prefix: str
    ) -> Iterator[Overbooked]:
        """The dates from the files' last day on that the load takes further over their capacity."""
        start, items = today.toordinal(), {key for key, own in products.items() if own.closes_on}
        coming = [e for e in self._added if e.days.stop > start or e.product in items]
        ids = {event.booking_id for event in (*stored, *coming)} - {""}
        added = [event for event in self._added if event.booking_id in ids]
        before, after = _held(stored), _held([*stored, *added])
        plans = defaultdict[str, list[Event]](list)
        for event in stored:
            if event.type in ("capacity.changed", "season.changed"):
                plans[event.product].append(event)
        for key in sorted({event.product for event in coming} & products.keys()):
            product, names = products[key], room_names(key, products[key])
            was, held = (
                _by_date(product, [own[name] for name in names]) for own in (before, after)
            )
            grown = {d: n for d, n in held.items() if n > was[d] and (d >= start or key in items)}
            own = [event for name in names for event in plans[name]]
            for day, capacity in _capacities(key, product, own, sorted(grown)):
                if grown[day] > capacity:
                    night = date.fromordinal(day)
                    yield Overbooked(
                        product=prefix + key, date=night, held=grown[day], capacity=capacity
                    )


def _terms(event: Event) -> object:
    return event.product, event.date, event.nights, event.quantity, event.channel, event.amount


def _held(events: list[Event]) -> defaultdict[str, list[Event]]:
    """By name: the bookings that hold stock."""
    held = defaultdict[str, list[Event]](list)
    for booking in bookings(events).values():
        if not booking.ended:
            held[booking.revision.product].append(booking.revision)
    return held


def _by_date(product: Product, held: Sequence[list[Event]]) -> Counter[int]:
    units, only = Counter[int](), product.closes_on and [product.closes_on.toordinal()]
    for booking in (booking for own in held for booking in own):
        for day in only or booking.days:
            units[day] += booking.quantity
    return units


def _capacities(
    key: str, product: Product, plans: list[Event], days: list[int]
) -> list[tuple[int, int]]:
    """Each of the rising days, with its capacity after the seller's overrides."""
    if not (plans and days):
        return [(day, product.capacity) for day in days]
    fold = Fold(key, SeasonTemplate(product), range(days[0], days[-1] + 1))
    for event in in_order(plans, END_OF_TIME):
        fold.apply(event)
    return [(day, fold.seasons[day - days[0]].capacity) for day in days]


def _describe(over: Sequence[Overbooked], business: Business) -> str:
    worst = max(over, key=lambda own: own["held"] - own["capacity"])
    sold = f"{worst['held']:,} sold of {worst['capacity']:,}"
    if business == "shop":
        names = listing(own["product"] for own in over)
        return (
            f"It would sell more than the stock of {names}. {worst['product']} would have {sold}."
        )
    return (
        f"It would overbook {counted(len(over), 'date')}. On {worst['date']}, {worst['product']} "
        f"would have {sold} rooms."
    )
