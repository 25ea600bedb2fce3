"""setup on a store that is in use: without a file, over what the seller did, and through kills."""

import os
import random
import time
from contextlib import closing
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pytest
from pytest import approx

from api_schemas.products import Product
from service.base.settings import Settings
from service.hotel.fitting.requests import OTHER, Requests
from service.hotel.fitting.restrictions import Records
from service.store.event import Event
from service.store.repository import Repository
from tests.following import volumes
from tests.forks import Fork
from tests.service.setup.test_setup import FLAT, export
from tests.synthetic import Stay, as_export

NAMED = ["--commission", "Booking.com=17%", "--commission", "Expedia=22%"]
AT = {"at": "2024-05-01T12:00:00Z"}
QUIET = "2024-08-20"
"""A date on which every partner should be open."""


def record(http, kind, **data):
    data = {"product": "Double", "date": QUIET} | data
    event = {"id": kind, "type": kind, "timestamp": "2024-04-30T00:00:00Z", "data": data}
    http.post("/webhooks/bookings", json=event).raise_for_status()


def to_open(http):
    actions = http.get("/actions", params=AT).json()["actions"]
    return {a["partner"] for a in actions if a["do"] == "open" and a["from"] <= QUIET <= a["to"]}


def test_without_a_file_it_fits_the_store_as_it_fitted_the_file(store, cli, tmp_path):
    assert "holds no bookings" in cli("setup").err
    first = cli("setup", export(tmp_path), *NAMED, "--control", "rates", "--json").json()
    again = cli("setup", "--json").json()
    assert (again["products"], again["accepted"]) == (first["products"], 0)
    assert first["products"]["Double"]["control"] == "rates"
    assert ("Redis" if store else str(tmp_path / "data")) in cli("setup").out


def test_floors_on_a_store_without_amounts_ask_for_an_export(cli, tmp_path):
    cli("setup", export(tmp_path, rate=None), *FLAT)
    refused = cli("setup", "--control", "rates")
    assert (refused.status, "Give an export with amounts" in refused.err) == (1, True)
    fitted = cli("setup", export(tmp_path), "--control", "rates", "--json").json()
    assert fitted["products"]["Double"]["control"] == "rates"


def test_a_history_of_some_months_says_that_it_lacks_the_other_seasons(cli):
    hotel = [
        "setup",
        "examples/synthetic_hotel.csv",
        "--as-of",
        "2026-12-01",
        "--product",
        "Suite",
        *NAMED,
    ]
    assert "only 122 dates" in cli(*hotel, "--train", "2026-08-01:2026-11-30").err
    assert "other seasons" not in cli(*hotel, "--train", "2025-12-01:2026-11-30").err


def test_floors_need_amounts_once(cli, tmp_path):
    refused = cli("setup", export(tmp_path, rate=None), *FLAT, "--control", "rates")
    assert (refused.status, "Floors need prices" in refused.err) == (1, True)
    first = cli("setup", export(tmp_path), *FLAT, "--control", "rates", "--json").json()
    again = cli("setup", export(tmp_path, rate=None), "--json").json()
    for name in ("forecast", "control", "forecast_weight"):
        assert again["products"]["Double"][name] == first["products"]["Double"][name]


def test_new_terms_beside_a_short_export_are_fitted_on_the_store(cli, tmp_path):
    cli("setup", export(tmp_path, date(2024, 8, 1)), *FLAT)
    flags = ["--capacity", "Double=14", "--control", "stays", "--commission", "25%", "--json"]
    double = cli("setup", export(tmp_path, date(2024, 1, 20)), *flags).json()["products"]["Double"]
    assert (double["capacity"], double["control"]) == (14, "stays")
    assert (1 - double["r_l"] / double["r_h"]) / (1 - 1 / double["theta_l"]) == approx(0.25)


