"""Products, the webhook and seasons over HTTP, on both stores."""

import logging
from datetime import datetime, timedelta

import pytest
from pytest import approx

from tests.samples import (
    NIGHT,
    STORY,
    STORY_STATE,
    SUITE,
    cancelled,
    confirmed,
    faults,
    march,
    metric,
    post,
    receipt,
    season,
)
from tests.servers import RedisServer


@pytest.fixture
def hotel(store, client):
    client.put("/products/suite", json=SUITE).raise_for_status()
    return client


def test_a_season_gives_the_decision_for_its_state(hotel):
    assert receipt(post(hotel, STORY[::-1])) == {"accepted": 4, "duplicates": 0}
    answer = season(hotel).json()
    assert answer["state"] == STORY_STATE
    decision = hotel.get("/decide", params=STORY_STATE | {"theta_l": 3, "r_l": 0.8}).json()
    for name in ("channel", "phi", "switching_time", "expected_revenue", "method"):
        assert answer[name] == decision[name]
    assert "time_to_switch" not in answer


def test_events_wait_for_their_product_and_outlive_it(store, client):
    post(client, STORY)
    for _ in range(2):
        assert season(client).status_code == 404
        client.put("/products/suite", json=SUITE)
        assert season(client).json()["state"] == STORY_STATE
        assert client.delete("/products/suite").status_code == 204
    assert client.delete("/products/suite").status_code == 404


def test_products_are_listed_in_pages_and_can_be_put_back(hotel):
    stored = hotel.get("/products/suite").json()
    assert SUITE.items() <= stored.items()
    assert hotel.put("/products/loft", json=stored).json() == stored
    first = hotel.get("/products?limit=1").json()
    assert first == {"products": [{"id": "loft"} | stored], "next": "loft"}
    assert hotel.get("/products?after=loft").json() == {
        "products": [{"id": "suite"} | stored],
        "next": None,
    }


@pytest.mark.parametrize("name", ["Double/Twin", "a:1 *{x}' OR \"1\\", "Suíte 😀\u2028"])
def test_names_stay_text(store, client, name):
    path = "".join(f"%{byte:02X}" for byte in name.encode())
    client.put(f"/products/{path}", json=SUITE)
    post(client, confirmed(name, 3, name, product=name))
    assert post(client, confirmed(name, 3, name, product=name)).json()["duplicates"] == 1
    answer = season(client, product=path).json()
    assert (answer["product"], answer["state"]["q"]) == (name, 9)


def test_a_repeat_is_a_duplicate_in_any_spelling(hotel):
    event = confirmed("e1", 3, 17)
    same = confirmed("e1", 3, "17", nights=1, guest="X") | {"timestamp": 1804032000000}
    assert receipt(post(hotel, [event, event])) == {"accepted": 1, "duplicates": 1}
    assert receipt(post(hotel, same)) == {"accepted": 0, "duplicates": 1}
    assert metric(hotel, "events_total", outcome="duplicate") == 2


def test_a_list_is_taken_whole_or_not_at_all(hotel):
    post(hotel, confirmed("e1", 3))
    new = confirmed("e2", 4, "b2")
    for clash in (confirmed("e1", 3, quantity=2), cancelled("e2", 5)):
        refused = post(hotel, [new, clash])
        assert refused.status_code == 409
        assert repr(clash["id"]) in refused.json()["detail"]
    assert faults(post(hotel, [new, confirmed("e3", 4, nights=0)])) == ["1.data.nights"]
    assert season(hotel).json()["state"]["q"] == 9


