"""An undone load leaves the store as it would have been without it."""

import os
import random
import time
from contextlib import closing
from datetime import timedelta
from itertools import count

import pytest

from service.base.settings import Settings
from service.files.answers import Answers
from service.files.report import Report
from service.files.tables import Export
from service.hotel.bookings_only import BookingsPlan
from service.setup.run import Files, Setup
from service.store import draft
from service.store.base import StoreDown
from service.store.redis import RedisStore
from service.store.repository import Repository
from service.store.sqlite import SqliteStore
from tests.engine import Table, sweep
from tests.forks import Fork
from tests.loading import TERMS, TODAY, as_bytes, changed_overnight, contents, rows_of, saved
from tests.samples import SUITE, post
from tests.shops import ITEMS, NEW, ORDERS, item_row

AT = f"{TODAY}T12:00:00Z"


def loads(cli):
    return cli("undo", "--list", "--json").json()["loads"]


@pytest.fixture
def apart(monkeypatch, tmp_path):
    """Runs a function on a new store of its own, and gives what that then holds."""
    numbers = count()

    def run(work):
        with monkeypatch.context() as other:
            other.delenv("SWITCHPOINT_REDIS_URL", raising=False)
            other.setenv("SWITCHPOINT_DATA_DIR", str(tmp_path / f"apart{next(numbers)}"))
            return work(), contents()

    return run


def random_load(rng, folder, name):
    """The words of a command, for one of two hotels, of three mornings, and of some room types."""
    if rng.random() < 0.2:
        ordered = rng.sample(range(30), 12)
        lines = [
            f"{n},{NEW + timedelta(n % 9)},coat,{rng.choice([1, 1, 2, -1])},100,Web"
            for n in ordered
        ]
        (folder / name).write_text("\n".join([ORDERS, *lines]))
        (folder / f"{name}i").write_text(f"{ITEMS}\n{item_row('coat', rng.randint(20, 30))}")
        flags = (
            "--markdown",
            "30%",
            "--volume",
            "30off=2",
            "--expected-sales",
            20,
            "--as-of",
            NEW + timedelta(10),
        )
        return "setup", folder / name, "--items", folder / f"{name}i", "--property", "shop", *flags
    rooms = rng.choice([["Double"], ["Twin"], ["Double", "Twin"]])
    rows = rows_of(rng.choice([1, 1, 2]), TODAY - timedelta(rng.randrange(3)), rooms)
    rows = changed_overnight(rows) if rng.random() < 0.5 else rows
    flags = rng.choice([TERMS, (*TERMS[:3], "booking_id=")])
    words = ("setup", *flags) if rng.random() < 0.3 else ("import", *flags[2:])
    rows[0][0] = name  # So that it is never the same file again.
    return (
        words[0],
        saved(folder, rows, name),
        *words[1:],
        *rng.choice([(), (), ("--property", "p")]),
    )


def random_delivery(rng, name):
    _, key, booked, arrival, nights, _, room, channel, _ = rng.choice(rows_of()[-60:])
    data = {"booking_id": key, "product": room, "date": str(arrival), "channel": channel}
    kind = rng.choice(["booking.confirmed", "booking.cancelled", "capacity.changed"])
    event = {"id": name, "type": kind, "timestamp": f"{booked}T10:00:00Z"}
    return event | {
        "data": data | {"nights": nights, "capacity": 3},
        "property": rng.choice([None, "p"]),
    }


