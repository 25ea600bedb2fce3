"""Setting up a shop, and keeping it in step with later files and with Shopify's webhook."""

import re
from contextlib import closing
from datetime import date, timedelta
from itertools import permutations

import numpy as np
import pytest

from api_schemas.setup import EXAMPLE
from service.base.errors import Refusal
from service.base.settings import load_settings
from service.files.tables import Export
from service.shop.example import example_shop
from service.store.repository import Repository
from tests import shops
from tests.servers import ROOT
from tests.shops import DAYS, NEW, PAST, item_row, order_rows, past_item

TODAY = date(2026, 3, 30)
AT = {"at": f"{TODAY}T00:00:00Z"}
OUTLET = {"commissions": {"Outlet": 0.45}, "volumes": {"Outlet": 2}}
STEPS = {"markdowns": [0.3, 0.5], "volumes": {"30off": 2, "50off": 3.5}}
COAT = [item_row("COAT", 10)]
SALES = ["1,2026-03-03 10:00,COAT,3,200,Web", "2,2026-03-05 10:00,COAT,1,200,Shop"]


@pytest.fixture
def repo():
    with closing(Repository.open(load_settings())) as own:
        yield own


@pytest.fixture
def load(repo):
    """Sets up from rows. What is left out is as it was last time."""

    def run(orders=(), items=None, header=shops.ORDERS, day=TODAY, store=True, **answers):
        files = [shops.file_of("orders.csv", header, orders)] if orders else []
        listed = items and shops.file_of("items.csv", shops.ITEMS, items)
        return shops.run_setup(repo, files, listed, store, as_of=day, **answers)

    return run


@pytest.fixture
def state(client):
    def read(sku="COAT"):
        (season,) = client.get(f"/products/{sku}/seasons", params=AT).json()["seasons"]
        return season | season["state"]

    return read


@pytest.fixture
def coats(load):
    assert load(SALES, COAT, expected_sales=8, **OUTLET)["stored"]


def history(count, mean=20, group="", seed=0, partners=(), markdowns=(), **selling):
    """Rows of orders and of items, for last year's season."""
    rng, orders, items = np.random.default_rng(seed), [], []
    for sku in (f"{group}{number}" for number in range(count)):
        item = past_item(rng, mean, 2.5, 20, steps=bool(markdowns), **selling)
        orders += order_rows(sku, item, PAST, partners, markdowns)
        items.append(item_row(sku, 20, PAST, group))
    return orders, items


def season_mean(product):
    alpha, beta = product.prior.gamma()
    return alpha / beta * product.horizon_days


def questions(report):
    return [(question["answer"], question["key"]) for question in report["questions"]]


def said(report):
    return " ".join(report["account"] + report["warnings"])


def test_past_items_teach_their_group_and_the_others_become_products(load, repo):
    outlet = {"partners": ["Outlet"], "added": [2], "starts": [0.6]}
    dresses, bags = history(250, 24, "Dress", **outlet), history(250, 6, "Bag", 1, **outlet)
    hats = history(3, 60, "Hat", 2)
    new = [item_row(f"new{group}", 20, group=group) for group in ("dress", "Bag", "Hat", "")]
    orders, items = (a + b + c for a, b, c in zip(dresses, bags, hats, strict=True))
    report = load(orders, items + new, day=NEW, salvage=0.15, commissions={"outlet": 0.45})
    products = repo.products()
    assert [own["id"] for own in report["products"]] == ["new", "newBag", "newHat", "newdress"]
    means = [season_mean(product) for product in products.values()]
    assert means == pytest.approx([15, 6, means[0], 24], rel=0.12)
    dress = products["newdress"]
    assert dress.partners[0].volume == pytest.approx(2, rel=0.12)
    assert dress.prior.alpha == pytest.approx(2.5, rel=0.25)
    assert dress.curve()[6] == pytest.approx((DAYS / 2, shops.FALLING[6:].sum()), abs=0.03)
    assert (dress.capacity, dress.r_h, dress.salvage) == (20, 200, 30)
    assert (dress.closes_on, dress.horizon_days) == (NEW + timedelta(DAYS - 1), DAYS)


