"""The fit of release 1.0, for a caller who has each date's bookings."""

from collections.abc import Sequence
from zoneinfo import ZoneInfo

import numpy as np

from api_schemas.products import Product
from service._compat.demand import Demand
from service.base.messages import Track, Warn
from service.decisions.advisor import Advisor
from service.hotel.fitting.fit import RoomTerms, fit_requests
from service.hotel.fitting.requests import Requests, closing_times

Terms = RoomTerms
WEIGHTS = (1.0, 0.9, 1.1, 0.8, 1.2, 0.7, 1.3, 0.6, 1.4, 0.5, 0.4, 0.3)
"""Values of `forecast_weight` worth trying, for a caller who chooses one by replay."""


def fit(
    dates: Sequence[Demand], terms: RoomTerms, advise: Advisor, warn: Warn, track: Track
) -> Product:
    """`fit_requests` for a caller who has each date's bookings, and so stays of one night."""
    booked = np.concatenate([demand.times for demand in dates])
    requests = Requests(
        booked=booked,
        cancelled=np.full(len(booked), np.inf),
        first=np.repeat(np.arange(len(dates)), [len(demand.times) for demand in dates]),
        nights=np.ones(len(booked), np.int64),
        units=np.concatenate([demand.units for demand in dates]),
        channel=np.concatenate([demand.partner for demand in dates]).astype(np.int64),
        amount=np.full(len(booked), np.nan),
    )
    # The dates need not follow one another, so they are closed up, each keeping its lead times.
    closes = np.array([demand.closes for demand in dates])[requests.first]
    requests.first[:] += dates[0].day
    requests.booked[:] += closing_times(requests.first, ZoneInfo(terms.timezone)) - closes
    days = range(dates[0].day, dates[0].day + len(dates))
    return fit_requests(requests, days, terms, warn, by_date=False).product
