"""What the advice earns, in money, when it is fitted on a hotel's own sold-out export.

A score is the gain over always open, summed over the cases, in percent of summed hindsight.
docs/engineers/results.md has the method. The invented hotels need no data.
"""

from functools import cached_property

import numpy as np

from api_schemas.seasons import USUAL_STAY
from service.base.settings import Settings
from service.decisions.advisor import Advisor
from service.hotel.replay.followers import StayFollower
from service.hotel.replay.replay import Replay
from service.hotel.replay.selling import Littlewood, Seller, hindsight
from service.seasons.stays import best_range
from tests.benchmarks.bid_prices import BidPrices
from tests.benchmarks.hotel_data import YEARS, cases, invented, read_stays
from tests.benchmarks.measure import figure, target
from tests.invented_hotels import BUSINESS, NO_SEASONS, SEASIDE, SKI

ONLINE, OFFLINE = "Online TA", "Offline TA/TO"
USUAL_ROOMS = (*(f"resort {room}" for room in "ACDEFG"), *(f"city {room}" for room in "ADEF"))
SMALL_ROOMS = ("resort H", "city B")
CONTROLS = ("nights", "stays", "rates")
RIVALS = ("Littlewood", "bid prices")
# The linear programme takes most of the time, so these sets go without it.
WITHOUT_PROGRAMME = ("Years swapped", "No extras", "Other terms", "Half a year")
ADVISE = Advisor(Settings())


def run(path):
    for name, own in sets(path).items():
        scores(name, own, CONTROLS + RIVALS[: 1 if name in WITHOUT_PROGRAMME else 2])
        if name in ("Seaside", "Usual"):
            estimates(own, judged=name == "Seaside")
        if name == "Usual":
            paces(own)
    if not path:
        print('  For the real hotels: make bench ARGS="hotel --hotel-data PATH"')


def sets(path):
    """The cases by name. Those from "Other terms" on played no part in choosing the method."""

    def of(hotel, loads, commission):
        return cases(invented(hotel, (1, 2, 3)), loads, [{"partner": commission}])

    found = {"Seaside": of(SEASIDE, (1, 1.4), 0.18), "No seasons": of(NO_SEASONS, (0.8, 1.1), 0.18)}
    if path:
        stays, plain = read_stays(path), read_stays(path, extras=False)
        rooms = {room: stays[room] for room in USUAL_ROOMS}
        usual = (0.8, 1.1, 1.4), [{ONLINE: 0.18}]
        every = rooms | {room: stays[room] for room in SMALL_ROOMS}
        found |= {
            "Usual": cases(rooms, *usual),
            "Tight": cases(every, (0.5, 0.8), [{ONLINE: 0.18}, {ONLINE: 0.4}]),
            "Years swapped": cases(rooms, (0.8, 1.2), usual[1], YEARS[::-1]),
            "No extras": cases({room: plain[room] for room in rooms}, *usual),
            "Other terms": cases(rooms, (0.65,), [{ONLINE: 0.12}], seed=1)
            + cases(rooms, (0.95,), [{ONLINE: 0.28}], seed=1),
            "Two partners": cases(rooms, (0.9,), [{ONLINE: 0.18, OFFLINE: 0.25}], seed=2),
            "Half a year": cases(rooms, (0.9,), usual[1], (YEARS[0][-183:], YEARS[1])),
        }
    return found | {"Ski": of(SKI, (1, 1.6), 0.15), "Business": of(BUSINESS, (0.9, 1.2), 0.22)}


TARGETS = {
    "Usual": (0.5, 0.7, 2.2, -2),
    "Tight": (3.2, 3.7, 5.9, -4),
    "Seaside": (1.9, 2.2, 2.6, 0),
}
"""The least score under each control, and the least of any case."""