def test_a_price_steps_lift_comes_from_the_prices_paid(load, repo):
    def after_some_time(sales):
        return 0.3 if sum(time < 0.3 for time, _ in sales) % 2 else 0.7

    orders, items = history(400, 10, markdowns=[0.3], added=[1.2], starts=[after_some_time])
    assert questions(load(orders, items + COAT, markdowns=[0.3, 0.5])) == [("volumes", "50off")]
    load(orders, items + COAT, markdowns=[0.3, 0.5], volumes={"50off": 4})
    full, first, second = repo.product("COAT").options
    assert (full, second) == (("full", 1, 200), ("50off", 4, 100))
    assert first == ("30off", pytest.approx(2.2, rel=0.12), 140)


def test_nothing_is_invented_and_nothing_is_stored_until_all_is_answered(load, repo):
    sales = [*SALES, "3,2026-03-06,COAT,1,110,Outlet"]
    assert questions(load(sales)) == [(None, None)]
    assert questions(load(SALES, COAT)) == [("markdowns", None)]
    assert questions(load(sales, COAT)) == [("commissions", "Outlet")]
    report = load(sales, COAT, commissions={"": 0.45})
    assert questions(report) == [("volumes", "Outlet"), ("expected_sales", None)]
    for wrong in ({"markdowns": [0.3]}, {"volumes": {"Outlt": 2}}, {"commissions": {"Web": 0.1}}):
        assert questions(load(sales, COAT, expected_sales=8, **OUTLET | wrong)) == [(None, None)]
    assert not load(sales, COAT, store=False, expected_sales=8, **OUTLET)["stored"]
    assert (repo.products(), list(repo.events()), repo.store.notes()) == ({}, [], {})
    assert load(sales, COAT, expected_sales=8, **OUTLET)["stored"]
    assert season_mean(repo.product("COAT")) == pytest.approx(8, rel=1e-3)


def test_the_next_mornings_file_needs_no_list_and_keeps_the_fit(store, load, repo, state):
    orders, items = history(30)
    load(orders + SALES, items + COAT, **OUTLET)
    fitted = repo.product("COAT")
    report = load([SALES[1], "3,2026-03-29 10:00,COAT,2,200,Web"])
    assert (report["accepted"], report["warnings"], state()["q"]) == (1, [], 4)
    assert load(orders + SALES, [item_row("HAT", 10)])["accepted"] == 0
    assert repo.product("COAT") == repo.product("HAT") == fitted


def test_orders_that_do_not_reach_back_teach_nothing(load):
    report = load(SALES, history(5)[1] + COAT, **OUTLET)
    assert questions(report) == [("expected_sales", None)]
    assert "so they teach nothing" in said(report)
    assert "orders may be missing" in said(load(["9,2026-03-12,COAT,1,200,Web"], COAT, **OUTLET))


@pytest.mark.parametrize("sales", [1e-300, 1e-3, 1e6])
def test_an_extreme_forecast_is_stored_or_refused_whole(load, repo, sales):
    try:
        stored = load(SALES, COAT, expected_sales=sales, **OUTLET)["stored"]
    except Refusal:
        stored = False
    assert stored == bool(repo.products()) == bool(list(repo.events())) == (sales > 1e-9)


@pytest.mark.parametrize(
    "back",
    [
        "1,2026-03-10,COAT,-2,200,Web,paid",
        "R7,2026-03-10,COAT,-2,-200,Web,",
        "R7,2026-03-10,COAT,2,200,Web,Refund",
        "1,2026-03-10,COAT,2,200,Web,returned",
    ],
)
@pytest.mark.usefixtures("coats")
def test_a_return_counts_once_in_whatever_files_it_comes(load, state, back):
    before, sales = state(), [f"{row},paid" for row in SALES]
    for rows in ([back], [*sales, back], sales, [back]):
        assert not load(rows, header=f"{shops.ORDERS},Status")["warnings"]
        assert (state()["q"], state()["alpha"]) == (8, pytest.approx(before["alpha"] - 2))


def test_a_return_of_no_known_order_takes_the_same_sale_whichever_was_stored_first(load, repo):
    for number in (5, 4):
        load([f"{number},2026-03-03,COAT,1,200,Web"], COAT, expected_sales=8, **OUTLET)
    load(["R7,2026-03-10,COAT,-1,200,Web"])
    (back,) = (event for event in repo.events() if event.type == "booking.cancelled")
    assert back.booking_id == "order:5:coat"


