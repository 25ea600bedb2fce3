"""switchpoint setup: from an export to stored products and bookings."""

from datetime import date

import pytest
from pytest import approx

from service.files import tables
from tests import synthetic
from tests.deliveries import State, beds24
from tests.servers import ROOT
from tests.synthetic import as_export, demand, first_come

CHANNELS = {"Website": (2.5, 10), "Walk-in": (0.5, 1), "Booking.com": (3, 40), "Expedia": (1, 40)}
FLAT = ["--commission", "17%"]


def export(tmp_path, made=date(2024, 5, 1), rate=100, twin=3):
    stays = []
    for room, capacity in (("Double", 6), ("Twin/Bunk", twin)):
        stays += first_come(demand(260, 5, CHANNELS, longest=2, cancel=0.1, room=room), capacity)
    stays += demand(100, 5, {"Website": (0.05, 10), "Expedia": (0.05, 9)}, room="Loft")
    stays = [s._replace(amount=rate and rate * s.nights) for s in stays if s.booked < made]
    (path := tmp_path / f"{made}.csv").write_text(as_export(sorted(stays, key=lambda s: s.booked)))
    return path


def test_the_example_is_what_the_generator_makes():
    assert (ROOT / "examples/synthetic_hotel.csv").read_text() == synthetic.hotel()


def test_one_command_gives_a_calendar(store, cli, start, tmp_path):
    result = cli("setup", export(tmp_path), *FLAT, "--capacity", "double=6")
    assert result.status == 0, result.err
    assert "Taken as direct: 'Website', 'Walk-in'" in result.err
    assert "Taken as partner: 'Booking.com', 'Expedia'" in result.err
    assert "3 (guess)" in result.out
    assert "6 (guess)" not in result.out
    assert "Loft is skipped. Too thin to fit" in result.out

    http = start()
    double, twin = http.get("/products").json()["products"]
    assert (double["id"], twin["id"], twin["capacity"]) == ("Double", "Twin/Bunk", 3)
    assert (double["r_h"], double["currency"]) == (100, "EUR")
    query = {"at": "2024-03-01T00:00:00Z", "to": "2024-05-30"}
    seasons = http.get("/products/Double/seasons", params=query).json()["seasons"]
    assert {"H", "L"} <= {season["channel"] for season in seasons}
    assert not any(season["unknown_channels"] or season["overbooked"] for season in seasons)


def test_it_fits_as_fit_does(cli, tmp_path):
    flags = [export(tmp_path), "--commission", "Booking.com=17%", "--commission", "Expedia=22%"]
    stored = cli("setup", *flags, "--json").json()["products"]["Double"]
    del stored["estimated"]
    assert stored == cli("fit", *flags, "--product", "Double", "--capacity", 6).json()


def test_a_newer_export_refits_adds_what_changed_and_keeps_what_the_seller_set(
    cli, client, tmp_path
):
    first = cli("setup", export(tmp_path), *FLAT, "--json").json()
    assert cli("setup", export(tmp_path), "--json").json()["products"] == first["products"]
    own = {
        "capacity": 7,
        "control": "stays",
        "timezone": "Europe/Lisbon",
        "forecast_weight": 0.33,
        "learn_from": "both",
        "initial_channel": "H",
    }
    before = first["products"]["Double"]
    mapped = {"channels": before["channels"] | {"Agent Smith": "partner"}}
    assert client.put("/products/Double", json=before | own | mapped).is_success

    second = cli("setup", export(tmp_path, date(2024, 8, 1), 120, twin=4), "--json").json()
    after = client.get("/products/Double").json()
    assert after | own | mapped == after
    assert after["prior"] != before["prior"]
    commission = (1 - after["r_l"] / after["r_h"]) / (1 - 1 / after["theta_l"])
    assert (after["r_h"], commission) == (120, approx(0.17))
    assert second["products"]["Twin/Bunk"]["capacity"] == 4  # That was only a guess.
    assert min(second["accepted"], second["duplicates"]) > 0


def test_an_export_without_amounts_keeps_the_rate(cli, tmp_path):
    first = cli("setup", export(tmp_path), *FLAT, "--json").json()["products"]["Double"]
    again = cli("setup", export(tmp_path, rate=None), "--json").json()["products"]["Double"]
    assert again == first | {"r_l": approx(first["r_l"])}


def test_one_partner_can_be_repriced_alone(cli, tmp_path):
    path = export(tmp_path)
    cli("setup", path, "--commission", "Booking.com=17%", "--commission", "22%")
    products = cli("setup", path, "--commission", "expedia=25%", "--json").json()["products"]
    commissions = {p["name"]: p["commission"] for p in products["Double"]["partners"]}
    assert commissions == {"Booking.com": 0.17, "Expedia": 0.25}


