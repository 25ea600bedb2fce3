"""What makes the list of actions fit to act on: reasons, ranges, and no silent gaps."""

import threading
import time
from contextlib import closing
from datetime import date, timedelta
from itertools import combinations_with_replacement

import numpy as np
import pytest
from pytest import approx

from service.base.numbers import runs_of
from service.base.settings import Settings
from service.decisions.decider import Allowance
from service.seasons.actions import warnings
from service.seasons.stays import STAYS, best_range
from service.store.repository import Repository
from tests.samples import NIGHT, SUITE, confirmed, event, march, metric, post, resized, season
from tests.service.seasons.test_actions import BUSY, OPEN, done, kinds, listed
from tests.service.seasons.test_floors import RATES
from tests.service.seasons.test_partners import TWO


def test_a_change_gives_its_reason_in_its_own_figures(client):
    client.put("/products/suite", json=OPEN | {"learn_from": "direct"})
    post(client, confirmed("a", 11, quantity=8, channel="block"))
    (action,) = listed(client)["actions"]
    assert action["reason"] == "2 rooms left, and about 2 direct guests still to come."
    own = client.get(f"/products/suite/seasons/{NIGHT}", params={"at": march(11), "explain": True})
    state = own.json()["state"]
    assert own.json()["to_come"] == approx(state["alpha"] / state["beta"] * 20)
    assert (own.json()["reason_text"], own.json()["sold"]) == (action["reason"], 8)


def test_one_product_can_be_listed_alone(client):
    for name in ("suite", "loft"):
        client.put(f"/products/{name}", json=SUITE)
    own = listed(client, product="loft")
    assert own["actions"] == [a for a in listed(client)["actions"] if a["product"] == "loft"] != []
    assert list(own["products"]) == ["loft"]
    assert client.get("/actions", params={"product": "attic"}).status_code == 404


def test_the_range_of_stays_is_the_best_of_all_ranges():
    rng = np.random.default_rng(0)
    for _ in range(200):
        sums = rng.normal(size=14).cumsum()
        ranges = [range(a, b + 1) for a, b in combinations_with_replacement(range(1, 15), 2)]
        gains = {own: sum(sums[n - 1] * STAYS[n - 1] for n in own) for own in [range(0), *ranges]}
        assert gains[best_range(sums)] == approx(max(gains.values()))


def test_a_restriction_comes_with_a_minimum_and_a_maximum(client):
    client.put("/products/suite", json=OPEN | {"control": "stays"})
    post(client, [BUSY])
    holes = 0
    for own in listed(client)["actions"]:
        limits = list(range(own["min_nights"] or 15, (own["max_nights"] or 14) + 1))
        has_holes = len(list(runs_of(own["lengths"]))) > 1
        assert has_holes or limits == own["lengths"]
        holes += has_holes
    assert holes


def test_no_action_rests_on_a_passing_fallback(client, monkeypatch):
    monkeypatch.setattr(Allowance.__init__, "__defaults__", (75,))
    client.put("/products/suite", json=OPEN | {"prior": {"alpha": 20, "beta": 10}})
    days = [date(2027, 3, 20) + timedelta(n) for n in range(8)]
    sold = [confirmed(f"e{day}", 11, f"b{day}", date=str(day), channel="block") for day in days]
    post(client, [own | {"data": own["data"] | {"quantity": n}} for n, own in enumerate(sold, 1)])
    lists = [listed(client) for _ in range(4)]
    assert "left out of the list" in lists[0]["warnings"][0]["message"]
    assert lists[-1]["warnings"] == []

    def dates(found):
        runs = [
            [date.fromisoformat(a[end]).day for end in ("from", "to")] for a in found["actions"]
        ]
        return {day for first, last in runs for day in range(first, last + 1)}

    assert dates(lists[0]) < dates(lists[-1])


def test_a_scan_of_more_products_than_fit_keeps_using_those_that_do(start, monkeypatch):
    http, reads, read = start(season_cache_mb=2), [], Repository.events_of_nights
    monkeypatch.setattr(Repository, "events_of_nights", lambda *a: reads.append(a[1]) or read(*a))
    for number in range(12):
        http.put(f"/products/room{number}", json=OPEN)
        post(http, confirmed(f"e{number}", 11, f"b{number}", product=f"room{number}"))
    first = listed(http, days=100)
    for _ in range(2):
        reads.clear()
        assert listed(http, days=100) == first
        assert 0 < len(reads) < 8
    assert metric(http, "fallbacks_total") == 0


def test_a_record_that_no_longer_fits_the_partners_is_asked_for_again(client):
    client.put("/products/suite", json=TWO | {"initial_channel": "L", "capacity": 99})
    closed = {"product": "suite", "date": NIGHT, "open": False}
    post(client, event("x", "partner.changed", 5, partner="Expedia", **closed))
    blended = {"Expedia": "partner", "Booking.com": "partner"}
    client.put("/products/suite", json=OPEN | {"capacity": 99, "channels": blended})
    (action,) = listed(client)["actions"]
    assert (action["do"], action["from"]) == ("open", NIGHT)

    client.put("/products/suite", json=OPEN | {"capacity": 1, "channels": blended})
    assert any(a["do"] == "close" and a["to"] == NIGHT for a in listed(client)["actions"])
    done(client, listed(client)["actions"], at=march(11))
    assert listed(client)["actions"] == []
    client.put("/products/suite", json=TWO | {"initial_channel": "L"})
    assert season(client).json()["current_partners"] == []