class Year:
    """A case's test year, with all its demand."""

    def __init__(self, case):
        self.case, self.requests = case, case.demand
        self.replay = Replay(case.fit.product, case.test, ADVISE)
        self.nights = self.replay.nights(self.requests)
        self.values = self.requests.amount * self.replay.kept()[self.requests.channel]
        self.always_open = self.values @ self.replay.sell(self.requests, Seller())

    @cached_property
    def best(self):
        return self.values @ hindsight(self.requests, self.nights, self.case.capacity, self.values)

    def seller(self, policy, pace="at-once"):
        fit = self.case.fit
        if policy == "Littlewood":
            return Littlewood(fit.product, self.nights)
        if policy == "bid prices":
            return BidPrices(self.case, self.replay.kept(), self.nights)
        if policy == "ranges":
            start = self.requests.booked.min()
            return RangeFollower(fit.under("stays"), self.nights, start, ADVISE, pace, True)
        replay = Replay(fit.under(policy), self.case.test, ADVISE, pace)
        return replay.follower(self.requests, self.nights, count=False)

    def gain(self, seller):
        return self.values @ self.replay.sell(self.requests, seller) - self.always_open


class RangeFollower(StayFollower):
    """Can enter only one minimum and one maximum stay, and takes those that the action gives."""

    def to_enter(self, sums, wanted):
        rows = [[n + 1 in limits for n in range(USUAL_STAY)] for limits in map(best_range, sums)]
        return np.reshape(rows, wanted.shape)


def scores(name, own, policies):
    print(f"  {name}, {len(own)} cases: score, mean case, worst case, cases that lose")
    years, found = list(map(Year, own)), {}
    best = np.array([year.best for year in years])
    for policy in policies:
        gained = 100 * np.array([year.gain(year.seller(policy)) for year in years])
        found[policy] = gained.sum() / best.sum(), (gained / best).mean(), (gained / best).min()
        row = "".join(f"{value:>8.2f}" for value in found[policy])
        print(f"    {policy:<12}{row}{(gained < -1e-6).sum():>5}", flush=True)
    if name in TARGETS:
        for control, least in zip(CONTROLS, TARGETS[name], strict=False):
            target(f"{control}: score", found[control][0], least=least)
        target("worst case", min(found[c][2] for c in CONTROLS), least=TARGETS[name][-1])


def estimates(own, judged):
    print("  The estimate from a sold-out test year over the true gain, acting daily:")
    true, estimated = np.zeros((2, len(CONTROLS)))
    for case in _sample(own):
        year, products = Year(case), list(map(case.fit.under, CONTROLS))
        true += [year.gain(year.seller(control, "daily")) for control in CONTROLS]
        export = case.export(case.test)
        correction = year.replay.correction(export)
        for place, product in enumerate(products):
            replay = Replay(product, case.test, ADVISE, "daily", ("learning", "always_open"))
            earnings = replay.estimate(export, correction).earnings
            estimated[place] += earnings.over_always_open("learning").sum()
    for control, ratio in zip(CONTROLS, estimated / true, strict=True):
        if judged:
            target(control, ratio, **({"least": 0.4} if ratio < 1 else {"most": 1.5}))
        else:
            figure(control, ratio)


def paces(own):
    print("  The share of the gain that a slower seller keeps, and the changes a date:")
    years = list(map(Year, _sample(own)))
    for policy, control in zip((*CONTROLS, "ranges"), (*CONTROLS, "stays"), strict=True):
        at_once = sum(year.gain(year.seller(control)) for year in years)
        for pace in ("daily", "weekly"):
            sellers = [year.seller(policy, pace) for year in years]
            kept = sum(map(Year.gain, years, sellers)) / at_once
            changes = np.mean([seller.changes for seller in sellers]) / len(own[0].test)
            print(f"    {policy:<8}{pace:<8}{kept:>6.0%}{changes:>8.1f}", flush=True)


def _sample(own):
    """Daily replays are slow, so a large set gives every third case."""
    return own[1::3] if len(own) > 12 else own
