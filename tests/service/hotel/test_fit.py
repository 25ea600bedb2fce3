"""fit and backtest."""

from datetime import date, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from pytest import approx

from api_schemas.products import Product, channel_kinds
from service._compat.demand import History
from service._compat.replay import Replay
from service.base.settings import Settings
from service.decisions.advisor import Advisor
from tests import synthetic
from tests.reading import read
from tests.samples import SUITE, post
from tests.servers import ROOT
from tests.synthetic import HEADER, MEAN_LEAD, as_csv, history

TERMS = ["--product", "suite", "--capacity", 4, "--commission", 0.25]
PERIODS = ["--train", "2024-01-01:2024-03-31", "--test", "2024-04-01:2024-05-31"]
ROWS = history(152, alpha=3, direct=2, theta=3)


@pytest.fixture
def file(tmp_path):
    def write(rows, name="export.csv", header=HEADER):
        (tmp_path / name).write_text(as_csv(rows, header))
        return tmp_path / name

    return write


def test_the_example_is_what_the_generator_makes():
    assert (ROOT / "examples/synthetic_reservations.csv").read_text() == synthetic.example()


def test_fit_recovers_known_parameters_and_put_takes_them(cli, client, file):
    """A third of these dates have no booking. Tolerances are about three standard errors."""
    rows = history(3000, alpha=0.8, direct=1, theta=2.5, first=date(2010, 1, 1))
    fitted = cli("fit", file(rows), *TERMS).json()
    alpha, beta = fitted["prior"].values()
    assert alpha == approx(0.8, rel=0.12)
    assert alpha / beta * 365 == approx(1, rel=0.08)
    assert fitted["theta_l"] == approx(2.5, rel=0.05)
    assert fitted["r_l"] == approx((1 + (fitted["theta_l"] - 1) * 0.75) / fitted["theta_l"])
    days, shares = np.array(fitted["booking_curve"]).T
    assert shares == approx(1 - np.exp(-days / MEAN_LEAD), abs=0.02)
    assert client.put("/products/suite", json=fitted).json() == fitted


def steady(dates, lead=5):
    days = [date(2024, 1, 1) + timedelta(n) for n in range(dates)]
    return [
        [f"{day}{n}", day - timedelta(lead), day, 1, "suite", channel, "confirmed"]
        for day in days
        for n, channel in enumerate(["direct", "partner", "partner"])
    ]


def test_counts_that_do_not_vary_give_a_confident_prior(cli, file):
    result = cli("fit", file(steady(100)), *TERMS)
    assert result.json()["prior"] == {"alpha": 1e4, "beta": 365e4}
    assert 0 < result.json()["booking_curve"][1][1] < 1e-4  # The last day is not taken as dead.
    assert "thin" not in result.err
    assert "sold out" not in result.err


def test_fit_warns_of_thin_history_and_of_sold_out_dates(cli, file):
    warnings = cli("fit", file(steady(20)), *TERMS, "--capacity", 3, "--as-of", "2024-06-01").err
    assert "thin history: only 20 dates" in warnings
    assert "20 of 20 training dates sold out" in warnings


def test_dates_still_on_sale_are_left_out(cli, file):
    exported = [row for row in ROWS if row[1] <= date(2024, 4, 1)]
    result = cli("fit", file(exported), *TERMS)
    assert "left out as still on sale on 2024-04-01" in result.err
    assert result.json() == cli("fit", file(ROWS), *TERMS, *PERIODS[:2]).json()


def test_the_same_bookings_in_other_files_give_the_same_result(cli, file):
    header, apart = [*HEADER[:5], "status"], {}
    for channel in ("direct", "partner"):
        rows = [[*r[:4], " SUITE", r[6]] for r in reversed(ROWS) if r[5] == channel]
        apart[channel] = file(rows, f"{channel}.csv", header)
    flags = ["--channel", "direct.csv=direct", "--channel", f"{apart['partner']}=partner"]
    assert (
        cli("backtest", *apart.values(), *flags, *TERMS, *PERIODS).out
        == cli("backtest", file(ROWS), *TERMS, *PERIODS).out
        != ""
    )


def test_channel_names_are_sorted_by_flags_and_others_reported(cli, file):
    names = {"direct": "Website", "partner": "Big OTA"}
    path = file([*([*r[:5], names[r[5]], r[6]] for r in ROWS), ["x", *ROWS[0][1:5], "Group", "ok"]])
    assert "'Website'" in cli("fit", path, *TERMS).err
    result = cli("fit", path, *TERMS, "--direct", "website", "--partner", "Big OTA")
    assert "only hold rooms: 'Group' (1)" in result.err
    assert result.json()["channels"] == {"website": "direct", "Big OTA": "partner"}