@pytest.mark.parametrize("order", ["1", "R7"])
@pytest.mark.parametrize("zone", ["Europe/Paris", "Asia/Kathmandu", "America/Denver"])
@pytest.mark.usefixtures("coats")
def test_a_return_counts_once_after_the_time_zone_is_corrected(load, state, order, zone):
    first, second = (f"{order},2026-03-10 {hour}:00,COAT,-1,200,Web" for hour in (11, 15))
    load([*SALES, first])
    load(timezone=zone)
    load([first])
    assert state()["q"] == 7
    for rows in ([*SALES, first, second], [second, first]):
        load(rows)
        assert state()["q"] == 8


@pytest.mark.usefixtures("coats")
def test_orders_that_are_read_again_keep_the_list_that_came_with_them(load, repo):
    before, report = repo.products(), load(SALES, timezone="Europe/Paris")
    assert [doubt["kind"] for doubt in report["doubts"]] == ["read_before"]
    assert repo.products().keys() == before.keys()


def test_a_corrected_column_of_the_list_replaces_its_earlier_reading(load, repo):
    items = [item_row("111", 10, group="Red hat")]
    load(items=items, expected_sales=8, **OUTLET)
    load(items=items, columns={"item": "group"})
    assert list(repo.products()) == ["Red hat"]


@pytest.mark.usefixtures("coats")
def test_a_later_file_may_change_an_order(load, state):
    header = f"{shops.ORDERS},Status"
    for units, status, left in [(2, "paid", 7), (2, "cancelled", 9), (4, "paid", 5), (0, "", 9)]:
        report = load([f"1,2026-03-03 10:00,COAT,{units},200,Web,{status}"], header=header)
        assert state()["q"] == left
        assert ("an earlier file said otherwise" in said(report)) == (status == "paid")
    assert "match no earlier sale" in said(load(["R1,2026-03-01,COAT,-1,200,Web"]))
    assert "on another day" in said(load(["2,2026-03-20,COAT,1,200,Web"]))


def test_rows_without_a_number_count_once_too(load, state):
    rows = ["2026-03-03,COAT,1", "2026-03-03,COAT,1", "2026-03-04,COAT,1", "2026-03-04,COAT,2"]
    load(rows[:3], COAT, "Date,SKU,Qty", expected_sales=8, **OUTLET)
    load(rows[2:], header="Date,SKU,Qty")
    assert state()["q"] == 5


@pytest.mark.parametrize("steps", list(permutations(["file", "new", "edited"])))
def test_an_order_counts_once_by_file_and_by_webhook(load, client, state, steps):
    load((), COAT, expected_sales=8, **OUTLET)
    header = "Name,Created at,Lineitem quantity,Lineitem sku,Lineitem price,Source"
    line = {"id": 1, "sku": "COAT", "quantity": 3, "price": "200.00"}
    order = {"id": 77, "name": "#1001", "created_at": "2026-03-03T10:00:00+01:00"}
    messages = {
        "new": order | {"line_items": [line]},
        "edited": order
        | {"updated_at": "2026-03-04T10:00:00Z", "line_items": [line | {"current_quantity": 2}]},
    }
    for step in steps * 2:
        if step == "file":
            load(["#1001,2026-03-03 10:00:00 +0100,3,COAT,200.00,web"], header=header)
        else:
            client.post("/webhooks/shopify", json=messages[step]).raise_for_status()
    assert state()["q"] == 8


def test_a_sku_may_be_spelled_in_another_case(load, state):
    load([row.replace("COAT", "Coat") for row in SALES], COAT, expected_sales=8, **OUTLET)
    load(SALES)
    assert state()["q"] == 6


def test_the_time_sold_out_before_a_restock_says_nothing_of_demand(load, state):
    load(SALES, [item_row("COAT", 4)], expected_sales=8, **OUTLET)
    sold_out = state()
    for _ in range(2):
        load((), [item_row("COAT", 12)])
        assert (sold_out["q"], state()["q"]) == (0, 8)
        assert state()["beta"] == pytest.approx(sold_out["beta"])


