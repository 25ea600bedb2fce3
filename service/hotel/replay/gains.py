"""What following the advice would have added, with the guests that a sold-out export lacks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from api_schemas.products import Product
from api_schemas.setup import Pace
from service.decisions.advisor import Advisor
from service.hotel.fitting.requests import OTHER, Requests
from service.hotel.replay.replay import AsBooked, amounts_of
from service.hotel.replay.selling import Seller
from solvers.compiled import Floats
from solvers.exposure import OnSale


class Gain(NamedTuple):
    """Against leaving the partners open, and after commissions."""

    by_date: Floats
    """By date of arrival."""
    revenue: float
    """What leaving them open earns."""
    changes: float
    money: bool
    """Whether the figures are in the stays' amounts. If not, a direct room night earns 1."""
    estimated: bool
    """Whether guests who found no room were added."""


def gains(
    products: Sequence[Product],
    requests: Requests,
    days: range,
    advise: Advisor,
    pace: Pace = "daily",
    seed: int = 0,
    draws: int | None = None,
    on_sale: OnSale | None = None,
) -> list[Gain]:
    """For each product, on the arrivals of `days`. The products differ only in their control.

    All meet the same guests: the mean is over `draws` of the lost ones, by default up to four.
    """
    replays = [AsBooked(product, days, advise, pace) for product in products]
    first, correction = replays[0], replays[0].correction(requests, on_sale)
    if correction.what_if:  # The capacity is not the real one, so it is for these channels alone.
        requests = requests[requests.channel != OTHER]
    money = amounts_of(requests.arriving(days)) is not None
    years = first.with_lost_guests(requests, correction, seed, draws)
    earned, changes = np.zeros((len(replays) + 1, len(days))), np.zeros(len(replays))
    for year in filter(len, years):
        amounts = amounts_of(year) if money else None
        values = (year.room_nights if amounts is None else amounts) * first.kept()[year.channel]
        followers = [replay.follower(year, first.nights(year)) for replay in replays]
        for row, seller in zip(earned, [Seller(), *followers], strict=True):
            row += first.by_date(year, values * first.sell(year, seller)) / len(years)
        changes += [follower.changes / len(years) for follower in followers]
    return [
        Gain(row - earned[0], float(earned[0].sum()), float(count), money, correction.binds)
        for row, count in zip(earned[1:], changes, strict=True)
    ]
