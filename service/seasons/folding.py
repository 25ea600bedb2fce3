"""The state of seasons as a pure fold over events. docs/engineers/bookings.md states the rules.

Events are first put in one order that depends on their content alone, so neither the order of
arrival nor a repeat can matter.
"""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime

from service.seasons.forecast import WINDOW, Rates
from service.seasons.partners import Partners
from service.seasons.season import FoldedSeason
from service.seasons.template import SeasonTemplate
from service.store.event import Event


def days_to_read(template: SeasonTemplate, days: range) -> range:
    """The dates whose events bear on these: a rate follows the dates around it."""
    return range(days.start - WINDOW, days.stop + WINDOW) if template.outlooks.has_rates else days


def days_changed(template: SeasonTemplate, events: Iterable[Event]) -> set[int]:
    """The dates whose seasons these events of the product bear on."""
    days = set(template.only_days)
    for event in () if days else events:
        is_priced = moves_rates(template.partners, event)
        days.update(days_to_read(template, event.days) if is_priced else event.days)
    return days


def moves_rates(partners: Partners, booking: Event) -> bool:
    """Whether a booking says what direct guests pay."""
    return bool(booking.amount) and partners.source(booking.channel) == "direct"


class Fold:
    """The seasons of one product over a range of dates."""

    def __init__(self, product_id: str, template: SeasonTemplate, days: range) -> None:
        self._names = {product_id, *(template.product.aliases or ())}
        self._days, self._partners = days, template.partners
        self._is_item = bool(template.only_days)
        self._rates = Rates(template.outlooks, days) if template.outlooks.has_rates else None
        self.seasons = [FoldedSeason(template, day, self._rates) for day in days]
        self._latest: dict[str, tuple[Event, list[FoldedSeason]]] = {}
        self._confirmed: set[str] = set()
        self._inquired: dict[str, datetime | None] = {}
        """The bookings that began as inquiries, each with when it was then confirmed."""

    def apply(self, event: Event) -> None:
        """Take the next event of `in_order`."""
        now = event.timestamp.timestamp()
        seasons = self._named_seasons(event)
        if event.booking_id in self._latest:
            earlier, held = self._latest.pop(event.booking_id)
            self._count_amount(earlier, -1)
            for season in held:
                season.release(event.booking_id)
                season.last_booking = now
                season.settle(now)
        if event.type == "booking.confirmed":
            self._confirmed.add(event.booking_id)
            if event.booking_id in self._inquired:  # Vendors date a booking from its inquiry.
                made = self._inquired[event.booking_id] or event.timestamp
                self._inquired[event.booking_id], event = made, replace(event, booked_at=made)
            self._latest[event.booking_id] = event, seasons
            self._count_amount(event, +1)
            source = self._partners.source(event.channel)
            for season in seasons:
                season.hold(event, source, now)
                season.settle(now)
        elif event.type == "booking.pending":
            if event.booking_id not in self._confirmed:
                self._inquired[event.booking_id] = None
        else:
            for season in seasons:
                self._change(season, event, now)
                season.settle(now)

    def foresee(self, event: Event) -> None:
        """Note a booking that is stamped too late to count yet. Call it after the last `apply`."""
        if not event.booking_id:
            return
        _, held = self._latest.get(event.booking_id, (None, []))
        for season in (*held, *self._named_seasons(event)):
            season.last_foreseen = max(season.last_foreseen, event.timestamp.timestamp())

    def unknown_channels(self) -> dict[FoldedSeason, set[str]]:
        """The channel names of held bookings that the product does not map."""
        unknown: dict[FoldedSeason, set[str]] = {}
        for event, seasons in self._latest.values():
            if not self._partners.knows(event.channel):
                for season in seasons:
                    unknown.setdefault(season, set()).add(event.channel)
        return unknown

    def _named_seasons(self, event: Event) -> list[FoldedSeason]:
        if event.product not in self._names:
            return []
        if self._is_item:
            return self.seasons
        first = event.date.toordinal() - self._days.start
        return self.seasons[max(first, 0) : max(first + event.nights, 0)]

    def _count_amount(self, booking: Event, sign: int) -> None:
        if self._rates and booking.product in self._names and moves_rates(self._partners, booking):
            self._rates.count(booking, sign)

    def _change(self, season: FoldedSeason, event: Event, now: float) -> None:
        """Apply what the seller did. A name that the product does not have changes nothing."""
        partners = self._partners
        if event.type == "capacity.changed":
            season.set_capacity(event.capacity)
        elif event.type == "season.changed":
            season.set_plan(event.plan or {})
        elif event.type == "option.changed":
            season.option = event.option if event.option in partners.steps else season.option
        elif event.type == "channel.changed":
            opened = partners.names if event.partners is None else partners.named(event.partners)
            season.set_open(opened if event.channel == "L" else (), now)
            season.lengths, season.in_doubt = {}, False
        else:
            for name in partners.named([event.partner]):
                season.in_doubt = partners.is_part(event.partner)
                self._change_partner(season, name, event, now)

    def _change_partner(self, season: FoldedSeason, name: str, event: Event, now: float) -> None:
        if event.type == "floor.changed":
            season.floors.pop(name, None)
            if event.price:
                season.floors[name] = event.price
            return
        opened = {*season.open, name} if event.open or event.lengths else set(season.open) - {name}
        season.set_open(tuple(other for other in self._partners.names if other in opened), now)
        season.lengths.pop(name, None)
        if event.lengths:
            season.lengths[name] = event.lengths
