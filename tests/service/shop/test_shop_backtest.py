"""Replaying an item's season."""

from contextlib import closing
from datetime import datetime, timedelta

import numpy as np
import pytest

from api_schemas.products import Product
from service.base.errors import Refusal
from service.base.settings import Settings, load_settings
from service.cli.backtest_report import describe_shop
from service.decisions.advisor import Advisor
from service.files.answers import Answers
from service.files.report import Report
from service.shop.backtest import backtest_shop, compare
from service.shop.replay import Season, Shoppers
from service.shop.shop import Shop
from service.store.repository import Repository
from tests import shops

ITEM = {"capacity": 3, "closes_on": "2026-03-28", "horizon_days": 28, "salvage": 10}
ITEM["prior"] = {"alpha": 2, "beta": 20}
OUTLET = {"r_h": 100, "partners": [{"name": "Outlet", "volume": 2, "commission": 0.4}]}
STEPS = {"options": "full:1:100,20off:1.8:80,40off:3:60"}


@pytest.mark.parametrize(
    ("terms", "expected"),
    [(OUTLET, [2.1, 2.6, 2.6, 2.2]), ({"options": "full:1:100,40off:3:60"}, [2.1, 2.6, 2.2, 1.8])],
)
def test_fixed_rules_and_hindsight_by_hand(terms, expected):
    shoppers = Shoppers(np.array([0.1, 0.2, 0.3, 0.6, 0.8, 0.9]), np.array([1, 0, 1, 0, 1, 1]))
    season = Season(Product.model_validate(ITEM | terms), shoppers)
    assert season.fixed(np.array([0, 7, 14, np.inf]))[0] == pytest.approx(expected)
    assert season.hindsight() == pytest.approx(2.6)


@pytest.mark.parametrize("terms", [OUTLET, STEPS])
@pytest.mark.parametrize("seed", range(3))
def test_the_replay_earns_what_a_seller_does_who_asks_the_service_each_morning(client, terms, seed):
    product, added = ITEM | terms | {"capacity": 8}, [2] if terms is OUTLET else [0.8, 1.2]
    client.put("/products/coat", json=product).raise_for_status()
    times, ways = shops.shoppers(np.random.default_rng(seed), [3, 2], added)
    opens, names = datetime.fromisoformat("2026-03-01T00:00Z"), ["full", "20off", "40off"]
    looks = [(0, -1), *((day + 1 / 3, -1) for day in range(28))]
    revenue, left, now = 0, 8, {}

    def post(number, at, kind, **data):
        event = {
            "id": str(number),
            "type": kind,
            "timestamp": at,
            "data": {"product": "coat"} | data,
        }
        client.post("/webhooks/bookings", json=event).raise_for_status()

    for number, (day, way) in enumerate(sorted([*looks, *zip(28 * times, ways, strict=True)])):
        at = (opens + timedelta(day)).isoformat()
        if left and way < 0:
            (now,) = client.get("/products/coat/seasons", params={"at": at}).json()["seasons"]
            if terms is OUTLET:
                post(number, at, "channel.changed", channel=now["channel"])
            else:
                post(number, at, "option.changed", option=now["option"])
        elif left and way <= (
            step := names.index(now["option"]) if added[1:] else now["channel"] == "L"
        ):
            channel = "Outlet" if way and terms is OUTLET else "direct"
            post(number, at, "booking.confirmed", booking_id=str(number), channel=channel)
            revenue, left = revenue + (1 - 0.2 * step if added[1:] else 1 - 0.4 * way), left - 1
    season = Season(Product.model_validate(product), Shoppers(times, ways))
    assert season.advised(Advisor(Settings())) == pytest.approx(revenue + 0.1 * left)


def backtest(count, rng, firsts=(shops.PAST,)):
    orders, items = [], []
    for number in range(count):
        first = firsts[number % len(firsts)]
        orders += shops.order_rows(f"s{number}", shops.past_item(rng, 14, 2, 20), first)
        items.append(shops.item_row(f"s{number}", 20, first))
    files = [shops.file_of("o", shops.ORDERS, orders)], shops.file_of("i", shops.ITEMS, items)
    answers = Answers(commissions={"Outlet": 0.4}, volumes={"Outlet": 2})
    with closing(Repository.open(load_settings())) as repo:
        shop = Shop(repo, *files, answers, Report(), lambda own, _: own)
        result = backtest_shop(shop, Advisor(load_settings()), lambda own, _: own)
        assert not repo.products()
    return result


def test_the_estimate_from_sold_out_orders_is_near_the_truth():
    rng = np.random.default_rng(1)
    result = backtest(400, rng, (shops.PAST - timedelta(365), shops.PAST))
    assert (result["fitted_on"], result["replayed"], result["in_order_of_time"]) == (200, 200, True)
    curve = [[7 * (n + 1), share] for n, share in enumerate(shops.FALLING[:0:-1].cumsum().tolist())]
    true = {"capacity": 20, "horizon_days": 84, "salvage": 0, "booking_curve": curve}
    product = Product.model_validate(ITEM | OUTLET | true | {"prior": {"alpha": 2, "beta": 12}})
    draws = (shops.shoppers(rng, level * shops.FALLING, [2]) for level in rng.gamma(2, 7, 600))
    truth = compare(((product, [Shoppers(*own)]) for own in draws), Advisor(Settings()))
    shares = result["of_hindsight"]
    assert shares == pytest.approx(truth["of_hindsight"], abs=0.03)
    assert shares["never"] < shares["best_fixed_week"] < shares["no_learning"] < shares["learning"]
    assert "more than the best fixed week (Outlet for the last" in describe_shop(result)


def test_one_season_is_split_by_item_and_too_few_items_are_refused():
    result = backtest(6, np.random.default_rng(1))
    assert (result["fitted_on"], result["replayed"], result["in_order_of_time"]) == (3, 3, False)
    with pytest.raises(Refusal, match="at least 6 items"):
        backtest(5, np.random.default_rng(1))