@pytest.mark.usefixtures("coats")
def test_a_stock_that_was_set_by_hand_stands_and_is_named(load, client, state):
    client.patch("/products/COAT/seasons", params=AT, json={"capacity": 30}).raise_for_status()
    assert "set by hand" in said(load(SALES, COAT))
    assert state()["q"] == 26


def test_last_seasons_orders_take_none_of_this_seasons_stock(load, state):
    orders = ["0,2025-03-05,COAT,4,200,Web", *SALES]
    assert "before their first day" in said(load(orders, COAT, expected_sales=8, **OUTLET))
    assert state()["q"] == 2
    assert not load(orders, [item_row("COAT", 7, PAST), *COAT])["warnings"]
    assert state()["q"] == 6


def test_orders_show_the_price_in_use_until_the_seller_records_one(load, client, state):
    load([*SALES, "3,2026-03-20,COAT,1,139,Web"], COAT, expected_sales=8, **STEPS)
    assert state()["current_option"] == "30off"
    assert state()["beta"] == pytest.approx(1.56 / 8 * DAYS + 18 + 2 * 10, rel=1e-3)
    change = {"id": "c", "type": "option.changed", "timestamp": "2026-03-22T00:00:00Z"}
    client.post("/webhooks/bookings", json=change | {"data": {"product": "COAT", "option": "full"}})
    load(["4,2026-03-25,COAT,1,100,Web"])
    assert state()["current_option"] == "full"


@pytest.mark.usefixtures("coats")
def test_channels_are_partners_direct_or_unknown(load, state):
    alpha = state()["alpha"]
    report = load(["3,2026-03-20,COAT,1,110,OUTLET", "4,2026-03-21,COAT,1,200,Market"])
    assert "'Market' (1)" in said(report)
    assert (state()["current_partners"], state()["alpha"]) == (["Outlet"], alpha + 1)
    assert not load(channels={"market": "direct"})["warnings"]
    assert state()["alpha"] == alpha + 2


def test_doubtful_files_are_named(load):
    rows = ["1,2026-03-03,COAT,11,120,Web", "2,2026-03-03,CAOT,1,200,Web", "3,2027-03-03,COAT,1,,"]
    text = said(load(rows, COAT, expected_sales=8, **OUTLET))
    for words in ("more than their stock", "not in the list: 'CAOT'", "at 60%", "after today"):
        assert words in text


def test_a_season_spans_whole_local_days(load, state):
    load(
        ["1,2026-09-01,COAT,1,200,Web"],
        [item_row("COAT", 5, date(2026, 9, 1))],
        timezone="Europe/Madrid",
        expected_sales=8,
        **OUTLET,
    )
    assert "2026-08-31T21:59" <= state()["opens_at"] <= "2026-08-31T22:00:00Z"


@pytest.mark.parametrize("seed", range(12))
def test_any_thin_history_gives_a_usable_product(load, state, seed):
    rng, rows = np.random.default_rng(seed), []
    items = [item_row(f"old{n}", rng.choice([1, 2, 1000]), PAST) for n in range(rng.integers(1, 4))]
    for number in range(rng.integers(1, 8)):
        at = (
            f"{PAST + timedelta(int(rng.choice([0, 0, 3, 83])) * bool(number))} 00:00:{seed % 2:02}"
        )
        sku, price = f"old{rng.integers(len(items))}", rng.choice([200, 140])
        rows.append(f"{number},{at},{sku},{rng.choice([1, 1, 50])},{price},Web")
    assert load(rows, items + COAT, **(STEPS if seed % 3 else OUTLET))["stored"]
    assert state()["q"] == 10


@pytest.mark.usefixtures("coats")
def test_the_example_can_be_loaded_again_and_leaves_the_shops_terms_alone(repo, client):
    notes, counts = repo.store.notes(), []
    for day in (TODAY - timedelta(3), TODAY):
        orders, items, answers = example_shop(day, EXAMPLE)
        files = [Export("orders", orders)], Export("items", items)
        report = shops.run_setup(repo, *files, as_of=day, **dict(answers))
        assert report["stored"]
        assert not report["warnings"]
        counts.append(report["accepted"])
    assert 0 < counts[1] < 30
    assert repo.store.notes() == notes
    listed = client.get("/actions", params=AT).json()
    assert any(action["product"].startswith(EXAMPLE) for action in listed["actions"])