def test_one_old_stay_does_not_make_a_short_export_a_year(cli, tmp_path):
    cli("setup", export(tmp_path, date(2024, 8, 1)), *FLAT)
    with (short := export(tmp_path, date(2024, 2, 1))).open("a") as file:
        file.write("1,2022-12-01,2023-01-01,1,Double,Website,Confirmed,,100 EUR\n")
    assert "Double keeps its earlier fit" in cli("setup", short).err


def test_new_terms_that_no_fit_can_bear_are_said_not_to_apply(cli, client, tmp_path):
    fitted = cli("fit", export(tmp_path), *FLAT, "--product", "Double", "--capacity", 6).json()
    client.put("/products/Double", json=fitted)
    result = cli("setup", export(tmp_path, date(2024, 1, 20)), "--capacity", "Double=14")
    assert "Double: the new terms are not applied, since they need a fit" in result.err


def test_an_alias_moves_and_one_that_two_products_claim_is_warned_of(cli, client, tmp_path):
    cli("setup", export(tmp_path), *FLAT, "--alias", "Double=beds24:2002")
    moved = cli("setup", "--alias", "Twin/Bunk=beds24:2002", "--json").json()["products"]
    assert [product.get("aliases") for product in moved.values()] == [None, ["beds24:2002"]]
    client.put("/products/Double", json=moved["Double"] | {"aliases": ["beds24:2002"]})
    assert "'beds24:2002' belongs to 'Double' and 'Twin/Bunk'" in cli("setup").err


@pytest.mark.parametrize(
    ("before", "closed", "after", "listed"),
    [
        (NAMED, "Expedia", FLAT, {"partner"}),
        (FLAT, "partner", NAMED, {"Booking.com", "Expedia"}),
        (NAMED, "Expedia", ["--commission", "Expedia=25%"], {"Expedia"}),
    ],
)
def test_a_closure_outlives_a_change_of_partners(
    cli, client, tmp_path, before, closed, after, listed
):
    cli("setup", export(tmp_path), *before)
    assert not to_open(client)
    record(client, "partner.changed", partner=closed, open=False)
    assert cli("setup", export(tmp_path), *after).status == 0
    assert to_open(client) == listed


def test_a_partner_that_is_dropped_while_closed_is_warned_of(cli, client, tmp_path):
    cli("setup", export(tmp_path), *NAMED)
    record(client, "partner.changed", partner="Expedia", open=False, nights=3)
    warned = cli("setup", "--block", "Expedia").err
    assert "Expedia is recorded as closed or limited on 3 coming dates" in warned


def test_a_weight_that_was_put_stays(cli, client, tmp_path):
    fitted = cli("fit", export(tmp_path), *FLAT, "--product", "Double", "--capacity", 6).json()
    client.put("/products/Double", json=fitted | {"forecast_weight": 0.5})
    for _ in range(2):
        products = cli("setup", export(tmp_path), "--json").json()["products"]
        assert products["Double"]["forecast_weight"] == 0.5


@pytest.mark.parametrize(
    ("days", "is_show"), [(range(0, 715, 7), True), ([*range(100), *range(365, 465)], False)]
)
def test_a_weekly_show_is_pointed_to_items_and_a_summer_hotel_is_not(cli, tmp_path, days, is_show):
    dates = [date(2023, 1, 7) + timedelta(day) for day in days]
    stays = [
        Stay(day - timedelta(n), day, 1, "Hall", "Website" if n % 2 else "Expedia")
        for day in dates
        for n in range(10)
    ]
    (tmp_path / "a.csv").write_text(as_export(stays))
    result = cli("setup", tmp_path / "a.csv", *FLAT)
    assert result.status == is_show
    assert ("Most dates are not on sale" in result.err and "--items" in result.err) == is_show