@pytest.mark.parametrize("seed", range(int(os.environ.get("UNDO_SEEDS", 1))))
def test_random_loads_webhooks_and_undos_equal_a_store_without_the_undone(
    store, cli, start, apart, tmp_path, seed
):
    """A client of the feed follows all along, from a worker that holds the seasons in memory."""
    rng, http, kept, undone = random.Random(seed), start(), [], 0
    http.put("/products/Twin", json=SUITE | {"channels": {"partner": "partner"}})
    table = Table(http, at=AT, days=40)
    for step in range(int(os.environ.get("UNDO_STEPS", 24))):
        if (draw := rng.random()) < 0.4:
            if cli(*(words := random_load(rng, tmp_path, f"file{step}"))).status == 0:
                kept.append((loads(cli)[0]["id"], words))
        elif draw < 0.65:
            kept.append((None, event := random_delivery(rng, f"e{step}")))
            post(http, event).raise_for_status()
        elif listed := loads(cli):
            result = cli("undo", key := rng.choice(listed[:3])["id"])
            assert result.status == 0 or (key != listed[0]["id"] and "First undo" in result.err)
            kept = [own for own in kept if own[0] != key or result.status]
            undone += not result.status
        table.poll()

    def replay():
        other = start()
        other.put("/products/Twin", json=SUITE | {"channels": {"partner": "partner"}})
        for key, what in kept:
            assert cli(*what).status == 0 if key else post(other, what).is_success
        return sweep(other, at=AT, days=40)

    assert (table.rows, contents()) == apart(replay)
    assert undone or seed


def test_all_that_came_another_way_stays_and_the_file_loads_as_it_first_did(
    store, cli, client, tmp_path
):
    first = "setup", saved(tmp_path, rows_of(day=TODAY - timedelta(30))), *TERMS, "--json"
    second = "setup", saved(tmp_path, rows_of(2), "other.csv"), "--capacity", "Twin=9", "--json"
    cli(*first)
    before, printed = contents(), cli(*second)
    after, dates = contents(), {"from": str(TODAY), "to": str(TODAY)}
    assert f"`switchpoint undo {loads(cli)[0]['id']}`" in printed.err
    assert (loads(cli)[0]["files"], loads(cli)[0]["bookings"]) == (["other.csv"], len(rows_of(2)))
    assert "other.csv" in cli("undo").out
    assert contents() == before
    assert (cli(*second).out, contents()) == (printed.out, after)

    client.patch("/products/Twin/seasons", params=dates, json={"demand": 2}).raise_for_status()
    done = {"product": "Twin", "do": "close"} | dates
    client.post("/actions/done", json={"actions": [done]}).raise_for_status()
    client.put("/products/Double", json=SUITE)
    own = set(contents()["events"]) - set(after["events"])
    assert [cli("undo").status for _ in range(3)] == [0, 0, 1]
    assert (set(contents()["events"]), len(own)) == (own, 2)
    assert (list(contents()["products"]), contents()["notes"]) == (["Double"], {})


def test_a_load_is_undone_only_after_those_that_build_on_it(store, cli, client, tmp_path):
    for name, room in (("a", "Double"), ("b", "Twin"), ("c", "Double")):
        file = saved(tmp_path, rows_of(rooms=[room]), name)
        file.write_text(file.read_text().replace("Ref", "booking_id"))
        cli("import", file)
    c, b, a = (own["id"] for own in client.get("/loads").json()["loads"])
    refused = cli("undo", a)
    assert (
        refused.status,
        f"load {c})" in refused.err.partition("First undo c (")[2],
        b in refused.err,
    ) == (
        1,
        True,
        False,
    )
    assert [cli("undo", key).status for key in (b, b, c, a)] == [0, 1, 0, 0]
    assert contents()["events"] == []


def test_each_property_keeps_its_last_ten_loads(cli, client, tmp_path):
    file = saved(tmp_path, rows_of()[:3])
    for name in "a" + "b" * 12:
        cli("import", file, "--property", name)
    assert [own["of"] for own in loads(cli)] == [["b"]] * 10
    assert [cli("undo", "--property", "b").status for _ in range(11)] == [0] * 10 + [1]
    assert len(client.get("/loads?property=a").json()["loads"]) == 1
    assert cli("undo").status == 0
    assert client.get("/products").json()["all_properties"] == ["b"]