def test_the_files_in_examples_are_the_example():
    names = ("synthetic_orders.csv", "synthetic_items.csv")
    files = [(ROOT / "examples" / name).read_bytes() for name in names]
    assert files == list(example_shop(date(2026, 11, 16))[:2])


def test_the_list_of_actions_speaks_of_items_and_prices(load, cli):
    load(SALES, [item_row("COAT", 40), item_row("HAT", 2)], expected_sales=8, **STEPS)
    today, due = cli("actions", "--at", AT["at"]).out.split("\n\n")
    assert re.search(r"switch to 50% off +COAT +[\d.]+  36 units left, and .* at full price", today)
    assert re.search(r"switch to 30% off +HAT +2026-0[45]-", due)
    assert not re.search("room|night|booking", today + due)


@pytest.mark.parametrize("terms", [OUTLET, STEPS])
def test_an_item_is_listed_when_it_falls_due_however_often_it_is_asked_for(load, start, terms):
    load(SALES, [item_row("COAT", 9), item_row("HAT", 2)], expected_sales=8, **terms)
    polled, listed = start(), []
    for days in (0, 1, 20, 45, 0, 54, 70):
        at = {"at": f"{TODAY + timedelta(days)}T00:00:00Z"}
        own, fresh = (http.get("/actions", params=at).json() for http in (polled, start()))
        assert own["actions"] == fresh["actions"]
        dues = [[(due["product"], due["at"][:16]) for due in one["due"]] for one in (own, fresh)]
        assert dues[0] == dues[1]
        listed.append(len(own["actions"]))
    assert listed[0] < listed[5] > listed[6]


def test_the_commands_ask_in_flags_and_speak_the_shops_words(cli):
    files = ROOT / "examples/synthetic_orders.csv", "--items", ROOT / "examples/synthetic_items.csv"
    asked = cli("setup", *files, "--as-of", "2026-11-16")
    assert asked.status
    assert "--commission" in asked.err
    done = cli("setup", *files, "--as-of", "2026-11-16", "--commission", "Outlet=45%")
    replayed = cli("backtest", *files, "--as-of", "2026-11-16")
    assert (done.status, replayed.status) == (0, 0)
    assert "best fixed week" in replayed.out
    for run in (asked, done, replayed):
        assert not re.search("room|night|booking|guest|hotel", run.out + run.err)


def test_import_points_a_shops_file_to_setup(cli):
    refused = cli("import", ROOT / "examples/synthetic_orders.csv")
    assert (refused.status, "setup ORDERS --items LIST" in refused.err) == (1, True)


def test_a_selection_serves_the_next_orders_until_it_is_taken_back(load):
    header, rows = f"{shops.ORDERS},Till", [f"{SALES[0]},ours", f"{SALES[1]},theirs"]
    first = load(rows, COAT, header, where={"Till": ["ours"]}, expected_sales=8, **OUTLET)
    again = load(rows, header=header)
    assert (first["bookings"], again["bookings"], again["accepted"]) == (1, 1, 0)
    assert "serve again: only Till=ours" in "".join(again["account"])
    assert load(rows, header=header, where={"Till": ["*"]})["bookings"] == 2
    assert load(rows, header=header)["bookings"] == 2


def test_a_new_fit_keeps_what_the_seller_put(coats, load, client, repo):
    own = {"forecast_weight": 0.6, "learn_from": "direct", "initial_channel": "L"}
    assert client.put("/products/COAT", json=repo.products()["COAT"].document() | own).is_success
    before = repo.products()["COAT"]
    load(SALES, COAT, expected_sales=12)
    after = repo.products()["COAT"]
    assert after.prior != before.prior
    assert after.model_dump(include=set(own)) == own


def test_a_question_gives_a_channels_name_as_it_is(load):
    name = "Outlet (--EU); two --x"
    (question,) = load([SALES[0].replace("Web", name)], COAT, store=False)["questions"]
    assert (question["answer"], question["key"]) == ("commissions", name)
    assert f"on a sale through {name!r}? If that channel" in question["text"]
