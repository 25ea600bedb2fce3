"""What the advice earns when it is fitted on a hotel's own export. docs/results.md has the method.

A score is the gain over always open, summed over the cases, in percent of summed hindsight.
"""

import contextlib
import io
import tempfile
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from api_schemas.products import Product
from service.cli.main import main
from service.history.as_booked import AsBooked
from service.history.demand import period_text
from service.history.replay import Advisor
from service.history.requests import Requests
from service.history.selling import sell
from service.reservations.files import Export, read_exports
from service.reservations.rows import Hints
from service.settings import Settings
from tests.benchmarks.bid_prices import BidPrices
from tests.benchmarks.hotel_data import ROOMS, TEST, TRAIN, read_stays
from tests.benchmarks.measure import figure, target
from tests.synthetic import as_export, first_come

ONLINE, OFFLINE = "Online TA", "Offline TA/TO"
USUAL = [{ONLINE: 0.18}, {ONLINE: 0.4}]
TWO = {ONLINE: 0.18, OFFLINE: 0.35}
ADVISE = Advisor(Settings())


def run(path):
    if not path:
        print('  skipped: make bench ARGS="hotel --hotel-data PATH"')
        return
    stays = read_stays(path)
    print("  The method was chosen on these:")
    cases = list(_cases(stays, (0.5, 0.8), USUAL))
    scores = _scores("50% and 80% of demand", cases)
    for control, least in (("nights", 2.0), ("stays", 2.5)):
        target(f"{control}: score", scores[control][0], least=least)
        target(f"{control}: worst case", scores[control][1], least=-1.5)
    scores = _scores("120% of demand", list(_cases(stays, (1.2,), USUAL)))
    target("the lower score", min(scores["nights"][0], scores["stays"][0]), least=0)

    print("  It was not chosen on these:")
    others = [{ONLINE: 0.12}, {ONLINE: 0.28}]
    _scores("35%, 65% and 90% of demand", list(_cases(stays, (0.35, 0.65, 0.9), others)))
    for seed in (1, 2, 3):
        reordered = list(_cases(stays, (0.5, 0.8), USUAL, seed))
        _scores(f"The first cases, with each day in order {seed}", reordered, with_rival=False)
    _two_partners(list(_cases(stays, (0.5, 0.8), [TWO])))
    _estimates(cases)
    _paces(cases)


@dataclass
class Case:
    room: str
    capacity: int
    commissions: dict
    export: list
    """What the hotel took in the first year."""
    demand: list
    """All that was asked for in the second."""
    seed: int = 0
    """Orders the requests of one day, since the data have no time of day."""

    def fit(self, control, blend=None):
        """`switchpoint fit`. One partner gets a plain --commission, as does a `blend` of them."""
        words = ["--product", self.room, "--capacity", self.capacity, "--control", control]
        words += ["--train", period_text(TRAIN), "--as-of", "2018-01-01", "--seed", self.seed]
        for name, share in self.commissions.items():
            plain = blend or len(self.commissions) == 1
            words += ["--partner", name, "--commission"]
            words += [blend or share if plain else f"{name}={share}"]
        with (
            tempfile.TemporaryDirectory() as folder,
            contextlib.redirect_stdout(io.StringIO()) as out,
            contextlib.redirect_stderr(io.StringIO()) as err,
        ):
            (file := Path(folder, "export.csv")).write_text(as_export(self.export))
            assert main(["fit", str(file), *map(str, words)]) == 0, err.getvalue()
        return Product.model_validate_json(out.getvalue())

    def requests(self, stays):
        rows = read_exports([Export("", as_export(stays).encode())], Hints(), lambda text: None)
        numbers = {name: n for n, name in enumerate(["Direct", *self.commissions])}
        return Requests.of(rows, numbers, ZoneInfo("UTC"), self.seed)


def _cases(stays, loads, terms, seed=0):
    for room, commissions in product(ROOMS, terms):
        own = [stay for stay in stays[room] if stay.channel in ("Direct", *commissions)]
        train, test = ([s for s in own if s.arrival.toordinal() in days] for days in (TRAIN, TEST))
        nights = [min(s.nights, TRAIN.stop - s.arrival.toordinal()) for s in train if not s.gone]
        for capacity in sorted({max(1, round(load * sum(nights) / len(TRAIN))) for load in loads}):
            export = first_come(train, capacity, seed)
            if {stay.channel for stay in export} > set(commissions):
                yield Case(room, capacity, commissions, export, test, seed)


