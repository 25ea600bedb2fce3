"""The seller's overrides for some dates."""

import pytest
from pytest import approx

from tests.samples import NIGHT, confirmed, faults, march, post, resized, season
from tests.service.seasons.test_actions import done, listed
from tests.service.seasons.test_items import DRESS
from tests.service.seasons.test_partners import TWO

HOTEL = TWO | {"initial_channel": "L"}


def plan(http, body, day=5, **query):
    query = {"from": "2027-03-29", "to": NIGHT, "at": march(day)} | query
    return http.patch("/products/suite/seasons", json=body, params=query)


@pytest.fixture
def hotel(client):
    client.put("/products/suite", json=HOTEL)
    return client


def test_it_counts_from_its_time_on_its_dates_and_outlives_a_new_definition(store, start):
    http = start()
    http.put("/products/suite", json=HOTEL | {"capacity": 7, "r_h": 240})
    before = season(http).json()
    word = {"capacity": 7, "rate": 240, "note": "Jazz <b>festival</b>"}
    assert plan(http, word).json() == {"recorded": 1}
    http.put("/products/suite", json=HOTEL)
    own = season(start()).json()
    assert (own["plan"], own["capacity"], own["rate"]) == (word, 7, 240)
    assert own["hurdle"] == approx(before["hurdle"])
    assert "plan" not in season(http, day=4).json()
    assert "plan" not in season(http, night="2027-03-28").json()


def test_demand_multiplies_the_forecast(hotel):
    hotel.put("/products/loft", json=HOTEL | {"prior": {"alpha": 2, "beta": 4}})
    plan(hotel, {"demand": 2.5})
    assert season(hotel).json()["state"] == approx(season(hotel, product="loft").json()["state"])


def test_null_takes_one_field_back_and_leaves_the_others(hotel):
    usual = season(hotel).json() | {"source": "memory"}
    pins = {"Expedia": "closed", "booking.com": "open"}
    plan(hotel, {"capacity": 8, "demand": 2, "pinned": pins})
    plan(hotel, {"demand": None, "pinned": {"Expedia": None}})
    assert season(hotel).json()["plan"] == {"capacity": 8, "pinned": {"Booking.com": "open"}}
    plan(hotel, {"capacity": None, "pinned": None})
    assert season(hotel).json() == usual


def test_the_later_of_a_plan_and_a_change_of_capacity_counts(hotel):
    plan(hotel, {"capacity": 8})
    post(hotel, resized("r", 6, 12))
    assert season(hotel).json()["capacity"] == 12
    plan(hotel, {"capacity": 5}, day=7)
    assert season(hotel).json()["capacity"] == 5
    plan(hotel, {"capacity": None, "blackout": True}, day=8)
    assert season(hotel).json()["channel"] == "closed"
    plan(hotel, {"blackout": None}, day=9)
    assert season(hotel).json()["capacity"] == 12


@pytest.mark.parametrize("control", ["nights", "stays", "rates"])
def test_a_pinned_partner_is_advised_so_whatever_the_hurdle(hotel, control):
    hotel.put("/products/suite", json=HOTEL | {"control": control, "capacity": 99})
    plan(hotel, {"pinned": {"Booking.com": "closed"}}, **{"from": NIGHT})
    assert season(hotel).json()["open_partners"] == ["Expedia"]
    actions = listed(hotel, min_worth=1e9)["actions"]
    assert [(a["partner"], a["from"], a["reason"]) for a in actions] == [
        ("Booking.com", NIGHT, "You chose to keep Booking.com closed.")
    ]
    assert actions[0].get("lengths") == ([] if control == "stays" else None)

    post(hotel, confirmed("a", 11, quantity=98))
    assert "Expedia" not in season(hotel).json()["open_partners"] or control == "rates"
    plan(hotel, {"pinned": {"Expedia": "open"}}, day=11)
    own = season(hotel).json()
    assert (own["open_partners"], own["floors"]["Expedia"]) == (["Expedia"], 0)
    done(hotel, listed(hotel)["actions"], at=march(11))
    assert listed(hotel)["actions"] == []


@pytest.mark.parametrize(
    ("body", "query", "field"),
    [
        ({}, {}, "body"),
        ({"demand": 0}, {}, "demand"),
        ({"capacity": 1.5}, {}, "capacity"),
        ({"rates": 100}, {}, "rates"),
        ({"pinned": {"Expdia": "open"}}, {}, "pinned.Expdia"),
        ({"pinned": {"Expedia": "shut"}}, {}, "pinned.Expedia"),
        ({"note": "x"}, {"to": "2027-03-01"}, "to"),
        ({"note": "x"}, {"to": "2030-03-01"}, "to"),
    ],
)
def test_a_bad_plan_is_named_and_not_stored(hotel, body, query, field):
    assert faults(plan(hotel, body, **query)) == [field]
    assert "plan" not in season(hotel).json()


def test_only_an_item_needs_no_dates(hotel):
    hotel.put("/products/dress", json=DRESS)
    body, query = {"capacity": 35}, {"at": march(5)}
    assert faults(hotel.patch("/products/suite/seasons", json=body, params=query)) == ["from"]
    assert hotel.patch("/products/dress/seasons", json=body, params=query).is_success
    assert season(hotel, product="dress").json()["state"]["q"] == 35
    assert hotel.patch("/products/attic/seasons", json=body, params=query).status_code == 404


def test_it_needs_the_key_as_any_write_does(start):
    assert plan(start(api_key="k" * 20), {"note": "x"}).status_code == 401
