"""POST /compare, and the commands compare and figures."""

import csv
import sys
from itertools import groupby

import pytest
from pytest import approx

from tests.samples import FLAGS, STATE, faults


def compare(http, **changes):
    return http.post("/compare", json=STATE | changes)


def test_revenue_comes_in_the_unit_of_the_margins(client):
    answer = compare(client, r_l=60, r_h=100).json()
    fluid = answer["revenue"].pop("fluid")
    expected = {"optimal": 397.7953, "no_learning": 387.0811, "no_sharing": 366.6995}
    assert answer["revenue"] == approx(expected | {"heuristic": 397.1928})
    assert expected["no_sharing"] < fluid < expected["optimal"]
    assert answer["value_of_learning"] == approx(397.7953 - 387.0811, abs=1e-3)
    assert answer["value_of_sharing"] == approx(387.0811 - 366.6995, abs=1e-3)


@pytest.mark.parametrize("closed", [{"q": 0}, {"t": 0}])
def test_a_closed_season_earns_nothing(client, closed):
    assert set(compare(client, simulate=10, **closed).json()["revenue"].values()) == {0}


@pytest.mark.parametrize(
    "change", [{"q": 1001}, {"t": 1e13}, {"simulate": 1}, {"simulate": 10**6, "q": 101}]
)
def test_limits(client, change):
    assert faults(compare(client, **change)) == [next(iter(change))]


def test_one_unit_sold_direct_has_a_known_distribution(cli):
    flags = ["--q", 1, "--alpha", 1, "--beta", 1, "--t", 3, "--theta-l", 4, "--r-l", 0.6]
    result = cli("compare", *flags, "--simulate", 100_000, "--json").json()
    direct = result["simulation"]["policies"]["no_sharing"]
    error = (0.75 * 0.25 / 100_000) ** 0.5
    assert direct["sell_out"]["mean"] == approx(0.75, abs=4 * error)
    assert direct["sell_out"]["standard_error"] == approx(error, rel=0.02)
    assert (direct["percentiles"]["5"], direct["percentiles"]["50"]) == (0, 1)
    assert direct["partner_share"]["mean"] == 0
    assert 0 < result["simulation"]["policies"]["optimal"]["partner_share"]["mean"] < 1


def test_the_command_prints_tables(cli):
    printed = cli("compare", *FLAGS, "--simulate", 1000).out
    assert "Value of learning: 0.1071" in printed
    assert "1,000 simulated seasons" in printed


@pytest.mark.slow
def test_figures(cli, tmp_path):
    assert len(cli("figures", "--out", tmp_path / "out", "--json").json()["files"]) == 16
    for number in range(1, 8):
        assert (tmp_path / f"out/figure{number}.png").read_bytes().startswith(b"\x89PNG")
    rows = csv.DictReader((tmp_path / "out/figure3.csv").read_text().splitlines())
    stretches = [key for key, _ in groupby(rows, lambda row: (row["path"], row["channel"]))]
    assert [channel for path, channel in stretches if path == "paper"] == ["L"]
    assert "LHL" in "".join(channel for path, channel in stretches if path == "sale")


def test_figures_say_what_to_install(cli, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert "pip install matplotlib" in cli("figures", "--out", tmp_path).err
