"""Products with one season: partners or price steps, salvage, returns and restocking."""

from datetime import datetime, timedelta

import pytest
from pytest import approx

from tests.brute_force import induction_with_options
from tests.samples import NIGHT, PRICES, SUITE, cancelled, event, faults, march, post, season
from tests.samples import listed as as_options
from tests.service.seasons.test_actions import done, listed

BASE = {"capacity": 20, "closes_on": NIGHT, "horizon_days": 30, "prior": {"alpha": 3, "beta": 3}}
DRESS = BASE | {"r_h": 400, "partners": [{"name": "Outlet", "volume": 2, "commission": 0.45}]}
COAT = BASE | {"options": as_options(PRICES)}


def define(http, product, name="dress"):
    response = http.put(f"/products/{name}", json=product)
    assert response.is_success, response.text


def sale(number, day, **data):
    data = {"booking_id": f"o{number}", "product": "dress", "channel": "direct"} | data
    return event(f"s{number}", "booking.confirmed", day, **data)


def item(http, day=11):
    return season(http, day, product="dress").json() | {"source": "memory"}


def test_an_item_has_one_season_whatever_dates_are_asked_for(client):
    define(client, DRESS)
    own = item(client)
    for query in ({}, {"from": "2026-01-01", "to": "2026-01-09"}):
        answer = client.get("/products/dress/seasons", params=query | {"at": march(11)})
        assert answer.json() == {"seasons": [own]}
    other = season(client, night="2027-03-29", product="dress")
    assert (other.status_code, NIGHT in other.json()["detail"]) == (404, True)
    assert client.get("/products/dress/stays").status_code == 404


def test_sales_returns_and_restocking_count_as_on_a_hotels_date(store, start):
    http = start()
    define(http, DRESS | {"aliases": ["sku-1"]})
    define(http, {key: value for key, value in DRESS.items() if key != "closes_on"}, "suite")
    assert item(http)["state"]["q"] == 20
    story = [
        sale(1, 2, quantity=3),
        sale(2, 3, product="sku-1"),
        sale(3, 4),
        cancelled("r", 5, "o3"),
        event("more", "capacity.changed", 6, product="dress", capacity=25),
    ]
    assert post(http, story).json()["accepted"] == 5
    for own in story:
        data = own["data"] | ({"product": "suite", "date": NIGHT} if own["id"] != "r" else {})
        data |= {"booking_id": "h" + data["booking_id"]} if "booking_id" in data else {}
        post(http, own | {"id": "h" + own["id"], "data": data}).raise_for_status()
    assert item(http)["state"] == {"q": 21, "alpha": 7, "beta": 13, "t": 20}
    for name in ("state", "hurdle", "expected_revenue", "floors", "switching_times"):
        assert item(http)[name] == approx(season(http).json()[name])
    events = http.get(f"/products/dress/seasons/{NIGHT}/events", params={"at": march(11)}).json()
    assert events["total"] == 5


def test_an_items_event_counts_whatever_date_it_names(store, start):
    http = start()
    define(http, DRESS)
    post(http, [sale(1, 2, date="2027-03-02"), sale(2, 2, date=NIGHT, nights=3), sale(3, 2)])
    assert item(http)["state"]["q"] == 17


def test_a_hotels_event_still_needs_its_date(client):
    assert faults(post(client, sale(1, 2))) == ["data.date"]
    define(client, SUITE, "suite")
    define(client, DRESS)
    assert faults(post(client, [sale(1, 2), sale(2, 2, product="suite")])) == ["1.data.date"]
    assert post(client, sale(3, 2, product="hat")).json()["accepted"] == 1
    assert [own["room"] for own in client.get("/unclaimed").json()["rooms"]] == ["hat"]