@pytest.mark.own_redis
def test_guests_details_are_not_stored(hotel, tmp_path):
    post(hotel, confirmed("e1", 3, guest="secret-name") | {"email": "secret-mail"})
    stored = b"".join(path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
    assert b"booking.confirmed" in stored
    assert b"secret-" not in stored


def test_a_seasons_events_include_the_one_that_moved_a_stay_away(hotel):
    post(
        hotel,
        [
            *STORY,
            confirmed("e5", 10, "b2", product="loft"),
            confirmed("x", 2, "b9", date="2027-04-02"),
        ],
    )
    listed = hotel.get(f"/products/suite/seasons/{NIGHT}/events?at={march(20)}").json()["events"]
    assert [(e["id"], e["state"]["q"], e["state"]["beta"]) for e in listed] == [
        ("e1", 9, 12), ("e2", 9, 15), ("e3", 7, 21), ("e4", 8, 24), ("e5", 10, 27),
    ]  # fmt: skip
    assert listed[3]["data"] == {"booking_id": "b1"}


def test_a_calendar_equals_its_single_reads_and_needs_one_solve(hotel):
    stays = [
        confirmed(f"e{n}", n, f"b{n}", date=f"2027-03-{20 + n}", nights=4) for n in range(1, 9)
    ]
    post(hotel, stays)
    span = {"from": "2027-03-09", "to": "2027-03-30", "at": march(11)}
    seasons = hotel.get("/products/suite/seasons", params=span).json()["seasons"]
    assert metric(hotel, "solve_seconds_count") == 1
    assert [s["channel"] for s in seasons[:3]] == ["closed", "closed", "L"]
    assert len(seasons) == 22
    for entry in seasons:
        assert season(hotel, night=entry["date"]).json() | {"source": 0} == entry | {"source": 0}


def test_channel_names_are_mapped_and_unknown_ones_reported(client):
    client.put("/products/suite", json=SUITE | {"channels": {"Web Site": "direct"}})
    post(client, [confirmed("a", 3, channel="web  site"), confirmed("b", 3, "b2", channel="Fax")])
    answer = season(client).json()
    assert (answer["state"]["q"], answer["state"]["alpha"]) == (8, 3)
    assert answer["unknown_channels"] == ["Fax"]


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"forecast_weight": 0.7},
        {
            "booking_curve": [[30, 1], [20, 0.9], [15, 0.9], [5, 0.5], [0, 0]],
            "forecast_weight": 1.3,
        },
        {"timezone": "Europe/Lisbon"},
    ],
)
@pytest.mark.parametrize("at", ["2027-01-01T00:00:00Z", march(4)])
def test_the_advice_turns_to_l_at_switch_at(client, changes, at):
    client.put("/products/suite", json=SUITE | {"capacity": 3} | changes)

    def read(moment):
        return client.get(f"/products/suite/seasons/{NIGHT}?at={moment}").json()

    switch = datetime.fromisoformat(read(at)["switch_at"])
    assert read((switch - timedelta(seconds=1)).isoformat())["channel"] == "H"
    assert (read(switch.isoformat())["channel"], read(switch.isoformat())["switch_at"]) == (
        "L",
        None,
    )


@pytest.mark.parametrize(
    ("zone", "night", "closes"),
    [
        ("Europe/Lisbon", "2027-03-27", "2027-03-28T00:00:00Z"),
        ("Europe/Lisbon", "2027-03-28", "2027-03-28T23:00:00Z"),
        ("America/New_York", "2027-11-07", "2027-11-08T05:00:00Z"),
        ("America/Sao_Paulo", "2018-11-03", "2018-11-04T03:00:00Z"),  # Midnight was skipped.
    ],
)
def test_times_across_daylight_saving(client, zone, night, closes):
    client.put("/products/suite", json=SUITE | {"timezone": zone})
    at = datetime.fromisoformat(closes) - timedelta(hours=24 * 29)
    answer = client.get(f"/products/suite/seasons/{night}?at={at.isoformat()}").json()
    assert answer["closes_at"] == closes
    assert (answer["state"]["t"], answer["state"]["beta"]) == approx((29, 11))


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"timezone": "../etc/passwd"}, "timezone"),
        ({"prior": {"alpha": 2}}, "prior.beta"),
        ({"r_l": 1}, "r_l"),
        ({"booking_curve": [[10, 0.5], [20, 0.4]]}, "booking_curve"),
        ({"booking_curve": [[40, 1]]}, "booking_curve"),
        ({"booking_curve": [[0, 0.1]]}, "booking_curve"),
        ({"channels": {"web": "direct", "WEB": "partner"}}, "channels"),
        ({"rooms": 3}, "rooms"),
    ],
)
def test_a_bad_product_is_named(client, changes, field):
    assert faults(client.put("/products/suite", json=SUITE | changes)) == [field]


@pytest.mark.parametrize(
    ("events", "field"),
    [
        (confirmed("e", 3) | {"timestamp": "2027-03-03T00:00:00"}, "timestamp"),
        (confirmed("e", 3) | {"type": "booking.made"}, "type"),
        (confirmed("e", 3) | {"data": None}, "data"),
        (confirmed("e", 3, quantity=True), "data.quantity"),
        (confirmed("e" * 201, 3), "id"),
        ([confirmed("e", 3), 5], "1"),
        ([cancelled("e", 3)] * 10_001, "body"),
        ([confirmed("e", 3, nights=700)] * 200, "body"),
    ],
)
def test_a_bad_event_is_named(client, events, field):
    assert faults(post(client, events)) == [field]


def test_calendar_limits_and_defaults(client):
    client.put("/products/suite", json=SUITE | {"timezone": "America/New_York"})
    url = "/products/suite/seasons"
    assert faults(client.get(f"{url}?from=2027-03-02&to=2027-03-01")) == ["to"]
    assert faults(client.get(f"{url}?from=2027-03-02&to=2030-03-01")) == ["to"]
    seasons = client.get(f"{url}?at={march(11)}").json()["seasons"]
    assert (seasons[0]["date"], len(seasons)) == ("2027-03-10", 31)


def test_a_redis_that_can_lose_events_is_warned_of(start, redis_server, tmp_path, caplog):
    caplog.set_level(logging.WARNING)
    start(redis_url=redis_server.url)
    assert not caplog.text
    careless = [
        "--appendonly",
        "no",
        "--appendfsync",
        "everysec",
        "--maxmemory-policy",
        "allkeys-lru",
    ]
    with RedisServer(tmp_path / "careless", *careless) as server:
        start(redis_url=server.url)
    assert all(word in caplog.text for word in ("appendonly", "appendfsync", "volatile-lru"))