def test_commissions_come_from_the_file_where_it_has_them(cli, tmp_path):
    path, paid = export(tmp_path), {"Booking.com": 0.15, "Expedia": 0.2}
    header, *rows = [line.split(",") for line in path.read_text().splitlines()]
    rows = [[*row, int(row[8].split()[0]) * paid.get(row[5], 0)] for row in rows]
    path.write_text(synthetic.as_csv(rows, [*header, "Commission amount"]))
    result = cli("setup", path, "--json")
    partners = result.json()["products"]["Double"]["partners"]
    assert {partner["name"]: partner["commission"] for partner in partners} == paid
    assert "Commissions, from the files: Booking.com 15.0%, Expedia 20.0%" in result.err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([*FLAT, "--capacity", "Dubble=6"], "'Dubble' to give a capacity; the files have 'Double'"),
        ([*FLAT, "--as-of", "2024-01-10"], "No room type can be fitted"),
        (
            [*FLAT, "--alias", "Dubble=beds24:1"],
            "'Dubble' to give an alias; the files have 'Double'",
        ),
        ([*FLAT, "--alias", "Double="], "aliases"),
        ([], "What commission does Booking.com take? (--commission Booking.com=N%)"),
    ],
)
def test_a_refusal_stores_nothing(cli, tmp_path, flags, message):
    result = cli("setup", export(tmp_path), *flags)
    assert (result.status, message in result.err) == (1, True), result.err
    assert len(cli("export").out.splitlines()) == 2


def test_a_product_that_claims_the_files_name_as_an_alias_is_the_one_refitted(
    cli, client, tmp_path
):
    first = cli("setup", export(tmp_path), *FLAT, "--json").json()["products"]["Double"]
    client.delete("/products/Double")
    client.put("/products/dbl", json=first | {"aliases": ["Double"]})
    query = {"at": "2024-04-01T00:00:00Z"}
    before = client.get("/products/dbl/seasons", params=query).json()["seasons"]
    assert list(cli("setup", export(tmp_path), "--json").json()["products"]) == ["Twin/Bunk", "dbl"]
    after = client.get("/products/dbl/seasons", params=query).json()["seasons"]
    assert [season["state"] for season in after] == [season["state"] for season in before]


def test_a_channel_that_is_neither_kind_can_be_said_to_be_so_and_stays_so(cli, client, tmp_path):
    flags = [*FLAT, "--block", "expedia"]
    first = cli("setup", export(tmp_path), *flags, "--json")
    assert "Expedia" not in first.err
    assert first.json()["products"]["Double"]["channels"]["expedia"] == "block"
    assert cli("setup", export(tmp_path), "--json").json()["products"] == first.json()["products"]
    warnings = client.get("/actions", params={"at": "2024-04-30T00:00:00Z"}).json()["warnings"]
    assert "unknown_channels" not in [warning["kind"] for warning in warnings]
    again = cli("setup", export(tmp_path), "--partner", "EXPEDIA", "--json").json()["products"]
    assert again["Double"]["theta_l"] > first.json()["products"]["Double"]["theta_l"]


def test_a_guess_follows_the_latest_export_down_as_well(cli, tmp_path):
    cli("setup", export(tmp_path, twin=4), *FLAT)
    again = cli("setup", export(tmp_path), "--json").json()
    assert again["products"]["Twin/Bunk"]["capacity"] == 3


def test_a_much_shorter_export_adds_its_bookings_but_replaces_no_fit(cli, client, tmp_path):
    cli("setup", export(tmp_path, date(2024, 8, 1)), *FLAT)
    before = client.get("/products/Double").json()
    result = cli("setup", short := export(tmp_path, date(2024, 3, 1)))
    said = result.err
    assert "Double keeps its earlier fit. These files have" in said
    assert client.get("/products/Double").json() == before
    cli("setup", short, "--train", said.split("--train ")[1].split()[0])
    assert client.get("/products/Double").json()["prior"] != before["prior"]


@pytest.mark.parametrize("made", [date(2024, 5, 1), date(2024, 1, 20)], ids=["fitted", "too thin"])
def test_an_alias_claims_a_vendors_room_and_is_kept(cli, client, tmp_path, made):
    cli("setup", export(tmp_path), *FLAT, "--alias", "Double=beds24:1")
    client.post("/webhooks/beds24", json=beds24(State()))
    assert client.get("/unclaimed", params={"from": "2027-03-01"}).json()["rooms"]
    assert cli("setup", export(tmp_path, made), "--alias", "double=beds24:2002").status == 0
    assert client.get("/products/Double").json()["aliases"] == ["beds24:1", "beds24:2002"]
    assert not client.get("/unclaimed", params={"from": "2027-03-01"}).json()["rooms"]


def test_a_capacity_far_below_the_bookings_is_said_to_be_a_what_if(cli, tmp_path):
    result = cli("setup", export(tmp_path), *FLAT, "--capacity", "Double=2")
    assert "taken as a what-if" in " ".join(result.out.split())


def test_a_partners_key_is_stored_under_its_proper_name(cli, tmp_path):
    rates = ["--commission", "booking=17%", "--commission", "Expedia=22%"]
    product = cli("setup", export(tmp_path), *rates, "--json").json()["products"]["Double"]
    assert [partner["name"] for partner in product["partners"]] == ["Booking.com", "Expedia"]


def test_a_selection_serves_the_next_export_until_it_is_taken_back(cli, tmp_path):
    def read(*flags):
        return cli("import", export(tmp_path), "--json", *flags).json()["bookings"]

    every, chosen = read(), read("--where", "Source=Website")
    assert read() == chosen < every
    assert read("--where", "Source=*") == read() == every


def test_a_file_is_opened_once(cli, tmp_path, monkeypatch):
    opened, real = [], tables.choose_encoding
    monkeypatch.setattr(tables, "choose_encoding", lambda *own: opened.append(1) or real(*own))
    (path := export(tmp_path)).write_text(path.read_text().replace("Booked on", "Zzz"))
    assert "--column booked_at=Zzz" in cli("setup", path, *FLAT).err.splitlines()[-1]
    assert len(opened) == 1
