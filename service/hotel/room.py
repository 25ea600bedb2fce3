"""Fit one room type on its past dates."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from api_schemas.products import Product
from service.base.errors import Refusal
from service.hotel.exports.sense import booked_after_stays
from service.hotel.fitting.fit import Fit, fit_requests
from service.hotel.fitting.requests import OTHER, Requests, sums
from service.hotel.fitting.restrictions import RECORDS, Records
from service.hotel.terms import FEWEST_DATES, FEWEST_ROOM_NIGHTS, Room

STORED_DATES = 1096
"""A fit on the store takes at most the last three years, since a store only ever grows."""
_MOST_OF_A_YEAR = 330
_BUSY = 5  # With this many units on a usual booked date, an empty one is no matter of chance.


def fit_room(room: Room, train: range | None, seed: int, warn: Callable[[str], None]) -> Fit:
    """On the dates of `train` that are over, or else on all that are.

    The fit is under night control, which any bookings allow; its `under` gives the others.
    """
    if cause := booked_after_stays(room.rows):
        raise Refusal(cause)
    history, terms = room.history(seed, warn), replace(room.terms, control="nights")
    days = room.past(history.days if train is None else train)
    if room.from_store and train is None:
        days = days[-STORED_DATES:]
    if len(days) < FEWEST_DATES:
        raise Refusal(f"Too thin to fit: {len(days)} past dates, and {FEWEST_DATES} are needed")
    _check_sold_daily(history.requests, days)
    fit = history.fit(days, terms)
    if (nights := fit.booked.sum()) < FEWEST_ROOM_NIGHTS:
        raise Refusal(
            f"Too thin to fit: {nights:,.0f} past room nights, and {FEWEST_ROOM_NIGHTS} are needed"
        )
    if records := records_of(room, fit.product, history.requests, days):
        fit = fit_requests(records.requests_to_fit(), days, terms, lambda _: None, records.on_sale)
    return fit


def short_history(fit: Fit) -> list[str]:
    """A warning if much of the year has no past dates to learn from."""
    if (dates := len(fit.correction.days)) >= _MOST_OF_A_YEAR:
        return []
    return [
        f"the history has only {dates} dates, so the other seasons are taken as average. Give a "
        "year of reservations if you can, or set the demand of busy dates in the calendar"
    ]


def records_of(room: Room, product: Product, requests: Requests, days: range) -> Records | None:
    """None if no partner was ever held back on these dates."""
    if not any(event.type in RECORDS for event in room.type.events):
        return None
    named = product.model_copy(update={"aliases": room.type.aliases})
    records = Records(room.id, named, room.type.events, requests, days)
    return records if records.restrictions else None


def _check_sold_daily(requests: Requests, days: range) -> None:
    """Refuse a show or the like: busy dates, with most days of the same weeks empty."""
    stays = requests.touching(days)
    stays = stays[stays.stayed & (stays.channel != OTHER)]
    which, nights = stays.by_night()
    dates, places = np.unique(nights, return_inverse=True)
    of_weeks = 7 * len(np.unique(dates // 7))
    if 3 * len(dates) < of_weeks and np.median(sums(places, stays.units[which])) >= _BUSY:
        raise Refusal(
            f"Most dates are not on sale: only {len(dates):,} of {len(days):,} have a booking. Set "
            "up each show or event as an item, with a stock and a last day (--items FILE)"
        )
