"""Dates with a forecast and a rate of their own, and the floors under the partners' prices."""

import pytest
from pytest import approx

from tests.brute_force import induction_with_options
from tests.samples import NIGHT, confirmed, event, faults, march, post, season
from tests.service.seasons.test_actions import done, listed
from tests.service.seasons.test_partners import TWO

SPRING = range(8, 18)
"""The weeks from 26 February to 6 May."""
RATES = TWO | {"control": "rates", "initial_channel": "L", "capacity": 3}


def forecast(demand=1, rate=100, **more):
    weeks = [{"demand": 1, "rate": 100}] * 52
    for week in SPRING:
        weeks[week] = {"demand": demand, "rate": rate}
    return {"forecast": {"weeks": weeks} | more}


def define(http, product):
    response = http.put("/products/suite", json=product)
    assert response.is_success, response.text


def floors_of(http, **query):
    return [a for a in listed(http, **query)["actions"] if a["do"] == "floor"]


def test_a_floor_is_the_price_that_leaves_the_hurdle_after_commission(client):
    define(client, TWO)
    own = season(client).json()
    kept = {name: floor / own["hurdle"] for name, floor in own["floors"].items()}
    assert (own["rate"], kept) == (100, approx({"Booking.com": 1 / 0.9, "Expedia": 1 / 0.7}))
    post(client, confirmed("a", 3, quantity=10))
    assert season(client).json()["floors"] == {"Booking.com": None, "Expedia": None}


def test_a_date_is_advised_as_a_product_with_that_dates_demand_and_rate(client):
    define(client, TWO | {"prior": {"alpha": 2, "beta": 4}, "r_h": 170})
    alike = season(client).json()
    define(client, TWO | forecast(2.5, 170))
    own = season(client).json()
    for name in ("state", "rate", "hurdle", "floors", "expected_revenue"):
        assert own[name] == approx(alike[name])
    stays = client.get("/products/suite/stays", params={"from": NIGHT, "at": march(11)}).json()
    assert stays["stays"][0]["hurdle"][0] == approx(own["hurdle"])
    assert season(client, night="2027-10-01").json()["rate"] == 100


def test_a_rate_follows_the_amounts_of_direct_guests_on_the_dates_around_it(store, start):
    http = start()
    define(http, TWO | forecast() | {"capacity": 99})
    post(http, confirmed("p", 3, "p", channel="Expedia", amount=900))
    assert season(http).json()["rate"] == 100
    near = {"date": "2027-03-28", "nights": 2, "amount": 260}
    post(http, [confirmed(f"e{n}", 4, f"b{n}", **near) for n in range(60)])
    assert 120 < season(http).json()["rate"] <= 130
    assert season(http, day=3).json()["rate"] == 100
    post(http, [event(f"c{n}", "booking.cancelled", 5, booking_id=f"b{n}") for n in range(60)])
    assert season(http).json()["rate"] == approx(100)


def test_a_product_without_rates_in_its_forecast_ignores_amounts(client):
    define(client, TWO)
    post(client, confirmed("a", 3, amount=900))
    assert season(client).json()["rate"] == 100


def test_the_hurdle_under_rate_control_is_that_of_every_class_of_price_by_brute_force(client):
    partner = {"name": "Agent", "volume": 2, "commission": 0.2}
    prices = {"direct": [0.9, 1.1], "Agent": [0.7, 1.3]}
    define(client, RATES | {"partners": [partner]} | forecast(prices=prices))
    own, points, theta, income = season(client).json(), [], 0, 0
    for margin, volume in ((110, 0.5), (104, 1), (90, 0.5), (56, 1)):
        theta, income = theta + volume, income + volume * margin
        points.append((theta, income / theta))
    hurdle, _ = induction_with_options(*own["state"].values(), points, 300)
    assert own["hurdle"] == approx(hurdle, rel=0.03)
    assert own["floors"] == {"Agent": approx(own["hurdle"] / 0.8)}
    assert (own["channel"], own["open_partners"], own["phi"]) == ("L", ["Agent"], None)


