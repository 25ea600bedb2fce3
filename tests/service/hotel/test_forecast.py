"""Each date's forecast, rate and floors, on invented hotels whose seasons are known."""

from dataclasses import replace
from datetime import date, timedelta
from functools import cache
from itertools import count

import numpy as np
import pytest
from pytest import approx

from api_schemas.products import Product
from service.base.errors import Refusal
from service.base.settings import Settings
from service.decisions.advisor import Advisor
from service.hotel.fitting.fit import RoomTerms, fit_requests
from service.hotel.replay.replay import Replay
from service.hotel.replay.selling import Seller, sell
from service.seasons.forecast import Curve
from service.seasons.season import FoldedSeason
from service.seasons.template import SeasonTemplate
from solvers.grid import chain_key
from tests.benchmarks.hotel_data import YEARS, Case
from tests.invented_hotels import BUSINESS, NO_SEASONS, SEASIDE, Hotel
from tests.samples import post

TRAIN, TEST = YEARS
ADVISE = Advisor(Settings())
WINTER, SUMMER = (range(d, d + 28) for d in (date(2017, m, 15).toordinal() for m in (1, 7)))


@cache
def case(hotel, capacity, seed=0, train=TRAIN):
    stays = hotel.requests(range(TRAIN.start, TEST.stop), seed)
    return Case("", capacity, {"partner": 0.18}, stays, train, TEST, 0)


def expected(product, days, within=365):
    """The direct room nights that the product expects of a mean date, in its last days."""
    nights = [FoldedSeason(SeasonTemplate(product), day) for day in days]
    return np.mean([night.prior_mean * night.outlook.curve.left(within) for night in nights])


def true_nights(hotel, days):
    """A stay's nights beyond the first are geometric."""
    length = 1 / -np.expm1(-1 / hotel.on(hotel.length, days))
    stayed = (1 - hotel.cancelled[0]) * np.mean(hotel.weekdays)
    return np.mean(hotel.on(hotel.arrivals, days) * length) * stayed


def rate(product, days):
    return np.mean([SeasonTemplate(product).outlooks.of(day).rate for day in days])


@pytest.mark.parametrize("capacity", [999, 14])
def test_the_seasons_are_found_with_or_without_sold_out_time(capacity):
    own = case(SEASIDE, capacity)
    product, sold = own.fit.product, own.export(TEST).arriving(SUMMER)
    for days in (WINTER, SUMMER):
        assert expected(product, days) == approx(true_nights(SEASIDE, days), rel=0.3)
        early = np.exp(-60 / SEASIDE.on(SEASIDE.lead, days))
        paid = SEASIDE.on(SEASIDE.rate, days) * (1 - 0.15 * early)
        assert rate(product, days) == approx(paid.mean(), rel=0.07)
        late = expected(product, days, 30) / expected(product, days)
        leads = np.outer(SEASIDE.on(SEASIDE.lead, days), [1, SEASIDE.earlier])
        stayed = np.multiply([1, SEASIDE.volume], 1 - np.array(SEASIDE.cancelled))
        assert late == approx(np.average(1 - np.exp(-30 / leads), 1, stayed).mean(), abs=0.13)
    if capacity == 14:
        direct = sold.nights @ (sold.stayed & (sold.channel == 0)) / len(SUMMER)
        assert expected(product, SUMMER) > 1.6 * direct


def test_weekdays_are_found_behind_a_capacity():
    hotel = replace(BUSINESS, length=(0.01, 0.01))
    forecast = case(hotel, 18).fit.product.forecast
    assert forecast.weekdays == approx(hotel.weekdays, abs=0.15)
    factors = np.divide(forecast.weekday_rates, hotel.weekday_rates)
    assert factors / factors.mean() == approx(1, abs=0.03)


def test_each_channel_gets_its_classes_of_price():
    product = case(NO_SEASONS, 999).fit.product
    for prices in product.forecast.prices.values():
        assert np.multiply(prices, rate(product, SUMMER)) == approx([80, 95, 105, 120], abs=2.5)


@pytest.mark.parametrize("seed", range(3))
def test_a_hotel_without_seasons_is_given_none(seed):
    forecast = case(NO_SEASONS, 9, seed).fit.product.forecast
    assert {(week.demand, week.early) for week in forecast.weeks} == {(1, 1)}
    assert len({week.rate for week in forecast.weeks}) == 1
    assert forecast.weekdays == forecast.weekday_rates == [1] * 7