@pytest.mark.parametrize(
    ("wrong", "right"),
    [
        (["booking_id=No"], "booking_id=Ref"),
        (["booking_id=Ref", "product=Meal"], "product=product"),
        (["booking_id=Ref", "status="], "status=status"),
    ],
)
def test_a_corrected_column_replaces_the_earlier_reading(store, cli, apart, tmp_path, wrong, right):
    file, columns = saved(tmp_path, rows_of()), [w for own in wrong for w in ("--column", own)]
    assert cli("setup", file, *TERMS[:2], *columns).status == 0
    assert cli("setup", "--control", "stays").status == 0
    assert "replaces the earlier reading" in cli("setup", file, "--column", right).err
    flags = *TERMS, "--column", right, "--control", "stays"
    assert contents() == apart(lambda: cli("setup", file, *flags))[1]
    assert cli("setup", file, "--column", right, "--json").json()["accepted"] == 0
    assert len(loads(cli)) == 2


def test_a_reading_that_later_files_build_on_stays_with_a_warning(cli, tmp_path):
    file = saved(tmp_path, rows_of(day=TODAY - timedelta(1)))
    cli("import", file, "--column", "booking_id=No")
    cli("import", saved(tmp_path, rows_of(), "later.csv"))
    warned = cli("import", file, "--column", "booking_id=Ref").err
    assert loads(cli)[1]["id"] in warned.partition("unless you first undo later.csv")[2]


def test_a_load_that_another_has_overtaken_starts_anew(store, cli, apart, tmp_path):
    older, newer = rows_of(), changed_overnight(rows_of())
    with closing(Repository.open(Settings())) as repo:
        files, said = (
            Files("hotel", [Export("b", as_bytes(newer))]),
            Answers(columns={"booking_id": "Ref"}),
        )
        waiting = Setup(repo, files, said, Report(), lambda own, _: own, BookingsPlan)
        cli("import", saved(tmp_path, older, "a"), *TERMS[2:])
        waiting.store()
    assert waiting.wire()["changes"] == {"new": 0, "changed": 2, "cancelled": 1, "revived": 0}
    in_turn = [saved(tmp_path, older, "a"), saved(tmp_path, newer, "b")]
    assert contents() == apart(lambda: [cli("import", own, *TERMS[2:]) for own in in_turn])[1]


@pytest.mark.parametrize("cure", ["undo", "again"])
def test_a_load_in_parts_that_is_cut_off_can_be_undone_or_completed(
    store, cli, apart, tmp_path, monkeypatch, cure
):
    words, empty = ("setup", saved(tmp_path, rows_of()), *TERMS), contents()
    whole, kind, calls = (
        apart(lambda: cli(*words))[1],
        RedisStore if store else SqliteStore,
        count(),
    )
    monkeypatch.setattr(draft, "MOST_AT_ONCE", 100)
    monkeypatch.setattr(draft, "ROWS_A_WRITE", 200)

    def failing(self, edit, write=kind.write):
        if next(calls) == 3:
            raise StoreDown("a kill")
        write(self, edit)

    monkeypatch.setattr(kind, "write", failing)
    assert cli(*words).status == 1
    assert (contents()["products"], bool(contents()["events"])) == ({}, True)
    assert "(cut off)" in cli("undo", "--list").out
    assert cli(*(words if cure == "again" else ["undo"])).status == 0
    assert contents() == (whole if cure == "again" else empty)
    assert [own["finished"] for own in loads(cli)] == [True] * (cure == "again")


@pytest.mark.slow
@pytest.mark.parametrize("words", [["undo"], ["reset", "--yes"]])
def test_a_kill_leaves_the_state_before_or_the_state_after(store, cli, tmp_path, words):
    load = "setup", saved(tmp_path, rows_of(rooms=[f"{n} Room" for n in range(8)])), *TERMS

    def run(seconds=None):
        process, began = Fork(words, dict(os.environ), tmp_path / "log"), time.monotonic()
        process.wait(seconds)
        process.kill()
        process.wait()
        return time.monotonic() - began

    cli(*load)
    before, whole, after = contents(), run(), contents()
    assert (after["events"], cli(*load).status) == ([], 0)
    for share in range(3, 14):
        run(share / 12 * whole)
        assert (contents(), len(loads(cli))) in ((before, 1), (after, 0))
        if not loads(cli):
            cli(*load)
