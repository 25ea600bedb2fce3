"""Two hotels in one store: each has a Double and a booking 1001, and they never meet."""

import json
from datetime import date

import pytest

from tests import synthetic
from tests.deliveries import VENDORS, State, order, order_line, send
from tests.engine import ITEM
from tests.reading import EXPORTS
from tests.samples import SUITE, cancelled, confirmed, faults, march, post, receipt, season
from tests.servers import ROOT

NEW, REPEAT = {"accepted": 1, "duplicates": 0}, {"accepted": 0, "duplicates": 1}
TERMS = "--commission", "20%", "--json"


def left(http, *products):
    return [season(http, product=name).json()["state"]["q"] for name in products]


def stored(cli, kind):
    lines = map(json.loads, cli("export").out.splitlines())
    return [line for line in lines if kind in line]


@pytest.fixture
def http(store, client):
    for name in ("lisbon", "porto"):
        client.put(f"/products/{name}:suite", json=SUITE | {"aliases": [f"{name}:beds24:2002"]})
    return client


def test_one_booking_number_counts_in_each_property(http, cli):
    booking = confirmed("e1", 3, "1001")
    assert receipt(http.post("/webhooks/bookings?property=lisbon", json=booking)) == NEW
    both = [booking | {"property": name} for name in ("lisbon", "porto")]
    assert receipt(post(http, both)) == {"accepted": 1, "duplicates": 1}
    assert left(http, "lisbon:suite", "porto:suite") == [9, 9]
    http.post("/webhooks/bookings?property=porto", json=cancelled("e2", 4, "1001"))
    assert left(http, "lisbon:suite", "porto:suite") == [9, 10]
    assert sorted(line["event"]["id"] for line in stored(cli, "event")) == [
        *("lisbon:e1", "porto:e1", "porto:e2")
    ]
    listed = http.get("/products?property=porto").json()
    assert [own["id"] for own in listed["products"]] == ["porto:suite"]
    assert listed["all_properties"] == ["lisbon", "porto"]


def test_without_properties_the_receipt_warns_that_the_booking_moved(http):
    assert receipt(post(http, confirmed("e1", 3, "1001", product="lisbon:suite"))) == NEW
    assert receipt(post(http, confirmed("e2", 4, "1001", product="lisbon:beds24:2002"))) == NEW
    (warning,) = receipt(post(http, confirmed("e3", 5, "1001", product="porto:suite")))["warnings"]
    assert "'1001' has moved from 'lisbon:beds24:2002' to 'porto:suite'" in warning
    assert "all_properties" not in http.get("/products").json()


@pytest.mark.parametrize("vendor", VENDORS)
def test_a_vendors_delivery_is_a_repeat_only_within_its_property(http, vendor):
    for name in ("lisbon", "porto"):
        http.put(f"/products/{name}:suite", json=SUITE | {"aliases": [f"{name}:{vendor}:2002"]})
        counts = [send(http, vendor, State(), property=name)["accepted"] for _ in range(2)]
        assert counts == [1, 0]
    send(http, vendor, State(4, "cancelled"), property="porto")
    assert left(http, "lisbon:suite", "porto:suite") == [9, 10]


def test_two_shops_have_the_same_order(store, client):
    for name, units in (("a", 1), ("b", 3)):
        client.put(f"/products/{name}:COAT-M", json=ITEM | {"closes_on": "2027-03-30"})
        client.post(f"/webhooks/shopify?property={name}", json=order(order_line(quantity=units)))
    assert left(client, "a:COAT-M", "b:COAT-M") == [9, 7]


@pytest.mark.parametrize("name", ["lisbon", "Hotel Sol", {"id": 7}])
def test_an_event_that_was_stored_without_its_property_is_still_a_repeat(http, name):
    post(http, booking := confirmed("e1", 3))
    assert receipt(post(http, booking | {"property": name})) == REPEAT


def test_a_bad_property_is_refused_whole(http):
    good, hook = confirmed("e1", 3), "/webhooks/bookings?property="
    assert faults(post(http, [good, confirmed("e2", 3) | {"property": "a b"}])) == ["1.property"]
    assert faults(http.post(f"{hook}a:b", json=good)) == ["property"]
    assert faults(http.post(f"{hook}lisbon", json=good | {"property": "porto"})) == ["property"]
    assert faults(http.post(f"{hook}lisbon", json=good | {"id": "x" * 195})) == ["id"]
    assert faults(http.post("/webhooks/beds24?property=done", json={})) == ["property"]
    for route in ("products", "actions", "unclaimed"):
        assert faults(http.get(f"/{route}?property=a/b")) == ["property"]
    assert left(http, "lisbon:suite") == [10]


def test_the_lists_of_a_property_hold_nothing_of_another(http, cli):
    for name in ("lisbon", "porto", "lisbon2"):
        post(http, confirmed("e1", 3, product="Attic") | {"property": name})
    query = {"property": "lisbon", "at": march(11), "days": 20}
    listed = http.get("/actions", params=query).json()
    assert {action["product"] for action in listed["actions"]} == {"lisbon:suite"}
    assert [warning["product"] for warning in listed["warnings"]] == ["lisbon:Attic"]
    assert (
        http.get("/actions", params=query | {"product": "suite"}).json()["actions"]
        == listed["actions"]
    )
    flags = [word for name, value in query.items() for word in (f"--{name}", value)]
    assert cli("actions", *flags, "--json").json() == listed
    rooms = http.get("/unclaimed?property=porto&from=2027-03-01").json()["rooms"]
    assert [own["room"] for own in rooms] == ["porto:Attic"]


