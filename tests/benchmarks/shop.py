"""A shop's revenue under the advice, its list of actions, and how setup grows.

Revenue needs --fashion-data: a CSV file of id, category, season (as SS19) and weekly sales, w0 to
w11, such as the garments of Visuelle 2.0 (Skenderi et al., 2022). None of it is in this
repository. The spread between items and each item's curve are real. The scale, the stock, the
outlet and the price steps are assumed, and shoppers come at random within a week.

The sales are scaled so that a past item has the stated mean of direct demand. Each past item is
sold until its stock runs out, and `setup` gets only those orders, as a file. The products that it
stores then sell the next year's items, by a seller who acts each morning. The best fixed week is
chosen afterwards, on those very shoppers. Figures are percent of hindsight, over two seeds.
"""

import csv
import tempfile
from contextlib import closing, contextmanager
from datetime import timedelta
from pathlib import Path
from time import perf_counter, process_time
from typing import NamedTuple

import numpy as np

from service.base.settings import Settings
from service.decisions.advisor import Advisor
from service.shop.backtest import POLICIES, compare
from service.shop.replay import Shoppers
from service.store.repository import Repository
from tests import shops
from tests.benchmarks.measure import figure, medians, target
from tests.benchmarks.seasons import read
from tests.servers import Service

_MIDDLE, _LAST = (shops.NEW + timedelta(days) for days in (shops.DAYS // 2, shops.DAYS - 1))
SEEDS, DRAWS = range(2), 2


class Setting(NamedTuple):
    name: str
    mean: float
    stock: int
    added: tuple
    """The demand that each partner or price step adds."""
    cuts: tuple
    steps: bool = False
    salvage: float = 0
    starts: tuple = ()
    """When each came on offer for past items. With any, the volumes are left to be estimated."""
    year: int = 19
    most_past: int | None = None


MAIN = (
    Setting("20 for 20, outlet 2 at 0.55", 20, 20, (2,), (0.45,)),
    Setting("20 for 30, outlet 2 at 0.55", 20, 30, (2,), (0.45,)),
    Setting("8 for 8, outlet 3 at 0.6", 8, 8, (3,), (0.4,)),
    Setting("60 for 75, outlet 2 at 0.5", 60, 75, (2,), (0.5,)),
)
OTHERS = (
    Setting("3 for 4, outlet 2 at 0.6", 3, 4, (2,), (0.4,)),
    Setting("15 for 25, salvage 20%", 15, 25, (2.5,), (0.4,), salvage=0.2),
    Setting("30 for 40, two partners", 30, 40, (0.7, 2), (0.2, 0.55)),
    Setting("25 for 35, volume estimated", 25, 35, (1.5,), (0.35,), starts=(0.6,)),
    Setting("20 for 30, 20% and 40% off", 20, 30, (0.7, 1.3), (0.2, 0.4), steps=True),
    Setting("20 for 25, 15 past items", 20, 25, (2,), (0.45,), most_past=15),
    Setting("20 for 25, selling 2018", 20, 25, (2,), (0.45,), year=18),
)


def run(data=None):
    if data:
        _revenue(data)
    else:
        print("  revenue is skipped: give --fashion-data")
    _speed()


def _revenue(data):
    rows = list(csv.DictReader(Path(data).read_text("utf-8").splitlines()))
    print(
        f"  {'demand for stock':<30}", *(f"{name[:11]:>11}" for name in list(POLICIES.values())[:5])
    )
    for title, settings in (("the four", MAIN), ("the others", OTHERS)):
        shares = []
        for setting in settings:
            shares.append(100 * np.mean([_score(rows, setting, seed) for seed in SEEDS], axis=0))
            print(f"  {setting.name:<30}", *(f"{own:>11.1f}" for own in shares[-1]), flush=True)
        _, _, fixed, unlearned, advised = np.mean(shares, axis=0)
        for name, lead, least in (("best fixed week", fixed, 3), ("no learning", unlearned, 0)):
            if settings is MAIN:
                target(f"{title}: points ahead of {name}", advised - lead, least=least)
            else:
                figure(f"{title}: points ahead of {name}", advised - lead)


def _score(rows, setting, seed):
    rng = np.random.default_rng(seed)
    past = [row for row in rows if int(row["season"][2:]) < setting.year]
    new = [row for row in rows if int(row["season"][2:]) == setting.year]
    scale = setting.mean / np.mean([_weeks(row).sum() for row in past])

    def draw(row):
        return Shoppers(*shops.shoppers(rng, scale * _weeks(row), setting.added))

    names = [f"{100 * cut:g}off" if setting.steps else f"Partner {cut}" for cut in setting.cuts]
    ways = {"markdowns": setting.cuts} if setting.steps else {"partners": names}
    orders, items = (
        [],
        [shops.item_row(row["id"], setting.stock, group=row["category"]) for row in new],
    )
    for row in rng.permutation(past)[: setting.most_past]:
        sales = shops.sold(draw(row), setting.stock, setting.starts, setting.steps)
        orders += shops.order_rows(row["id"], sales, **ways)
        items.append(shops.item_row(row["id"], setting.stock, shops.PAST, row["category"]))
    volumes = 1 + np.cumsum(setting.added) if setting.steps else setting.added
    said = {"volumes": {} if setting.starts else dict(zip(names, map(float, volumes), strict=True))}
    if setting.steps:
        said["markdowns"] = list(setting.cuts)
    else:
        said["commissions"] = dict(zip(names, setting.cuts, strict=True))
    with _store() as (_, repo):
        assert shops.set_up(repo, orders, items, salvage=setting.salvage, **said)["stored"]
        products = repo.products()
    seasons = ((products[row["id"]], [draw(row) for _ in range(DRAWS)]) for row in new)
    return list(compare(seasons, Advisor(Settings()))["of_hindsight"].values())[:5]


def _weeks(row):
    return np.array([max(float(row[f"w{week}"]), 0) for week in range(12)])


def _speed():
    """Half the items are over, and half are in the middle of their season."""
    seconds = {}
    for count in (1250, 5000):
        with _store() as (folder, repo):
            orders, items = _invented(count)
            start = process_time()
            said = {"commissions": {"Outlet": 0.45}, "volumes": {"Outlet": 2}}
            assert shops.set_up(repo, orders, items, _MIDDLE, **said)["stored"]
            seconds[count] = (process_time() - start) / len(orders)
            figure(f"setup of {len(orders):,} orders, CPU", seconds[count] * len(orders), "s")
            if count == 5000:
                _list_against_reads(folder, count)
    target(
        "setup's time an order, at four times the orders", seconds[5000] / seconds[1250], most=1.25
    )


def _invented(count):
    rng, orders, items = np.random.default_rng(0), [], []
    for number in range(count):
        stock = int(rng.integers(4, 30))
        for sku, first, share in (
            (f"old{number}", shops.PAST, 1),
            (f"new{number}", shops.NEW, 0.5),
        ):
            item = shops.past_item(rng, 0.8 * stock, 2, stock)
            so_far = item._replace(
                times=item.times[item.times < share], ways=item.ways[item.times < share]
            )
            orders += shops.order_rows(sku, so_far, first)
            items.append(shops.item_row(sku, stock, first, f"group{number % 10}"))
    return orders, items


def _list_against_reads(folder, count):
    """Each is timed on a service that has just started, and again with its cache warm.

    Nothing has been acted on, so most items are listed. Then all is marked done, and both are timed
    once more.
    """
    moment = f"{_MIDDLE}T00:00:00Z"
    listing = [f"/actions?at={moment}"]
    singles = [f"/products/new{number}/seasons/{_LAST}?at={moment}" for number in range(count)]
    times = []
    for paths in (listing, singles):
        with Service(folder) as service:
            for _ in range(2):
                start = perf_counter()
                read(service, paths)
                times.append(perf_counter() - start)
    with Service(folder) as service:
        done = {"actions": service.http.get(listing[0], timeout=60).json()["actions"]}
        service.http.post(f"/actions/done?at={moment}", json=done, timeout=60).raise_for_status()
        acted = medians(lambda: read(service, listing), lambda: read(service, singles), rounds=1)
    for state, own, other in (("cold", *times[::2]), ("warm", *times[1::2]), ("acted on", *acted)):
        figure(f"{state}: the list of {count:,} items", own, "s")
        target(f"{state}: the list over single reads", own / other, most=0.1)


@contextmanager
def _store():
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(Repository.open(Settings(data_dir=Path(folder)))) as repo,
    ):
        yield folder, repo
