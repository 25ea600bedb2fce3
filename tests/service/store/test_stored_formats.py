"""What each release stored still opens, whole. Never regenerate a sample in tests/stored."""

import json
from contextlib import closing

from pytest import approx

from service.base.settings import Settings
from service.store.event import Event
from service.store.formats import event_format
from service.store.repository import Repository
from tests.samples import STORY, SUITE, decide, post, receipt, resized, season
from tests.servers import ROOT

SAMPLES = ROOT / "tests/stored/1"


def lines(text):
    return sorted(json.dumps(json.loads(line), sort_keys=True) for line in text.splitlines())


def test_version_4_keeps_its_properties_apart_and_can_undo_its_load(fill, start, cli, request):
    """In porto the webhook has cancelled the file's booking 77, and brought one of its own."""
    fill(folder := SAMPLES.with_name("4"))
    http = start()

    def left():
        return [
            season(http, product=f"{name}:suite").json()["state"]["q"]
            for name in ("lisbon", "porto")
        ]

    assert (left(), http.get("/products").json()["all_properties"]) == ([7, 8], ["lisbon", "porto"])
    assert lines(cli("export").out) == lines((folder / "backup.jsonl").read_text("utf-8"))
    for route, body in json.loads((folder / "sent.json").read_text()).items():
        assert http.post(f"/webhooks/{route}", json=body).json()["accepted"] == 0
    again = cli("import", folder / "reservations.csv", "--property", "lisbon", "--json")
    assert again.json()["accepted"] == 0
    has_loads = "as stored" in request.node.name
    assert [cli("undo", "--property", "lisbon").status for _ in range(2)] == [0, int(not has_loads)]
    assert left() == [10 if has_loads else 7, 8]


def test_version_3_gives_the_same_advice_and_knows_its_repeats(fill, start, cli):
    """The two files need no flags, since the store's notes have them."""
    fill(folder := SAMPLES.with_name("3"))
    http = start()
    for product, advice in json.loads((folder / "advice.json").read_text()).items():
        own = season(http, product=product).json()
        for name, value in advice.items():
            assert own[name] == (value if name == "plan" else approx(value)), name
    assert lines(cli("export").out) == lines((folder / "backup.jsonl").read_text("utf-8"))
    for route, body in json.loads((folder / "sent.json").read_text()).items():
        assert http.post(f"/webhooks/{route}", json=body).json()["accepted"] == 0
    assert cli("import", folder / "reservations.csv", "--json").json()["accepted"] == 0
    orders = cli("setup", folder / "orders.csv", "--as-of", "2027-03-07", "--json")
    assert orders.json()["accepted"] == 0


def test_version_2_gives_the_same_state_and_knows_its_repeats(fill, start, cli):
    """β: a day with no partner, four with Booking.com, five with both."""
    fill(folder := SAMPLES.with_name("2"))
    http = start()
    state = {"q": 5, "alpha": 6, "beta": 10 + 1 + 4 * 2.2 + 5 * 3, "t": 20}
    assert season(http).json()["state"] == approx(state)
    for route, body in json.loads((folder / "sent.json").read_text()).items():
        assert http.post(f"/webhooks/{route}", json=body).json()["accepted"] == 0
    assert lines(cli("export").out) == lines((folder / "backup.jsonl").read_text("utf-8"))


def test_version_1_gives_the_same_state_and_knows_its_repeats(fill, start, cli):
    fill(SAMPLES)
    http = start()
    assert season(http, 15).json()["state"] == approx({"q": 6, "alpha": 5, "beta": 42, "t": 16})
    assert receipt(post(http, [*STORY, resized("e5", 12, 9)])) == {"accepted": 0, "duplicates": 5}
    assert cli("import", SAMPLES / "reservations.csv", "--json").json()["accepted"] == 0
    assert lines(cli("export").out) == lines((SAMPLES / "backup.jsonl").read_text("utf-8"))


def test_the_format_rises_only_with_what_version_1_cannot_hold(store, client, cli):
    client.put("/products/suite", json=SUITE)
    post(client, STORY)
    with closing(Repository.open(Settings())) as repo:
        assert repo.store.format() == 1
        repo.store.put_product("loft", json.dumps(SUITE | {"a_later_field": 1}))
        repo.delete_product("loft")
        repo.put_product("loft", repo.product("suite"))
        post(client, resized("e5", 12, 9)).raise_for_status()
        assert repo.store.format() == 2
    assert json.loads(cli("export").out.splitlines()[0])["version"] == 2


class LaterEvent(Event):
    def encode(self):
        return super().encode()[:-1] + ',"a_later_field":1}'


def test_only_an_event_that_is_stored_raises_the_format(store):
    first, second = (Event.from_wire(event) for event in STORY[:2])
    with closing(Repository.open(Settings())) as repo:
        repo.append_each([[first], [LaterEvent.from_wire(STORY[0])]])
        assert repo.store.format() == 1
        repo.append_each([[LaterEvent.from_wire(STORY[2])], [second]])
        assert repo.store.format() == 2
    assert event_format(first.encode().replace("booking.confirmed", "booking.other")) == 2


def test_a_grid_of_version_1_answers_without_a_solve(redis_server, start):
    key = "switchpoint:grid:1:4.0:0.6:13958643712:0.0"
    redis_server.client.set(key, (SAMPLES / "grid.bin").read_bytes())
    stored = decide(start(redis_url=redis_server.url), q=2, t=0.3).json()
    assert stored == approx(decide(start(), q=2, t=0.3).json() | {"source": "redis"})