def test_under_a_year_gives_the_seasons_that_it_covers_and_no_others():
    spring = range(date(2016, 4, 1).toordinal(), date(2016, 8, 15).toordinal())
    fit = case(SEASIDE, 999, train=spring).fit
    product = fit.product
    april = range(SUMMER.start - 100, SUMMER.stop - 100)
    assert expected(product, SUMMER) > 3 * expected(product, april)
    assert expected(product, april) < expected(product, WINTER) < expected(product, spring)
    assert rate(product, april) < rate(product, WINTER) < rate(product, spring)
    assert "cover only 19 weeks" in fit.account()


@pytest.mark.parametrize("seed", range(3))
def test_weeks_that_half_a_sold_out_year_lacks_stay_within_those_that_it_has(seed):
    hotel = replace(SEASIDE, arrivals=(3, 5), length=(3, 5))
    weeks = case(hotel, 35, seed, TRAIN[-183:]).fit.product.forecast.weeks
    demand = [week.demand for week in weeks]
    assert min(demand[9:35]) <= demand[0] <= max(demand[9:35]) < 3


def test_a_hotel_that_shuts_in_winter_expects_nobody_then():
    hotel = replace(SEASIDE, arrivals=(0, 5), width=40)
    product = case(hotel, 999).fit.product
    assert expected(product, WINTER) < 0.01 * expected(product, SUMMER)
    assert expected(product, SUMMER) == approx(true_nights(hotel, SUMMER), rel=0.25)


def test_a_file_without_amounts_has_seasons_but_no_rates_or_floors():
    requests = case(SEASIDE, 14).export(TRAIN)
    requests.amount[:] = np.nan
    fit = fit_requests(requests, TRAIN, RoomTerms(14, 0.18), print)
    assert expected(fit.product, SUMMER) > 4 * expected(fit.product, WINTER)
    assert (fit.product.r_h, fit.product.forecast.weeks[0].rate) == (1, None)
    assert fit.controls == ["nights", "stays"]
    with pytest.raises(Refusal, match="Floors need prices"):
        fit.under("rates")


def test_a_few_absurd_amounts_hardly_move_the_rates():
    requests = case(NO_SEASONS, 999).export(TRAIN)
    requests.amount[np.flatnonzero(requests.stayed)[[5, 50, 500, 900]]] = 1e9, 0.01, 1e9, 0
    product = fit_requests(requests, TRAIN, RoomTerms(999, 0.18), print).product
    assert [week.rate for week in product.forecast.weeks] == approx([100] * 52, rel=0.06)


@pytest.mark.parametrize("dates", [2, 9])
@pytest.mark.parametrize("horizon", [1, 365])
def test_a_few_dates_still_give_a_product(dates, horizon):
    days, said = range(TRAIN.start, TRAIN.start + dates), []
    requests = case(Hotel(arrivals=(9, 9), lead=(1, 1)), 20).export(days)
    product = fit_requests(requests, days, RoomTerms(20, 0.18, horizon), said.append).under("rates")
    assert rate(product, SUMMER) == approx(100, rel=0.1)
    assert any("thin history" in line for line in said)


def test_few_direct_stays_lower_the_weight():
    few = case(replace(SEASIDE, arrivals=(0.06, 0.46)), 2).fit
    assert few.weights["rates"] < 0.7 < 1 < case(SEASIDE, 14).fit.weights["rates"]


def test_booking_earlier_stretches_exponential_lead_times():
    curve = Curve([(day, -np.expm1(-day / 20) if day < 700 else 1) for day in range(701)])
    for days in (1, 10, 90):
        left = curve.earlier(3).left(days)
        assert left / 700 == approx(1 - np.exp(-days / 60))
        assert curve.earlier(3).days_before_close(left) == approx(days)


def test_lost_guests_come_at_the_prices_of_their_own_dates():
    own = case(SEASIDE, 14)
    lost = own.fit.correction.lost_guests(np.random.default_rng(0))
    paid = lost.amount / lost.nights / SEASIDE.on(SEASIDE.rate, lost.first)
    assert len(lost) > 200
    assert paid.mean() == approx(0.94, abs=0.05)


def test_the_estimate_of_a_seasonal_hotel_is_near_its_true_gain():
    own = case(SEASIDE, 14)
    product, values = own.fit.under("rates"), own.demand.amount * (1 - 0.18 * own.demand.channel)
    replay = Replay(product, TEST, ADVISE, "weekly")
    follower = replay.follower(own.demand, replay.nights(own.demand))
    true = values @ (replay.sell(own.demand, follower) - replay.sell(own.demand, Seller()))
    export = own.export(TEST)
    estimated = replay.estimate(export, replay.correction(export)).earnings
    assert true > 0.02 * estimated.revenue["always_open"].sum()
    assert 0.4 < estimated.over_always_open("learning").sum() / true < 1.5