def test_a_floor_is_listed_only_where_it_bites_and_again_only_when_it_has_moved(store, start):
    http = start()
    define(http, RATES | {"capacity": 40})
    assert listed(http)["actions"] == []
    post(http, confirmed("a", 11, quantity=39, channel="block"))
    (action,) = [own for own in floors_of(http) if own["partner"] == "Expedia"]
    floor = season(http).json()["floors"]["Expedia"]
    assert (action["from"], action["to"], action["was_price"]) == (NIGHT, NIGHT, 0)
    assert floor <= action["price"] < floor + 1
    assert action["worth"] > 0

    done(http, floors_of(http), at=march(11))
    assert season(http).json()["current_floors"]["Expedia"] == action["price"]
    assert season(http, day=12).json()["floors"]["Expedia"] < floor
    assert floors_of(http) == floors_of(http, day=12) == []

    post(http, event("c", "booking.cancelled", 13, booking_id="b1"))
    lifted = floors_of(http, day=13)
    assert {(own["partner"], own["price"]) for own in lifted} >= {("Expedia", 0)}
    done(http, lifted, at=march(13))
    assert "current_floors" not in season(http, day=13).json()


def test_a_partner_that_is_closed_opens_under_rate_control(client):
    define(client, RATES | {"initial_channel": "H"})
    assert {a["partner"] for a in listed(client)["actions"] if a["do"] == "open"} == {
        *("Booking.com", "Expedia")
    }


@pytest.mark.parametrize("changes", [{"do": "floor"}, {"price": 10}, {"do": "floor", "price": -1}])
def test_a_price_goes_with_a_floor_and_with_nothing_else(client, changes):
    define(client, RATES)
    action = {"product": "suite", "partner": "Expedia", "do": "close", "from": NIGHT, "to": NIGHT}
    assert faults(done(client, [action | changes])) == ["actions.0.price"]


def test_the_command_words_a_floor(client, cli):
    define(client, RATES | {"capacity": 1})
    assert "Expedia: at least 1" in cli("actions", "--at", march(11), "--days", 20).out


def test_an_amount_is_no_reason_to_refuse_a_booking_or_to_count_it_twice(store, start):
    http = start()
    assert post(http, confirmed("a", 3)).json()["accepted"] == 1
    assert post(http, confirmed("a", 3, amount=120)).json()["duplicates"] == 1
    assert post(http, confirmed("b", 3, "b2", amount="120.50")).json()["accepted"] == 1
    assert post(http, confirmed("b", 3, "b2", amount=120.5)).json()["duplicates"] == 1
    assert post(http, confirmed("b", 3, "b2", amount=99)).status_code == 409
    odd = post(http, confirmed("c", 3, "b3", amount={"total": 120})).json()
    assert odd["accepted"] == 1
    assert "amount of the event 'c'" in odd["warnings"][-1]


@pytest.mark.parametrize("control", ["nights", "stays"])
def test_another_control_lifts_the_floors_that_were_left_on(client, control):
    define(client, RATES)
    run = {"product": "suite", "partner": "Expedia", "do": "floor", "from": NIGHT, "to": NIGHT}
    done(client, [run | {"price": 140}], at=march(10)).raise_for_status()
    define(client, RATES | {"control": control})
    (lift,) = floors_of(client)
    assert lift.items() >= (run | {"price": 0, "was_price": 140}).items()
    done(client, [lift], at=march(11)).raise_for_status()
    assert floors_of(client) == []


@pytest.mark.parametrize("control", ["nights", "rates"])
def test_another_control_lifts_the_limits_of_stay_before_it_closes_the_partner(client, control):
    def changes():
        found = listed(client)["actions"]
        own = [a for a in found if a["partner"] == "Expedia" and a["do"] != "floor"]
        return [a for a in own if a["from"] <= NIGHT <= a["to"]]

    define(client, RATES | {"control": control, "capacity": 1})
    run = {"product": "suite", "partner": "Expedia", "do": "restrict", "from": NIGHT, "to": NIGHT}
    done(client, [run | {"lengths": [3, 4]}], at=march(10)).raise_for_status()
    (lift,) = changes()
    assert (lift["was"], lift["min_nights"], lift["max_nights"]) == ([3, 4], 1, None)
    done(client, [lift], at=march(11)).raise_for_status()
    assert [a["do"] for a in changes()] == (["close"] if control == "nights" else [])


@pytest.mark.parametrize("rate", [55, 51])
def test_a_date_whose_every_price_is_below_the_salvage_value_is_advised(client, rate):
    prices = {name: [0.9] for name in ("direct", "Booking.com", "Expedia")}
    define(client, RATES | {"salvage": 50} | forecast(prices=prices))
    dates = {"from": NIGHT, "to": NIGHT, "at": march(5)}
    assert client.patch("/products/suite/seasons", json={"rate": rate}, params=dates).is_success
    assert season(client).json()["hurdle"] == approx(0.9 * rate)
    floors = {a["partner"]: a["price"] for a in floors_of(client) if a["from"] == NIGHT}
    assert floors == approx({"Booking.com": rate, "Expedia": rate * 0.9 / 0.7}, abs=1.001)
