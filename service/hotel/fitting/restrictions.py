"""What the seller recorded of each partner in the past: closures, limits of stay and floors.

A partner books nothing while it is closed. A fit that overlooked this would take the advice's own
effect for weak demand.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from api_schemas.products import Product
from service.hotel.fitting.requests import DIRECT, OTHER, Requests
from service.seasons.folding import Fold
from service.seasons.order import END_OF_TIME, in_order
from service.seasons.template import DAY, SeasonTemplate
from service.store.event import Event
from solvers.compiled import Floats, Ints
from solvers.exposure import LONGEST

RECORDS = frozenset({"channel.changed", "partner.changed", "lengths.changed", "floor.changed"})
"""The types of event that say what a partner could sell."""

_LENGTHS = np.arange(1, LONGEST + 1)
_EPOCH = 2.0**40  # Longer than any time in seconds, so that one number sorts by night, then time.
_FEWEST_PRICES = 30


class _Timeline:
    """One partner's states, by night and time. Each lasts until the night's next."""

    def __init__(self, nights: int) -> None:
        self._keys = [night * _EPOCH for night in range(nights)]
        self._floors, self._lengths = [0.0] * nights, [[True] * LONGEST] * nights

    def add(self, night: int, time: float, floor: float, lengths: Sequence[int]) -> None:
        """An infinite floor closes the night. `lengths` are of the stays that start on it."""
        self._keys.append(night * _EPOCH + max(time, 0))
        self._floors.append(floor)
        self._lengths.append([length in lengths for length in range(1, LONGEST + 1)])

    def least(self, arrivals: Ints, times: Floats) -> Floats:
        """The least price of a stay of each length, on a new last axis; infinite if not on sale."""
        order = np.argsort(self._keys, kind="stable")
        keys = (arrivals[..., None] + _LENGTHS - 1) * _EPOCH + times[..., None].clip(0)
        states = order[np.searchsorted(np.array(self._keys)[order], keys, "right") - 1]
        sums = np.array(self._floors)[states].cumsum(axis=-1)
        return np.where(np.array(self._lengths)[states[..., 0]], sums, np.inf)


class Records:
    """The records of the arrivals on `days`, as a freshly fitted `product` reads them.

    A partner counts as open, and without a floor, until an event says otherwise.
    """

    def __init__(
        self, name: str, product: Product, events: Sequence[Event], requests: Requests, days: range
    ) -> None:
        self._days, nights = days, range(days.start, days.stop + LONGEST)
        template, names = SeasonTemplate(product), product.partner_names()
        self._timelines = [_Timeline(len(nights)) for _ in names]
        self.restrictions = 0
        """How often a partner was closed, limited or given a floor on a date."""
        self._follow(Fold(name, template, nights), names, events)
        rates = [template.outlooks.of(night).rate or product.r_h for night in nights]
        windows = np.lib.stride_tricks.sliding_window_view(rates, LONGEST)[: len(days)]
        self._usual = windows.cumsum(axis=1)
        """What a stay costs at its nights' rates, by arrival and length."""

        self._all, self._own = requests, np.flatnonzero(self._are_partners(requests))
        own = requests[self._own]
        self._arrivals, self._classes = own.first - days.start, np.minimum(own.nights, LONGEST) - 1
        self._prices = own.amount / own.room_nights * (self._classes + 1)
        # A file may give only the day of a booking, so the day before and after count too.
        self._least = np.array([self._least_of(own, shift) for shift in (-DAY, 0, DAY)])

    def on_sale(self, channel: int, times: Floats) -> Floats:
        """The share of the partner's guests who could book, as `OnSale` describes it."""
        least = self._timelines[channel - 1].least(np.arange(len(times))[:, None], times)
        ratios = self._price_ratios(channel)
        below = np.searchsorted(ratios, least / self._usual[:, None, :]) / max(len(ratios), 1)
        return np.where(np.isinf(least), 0, 1 - below)

    def requests(self) -> Requests:
        """The bookings, of which any that the records rule out only hold their rooms.

        So a closure that was recorded and never made does not swell the partner's demand.
        """
        least, channel = self._least.min(axis=0), self._all.channel.copy()
        channel[self._own[np.isinf(least) | (self._prices < least)]] = OTHER
        return replace(self._all, channel=channel)

    def requests_to_fit(self) -> Requests:
        """The same, without the amounts that a floor selected, as long as most others have one."""
        requests = self.requests()
        amount = requests.amount.copy()
        amount[self._own[self._least.max(axis=0) > 0]] = np.nan
        unselected = replace(requests, amount=amount)
        sold = unselected.touching(self._days)
        return unselected if sold[sold.channel != OTHER].mean_rate() else requests

    def _follow(self, fold: Fold, names: list[str], events: Sequence[Event]) -> None:
        """An empty list of lengths closes a date to arrivals. Any other closure shuts the night."""
        every, first = list(range(1, LONGEST + 1)), self._days.start
        states: dict[tuple[int, str], tuple[float, list[int]]] = {}
        for event in in_order((e for e in events if e.type in RECORDS), END_OF_TIME):
            fold.apply(event)
            start, stop = (max(day - first, 0) for day in (event.days.start, event.days.stop))
            for season in fold.seasons[start:stop]:
                for name, timeline in zip(names, self._timelines, strict=True):
                    old = floor, lengths = states.get((season.day, name), (0.0, every))
                    if name in season.open:
                        floor, lengths = (
                            season.floors.get(name, 0.0),
                            season.lengths.get(name, every),
                        )
                    elif lengths:
                        floor, lengths = (floor if event.type == "lengths.changed" else np.inf), []
                    if (floor, lengths) != old:
                        states[season.day, name] = floor, lengths
                        timeline.add(
                            season.day - first, event.timestamp.timestamp(), floor, lengths
                        )
                        self.restrictions += (floor, lengths) != (0.0, every)

    def _are_partners(self, requests: Requests) -> NDArray[np.bool_]:
        days = self._days
        return (
            (requests.channel > DIRECT)
            & (days.start <= requests.first)
            & (requests.first < days.stop)
        )

    def _least_of(self, own: Requests, shift: float) -> Floats:
        least = np.zeros(len(own))
        for channel, timeline in enumerate(self._timelines, 1):
            which = own.channel == channel
            by_length = timeline.least(self._arrivals[which], own.booked[which] + shift)
            least[which] = by_length[np.arange(which.sum()), self._classes[which]]
        return least

    def _price_ratios(self, channel: int) -> Floats:
        """The partner's prices over their dates' rates, rising, from sales under no floor."""
        ratios = self._prices / self._usual[self._arrivals, self._classes]
        priced = (self._all.channel[self._own] == channel) & (ratios > 0)
        free = priced & (self._least.max(axis=0) == 0)
        return np.sort(ratios[free if free.sum() >= _FEWEST_PRICES else priced])