def test_dates_share_few_grids_and_keep_their_hurdles():
    product = case(SEASIDE, 14).fit.under("rates").model_copy(update={"capacity": 90})
    night, keys = FoldedSeason(SeasonTemplate(product), SUMMER[0]), set()
    now = night.closes - 200 * 86_400
    for night.held in range(60, 90):
        shared = night.question(now)
        keys.add(chain_key(shared.market, shared.q, shared.alpha))
        alpha = night.prior_alpha
        own = replace(shared, alpha=alpha, beta=shared.beta * alpha / shared.alpha)
        assert ADVISE(shared)["hurdle"] == approx(ADVISE(own)["hurdle"], abs=0.01 * night.rate)
    assert len(keys) <= 3


def test_many_partners_make_a_short_ladder_with_all_their_demand_and_income():
    partners = [{"name": f"p{n}", "volume": 0.3, "commission": 0.1 + n / 50} for n in range(11)]
    prices = {name: [0.7, 0.9, 1.1, 1.3] for name in ("direct", *(p["name"] for p in partners))}
    forecast = {"weeks": [{"demand": 1}] * 52, "prices": prices}
    terms = {"capacity": 9, "horizon_days": 60, "prior": {"alpha": 9, "beta": 90}, "r_h": 100}
    options = SeasonTemplate(
        Product(**terms, partners=partners, control="rates", forecast=forecast)
    ).ladder.options
    assert len(options) == 8
    assert options[-1][1:] == approx((4.3, 100 * (1 + 3.3 * 0.8) / 4.3))


@pytest.mark.parametrize("pace", ["at-once", "daily"])
def test_the_replay_of_floors_takes_what_a_seller_who_follows_the_service_takes(client, pace):
    hotel = Hotel(arrivals=(3, 3), lead=(4, 4), length=(1, 1), prices=(0.6, 0.8, 1, 1.2, 1.4))
    own, days = case(hotel, 5), range(TEST.start, TEST.start + 6)
    product = fit_requests(own.export(TRAIN), TRAIN, RoomTerms(5, 0.18, 25), print).under("rates")
    client.put("/products/suite", json=product.document()).raise_for_status()
    requests = own.demand.arriving(days)
    requests = requests[(requests.first + requests.nights <= days.stop)]
    follower = Replay(product, days, ADVISE, pace).follower(requests, days)
    taken = sell(requests, days, 5, follower)

    first, ids, held, changes, refused = date.fromordinal(days[0]), count(), set(), 0, 0
    dates = [str(first + timedelta(n)) for n in range(len(days))]
    span = {"from": dates[0], "to": dates[-1]}

    def send(kind, at, **data):
        event = {"id": f"{next(ids):05}", "type": kind, "timestamp": at}
        assert post(client, event | {"data": {"product": "suite"} | data}).is_success

    steps = [(t, 1, n) for n, t in enumerate(requests.booked.tolist())]
    steps += [(t, 0, n) for n, t in enumerate(requests.cancelled.tolist()) if t < np.inf]
    morning, last = (first - date(1970, 1, 1)).days * 86_400 + 8 * 3600, max(steps)[0]
    start = min(min(steps)[0], morning + 16 * 3600 - 25 * 86_400) - 86_400
    steps += [(t, -1, 0) for t in range(morning - 99 * 86_400, int(last), 86_400) if t >= start]
    for at, kind, n in sorted(steps):
        if kind == -1 and pace == "daily":
            listed = client.get("/actions", params={"at": at}).json()["actions"]
            changes += sum(a["from"] <= day <= a["to"] for a in listed for day in dates)
            client.post("/actions/done", params={"at": at}, json={"actions": listed})
        elif kind == 0 and n in held:
            held.remove(n)
            send("booking.cancelled", at, booking_id=n)
        elif kind == 1:
            seasons = client.get("/products/suite/seasons", params=span | {"at": at}).json()
            nights = seasons["seasons"][requests.first[n] - days.start :][: requests.nights[n]]
            if not all(night["state"]["q"] for night in nights):
                continue
            field = "current_floors" if pace == "daily" else "floors"
            least = sum(night.get(field, {}).get("partner", 0) for night in nights)
            if requests.channel[n] and requests.amount[n] < least:
                refused += 1
                continue
            held.add(n)
            stay = {"date": nights[0]["date"], "nights": len(nights), "amount": requests.amount[n]}
            channel = "partner" if requests.channel[n] else "direct"
            send("booking.confirmed", at, booking_id=n, channel=channel, **stay)
    assert set(np.flatnonzero(taken)) == {n for n in held if requests.stayed[n]}
    assert refused > 2
    assert pace != "daily" or follower.changes == changes