def test_time_on_sale_follows_each_kind_of_record():
    first, day = date(2024, 3, 1), 86_400.0
    start = datetime(2024, 2, 1, tzinfo=UTC)
    partners = [{"name": name, "volume": 1, "commission": 0.2} for name in ("A", "B")]
    prior, terms = {"alpha": 1, "beta": 1}, {"capacity": 9, "horizon_days": 99, "r_h": 100}
    product = Product(prior=prior, partners=partners, initial_channel="L", **terms)

    def event(kind, when, night, **data):
        fields = {"product": "p", "date": first + timedelta(night), "nights": 1, "partner": "A"}
        return Event(f"{when}:{night}", kind, start + timedelta(when), **fields, **data)

    events = [
        event("partner.changed", 10, 1, open=False),
        event("partner.changed", 20, 1, open=True),
        event("lengths.changed", 10, 21, lengths=[]),
        event("lengths.changed", 10, 41, lengths=[2]),
        event("floor.changed", 10, 61, price=100.0),
    ]
    # Forty stays at 80 to 119 under no floor, and then one on the closed night.
    booked, nights = np.append(np.zeros(40), 15), np.append(np.full(40, 70), 1)
    ones = np.ones(41, np.int64)
    times, arrivals = start.timestamp() + day * booked, first.toordinal() + nights
    requests = Requests(times, ones * np.inf, arrivals, ones, ones, ones, np.arange(80.0, 121))
    days = range(first.toordinal(), first.toordinal() + 80)
    records = Records("p", product, events, requests, days)

    moments = start.timestamp() + day * np.tile([5, 15, 25], (80, 1))
    shares = records.on_sale(1, moments)[:, :, :3]
    assert (records.on_sale(2, moments) == 1).all()
    assert (shares[:, 0] == 1).all()
    assert shares[[0, 1, 2], 1].tolist() == [[1, 0, 0], [0, 0, 0], [1, 1, 1]]
    assert (shares[:3, 2] == 1).all()
    assert shares[[20, 21, 41], 1].tolist() == [[1, 1, 1], [0, 0, 0], [0, 1, 0]]
    assert shares[61, 1].tolist() == [0.5, 1, 1]
    assert records.requests().channel.tolist() == [1] * 40 + [OTHER]


@pytest.mark.slow
def test_three_years_of_following_and_refitting_keep_the_partners_volume(cli, client, tmp_path):
    found = volumes(client, lambda *words: cli(*words).json(), tmp_path, "rates", every=14)
    assert [by_setup for by_setup, _ in found] == approx([1, 1, 1], abs=0.15)
    by_setup, by_fit = found[-1]
    assert by_fit < by_setup - 0.1


@pytest.mark.slow
def test_a_kill_leaves_the_store_as_it_was_or_with_the_whole_load(
    store, cli, tmp_path, monkeypatch
):
    earlier = ["setup", export(tmp_path), *FLAT, "--alias", "Twin/Bunk=x"]
    later = ["setup", str(export(tmp_path, date(2024, 9, 1))), *NAMED, "--alias", "Double=x"]

    def contents():
        with closing(Repository.open(Settings())) as repo:
            return repo.products(), sorted(event.encode() for event in repo.events())

    def run(seconds=None):
        process = Fork(later, dict(os.environ), tmp_path / "log")
        start = time.monotonic()
        process.wait(seconds)
        process.kill()
        process.wait()
        return time.monotonic() - start

    with monkeypatch.context() as apart:
        apart.setenv("SWITCHPOINT_DATA_DIR", str(tmp_path / "whole"))
        apart.delenv("SWITCHPOINT_REDIS_URL", raising=False)
        cli(*earlier)
        whole, (new, all_events) = run(), contents()
    cli(*earlier)
    (old, old_events), rng = contents(), random.Random(int(os.environ.get("KILL_SEED", "0")))
    for share in sorted(rng.uniform(0.3, 1) for _ in range(8)):
        run(share * whole)
        assert contents() in ((old, old_events), (new, all_events))
    assert cli(*later).status == 0
    assert contents() == (new, all_events)
