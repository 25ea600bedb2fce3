"""Sell whole stays again, in the order of booking, under a policy or with hindsight."""

from math import ceil
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from api_schemas.products import Product
from service.hotel.fitting.requests import DIRECT, OTHER, Requests, closing_times, sums
from service.seasons.template import DAY, SeasonTemplate
from solvers.compiled import Floats, Ints
from solvers.demand import protection_levels


class Request(NamedTuple):
    """One of the requests. Nights are counted from the first date of the replay."""

    number: int
    first: int
    nights: int
    units: int
    channel: int
    amount: float

    @property
    def span(self) -> range:
        """Its nights."""
        return range(self.first, self.first + self.nights)


class Seller:
    """Keeps every partner open. Other policies override what they need."""

    changes = 0
    """How often a partner was opened, closed, restricted or given a floor for a date."""
    free: list[int]
    """The units free on each night, which `sell` keeps up to date."""

    def offers(self, request: Request, now: float) -> bool:
        """Whether a partner's stay, for which there is room, is on sale."""
        return True

    def booked(self, request: Request, now: float) -> None:
        """Take note of a sale."""

    def cancelled(self, request: Request, now: float) -> None:
        """Take note that a sale was undone."""

    def wait_until(self, now: float) -> None:
        """Do what falls due by then."""


class DirectOnly(Seller):
    """Never opens a partner."""

    def offers(self, request: Request, now: float) -> bool:
        return False


class Littlewood(Seller):
    """Keeps back units for the better-paying demand that the fit expects, without learning.

    With several partners, each is held against direct and the cheaper ones together.
    """

    def __init__(self, product: Product, days: range) -> None:
        template = SeasonTemplate(product)
        alpha, beta = product.prior.gamma()
        direct = np.array(
            [alpha / beta * template.left(d) for d in range(ceil(template.horizon) + 1)]
        )
        margins, volumes = template.partners.margins, template.partners.volumes
        self._kept = {}
        for channel, name in enumerate(product.partner_names(), 1):
            better = [other for other in margins if margins[other] > margins[name]]
            volume = 1 + sum(volumes[other] for other in better)
            income = product.r_h + sum(volumes[other] * margins[other] for other in better)
            ratio = margins[name] * volume / income
            self._kept[channel] = protection_levels(alpha, direct * volume, ratio).tolist()
        self._closes = closing_times(np.array(days), ZoneInfo(product.timezone)).tolist()

    def offers(self, request: Request, now: float) -> bool:
        kept = self._kept[request.channel]
        return all(
            self.free[night] - request.units
            >= kept[min(ceil((self._closes[night] - now) / DAY), len(kept) - 1)]
            for night in request.span
        )


def sell(requests: Requests, days: range, capacity: int, seller: Seller) -> Floats:
    """For each request, 1 if it was taken and stayed, else 0. `days` holds all their nights.

    A stay is taken whole or lost. One that is cancelled holds its rooms until then.
    """
    gone = np.flatnonzero(~requests.stayed)
    times = np.concatenate([requests.cancelled[gone], requests.booked])
    numbers = np.concatenate([gone, np.arange(len(requests))])
    order = np.argsort(times, kind="stable")
    columns = requests.first - days.start, requests.nights, requests.units, requests.channel
    steps = np.column_stack([numbers, *(column[numbers] for column in columns)])[order]
    free = seller.free = [capacity] * len(days)
    taken = np.zeros(len(requests))
    amounts = requests.amount[numbers[order]]
    for step, amount, now, cancels in zip(
        steps, amounts, times[order], order < len(gone), strict=True
    ):
        request = Request._make([*step.tolist(), float(amount)])
        span, units, now = request.span, request.units, float(now)
        if cancels:
            if not taken[request.number]:
                continue
            seller.cancelled(request, now)
        elif min(free[span.start : span.stop]) >= units and (
            request.channel in (DIRECT, OTHER) or seller.offers(request, now)
        ):
            seller.booked(request, now)
        else:
            continue
        taken[request.number] = not cancels
        for night in span:
            free[night] += units if cancels else -units
    seller.wait_until(times.max(initial=0))
    return taken


def hindsight(requests: Requests, days: range, capacity: int, values: Floats) -> Floats:
    """The share of each request that the best choice among those that stayed takes.

    It is a linear programme, whose solution is whole but for the rooms of a larger booking.
    """
    which, nights = requests.by_night()
    other = (requests.stayed & (requests.channel == OTHER))[which]
    held = sums(nights[other] - days.start, requests.units[which[other]], len(days))
    wanted = np.flatnonzero(requests.stayed & (values > 0) & (requests.units <= capacity))
    shares = np.zeros(len(requests))
    if len(wanted):
        own = requests[wanted]
        kinds, kind = np.unique(
            np.column_stack([own.first - days.start, own.nights, -values[wanted] / own.units]),
            axis=0,
            return_inverse=True,
        )
        units = sums(kind, own.units)
        first, length = kinds[:, :2].T.astype(np.int64)
        room = (capacity - held).clip(0)
        shares[wanted] = (_best_units(first, length, kinds[:, 2], units, room) / units)[kind]
    return shares


def stay_matrix(first: Ints, nights: Ints, dates: int) -> csr_array:
    """Which night each stay holds, with the nights as rows."""
    stay = np.repeat(np.arange(len(first)), nights)
    night = (first - nights.cumsum() + nights)[stay] + np.arange(len(stay))
    return csr_array((np.ones(len(stay)), (night, stay)), shape=(dates, len(first)))


def _best_units(first: Ints, nights: Ints, costs: Floats, units: Floats, room: Floats) -> Floats:
    """The stays come sorted by their dates, the best paid first."""
    # No more of one stay fit than there are rooms, so only its best-paid ones need be tried.
    before = units.cumsum() - units
    starts = np.append(True, (np.diff(first) != 0) | (np.diff(nights) != 0))
    tried = before - np.maximum.accumulate(before * starts) < room.max()
    best = np.zeros(len(units))
    if tried.any():
        fit = LinearConstraint(stay_matrix(first[tried], nights[tried], len(room)), ub=room)
        best[tried] = milp(costs[tried], bounds=Bounds(0, units[tried]), constraints=fit).x
    return best
