"""backtest for a whole hotel, and setup and backtest for a shop."""

import re
from datetime import datetime

import pytest
from pytest import approx

from service.base.errors import Refusal
from service.hotel.replay.estimate import periods
from tests.examples import shop_files
from tests.service.setup.test_setup import FLAT, export

WEEKLY = ["--acting", "weekly"]


def test_it_opens_with_a_sentence_for_each_control_on_the_stored_terms(cli, tmp_path):
    cli("setup", export(tmp_path), *FLAT, "--capacity", "Double=6", "--control", "stays")
    result = cli("backtest", *WEEKLY, "--plot", tmp_path / "gain.svg")
    sentence = (
        r"(.*) would have (earned|lost) about [\d,]+ EUR a year \(.*%\), for \d+ changes a week."
    )
    ways = [re.fullmatch(sentence, line)[1] for line in result.out.splitlines()[:3]]
    assert ways == ["Closing nights", "Limiting stays", "Setting price floors"]
    said = " ".join(result.out.split())
    for words in ("Loft is left out. Too thin", "guesses: Twin/Bunk 3.", "Yours is stays"):
        assert words in said
    assert "<svg" in (tmp_path / "gain.svg").read_text()


def test_the_hotel_is_the_sum_of_its_room_types_and_a_file_stores_nothing(cli, tmp_path):
    def gain(*flags):
        words = export(tmp_path), *FLAT, *WEEKLY, "--control", "nights", "--json", *flags
        estimate = cli("backtest", *words).json()
        (own,) = estimate["controls"]
        first, last = map(datetime.fromisoformat, estimate["test"].split(":"))
        a_year = own["running_gain"][-1] * 365 / ((last - first).days + 1)
        assert own["gain_a_year"] == approx(a_year, abs=0.1)
        return own["gain_a_year"]

    assert gain() == approx(gain("--product", "Double") + gain("--product", "Twin/Bunk"), abs=0.1)
    assert gain("--product", "Double", "--capacity", "Double=60") == 0
    assert len(cli("export").out.splitlines()) == 2


def test_without_amounts_it_counts_room_nights_or_the_stored_rate_and_sets_no_floors(cli, tmp_path):
    estimate = cli("backtest", export(tmp_path, rate=None), *FLAT, *WEEKLY, "--json").json()
    assert [own["control"] for own in estimate["controls"]] == ["nights", "stays"]
    assert "room nights a year" in estimate["controls"][0]["sentence"]
    cli("setup", export(tmp_path), *FLAT)
    at_rate = cli("backtest", export(tmp_path, rate=None), *WEEKLY, "--json").json()
    assert (at_rate["currency"], len(at_rate["controls"])) == ("EUR", 2)
    in_nights = estimate["controls"][0]["gain_a_year"]
    assert at_rate["controls"][0]["gain_a_year"] == approx(100 * in_nights, abs=1)


def test_one_room_type_beside_other_policies_leads_with_money(cli, tmp_path):
    words = "backtest", export(tmp_path), *FLAT, *WEEKLY, "--product", "Double", "--capacity", 6
    money = cli(*words, "--json").json()["estimated"]["money"]["revenue"]
    text = cli(*words).out
    assert " EUR a year" in text.splitlines()[0]
    assert f"{money['learning']:,.0f}" in text


@pytest.mark.parametrize(
    ("dates", "train", "test", "expected"),
    [
        (2000, None, None, (range(905, 1635), range(1635, 2000))),
        (500, None, None, (range(250), range(250, 500))),
        (900, range(100), None, (range(100), range(100, 465))),
        (900, None, range(400, 450), (range(400), range(400, 450))),
    ],
)
def test_the_periods_that_are_not_given(dates, train, test, expected):
    assert periods(range(dates), train, test) == expected
    with pytest.raises(Refusal, match="no past dates"):
        periods(range(dates), range(dates), None)


def test_a_shop_is_asked_set_up_and_replayed(cli, client, tmp_path, today):
    orders, items, answers = shop_files(today)
    (tmp_path / "orders.csv").write_bytes(orders)
    (tmp_path / "items.csv").write_bytes(items)
    files = tmp_path / "orders.csv", "--items", tmp_path / "items.csv"
    ((partner, share),) = answers.commissions.items()
    assert f"--commission {partner}=" in cli("setup", *files, "--partner", partner).err
    assert "--control is for a hotel" in cli("setup", *files, "--control", "rates").err
    assert "--salvage is for a shop" in cli("setup", export(tmp_path), "--salvage", "15%").err

    result = cli("setup", *files, "--commission", f"{partner}={share}", "--salvage", "15%")
    assert result.out.split()[:4] == ["item", "stock", "orders", "price"], result.err
    item = client.get("/products").json()["products"][0]
    assert item["salvage"] == approx(0.15 * item["r_h"])
    assert cli("setup", files[0], "--json").json()["accepted"] == 0
    assert cli("setup", "--json").json()["business"] == "shop"
    assert "best fixed week" in cli("backtest", *files).out
