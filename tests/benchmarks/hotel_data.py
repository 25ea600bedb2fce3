"""The cases of the hotel benchmark: public or invented requests, under assumed terms.

The public data are from Antonio, de Almeida and Nunes (2019), "Hotel booking demand datasets",
Data in Brief 22, 41–49, CC BY 4.0. None of it is in this repository.
"""

import csv
import zipfile
from collections import defaultdict
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from itertools import product
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from service.files.dates import read_date
from service.hotel.fitting.fit import RoomTerms, fit_requests
from service.hotel.fitting.requests import Requests
from tests.reading import read
from tests.synthetic import Stay, as_export, first_come

YEARS = tuple(
    range(date(year, 9, 1).toordinal(), date(year + 1, 9, 1).toordinal()) for year in (2015, 2016)
)


@dataclass
class Case:
    """One room type, with a capacity and commissions."""

    name: str
    capacity: int
    commissions: dict
    stays: list
    train: range
    test: range
    seed: int
    """Orders the requests of one day, since the data have no time of day."""

    @cached_property
    def fit(self):
        """What `fit` and `setup` make of the training dates' export."""
        plain = len(self.commissions) == 1
        terms = RoomTerms(
            self.capacity, max(self.commissions.values()) if plain else self.commissions
        )
        return fit_requests(self.export(self.train), self.train, terms, lambda text: None)

    @cached_property
    def demand(self):
        """All that was asked for on the test dates."""
        return self._read(_arriving(self.stays, self.test))

    def export(self, days):
        """What the hotel took for these dates, first come, first served."""
        return self._read(first_come(_arriving(self.stays, days), self.capacity, self.seed))

    def _read(self, stays):
        rows = read(as_export(stays)).rows
        numbers = {name: n for n, name in enumerate(["direct", *self.commissions])}
        return Requests.of(rows, numbers, ZoneInfo("UTC"), self.seed)


def cases(rooms, loads, terms, years=YEARS, seed=0):
    """A load is the capacity over the mean nightly demand of the training dates."""
    found, train = [], years[0]
    for (name, stays), commissions in product(rooms.items(), terms):
        own = [stay for stay in stays if stay.channel in ("direct", *commissions)]
        past = _arriving(own, train)
        nights = sum(min(s.nights, train.stop - s.arrival.toordinal()) for s in past if not s.gone)
        for capacity in sorted({max(1, round(load * nights / len(train))) for load in loads}):
            sold = {stay.channel for stay in first_come(past, capacity, seed) if not stay.gone}
            if sold > set(commissions):
                found.append(Case(f"{name}, {capacity}", capacity, commissions, own, *years, seed))
    return found


def invented(hotel, seeds):
    """A room type for each seed."""
    days = range(YEARS[0].start, YEARS[1].stop)
    return {f"seed {seed}": hotel.requests(days, seed) for seed in seeds}


def read_stays(path, extras=True):
    """By room type, from hotel_bookings.csv or a zip file that holds it.

    Without `extras`, what party size and meals add to a price is divided out.
    """
    if zipfile.is_zipfile(path):
        text = zipfile.Path(path, "hotel_bookings.csv").read_text("utf-8")
    else:
        text = Path(path).read_text("utf-8")
    stays, kinds = defaultdict(list), defaultdict(list)
    for row in csv.DictReader(text.splitlines()):
        parts = (row[f"arrival_date_{part}"] for part in ("day_of_month", "month", "year"))
        arrival = read_date(" ".join(parts), None).date()
        nights = int(row["stays_in_weekend_nights"]) + int(row["stays_in_week_nights"])
        room = f"{row['hotel'].split()[0].lower()} {row['reserved_room_type']}"
        booked, gone = arrival - timedelta(int(row["lead_time"])), None
        if row["is_canceled"] == "1":
            gone = max(booked, date.fromisoformat(row["reservation_status_date"]))
        if nights:
            channel = row["market_segment"].replace("Direct", "direct")
            amount = round(max(float(row["adr"]), 0) * nights, 2)
            stays[room].append(Stay(booked, arrival, nights, room, channel, gone, amount))
            party = int(row["adults"]) + int(row["children"].replace("NA", "0"))
            kinds[room].append((min(party, 4), row["meal"]))
    return stays if extras else {room: _plain(stays[room], kinds[room]) for room in stays}


def _plain(stays, kinds):
    """The effects come from least squares on log prices, beside those of fortnight and channel."""

    def columns(values):
        return np.equal.outer(np.array(values), np.unique(values)).astype(float)

    extras = np.hstack([columns(values) for values in zip(*kinds, strict=True)])
    others = [[s.arrival.toordinal() // 14 for s in stays], [s.channel for s in stays]]
    design = np.hstack([extras, *map(columns, others)])
    prices = np.array([stay.amount / stay.nights for stay in stays])
    paid = prices > 10
    fitted = np.linalg.lstsq(design[paid], np.log(prices[paid]), rcond=None)[0]
    effects = extras @ fitted[: extras.shape[1]]
    factors = np.exp(effects - effects.mean()).tolist()
    return [s._replace(amount=round(s.amount / f, 2)) for s, f in zip(stays, factors, strict=True)]


def _arriving(stays, days):
    return [stay for stay in stays if stay.arrival.toordinal() in days]