def test_a_name_that_two_products_claim_is_warned_of(client):
    for name in ("suite", "loft"):
        client.put(f"/products/{name}", json=SUITE | {"aliases": ["beds24:2002"]})
    (warning,) = listed(client)["warnings"]
    assert (warning["kind"], warning["product"]) == ("shared_name", "beds24:2002")


def test_a_date_that_is_quiet_by_its_own_forecast_is_no_drift(client):
    """A tenth of the usual demand, over a winter whose forecast says so or does not."""
    usual = SUITE | {"capacity": 99, "prior": {"alpha": 20, "beta": 60}, "theta_l": 1.1}
    days = [date(2027, 1, 1) + timedelta(n) for n in range(100)]
    events = [confirmed(f"e{day}", 1, f"b{day}", date=str(day)) for day in days]
    for own, day in zip(events, days, strict=True):
        own["timestamp"] = f"{day - timedelta(20)}T00:00:00Z"
    post(client, events)
    client.put("/products/suite", json=usual)
    assert "drift" in kinds(client, day=20)
    weeks = [{"demand": 0.1 if week < 20 or week > 48 else 1} for week in range(52)]
    client.put("/products/suite", json=usual | {"forecast": {"weeks": weeks}})
    assert "drift" not in kinds(client, day=20)


def test_a_receipt_names_a_partner_that_the_product_lacks(client):
    client.put("/products/suite", json=TWO)
    data = {"product": "suite", "date": NIGHT, "partner": "Expdia", "open": False}
    (warning,) = post(client, event("x", "partner.changed", 5, **data) | {"timestamp": 1e9}).json()[
        "warnings"
    ]
    assert "no partner 'Expdia'" in warning
    assert "'Booking.com', 'Expedia'" in warning


def test_a_capacity_stamped_months_ahead_is_explained_once(client):
    client.put("/products/suite", json=SUITE)
    ahead = resized("r", 1, 4) | {"timestamp": "2199-03-01T00:00:00Z"}
    (warning,) = post(client, ahead).json()["warnings"]
    assert ("2199-03-01" in warning, "PATCH" in warning) == (True, True)
    assert kinds(client) == []


@pytest.mark.usefixtures("store")
def test_a_receipt_does_not_wait_for_long_reads(start, monkeypatch):
    """The reads last until the receipt has come."""
    http, receipt, reading = start(), threading.Event(), []
    monkeypatch.setattr(
        "service.web.routes.vendors.find_unclaimed",
        lambda *_: reading.append(1) or (receipt.wait(60) and {"rooms": [], "channels": []}),
    )
    http.put("/products/suite", json=SUITE)
    readers = [threading.Thread(target=http.get, args=["/unclaimed"]) for _ in range(8)]
    for reader in readers:
        reader.start()
    while not reading:
        time.sleep(0.01)
    assert post(http, confirmed("a", 3, product="Suite")).json()["accepted"] == 1
    assert all(reader.is_alive() for reader in readers)
    receipt.set()
    for reader in readers:
        reader.join()


def test_a_product_that_fails_is_named_and_the_others_are_listed(client, monkeypatch):
    def fail_for_loft(product_id, *more):
        return 1 / 0 if product_id == "loft" else of_dates(product_id, *more)

    for name in ("attic", "loft", "suite"):
        client.put(f"/products/{name}", json=SUITE)
    post(client, confirmed("a", 11, product="attic"))
    whole, of_dates = listed(client), warnings.of_dates
    monkeypatch.setattr(warnings, "of_dates", fail_for_loft)
    with closing(Repository.open(Settings())) as repo:
        repo.store.put_product("attic", "{}")
    found = listed(client)
    assert found["actions"] == [a for a in whole["actions"] if a["product"] == "suite"] != []
    named = {own["product"]: own["message"] for own in found["warnings"]}
    assert list(named) == ["attic", "loft"]
    assert "damaged; PUT it again" in named["attic"]
    assert "left out of the list" in named["loft"]


def test_the_list_becomes_whole_although_its_grids_do_not_fit_in_memory(start, monkeypatch):
    def left_out(found):
        messages = [own["message"] for own in found["warnings"] if own["kind"] == "left_out"]
        return sum(int(message.split()[1]) for message in messages)

    roomy, tight = start(), start(cache_mb=2)
    large = {"capacity": 300, "salvage": 20, "prior": {"alpha": 400, "beta": 10}}
    roomy.put("/products/suite", json=RATES | large)
    for day in range(11, 31):  # With a salvage value, each rate needs a grid of its own.
        dates = {"from": f"2027-03-{day}", "to": f"2027-03-{day}", "at": march(5)}
        roomy.patch("/products/suite/seasons", json={"rate": 100 + day}, params=dates)
    whole = listed(roomy)
    assert metric(roomy, "grid_cache_bytes") > 3 * 2 * 2**20
    monkeypatch.setattr(Allowance.__init__, "__defaults__", (3 * 300**2,))
    lists = [listed(tight) for _ in range(4)]
    assert [left_out(found) for found in lists] == [14, 8, 2, 0]
    assert lists[-1]["actions"] == whole["actions"] != []
    assert metric(tight, "grid_cache_bytes") <= 2 * 2**20
