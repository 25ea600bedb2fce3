"""One room type with its bookings and terms, and the fit of it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from zoneinfo import ZoneInfo

import numpy as np

from api_schemas.products import Product
from service.base.errors import Refusal
from service.base.messages import Finding, Warn
from service.hotel.channels import ChannelMap
from service.hotel.exports.records import Reservation
from service.hotel.exports.sense import booked_after_stays
from service.hotel.fitting.fit import Fit, RoomTerms, fit_requests
from service.hotel.fitting.requests import OTHER, Requests, period_text, sums
from service.hotel.fitting.restrictions import RECORDS, Records
from service.hotel.room_types import RoomType

FEWEST_DATES, FEWEST_ROOM_NIGHTS = 28, 30
"""A room type with less past history is too thin to advise on."""
STORED_DATES = 1096
"""A fit on the store takes at most the last three years, since a store only ever grows."""
_MOST_OF_A_YEAR = 330
_BUSY = 5  # With this many units on a usual booked date, an empty one is no matter of chance.


@dataclass
class Room:
    """A room type with the bookings to fit on. `Hotel` makes it, and settles its terms."""

    type: RoomType
    rows: Sequence[Reservation]
    from_store: bool
    on_sale: date
    """The first date that was not over when the bookings were gathered."""
    zone: str
    seed: int
    too_short: str = ""
    """Why these bookings cannot replace the stored fit, if they cannot."""
    channels: ChannelMap = field(init=False)
    terms: RoomTerms = field(init=False)
    own_capacity: bool = field(init=False)
    """Whether the seller has given the capacity, now or earlier."""

    @property
    def id(self) -> str:
        return self.type.id

    @property
    def stays(self) -> int:
        """The number of its bookings that were read, and not cancelled."""
        return sum(not row.cancelled_at for row in self.type.rows or self.rows)

    @property
    def guessed(self) -> bool:
        """Whether the capacity is only the most rooms ever held at once."""
        return not (self.own_capacity or self.type.quantity)

    @cached_property
    def requests(self) -> Requests:
        """Its bookings as arrays. Raises a Refusal if they cannot be learnt from."""
        if cause := booked_after_stays(self.rows) if self.rows else "It has no stored bookings":
            raise Refusal(cause)
        return Requests.of(self.rows, self.channels.numbers(), ZoneInfo(self.zone), self.seed)

    @cached_property
    def sold(self) -> Requests:
        """The requests of direct guests and partners that stayed."""
        if not len(sold := self.requests[self.requests.stayed & (self.requests.channel != OTHER)]):
            raise Refusal("Every booking of the product is cancelled, or only holds rooms")
        return sold

    def fit(self, days: range, warn: Warn) -> Fit:
        """The product that these dates suggest, allowing for partners that were held back.

        The fit is under night control, which any bookings allow; its `under` gives the others.
        """
        sold, terms = self.sold, replace(self.terms, control="nights")
        if 0 < (unpriced := len(sold) - (sold.amount >= 0).sum()) < len(sold):
            warn(
                f"{unpriced:,} of {len(sold):,} stays have no amount. They count at the mean rate "
                "of the others, and a rate or a sum of money is left out where most have none"
            )
        if days.start < sold.days.start - 31:
            warn(f"the stays run {period_text(sold.days)}; earlier dates count as unbooked")
        fit = fit_requests(self.requests, days, terms, warn)
        if own := self.records(fit.product, days):
            fit = fit_requests(own.requests_to_fit(), days, terms, lambda _: None, own.on_sale)
        return fit

    def checked_fit(self, train: range | None, warn: Warn) -> Fit:
        """A fit on the past dates of `train`, or on all, if they are enough to advise on."""
        days = self.sold.days if train is None else train
        days = range(days.start, min(days.stop, self.on_sale.toordinal()))
        if self.from_store and train is None:
            days = days[-STORED_DATES:]
        if len(days) < FEWEST_DATES:
            raise Refusal(f"Too thin to fit: {len(days)} past dates, and {FEWEST_DATES} are needed")
        self._check_sold_daily(days)
        fit = self.fit(days, warn)
        if (nights := fit.booked.sum()) < FEWEST_ROOM_NIGHTS:
            needed = f"and {FEWEST_ROOM_NIGHTS} are needed"
            raise Refusal(f"Too thin to fit: {nights:,.0f} past room nights, {needed}")
        if len(days) < _MOST_OF_A_YEAR:
            warn(
                f"the history has only {len(days)} dates, so the other seasons are taken as "
                "average. Give a year of reservations if you can, or set the demand of busy dates "
                "in the calendar"
            )
        return fit

    def records(self, product: Product, days: range) -> Records | None:
        """When partners were held back on these dates. None if they never were."""
        if not any(event.type in RECORDS for event in self.type.events):
            return None
        named = product.model_copy(update={"aliases": self.type.aliases})
        records = Records(self.id, named, self.type.events, self.requests, days)
        return records if records.restrictions else None

    def _check_sold_daily(self, days: range) -> None:
        """Refuse a show or the like: busy dates, with most days of the same weeks empty."""
        stays = self.sold.touching(days)
        which, nights = stays.by_night()
        dates, places = np.unique(nights, return_inverse=True)
        of_weeks = 7 * len(np.unique(dates // 7))
        if 3 * len(dates) < of_weeks and np.median(sums(places, stays.units[which])) >= _BUSY:
            text = (
                f"Most dates are not on sale: only {len(dates):,} of {len(days):,} have a booking. "
                "Set up each show or event as an item, with a stock and a last day"
            )
            raise Refusal(Finding(text, "items"))
