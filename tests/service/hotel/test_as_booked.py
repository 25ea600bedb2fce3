"""The replay of whole stays, against sums by hand, brute force and the running service."""

from datetime import date, timedelta
from itertools import combinations, count
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from pytest import approx

from api_schemas.products import Product
from service.base.settings import Settings
from service.decisions.advisor import Advisor
from service.hotel.fitting.requests import Requests
from service.hotel.replay.replay import Replay
from service.hotel.replay.selling import sell
from tests.reading import read
from tests.samples import post
from tests.synthetic import Stay, as_export, demand, first_come

FIRST = date(2024, 1, 1)
PRODUCT = {
    "capacity": 4,
    "horizon_days": 60,
    "prior": {"alpha": 4, "beta": 120},
    "partners": [
        {"name": "near", "volume": 1, "commission": 0.15},
        {"name": "far", "volume": 1.5, "commission": 0.4},
    ],
    "initial_channel": "L",
    "booking_curve": [[10, 0.5]],
    "forecast_weight": 0.8,
}
CHANNELS = {"direct": (1, 8), "near": (1, 20), "far": (1.5, 20)}


def requests_of(stays):
    rows = read(as_export(stays)).rows
    return Requests.of(rows, {"direct": 0, "near": 1, "far": 2}, ZoneInfo("UTC"), 0)


def replay(dates, pace="at-once", **changes):
    days = range(FIRST.toordinal(), FIRST.toordinal() + dates)
    return Replay(Product(**PRODUCT | changes), days, Advisor(Settings()), pace)


def revenue(outcome):
    return outcome.margins.summary()["revenue"]


def stay(lead, nights, channel, arrival=0, gone=None, amount=None):
    gone = gone and FIRST - timedelta(gone)
    booked, arrival = FIRST - timedelta(lead), FIRST + timedelta(arrival)
    return Stay(booked, arrival, nights, "suite", channel, gone, amount)


def test_a_stay_is_whole_and_a_cancelled_one_holds_its_room_until_then():
    stays = [
        stay(30, 1, "far", arrival=1, gone=10),
        stay(20, 3, "direct"),  # Its second night is held.
        stay(10, 2, "near"),  # On the day of the cancellation.
        stay(5, 1, "direct", arrival=2),
    ]
    earned = revenue(replay(3, capacity=1).run(requests_of(stays)))
    assert earned["always_open"] == approx(2 * 0.85 + 1)
    assert earned["direct_only"] == earned["hindsight"] == 3


@pytest.mark.parametrize("seed", range(5))
def test_hindsight_is_the_best_of_all_sets_of_stays(seed):
    stays = demand(4, 4, CHANNELS, seed, longest=3)[::2][:10]
    margin = {"direct": 1, "near": 0.85, "far": 0.6}
    best = max(
        sum(s.nights * margin[s.channel] for s in chosen)
        for size in range(len(stays) + 1)
        for chosen in combinations(stays, size)
        if len(first_come(chosen, 2)) == size
    )
    assert revenue(replay(4, capacity=2).run(requests_of(stays)))["hindsight"] == approx(best)


