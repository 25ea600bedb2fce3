"""Erasing a product, a property or everything, and restoring a backup."""

import base64
import json
from datetime import timedelta
from pathlib import Path

import pytest

from tests.engine import Table, sweep
from tests.loading import HEADER, TERMS, TODAY, contents, rows_of, saved
from tests.samples import STORY, SUITE, cancelled, confirmed, faults, post, season
from tests.servers import ROOT
from tests.shops import ITEMS, NEW, ORDERS, PRICE, item_row
from tests.synthetic import as_csv


def erase(cli, *flags):
    return cli("reset", *flags, "--yes", "--json").json()


def test_a_product_goes_with_its_events_and_no_other_changes(store, client, cli):
    client.put("/products/suite", json=SUITE)
    post(client, [*STORY, confirmed("came", 5, "came")])
    without = contents()
    client.put("/products/loft", json=SUITE | {"aliases": ["attic"]})
    others = [confirmed("a", 3, "a", product="attic"), cancelled("a2", 4, "a")]
    others += [confirmed("went", 3, "went"), confirmed("went2", 4, "went", product="loft")]
    post(client, [*others, confirmed("came0", 3, "came", product="loft")])
    before, table, state = contents(), Table(client), season(client).json()["state"]
    table.poll()

    assert cli("reset", "--product", "loft").status == 1
    erased = erase(cli, "--product", "loft")
    assert (erased["products"], erased["events"], contents()) == (1, 5, without)
    table.poll()
    assert (table.rows, season(client).json()["state"]) == (sweep(client), pytest.approx(state))
    assert cli("import", erased["backup"]).status == 0
    assert contents() == before
    assert cli("reset", "--product", "none", "--yes").status == 1


def test_a_false_room_type_of_release_1_2_goes_and_its_bookings_can_still_change(
    store, cli, tmp_path
):
    """Its bookings had moved on to the right room type, as a second reading left them."""
    rows = rows_of(rooms=["Double"])
    cli("import", saved(tmp_path, rows), *TERMS[2:], "--column", "product=Meal")
    cli("import", saved(tmp_path, rows[::-1]), "--column", "product=product")
    for meal in ("Breakfast", "Half board"):
        erase(cli, "--product", meal)
    assert list(contents()["spans"]) == ["Double"]
    longer = [[*row[:4], row[4] + 1, *row[5:]] for row in rows]
    assert cli("import", saved(tmp_path, longer), "--json").json()["accepted"] >= len(rows)


def test_what_a_release_stored_belongs_to_no_load_and_can_be_erased(fill, cli):
    fill(ROOT / "tests/stored/3")
    assert cli("undo").status == 1
    for name in [*contents()["products"], "beds24:2002"]:
        erase(cli, "--product", name)
    assert (contents()["products"], contents()["events"]) == ({}, [])


def test_an_erased_item_does_not_return_with_the_next_orders(store, cli, tmp_path):
    (items := tmp_path / "items").write_text(
        "\n".join([ITEMS, item_row("coat", 9), item_row("hat", 9)])
    )
    (orders := tmp_path / "orders").write_text(
        f"{ORDERS}\n1,{NEW},hat,1,{PRICE},Web\n2,{NEW},coat,1,{PRICE},Web"
    )
    flags = "--property", "a", "--as-of", NEW + timedelta(3)
    cli(
        "setup",
        orders,
        "--items",
        items,
        "--markdown",
        "30%",
        "--volume",
        "30off=2",
        "--expected-sales",
        5,
        *flags,
    )
    assert erase(cli, "--property", "a", "--product", "hat")["events"] == 1
    assert cli("setup", orders, *flags).status == 0
    assert list(contents()["products"]) == ["a:coat"]


def test_a_property_or_everything_goes_whole(store, client, cli, tmp_path):
    empty, file = contents(), saved(tmp_path, rows_of())
    cli("setup", file, *TERMS, "--property", "ab")
    without, table = contents(), Table(client, at=f"{TODAY}T00:00:00Z")
    cli("setup", file, *TERMS, "--property", "a")
    post(client, cancelled("lone", 3, "never seen") | {"property": "a"})
    table.poll()
    assert erase(cli, "--property", "a")["products"] == 2
    table.poll()
    assert (contents(), {key[0] for key in table.rows}) == (without, {"ab:Double", "ab:Twin"})
    assert [own["of"] for own in client.get("/loads").json()["loads"]] == [["ab"]]
    assert "no property a" in cli("reset", "--property", "a", "--yes").err
    erase(cli)
    assert (table.poll(), table.rows, contents(), client.get("/loads").json()) == (
        [],
        {},
        empty,
        {"loads": []},
    )


@pytest.mark.parametrize("flags", [(), ("--product", "Twin")])
def test_no_load_from_before_an_erasure_is_undone_at_anothers_cost(cli, tmp_path, flags):
    """The first load alone has a's bookings, and the one that builds on it is b's too."""
    rows, both = rows_of(), tmp_path / "both.csv"
    cli("import", saved(tmp_path, rows), *TERMS[2:], "--property", "c")
    cli("import", saved(tmp_path, rows), *TERMS[2:], "--property", "a")
    both.write_text(as_csv([[*row, name] for name in "ab" for row in rows], [*HEADER, "Hotel"]))
    assert cli("import", both, *TERMS[2:], "--each-property").status == 0
    erase(cli, "--property", "b", *flags)
    assert [own["of"] for own in cli("undo", "--list", "--json").json()["loads"]] == [["c"]]


def test_nothing_is_erased_without_a_backup(client, cli, tmp_path):
    post(client, STORY)
    (tmp_path / "data/backups").write_text("in the way")
    assert "no backup could be saved" in cli("reset", "--yes").err
    assert len(contents()["events"]) == len(STORY)


def test_the_routes_undo_erase_and_restore(store, client, cli, tmp_path):
    def restore(content, **more):
        file = {"name": "b.jsonl", "content": base64.b64encode(content).decode()}
        return client.post("/backup", json={"file": file, **more})

    client.put("/products/suite", json=SUITE)
    post(client, STORY)
    good, backup = contents(), client.get("/backup").content
    for _ in range(2):
        cli("setup", saved(tmp_path, rows_of()), *TERMS)
    last, first = (own["id"] for own in client.get("/loads").json()["loads"])
    statuses = [client.delete(f"/loads/{key}").status_code for key in (first, last, last)]
    assert statuses == [409, 200, 404]
    assert client.delete("/products/suite?events=true").json()["events"] == len(STORY)
    assert client.delete("/products/suite?events=true").status_code == 404
    assert "cut short" in restore(backup[:-40].rpartition(b"\n")[0], replace=True).json()["detail"]
    assert restore(backup.decode().encode("utf-16")).json()["accepted"] == len(STORY)
    assert list(contents()["products"]) == ["Double", "Twin", "suite"]
    client.put("/products/suite", json=SUITE | {"capacity": 99})
    assert (restore(backup).json()["products"], contents()["products"]["suite"]["capacity"]) == (
        0,
        99,
    )
    assert b"Twin" in Path(restore(backup, replace=True).json()["backup"]).read_bytes()
    assert (contents(), client.get("/loads").json()["loads"]) == (good, [])
    assert faults(client.post("/reset", json={})) == ["confirm"]
    assert client.post("/reset", json={"confirm": True}).json()["events"] == len(STORY)
    file = {"name": "b.jsonl", "content": base64.b64encode(backup).decode()}
    assert "is a backup" in json.dumps(client.post("/setup/preview", json={"files": [file]}).json())
