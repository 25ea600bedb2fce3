"""The list of what to change, its warnings, and the record of what was done."""

from datetime import date, timedelta

import numpy as np
import pytest
from pytest import approx

from tests.samples import NIGHT, SUITE, confirmed, faults, march, post, season
from tests.service.seasons.test_partners import TWO
from tests.synthetic import as_export, demand, first_come

OPEN = SUITE | {"initial_channel": "L", "r_h": 100, "r_l": 80}
BUSY = confirmed("a", 11, date="2027-03-28", nights=3, quantity=9, channel="partner")


def listed(http, day=11, **query):
    return http.get("/actions", params={"at": march(day), "days": 20} | query).json()


def done(http, actions, **query):
    return http.post("/actions/done", json={"actions": actions}, params=query)


def runs(http, **query):
    fields = "product", "partner", "do", "from", "to"
    return [tuple(action[f] for f in fields) for action in listed(http, **query)["actions"]]


@pytest.fixture
def hotel(client):
    client.put("/products/suite", json=OPEN)
    post(client, [BUSY])
    return client


def test_a_run_is_worth_a_day_of_the_partners_demand_on_the_wrong_side_of_the_hurdle(hotel):
    assert runs(hotel) == [("suite", "partner", "close", "2027-03-28", NIGHT)]
    nights = [season(hotel, night=f"2027-03-{day}").json() for day in (28, 29, 30)]
    worth = sum(n["state"]["alpha"] / n["state"]["beta"] * 2 * (n["hurdle"] - 70) for n in nights)
    assert listed(hotel)["actions"][0]["worth"] == approx(worth)
    assert listed(hotel)["products"]["suite"]["last_booking_at"] == march(11)


def test_all_products_come_in_one_list_the_most_valuable_first(hotel):
    hotel.put("/products/loft", json=SUITE)
    actions = listed(hotel)["actions"]
    assert [(a["product"], a["do"]) for a in actions] == [("suite", "close"), ("loft", "open")]
    assert listed(hotel, min_worth=actions[0]["worth"])["actions"] == actions[:1]
    assert runs(hotel, days=18)[-1][-1] == "2027-03-28"


def test_a_sold_out_date_needs_no_change(hotel):
    post(hotel, [confirmed("b", 11, "b2", date="2027-03-29")])
    assert sorted(run[3:] for run in runs(hotel)) == [("2027-03-28",) * 2, (NIGHT,) * 2]


def test_what_is_done_leaves_the_list_and_its_opposite_undoes_it(store, start):
    http = start()
    http.put("/products/suite", json=OPEN)
    post(http, [BUSY])
    actions = listed(http)["actions"]
    for _ in range(8):
        assert done(http, actions, at=march(11)).json() == {"recorded": 1}
        assert (runs(http), season(http).json()["current_channel"]) == ([], "H")
        done(http, [actions[0] | {"do": "open"}], at=march(11))
        assert listed(http)["actions"] == actions


def test_one_partner_is_recorded_without_touching_the_others(client):
    client.put("/products/suite", json=TWO | {"initial_channel": "L"})
    post(client, [BUSY | {"data": BUSY["data"] | {"channel": "direct"}}])
    first, second = listed(client)["actions"]
    assert (first["partner"], second["partner"]) == ("Expedia", "Booking.com")
    done(client, [first], at=march(11))
    assert listed(client)["actions"] == [second]
    assert season(client).json()["current_partners"] == ["Booking.com"]