def test_nothing_from_the_test_period_reaches_the_fit(cli, file):
    other = [r for r in ROWS if r[2] < date(2024, 4, 1) or r[5] == "direct"]
    first, second = (
        cli("backtest", file(rows), *TERMS, *PERIODS, "--json").json() for rows in (ROWS, other)
    )
    assert first["product"] == second["product"]
    assert first["revenue"] != second["revenue"]
    assert max(first["revenue"].values()) == first["revenue"]["hindsight"]
    low, high = first["gain_over_always_open"]["learning"]["interval_95"]
    assert low < first["revenue"]["learning"] - first["revenue"]["always_open"] < high


def test_backtest_prints_a_table_shows_progress_and_draws(cli, file, tmp_path):
    result = cli("backtest", file(ROWS), *TERMS, *PERIODS, "--plot", tmp_path / "gain.png")
    assert "gain over always open" in result.out
    assert "61/61" not in result.err  # The bar is for terminals.
    assert (tmp_path / "gain.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--test", "2024-03-31:2024-05-31"], "overlap"),
        (["--test", "2025-01-01:2025-01-31"], "--test has no bookings"),
        (["--test", "2199-01-01:2199-01-31"], "still on sale"),
        (["--train", "2001-01-01:2024-03-31"], "over 3660 dates"),
        (["--product", "twin"], "The files have 'suite'"),
    ],
)
def test_refusals(cli, file, flags, message):
    result = cli("backtest", file(ROWS), *TERMS, *PERIODS, *flags)
    assert (result.status, result.out) == (1, "")
    assert message in result.err


def test_a_file_over_the_limit_is_refused_unread(cli, tmp_path):
    with (tmp_path / "huge.csv").open("wb") as huge:
        huge.truncate(257 * 2**20)
    assert "limit of 256 MB" in cli("fit", tmp_path / "huge.csv", *TERMS).err


def replayed(rows, product, days):
    stays = read(as_csv(rows)).rows
    dates = History(stays, channel_kinds({}), ZoneInfo("UTC"), print).demand(days, 0)
    return Replay(Product.model_validate(product), 0.25, Advisor(Settings())), dates


def test_the_simple_policies_by_hand():
    """With 10 days left, direct demand is geometric with mean 2: P(≥ 1) = 2/3 < 0.75. With 28
    left it is 0.85, and P(≥ 2) = 0.72: one unit is kept back."""
    night = date(2024, 3, 30)
    arrivals = [(27, "partner")] * 3 + [(20, "direct"), (9, "partner"), (2, "direct")]
    rows = [
        [n, night - timedelta(a), night, 1, "suite", c, ""] for n, (a, c) in enumerate(arrivals)
    ]
    product = SUITE | {"capacity": 3, "prior": {"alpha": 1, "beta": 5}}
    replay, (demand,) = replayed(rows, product, range(night.toordinal(), night.toordinal() + 1))
    assert replay.always_open(demand) == 2.25
    assert replay.direct_only(demand) == 2
    assert replay.littlewood(demand) == 2.5
    assert replay.hindsight(demand) == 2.75


def test_a_replay_earns_what_a_seller_who_follows_the_service_does(client):
    product = SUITE | {"capacity": 5, "horizon_days": 60, "prior": {"alpha": 3, "beta": 90}}
    product |= {"booking_curve": [[10, 0.4]], "forecast_weight": 0.8}
    client.put("/products/suite", json=product)
    first = date(2024, 2, 1).toordinal()
    replay, dates = replayed(ROWS, product, range(first, first + 15))

    def follow(demand):
        place = {"product": "suite", "date": str(date.fromordinal(demand.day))}
        revenue, ids = 0, (f"{demand.day}:{n:03}" for n in range(999))

        def send(kind, at, **data):
            event = {"id": next(ids), "type": kind, "timestamp": at, "data": place | data}
            assert post(client, event).is_success

        def ask(at):
            return client.get(f"/products/suite/seasons/{place['date']}", params={"at": at}).json()

        def obey(at):
            """Gives the time at which to ask again."""
            advice = ask(at)
            send("channel.changed", at, channel="L" if advice["channel"] == "L" else "H")
            return np.datetime64((advice["switch_at"] or "2199Z")[:-1], "ms").astype(int) / 1e3

        again = obey(demand.closes - 400 * 86_400)  # Some book before the season opens.
        for at, partner in zip(demand.times.tolist(), demand.partner.tolist(), strict=True):
            again = obey(again) if again <= at else again
            season = ask(at)
            if season["state"]["q"] and (season["current_channel"] == "L" or not partner):
                channel = "partner" if partner else "direct"
                send("booking.confirmed", at, booking_id=next(ids), channel=channel)
                revenue += 0.75 if partner else 1
                again = obey(at + 0.001)
        return revenue

    earned = [replay.learning(demand) for demand in dates]
    assert earned == [follow(demand) for demand in dates]
    assert earned != [replay.always_open(demand) for demand in dates]