@pytest.mark.parametrize("salvage", [0, 60, 250])
def test_salvage_is_worth_what_brute_force_finds(client, salvage):
    define(client, DRESS | {"capacity": 4, "salvage": salvage, "prior": {"alpha": 3, "beta": 20}})
    own = item(client)
    points = [(1, 400 - salvage), (3, (400 + 2 * 220) / 3 - salvage)]
    hurdle, value = induction_with_options(*own["state"].values(), points, 300)
    assert own["hurdle"] == approx(hurdle + salvage, rel=1e-3)
    assert own["expected_revenue"] == approx(value + 4 * salvage, rel=1e-4)
    assert own["open_partners"] == ["Outlet"] * (own["hurdle"] <= 220)
    state = own["state"] | {"r_h": 400, "partners": DRESS["partners"], "salvage": salvage}
    alone = client.post("/decide", json=state).json()
    for name in ("hurdle", "expected_revenue", "floors", "open_partners"):
        assert alone[name] == approx(own[name])


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"salvage": 400}, "salvage"),
        ({"control": "stays"}, "control"),
        ({"options": COAT["options"]}, "options"),
        ({"closes_on": "soon"}, "closes_on"),
    ],
)
def test_an_item_that_contradicts_itself_is_refused(client, changes, field):
    assert faults(client.put("/products/dress", json=DRESS | changes)) == [field]


def test_a_price_is_marked_down_when_due_and_raised_after_a_run_of_sales(store, start):
    http = start()
    define(http, COAT)
    first = listed(http, day=1)
    (due,) = first["due"]
    assert (first["actions"], due["do"], due["option"]) == ([], "switch", "15off")
    at = datetime.fromisoformat(due["at"])
    assert listed(http, at=(at - timedelta(minutes=1)).isoformat())["actions"] == []
    (down,) = listed(http, at=at.isoformat())["actions"]
    assert (down["do"], down["option"], down["was_option"]) == ("switch", "15off", "full")

    done(http, [down], at=at.isoformat())
    assert listed(http, at=at.isoformat())["actions"] == []
    day = at.day + 1
    post(http, [sale(n, day, channel="web") for n in range(12)])
    (up,) = listed(http, day=day)["actions"]
    assert (up["option"], up["was_option"]) == ("full", "15off")
    assert up["reason"].startswith("8 units left, and about ")


def test_time_at_a_lower_price_weighs_by_its_lift(client):
    define(client, COAT)
    post(client, event("o", "option.changed", 5, product="dress", option="30off"))
    own = item(client)
    assert (own["current_option"], own["state"]["beta"]) == ("30off", approx(3 + 4 + 6 * 2.3))
    typo = post(client, event("t", "option.changed", 6, product="dress", option="35off")).json()
    assert "has no option '35off'" in typo["warnings"][-1]
    assert item(client) == own


def test_items_of_one_shape_share_a_grid_whatever_their_price(client):
    define(client, DRESS)
    define(client, DRESS | {"r_h": 179.9}, "hat")
    cheap = [item(client), season(client, product="hat").json()][1]
    assert cheap["source"] == "memory"
    assert cheap["hurdle"] == approx(item(client)["hurdle"] * 179.9 / 400)


def test_the_list_covers_many_items_and_sees_each_new_sale(store, start, cli):
    http = start()
    for number in range(230):
        define(http, DRESS, f"dress{number}")
    assert len(listed(http, day=25)["actions"]) == 230
    post(http, sale(1, 20, product="dress7", quantity=19))
    found = listed(http, day=25)
    assert {"dress7"} == set(found["products"]) - {own["product"] for own in found["actions"]}
    assert [own["product"] for own in found["due"]] == ["dress7"]
    words = cli("actions", "--at", march(25)).out
    assert ("item" in words, "room" in words, "open Outlet" in words) == (True, False, True)


def test_sales_are_shown_against_the_forecast(client):
    define(client, DRESS)
    post(client, [sale(1, 3, quantity=2), sale(2, 8)])
    query = {"at": march(11), "explain": True}
    points = client.get(f"/products/dress/seasons/{NIGHT}/events", params=query).json()["sales"]
    by_time = {point["at"]: (point["sold"], point["expected"]) for point in points}
    assert by_time[march(1)] == (0, 0)
    assert by_time[march(6)] == (2, approx(5))
    assert by_time[march(11)] == (3, approx(10))
    assert by_time[march(31)] == (None, approx(30))
