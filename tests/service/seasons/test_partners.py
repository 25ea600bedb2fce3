"""Products with several partners, learning from direct bookings alone, and whole stays."""

import pytest
from pytest import approx

from tests.samples import NIGHT, STORY, SUITE, confirmed, event, faults, march, post, season

BASE = {key: value for key, value in SUITE.items() if key not in ("theta_l", "r_l")}
TWO = BASE | {
    "r_h": 100,
    "partners": [
        {"name": "Expedia", "volume": 0.8, "commission": 0.3},
        {"name": "Booking.com", "volume": 1.2, "commission": 0.1},
    ],
}


def define(client, product, *events):
    assert client.put("/products/suite", json=product).is_success
    assert post(client, list(events)).is_success


def opened(event_id, day, *partners):
    data = {"product": "suite", "date": NIGHT, "partners": partners}
    return event(event_id, "channel.changed", day, **data)


def stays(client, day=11, **query):
    query = {"from": "2027-03-28", "to": NIGHT, "max_nights": 3, "at": march(day)} | query
    return client.get("/products/suite/stays", params=query)


def test_learning_from_direct_ignores_the_partner_and_what_is_reported_of_it(client):
    define(client, SUITE | {"learn_from": "direct"}, *STORY, confirmed("e5", 10, "b3"))
    assert season(client).json()["state"] == approx({"q": 7, "alpha": 3, "beta": 20, "t": 20})


def test_a_product_without_the_new_fields_is_shown_without_them(client):
    assert {"learn_from", "control"}.isdisjoint(client.put("/products/suite", json=SUITE).json())


def test_beta_counts_the_open_partners_and_a_closed_one_teaches_nothing(client):
    define(
        client,
        TWO | {"channels": {"EXP": "Expedia"}},
        opened("a", 3, "booking.com"),
        confirmed("b", 4, "b1", channel="bookingcom"),
        confirmed("c", 4, "b2", channel="exp"),
        event("d", "partner.changed", 6, product="suite", date=NIGHT, partner="EXP", open=True),
        confirmed("e", 7, "b3", channel="Expedia"),
        confirmed("f", 7, "b4", channel="partner"),
    )
    answer = season(client).json()
    assert answer["state"] == approx(
        {"q": 6, "alpha": 4, "beta": 10 + 2 + 3 * 2.2 + 5 * 3, "t": 20}
    )
    assert answer["current_partners"] == ["Booking.com", "Expedia"]
    assert (answer["unexpected_bookings"], answer["unknown_channels"]) == (1, ["partner"])


@pytest.mark.parametrize(
    ("capacity", "expected"), [(1, []), (3, ["Booking.com"]), (12, ["Booking.com", "Expedia"])]
)
def test_a_partner_is_open_while_its_margin_covers_the_hurdle(client, capacity, expected):
    define(client, TWO | {"capacity": capacity, "prior": {"alpha": 8, "beta": 40}})
    answer = season(client).json()
    margins = {"Booking.com": 90, "Expedia": 70}
    assert answer["open_partners"] == expected
    assert expected == [name for name, margin in margins.items() if margin >= answer["hurdle"]]
    options = f"direct:1:100,one:2.2:{208 / 2.2},both:3:{264 / 3}"
    plain = client.get("/decide", params=answer["state"] | {"options": options}).json()
    assert answer["hurdle"] == approx(plain["hurdle"])
    assert stays(client).json()["stays"][2]["open"].keys() == margins.keys()


def test_the_next_partner_opens_when_the_season_says(client):
    product = TWO | {"capacity": 3, "prior": {"alpha": 8, "beta": 40}, "forecast_weight": 0.9}
    define(client, product, opened("a", 11, "Booking.com"))
    answer = season(client).json()
    assert answer["next_option"] == "Expedia"
    then = client.get(f"/products/suite/seasons/{NIGHT}", params={"at": answer["next_at"]}).json()
    assert then["open_partners"] == ["Booking.com", "Expedia"]
    assert then["hurdle"] == approx(70, abs=1e-4)


def test_partners_of_one_commission_are_one_partner_of_their_joint_volume(client):
    define(client, SUITE | {"initial_channel": "L"})
    one = season(client).json()
    halves = [{"name": name, "volume": 1, "commission": 0.3} for name in "ab"]
    define(client, BASE | {"partners": halves, "initial_channel": "L"})
    two = season(client).json()
    assert (two["phi"], two["state"]) == (approx(one["phi"]), one["state"])
    assert (one["open_partners"], two["open_partners"]) == (["partner"], ["a", "b"])


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"theta_l": 2}, "partners"),
        ({"partners": None}, "theta_l"),
        ({"partners": TWO["partners"][:1] * 2}, "partners"),
        ({"partners": [{"name": "Direct", "volume": 1, "commission": 0.1}]}, "partners"),
        ({"partners": [{"name": "a", "volume": 1, "commission": 17}]}, "partners.0.commission"),
        ({"channels": {"x": "Agoda"}}, "channels.x"),
        ({"channels": {"expedia": "direct"}}, "channels"),
    ],
)
def test_bad_partners_are_named(client, changes, field):
    assert faults(client.put("/products/suite", json=TWO | changes)) == [field]


def test_a_stay_sums_the_hurdles_of_its_nights(client):
    busy = confirmed("a", 3, date="2027-03-29", quantity=9, channel="partner")
    define(client, SUITE, busy, confirmed("b", 3, "b2", date="2027-03-31", quantity=10))
    query = {"from": "2027-03-28", "to": NIGHT, "at": march(11)}
    nights = client.get("/products/suite/seasons", params=query).json()["seasons"]
    assert [night["channel"] for night in nights] == ["L", "H", "L"]
    a, b, c = (night["hurdle"] for night in nights)
    assert stays(client).json()["stays"] == [
        {"date": "2027-03-28", "hurdle": [a, a + b, a + b + c], "open": {"partner": [1, 2, 3]}},
        {"date": "2027-03-29", "hurdle": [b, b + c, None], "open": {"partner": [2]}},
        {"date": NIGHT, "hurdle": [c, None, None], "open": {"partner": [1]}},
    ]


def test_the_limits_of_stays(client):
    define(client, SUITE)
    longest = stays(client, to="2029-03-27", max_nights=28).json()["stays"]
    assert (len(longest), len(longest[-1]["hurdle"])) == (731, 28)
    assert len(client.get("/products/suite/stays").json()["stays"][0]["hurdle"]) == 14
    assert faults(stays(client, max_nights=29)) == ["max_nights"]
    assert faults(stays(client, to="2029-03-28")) == ["to"]
    assert stays(client, day=31).json()["stays"][0]["hurdle"] == [None] * 3


def test_a_booking_first_seen_through_an_edit_counts_from_when_it_was_made(client):
    define(
        client,
        SUITE,
        opened("a", 2, "partner"),
        opened("b", 4),
        confirmed("c", 9, "before the season", booked_at="2027-02-01T00:00:00Z"),
        confirmed("d", 9, "while open", channel="partner", booked_at=march(3)),
        confirmed("e", 9, "while closed", channel="partner", booked_at=march(5)),
    )
    answer = season(client).json()
    assert (answer["state"]["q"], answer["state"]["alpha"]) == (7, 3)
    assert answer["unexpected_bookings"] == 1