def history(seed):
    return synthetic.history(120, 4, 1, 3, seed, date(2024, 1, 1), longest=2)


@pytest.fixture
def files(tmp_path):
    """Two hotels' exports, with the same booking numbers, and one of both."""
    rows = {"Lisbon Centre": history(1), "porto": history(2)}
    for name, own in rows.items():
        (tmp_path / name).write_text(synthetic.as_csv(own))
    both = [[*row, name] for name, own in rows.items() for row in own] + [["Total", *[""] * 7]]
    (tmp_path / "both").write_text(synthetic.as_csv(both, [*synthetic.HEADER, "Hotel"]))
    return tmp_path


def test_a_property_is_set_up_as_it_would_be_alone(store, files, cli, monkeypatch, start):
    flags = "--alias", "suite=beds24:7", *TERMS
    cli(
        "setup",
        files / "Lisbon Centre",
        "--property",
        "lisbon",
        "--capacity",
        "lisbon:suite=3",
        *flags,
    )
    cli("setup", files / "Lisbon Centre", "--commission", "30%")
    among = cli("setup", files / "porto", "--property", "porto", *flags).json()
    assert cli("import", files / "porto", "--property", "porto", "--json").json()["accepted"] == 0
    refitted = cli("setup", "--property", "porto", "--json").json()["products"]
    estimate = cli("backtest", "--property", "porto", "--control", "nights", "--json").json()
    assert list(cli("setup", "--json").json()["products"]) == ["suite"]
    assert start().get("/products/lisbon:suite").json()["capacity"] == 3
    calendar = "/seasons?from=2024-03-01&at=2024-03-01T00:00:00Z"
    states = [
        own["state"] for own in start().get(f"/products/porto:suite{calendar}").json()["seasons"]
    ]

    monkeypatch.delenv("SWITCHPOINT_REDIS_URL", raising=False)
    monkeypatch.setenv("SWITCHPOINT_DATA_DIR", str(files / "alone"))
    alone = cli("setup", files / "porto", *flags).json()
    for theirs, own in (
        (among["products"], alone["products"]),
        (refitted, cli("setup", "--json").json()["products"]),
    ):
        assert theirs == {"porto:suite": own["suite"] | {"aliases": ["porto:beds24:7"]}}
    assert estimate == cli("backtest", "--control", "nights", "--json").json()
    assert states == [
        own["state"] for own in start().get(f"/products/suite{calendar}").json()["seasons"]
    ]


def test_a_webhook_replaces_a_propertys_imported_booking(http, cli, tmp_path):
    row = ["77", "2027-03-04", "2027-03-30", 1, "suite", "direct", "confirmed"]
    (tmp_path / "file.csv").write_text(synthetic.as_csv([row]))
    http.put("/products/re-import:suite", json=SUITE)
    post(http, cancelled("e1", 3, "77") | {"property": "re-import"})
    for name in ("re-import", "porto"):
        assert cli("import", tmp_path / "file.csv", "--property", name).status == 0
    assert left(http, "re-import:suite", "porto:suite") == [10, 9]


def test_each_property_of_a_file_is_as_if_it_came_alone(store, files, cli, monkeypatch):
    asked = cli("setup", files / "both", "--shared-ids", "rooms", *TERMS)
    assert (asked.status, "--each-property" in asked.err) == (1, True)
    together = cli(
        "setup", files / "both", "--each-property", "--capacity", "porto:suite=4", *TERMS
    )
    assert cli("import", files / "both", "--json").json()["accepted"] == 0
    events = sorted(map(str, stored(cli, "event")))

    monkeypatch.delenv("SWITCHPOINT_REDIS_URL", raising=False)
    monkeypatch.setenv("SWITCHPOINT_DATA_DIR", str(files / "apart"))
    lisbon = cli("setup", files / "Lisbon Centre", "--property", "Lisbon-Centre", *TERMS).json()
    porto = cli("setup", files / "porto", "--property", "porto", "--capacity", 4, *TERMS).json()
    assert together.json()["products"] == lisbon["products"] | porto["products"]
    assert events == sorted(map(str, stored(cli, "event")))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",porto\n", ",\n", "No property is named in 1 row"),
        (",porto\n", ",Lisbon/Centre\n", "would both be the property Lisbon-Centre"),
        (",Hotel\n", ",Xy\n", "has no column for property"),
    ],
)
def test_a_file_that_leaves_a_property_in_doubt_is_not_stored(files, cli, old, new, message):
    (files / "both").write_text((files / "both").read_text().replace(old, new, 1))
    result = cli("setup", files / "both", "--each-property", *TERMS)
    assert (result.status, message in result.err, stored(cli, "event")) == (1, True, [])


def test_remembered_answers_belong_to_their_property(store, cli):
    file = EXPORTS / "two-hotels.csv"
    heading, hotel = (line.split(",")[0] for line in file.read_text().splitlines()[:2])
    assert cli("import", file, "--property", "a", "--where", f"{heading}={hotel}").status == 0
    assert [cli("import", file, "--property", name).status for name in "ab"] == [0, 1]


def test_two_shops_keep_their_own_terms_and_lists(store, cli):
    files = ROOT / "examples/synthetic_orders.csv", "--items", ROOT / "examples/synthetic_items.csv"
    flags = "--as-of", "2026-11-16", "--json"
    first = cli("setup", *files, "--property", "a", "--commission", "Outlet=45%", *flags).json()
    assert cli("setup", *files, "--property", "b", *flags).status == 1
    again = cli("setup", files[0], "--property", "a", *flags).json()
    assert (again["accepted"], len(again["products"])) == (0, len(first["products"]))
    assert all(own["id"].startswith("a:") for own in first["products"])
