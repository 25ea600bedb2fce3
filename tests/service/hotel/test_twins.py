"""A booking that comes under a made-up id and under its real one counts once."""

import pytest

from tests.deliveries import State, beds24
from tests.samples import NIGHT, SUITE, season
from tests.synthetic import HEADER, as_csv

ROWS = [
    ["1", "2027-03-03 10:00", NIGHT, 1, "suite", "direct", "confirmed"],
    ["2", "2027-03-03 11:00", NIGHT, 1, "suite", "direct", "confirmed"],
    ["3", "2027-03-03 12:00", NIGHT, 1, "suite", "direct", "cancelled"],
    ["4", "2027-03-06 10:00", "2027-03-29", 2, "suite", "partner", "confirmed"],
]
SAID = "also known by their real ids"


@pytest.fixture
def http(store, start):
    client = start()
    client.put("/products/suite", json=SUITE | {"aliases": ["beds24:2002"]})
    return client


@pytest.fixture
def load(cli, tmp_path):
    def run(rows, ids):
        first = 0 if ids else 1
        (tmp_path / "export.csv").write_text(as_csv([row[first:] for row in rows], HEADER[first:]))
        result = cli("import", tmp_path / "export.csv", "--json")
        assert result.status == 0, result.err
        return result

    return run


def state(http):
    return season(http).json()["state"]


@pytest.mark.parametrize("ids_first", [False, True])
def test_an_export_with_ids_and_one_without_count_once(http, load, ids_first):
    assert SAID not in load(ROWS, ids_first).err
    before = state(http)
    assert (before["q"], before["alpha"]) == (7, 4)
    assert SAID in load(ROWS, not ids_first).err
    assert state(http) == before
    for ids in (False, True):
        assert (load(ROWS, ids).json()["accepted"], state(http)) == (0, before)


def test_the_export_with_ids_may_be_newer(http, load):
    load(ROWS, ids=False)
    newer = [[*ROWS[0][:-1], "cancelled"], *ROWS[1:], ["5", "2027-03-08", *ROWS[0][2:]]]
    load([*newer, ["6", *newer[-1][1:]]], ids=True)
    assert state(http)["q"] == 6


def test_a_booking_from_the_webhook_is_known_in_an_export_without_ids(http, load):
    load(ROWS, ids=False)
    assert http.post("/webhooks/beds24", json=beds24(State(changed=8, made=8))).is_success
    alike = ["", "2027-03-08", *ROWS[0][2:]]
    load([*ROWS, alike], ids=False)
    assert state(http)["q"] == 6
    load([*ROWS, alike, alike], ids=False)
    assert state(http)["q"] == 5


def test_a_few_likenesses_between_the_exports_of_two_systems_are_chance(http, load):
    load([["", f"2027-03-0{day}", *ROWS[0][2:]] for day in (1, 3, 4)], ids=False)
    others = [[f"b{day}", f"2027-03-0{day}", *ROWS[0][2:]] for day in (4, 7, 9)]
    assert SAID not in load(others, ids=True).err
    assert state(http)["q"] == 4