@pytest.mark.parametrize(
    ("control", "pace", "learn_from"),
    [
        ("nights", "at-once", "direct"),
        ("nights", "daily", "both"),
        ("stays", "at-once", "direct"),
        ("stays", "weekly", "direct"),
    ],
)
def test_it_takes_what_a_seller_who_follows_the_service_takes(client, control, pace, learn_from):
    changes = {"control": control, "learn_from": learn_from}
    client.put("/products/suite", json=PRODUCT | changes)
    stays = demand(8, 4, CHANNELS, longest=3, cancel=0.2)
    requests = requests_of([s for s in stays if (s.arrival - s.booked).days < 50])
    own, nights = replay(8, pace, **changes), range(FIRST.toordinal(), FIRST.toordinal() + 10)
    follower = own.follower(requests, nights)
    taken = sell(requests, nights, 4, follower)

    ids, names, held, allowed = count(), list(CHANNELS), set(), {}
    span = {"from": str(FIRST), "to": str(FIRST + timedelta(9))}

    def send(kind, at, **data):
        event = {"id": f"{next(ids):05}", "type": kind, "timestamp": at}
        assert post(client, event | {"data": {"product": "suite"} | data}).is_success

    def read(what, at):
        return client.get(f"/products/suite/{what}", params=span | {"at": at}).json()[what]

    def look(at):
        for n, season in enumerate(read("seasons", at) if control == "nights" else ()):
            if season["channel"] != "closed":
                allowed[n] = season["open_partners"]
                send("channel.changed", at, date=season["date"], partners=allowed[n])
        for n, arrival in enumerate(read("stays", at) if control == "stays" else ()):
            for length in (k for k, h in enumerate(arrival["hurdle"], 1) if h is not None):
                allowed[n, length] = [p for p, ok in arrival["open"].items() if length in ok]

    steps = [(t, 1, n) for n, t in enumerate(requests.booked.tolist())]
    steps += [(t, 0, n) for n, t in enumerate(requests.cancelled.tolist()) if t < np.inf]
    morning = (FIRST - date(1970, 1, 1)).days * 86_400 + 8 * 3600
    period = {"at-once": 999, "daily": 1, "weekly": 7}[pace]
    steps += [(morning + day * 86_400, -1, 0) for day in range(-63, 10, period)]
    for at, kind, n in sorted(steps):
        first, length = int(requests.first[n] - nights.start), int(requests.nights[n])
        channel, covered = names[requests.channel[n]], range(first, first + length)
        if kind == -1 or (kind == 1 and pace == "at-once"):
            look(at)
        if kind == 0 and n in held:
            held.remove(n)
            send("booking.cancelled", at, booking_id=n)
        elif kind == 1 and all(s["state"]["q"] for s in read("seasons", at)[first:][:length]):
            keys = covered if control == "nights" else [(first, length)]
            if channel == "direct" or all(channel in allowed[key] for key in keys):
                held.add(n)
                place = {"date": str(FIRST + timedelta(first)), "nights": length}
                send("booking.confirmed", at, booking_id=n, channel=channel, **place)
    assert set(np.flatnonzero(taken)) == held
    assert follower.changes > 0
    assert revenue(own.run(requests))["learning"] != revenue(own.run(requests))["always_open"]


@pytest.fixture
def backtest(cli, tmp_path):
    def run(stays, *flags):
        (tmp_path / "a.csv").write_text(as_export(stays))
        terms = ["--product", "suite", "--capacity", 8, "--commission", "40%"]
        periods = ["--train", "2024-01-01:2024-10-31", "--test", "2024-11-01:2025-08-22"]
        return cli("backtest", tmp_path / "a.csv", *terms, *periods, *flags)

    return run


ASKED = demand(600, 6, {"direct": (4, 8), "partner": (5, 50)}, longest=2, cancel=0.1)


def test_a_sold_out_export_gets_an_estimate_near_the_true_gain(backtest):
    export = first_come(ASKED, 8)
    report = backtest(export, "--json").json()
    own = report["as_booked"]["revenue"]
    assert own["hindsight"] == approx(own["always_open"])
    assert own["learning"] < own["always_open"]

    test = range(date(2024, 11, 1).toordinal(), date(2025, 8, 23).toordinal())
    everyone = requests_of(
        [s._replace(channel=s.channel.replace("partner", "near")) for s in ASKED]
    )
    true = revenue(Replay(Product(**report["product"]), test, Advisor(Settings())).run(everyone))
    estimated = report["estimated"]["gain_over_always_open"]["learning"]["total"]
    assert estimated == approx(true["learning"] - true["always_open"], rel=0.3)
    text = backtest(export).out
    assert "cannot show the guests who were turned away" in " ".join(text.split())
    assert text.index("As booked") < text.index("An estimate")


def test_a_what_if_has_no_estimate_and_a_slower_seller_changes_less(backtest):
    quick, slow = (backtest(ASKED, "--json", "--acting", p).json() for p in ("at-once", "weekly"))
    assert "estimated" not in quick
    assert quick["as_booked"]["revenue"].keys() == quick["revenue"].keys()
    assert quick["as_booked"]["changes"] > slow["as_booked"]["changes"] > 0
    assert quick["as_booked"]["revenue"]["learning"] > slow["as_booked"]["revenue"]["learning"]


@pytest.mark.parametrize(("of_five", "in_money"), [(4, True), (1, False)])
def test_stays_without_an_amount_are_counted_and_too_many_leave_the_money_out(
    backtest, of_five, in_money
):
    stays = [
        s._replace(amount=90 * s.nights if n % 5 < of_five else None) for n, s in enumerate(ASKED)
    ]
    result = backtest(stays, "--json")
    assert f"{sum(not (s.amount or s.gone) for s in stays):,} of " in result.err
    booked, product = result.json()["as_booked"], result.json()["product"]
    assert ("money" in booked, product["r_h"]) == (in_money, 90 if in_money else 1)
    if in_money:
        assert booked["money"]["revenue"] == approx(
            {k: 90 * v for k, v in booked["revenue"].items()}
        )