def _revenue(outcome):
    return outcome.margins.summary()["revenue"]


def _play(case, with_rival):
    demand = case.requests(case.demand)
    nights, stays = (AsBooked(case.fit(control), TEST, ADVISE) for control in ("nights", "stays"))
    revenue = _revenue(nights.run(demand))
    revenue["nights"] = revenue["learning"]
    revenue["stays"] = _revenue(stays.run(demand, count=False))["learning"]
    if with_rival:
        history, kept = case.requests(case.export), nights.kept()
        days = range(TEST.start, max(TEST.stop, demand.days.stop))
        correction = AsBooked(nights.product, TRAIN, ADVISE).correction(history)
        taken = sell(demand, days, case.capacity, BidPrices(history, correction, kept, days, 365))
        revenue["bid prices"] = taken @ (demand.room_nights * kept[demand.channel])
    return revenue


def _scores(title, cases, with_rival=True):
    """By policy: the score, and the worst case."""
    revenues = [_play(case, with_rival) for case in cases]
    table = {name: np.array([revenue[name] for revenue in revenues]) for name in revenues[0]}
    scores = {}
    print(f"  {title}, {len(cases)} cases: score, worst case, cases that lose")
    for name in ("nights", "stays", "littlewood", "bid prices")[: 3 + with_rival]:
        gains, best = 100 * (table[name] - table["always_open"]), table["hindsight"]
        scores[name] = score, worst = gains.sum() / best.sum(), (gains / best).min()
        print(f"    {name:<12}{score:>8.2f}{worst:>8.2f}{(gains < -1e-6).sum():>5}", flush=True)
    return scores


def _two_partners(cases):
    """The blend is one partner at the mean commission, which opens and closes both."""
    scores = _scores(f"{ONLINE} at 18% and {OFFLINE} at 35%", cases, with_rival=False)
    for control in ("nights", "stays"):
        gain = best = 0
        for case in cases:
            apart = AsBooked(case.fit(control), TEST, ADVISE)
            volumes = [partner.volume for partner in apart.product.partners]
            mean = np.average(list(TWO.values()), weights=volumes)
            blend = AsBooked(case.fit(control, round(mean, 4)), TEST, ADVISE)
            demand, merged = case.requests(case.demand), case.requests(case.demand)
            merged.channel[:] = merged.channel > 0
            days = range(TEST.start, max(TEST.stop, demand.days.stop))
            taken = sell(merged, days, case.capacity, blend.follower(merged, days, count=False))
            revenue = _revenue(apart.run(demand, count=False))
            gain += taken @ (demand.room_nights * apart.kept()[demand.channel])
            gain, best = gain - revenue["always_open"], best + revenue["hindsight"]
        figure(f"{control}: score with the two blended", 100 * gain / best)
        figure(f"{control}: gain over blending", scores[control][0] - 100 * gain / best)


def _gain(outcome):
    revenue = _revenue(outcome)
    return revenue["learning"] - revenue["always_open"]


def _estimates(cases):
    print("  What backtest estimates from a sold-out second year, on the first cases:")
    for control in ("nights", "stays"):
        true = estimated = 0
        for case in cases:
            replay = AsBooked(case.fit(control), TEST, ADVISE)
            export = case.requests(first_come(case.demand, case.capacity))
            true += _gain(replay.run(case.requests(case.demand), count=False))
            estimated += _gain(replay.estimate(export, replay.correction(export), 0))
        figure(f"{control}: true gain", true, "direct margins")
        figure(f"{control}: estimated gain", estimated, "direct margins")
        target(f"{control}: estimated over true", estimated / true, most=1.5)


def _paces(cases):
    print("  How soon the seller acts, on the first cases: share of the gain, changes a date")
    for control in ("nights", "stays"):
        fits = [(case.fit(control), case.requests(case.demand)) for case in cases]
        at_once = None
        for pace in ("at-once", "daily", "weekly"):
            outcomes = [AsBooked(own, TEST, ADVISE, pace).run(demand) for own, demand in fits]
            gain = sum(map(_gain, outcomes))
            at_once = at_once or gain
            changes = np.mean([outcome.changes for outcome in outcomes]) / len(TEST)
            print(f"    {control:<8}{pace:<9}{gain / at_once:>6.0%}{changes:>8.1f}", flush=True)