def test_under_stay_control_the_lengths_last_set_are_remembered(hotel):
    hotel.put("/products/suite", json=OPEN | {"control": "stays"})
    query = {"from": "2027-03-11", "to": NIGHT, "at": march(11)}
    stays = hotel.get("/products/suite/stays", params=query).json()["stays"]
    wanted = {s["date"]: s["open"]["partner"] for s in stays if len(s["open"]["partner"]) < 14}
    actions = listed(hotel)["actions"]
    assert {(a["do"], len(a["was"])) for a in actions} == {("restrict", 14)}
    assert wanted == {
        s["date"]: a["lengths"] for a in actions for s in stays if a["from"] <= s["date"] <= a["to"]
    }
    done(hotel, actions, at=march(11))
    assert runs(hotel) == []
    post(hotel, [BUSY | {"id": "b", "type": "booking.cancelled"}])
    again = listed(hotel)["actions"]
    assert {len(action["lengths"]) for action in again} == {14}
    assert {tuple(a["was"]) for a in again} == set(map(tuple, wanted.values()))


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"product": "attic"}, "product"),
        ({"partner": "direct"}, "partner"),
        ({"to": "2027-03-01"}, "to"),
        ({"do": "restrict"}, "lengths"),
    ],
)
def test_a_bad_action_is_named_and_none_is_recorded(hotel, changes, field):
    (action,) = listed(hotel)["actions"]
    assert faults(done(hotel, [action, action | changes])) == [f"actions.1.{field}"]
    assert listed(hotel)["actions"] == [action]


def test_the_command_lists_the_same(hotel, cli):
    flags = ["--at", march(11), "--days", 20]
    assert cli("actions", *flags, "--json").json() == listed(hotel)
    assert cli("actions", *flags).out.splitlines()[1].split()[:5] == [
        *("close", "partner", "suite", "2027-03-28", NIGHT)
    ]
    hotel.put("/products/suite", json=OPEN | {"control": "stays"})
    assert "partner: only 5+ nights" in cli("actions", *flags).out


def kinds(http, **query):
    return [warning["kind"] for warning in listed(http, **query)["warnings"]]


def test_silence_is_judged_by_the_products_own_rate_however_long_it_lasts(hotel):
    assert kinds(hotel, at="2027-03-11T20:00:00Z") == []
    assert kinds(hotel, day=18) == kinds(hotel, at="2028-03-01T00:00:00Z") == ["stale"]
    done(hotel, listed(hotel)["actions"], at=march(18))  # A recorded action is no booking.
    assert kinds(hotel, day=18) == ["stale"]
    hotel.put("/products/suite", json=OPEN | {"prior": {"alpha": 2, "beta": 1000}})
    assert kinds(hotel, day=18) == []


def test_unknown_channels_and_events_of_the_future_are_named(hotel):
    late = confirmed("c", 11, "b3", date="2027-03-20") | {"timestamp": "2199-01-01T00:00:00Z"}
    post(hotel, [confirmed("b", 11, "b2", date="2027-03-20", channel="Agent"), late])
    future, unknown = listed(hotel)["warnings"]
    assert (future["kind"], "2199-01-01" in future["message"]) == ("future_events", True)
    assert (unknown["kind"], "'Agent'" in unknown["message"]) == ("unknown_channels", True)


@pytest.mark.parametrize(("factor", "expected"), [(1, set()), (0.3, {"drift"}), (3, {"drift"})])
def test_a_healthy_year_raises_no_warning_and_a_changed_one_does(
    cli, client, tmp_path, factor, expected
):
    """Both years have seasons and sell out. In the second, direct demand is `factor` times more."""
    first, stays = date(2024, 1, 1), []
    for year, scale in enumerate((1, factor, factor)):
        levels = 1 + 0.3 * np.cos(np.arange(365) * 2 * np.pi / 365)
        channels = {"direct": (1.2 * scale, 12), "partner": (2.5, 40)}
        start = first + timedelta(365 * year)
        stays += demand(365, levels, channels, year, start, longest=3, cancel=0.15)
    stays = first_come([stay for stay in stays if stay.booked < date(2026, 1, 1)], 10)
    (tmp_path / "a.csv").write_text(as_export(stays))
    flags = ["--commission", "20%", "--train", "2024-01-01:2024-12-30"]
    assert cli("setup", tmp_path / "a.csv", *flags).status == 0
    days = [date(2025, 1, 1) + timedelta(n) for n in range(0, 365, 6 if factor == 1 else 90)]
    assert {k for day in days for k in kinds(client, at=f"{day}T00:00:00Z")} == expected


def test_one_of_the_channels_blended_into_a_partner_does_not_stand_for_all(hotel):
    hotel.put("/products/suite", json=OPEN | {"channels": {"Expedia": "partner"}})
    (action,) = listed(hotel)["actions"]
    assert faults(done(hotel, [action | {"partner": "Expedia"}])) == ["actions.0.partner"]
