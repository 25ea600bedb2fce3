"""Backtests on the public hotel data, as shares of the hindsight optimum.

Fitted on 2015-09 to 2016-08 and replayed on the next twelve months, at commissions of 18% and 40%
and capacities of 50% and 80% of the mean training demand.
"""

from datetime import date
from itertools import product
from zoneinfo import ZoneInfo

import numpy as np
from scipy.stats import nbinom

from api_schemas.products import Prior
from service.history.backtest import POLICIES, Backtest
from service.history.demand import History
from service.history.fit import WEIGHTS, Terms, fit
from service.history.replay import Advisor, Replay
from service.reservations.files import Export, of_product, read_exports
from service.reservations.rows import Hints
from service.settings import Settings
from tests.benchmarks.hotel_data import as_export
from tests.benchmarks.measure import figure, target

MAIN = ("resort A", "resort D", "resort E", "city D")
HELD_OUT = (*(f"resort {room}" for room in "CFGH"), *(f"city {room}" for room in "ABEF"))
KINDS = {"direct": "direct", "online ta": "partner"}
TRAIN, TEST = (
    range(date(year, 9, 1).toordinal(), date(year + 1, 9, 1).toordinal()) for year in (2015, 2016)
)
COLUMNS = [*list(POLICIES)[:4], "seasonal"]


def run(path):
    if not path:
        print('  skipped: make bench ARGS="hotel --hotel-data PATH"')
        return
    rows = read_exports([Export(path.name, as_export(path))], Hints(), _quiet)
    for rooms in (MAIN, HELD_OUT):
        print(f"  {'room, capacity, commission':<28}" + "".join(f"{c:>13}" for c in COLUMNS))
        table = np.array([shares for room in rooms for shares in _cases(rows, room)])
        _line(f"mean of {len(table)} cases", table.mean(axis=0))
        learning, always_open, _, littlewood, seasonal = table.T
        if rooms is MAIN:
            target("mean share of hindsight", learning.mean(), least=94.2)
            target("points above Littlewood", (learning - littlewood).mean(), least=1.5)
            target("least gain over always open", (learning - always_open).min(), least=0)
        else:
            for name, shares in (("learning", learning), ("seasonal", seasonal)):
                figure(f"{name}: cases below always open", (shares < always_open).sum())
                figure(f"{name}: least gain over always open", (shares - always_open).min())


def _quiet(message):
    """The data's warnings are known: other channels, stays of no nights, dates that sell out."""


def _untracked(items, description):
    return items


def _line(name, shares):
    print(f"  {name:<28}" + "".join(f"{share:>13.2f}" for share in shares), flush=True)


def _cases(rows, room):
    history = History(of_product(rows, room, _quiet), KINDS, ZoneInfo("UTC"), _quiet)
    train, test, advise = history.demand(TRAIN, 0), history.demand(TEST, 0), Advisor(Settings())
    counts = np.array([sum(demand.totals()) for demand in train])
    capacities = {max(1, round(load * counts.mean())) for load in (0.5, 0.8)}
    for capacity, commission in product(sorted(capacities), (0.18, 0.4)):
        terms = Terms(capacity, commission)
        fitted = fit(train, terms, advise, _quiet, _untracked)
        totals = Backtest.run(Replay(fitted, commission, advise), test, _untracked).summary()
        revenue = totals["revenue"]
        revenue["seasonal"] = _seasonal(fitted, commission, advise, train, counts, test)
        shares = [100 * revenue[name] / revenue["hindsight"] for name in COLUMNS]
        _line(f"{room}, {terms.capacity}, {commission:.0%}", shares)
        yield shares


def _seasonal(fitted, commission, advise, train, counts, test):
    """A rival that the product does not have: priors scaled by month and by weekday.

    Its α and its forecast_weight are fitted anew, on the training dates.
    """
    dates = [date.fromordinal(demand.day) for demand in train]

    def levels(key):
        """Each group's mean over the mean of all, with three average dates added."""
        keys = np.array([key(day) for day in dates])
        return {
            k: (counts[keys == k].sum() / counts.mean() + 3) / ((keys == k).sum() + 3) for k in keys
        }

    by_month, by_weekday = levels(lambda day: day.month), levels(date.weekday)

    def factor(day):
        return by_month[day.month] * by_weekday[day.weekday()]

    means = counts.mean() * np.array([factor(day) for day in dates])
    shapes = np.geomspace(0.05, 1e4, 400)
    alpha = max(shapes, key=lambda a: nbinom.logpmf(counts, a, a / (a + means)).sum())
    rate = fitted.prior.alpha / fitted.prior.beta

    def earned(weight, demands):
        total = 0
        for demand in demands:
            prior = Prior(alpha=alpha, beta=alpha / rate / factor(date.fromordinal(demand.day)))
            own = fitted.model_copy(update={"prior": prior, "forecast_weight": weight})
            total += Replay(own, commission, advise).learning(demand)
        return total

    return earned(max(WEIGHTS, key=lambda weight: earned(weight, train)), test)
