"""fit on exports that a capacity cut short, against the demand that they were made from."""

from datetime import date, timedelta

import numpy as np
import pytest
from pytest import approx

from tests.synthetic import as_export, demand, first_come

FIRST = date(2020, 1, 1)
CHANNELS = {"direct": (3, 10), "partner": (6, 45)}


@pytest.fixture
def fit(cli, tmp_path):
    def run(stays, capacity, *flags):
        (tmp_path / "export.csv").write_text(as_export(stays))
        words = ["--product", "suite", "--capacity", capacity, *(flags or ["--commission", "20%"])]
        result = cli("fit", tmp_path / "export.csv", *words)
        assert result.status == 0, result.err
        return result.json(), result.err

    return run


def direct_a_date(product):
    return product["prior"]["alpha"] / product["prior"]["beta"] * product["horizon_days"]


def nights(stays, channel):
    return sum(stay.nights for stay in stays if stay.channel == channel and not stay.gone)


@pytest.mark.parametrize("cancel", [0, 0.25])
def test_known_parameters_are_found_behind_a_capacity_that_binds(fit, cancel):
    """The late direct guests lose most. Tolerances are about three standard errors."""
    asked = demand(1000, 4, CHANNELS, first=FIRST, cancel=cancel)
    export = first_come(asked, 8)
    assert nights(export, "direct") < 0.6 * nights(asked, "direct")
    product, said = fit(export, 8)
    assert direct_a_date(product) == approx(3, rel=0.12)
    assert product["theta_l"] == approx(3, rel=0.08)
    assert product["prior"]["alpha"] == approx(4, rel=0.3)
    assert "sold out at a capacity of 8" in said
    assert "% to direct" in said
    assert (product["initial_channel"], product["learn_from"]) == ("L", "direct")
    assert product["forecast_weight"] == 1


def test_stays_that_a_neighbouring_night_blocked_are_allowed_for(fit):
    asked = demand(700, np.ones(700), CHANNELS, first=FIRST, longest=4)
    export = first_come(asked, 17)
    assert nights(export, "direct") < 0.6 * nights(asked, "direct")
    product, _ = fit(export, 17)
    assert direct_a_date(product) == approx(7.5, rel=0.1)
    assert product["theta_l"] == approx(3, rel=0.08)
    by_stay, _ = fit(export, 17, "--commission", "20%", "--control", "stays")
    assert product["forecast_weight"] < by_stay["forecast_weight"] < 1


def test_a_history_that_never_sold_out_or_is_a_what_if_gets_no_correction(fit):
    asked = demand(300, 4, CHANNELS, first=FIRST)
    period = ["--commission", "20%", "--train", "2020-01-01:2020-10-26", "--as-of", "2021-01-01"]
    (roomy, said), (what_if, warned) = fit(asked, 100, *period), fit(asked, 6, *period)
    assert direct_a_date(roomy) == approx(nights(asked, "direct") / 300, rel=1e-4)
    assert what_if == roomy | {"capacity": 6}
    assert "no demand is added" in said
    assert "what-if" in warned


def test_overbooking_now_and_then_is_no_what_if(fit):
    export = first_come(demand(700, 4, CHANNELS, first=FIRST), 8)
    extra = [s._replace(booked=s.arrival) for s in export if s.channel == "partner"][::45]
    product, said = fit(export + extra, 8)
    assert "but its capacity is 8" in said
    assert direct_a_date(product) == approx(3, rel=0.15)


def test_rooms_held_by_other_channels_count_towards_selling_out(fit):
    blocks = demand(700, np.ones(700), {"Groups": (2, 200)}, seed=1, first=FIRST)
    product, said = fit(first_come(demand(700, 4, CHANNELS, first=FIRST) + blocks, 10), 10)
    assert "'Groups'" in said
    assert direct_a_date(product) == approx(3, rel=0.12)


def test_dates_that_only_book_earlier_teach_nothing(fit):
    """The totals vary, but the late bookings are the same on every date."""
    late = demand(400, np.ones(400), {"direct": (3, 3), "partner": (3, 3)}, first=FIRST)
    early = demand(400, 1, {"direct": (2, 1), "partner": (4, 1)}, seed=1, first=FIRST)
    early = [stay._replace(booked=stay.booked - timedelta(60)) for stay in early]
    assert fit(late + early, 100)[0]["prior"]["alpha"] > 30
    assert fit(early, 100)[0]["prior"]["alpha"] < 1.5


def test_a_sold_out_export_closes_the_partner_on_the_dates_that_fill(fit, cli, client, tmp_path):
    export = first_come(demand(500, 4, CHANNELS, first=date(2025, 1, 1)), 5)
    today = date(2026, 3, 1)
    product, _ = fit([stay for stay in export if stay.booked < today], 5)
    client.put("/products/suite", json=product)
    assert cli("import", tmp_path / "export.csv").status == 0
    query = {"from": "2026-03-04", "to": "2026-04-30", "at": f"{today}T00:00:00Z"}
    seasons = client.get("/products/suite/seasons", params=query).json()["seasons"]
    assert {season["current_channel"] for season in seasons} == {"L"}
    closed = [s["state"]["q"] for s in seasons if s["channel"] == "H"]
    assert len(closed) >= 3
    assert max(closed) <= 4
    assert {s["channel"] for s in seasons if s["state"]["q"] == 5} == {"L"}


THREE = {"Website": (3, 10), "bookingcom": (4, 45), "Expedia": (2, 45)}


def test_each_partner_gets_its_volume_and_commission(fit):
    asked = demand(800, 4, THREE, first=FIRST)
    near, far = (nights(asked, name) / nights(asked, "Website") for name in list(THREE)[1:])
    flags = ["--commission", "Booking.com=17%", "--commission", "Expedia=0.22"]
    product, said = fit(first_come(asked, 9), 9, *flags)
    assert product["partners"] == [
        {"name": "Booking.com", "volume": approx(near, rel=0.12), "commission": 0.17},
        {"name": "Expedia", "volume": approx(far, rel=0.12), "commission": 0.22},
    ]
    assert product["channels"] == {"Website": "direct", "bookingcom": "Booking.com"}
    assert "Taken as direct: 'Website'" in said


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--commission", "17%", "--commission", "22%"], "given twice with no name"),
        (["--commission", "Agoda=17%"], "A commission is given for 'Agoda'"),
        ([], "What commission does Booking.com take?"),
    ],
)
def test_commissions_that_leave_a_doubt_are_refused(cli, tmp_path, flags, message):
    (tmp_path / "a.csv").write_text(as_export(demand(40, 4, THREE, first=FIRST)))
    result = cli("fit", tmp_path / "a.csv", "--product", "suite", "--capacity", 9, *flags)
    assert (result.status, message in result.err) == (1, True), result.err
