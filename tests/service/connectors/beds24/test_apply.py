"""`switchpoint apply --to beds24`, against a stand-in on loopback."""

import asyncio
import random
from itertools import count, product

import pytest

from api_schemas.products import Product
from service.base.errors import Refusal
from service.base.settings import Settings
from service.connectors.beds24 import client as api
from service.connectors.beds24.apply import target
from service.connectors.beds24.apply.channels import keys_of
from service.connectors.beds24.calendar import read_limits
from service.seasons.partners import Partners
from tests.beds24 import Beds24, dates, serving
from tests.samples import NIGHT, confirmed, march, post, season
from tests.servers import free_port
from tests.service.seasons.test_actions import BUSY, OPEN, done
from tests.service.seasons.test_floors import RATES
from tests.service.seasons.test_partners import TWO

ROOMS = {"aliases": ["beds24:2002", "beds24:2003"]}
CHANNELS = {"Booking.com": "partner", "Expedia": "partner", "Website": "direct"}
LINKED = OPEN | ROOMS | {"channels": CHANNELS}
DATES = dates("2027-03-28", NIGHT)
CELLS = list(product((2002, 2003), ("booking", "expedia"), DATES))
CLOSED = dict.fromkeys(CELLS, 0)


@pytest.fixture(autouse=True)
def beds24(monkeypatch, _own_environment):
    with serving(monkeypatch) as server:
        yield server


class Hotel:
    """A suite that is to be closed on DATES while it is busy. Each step takes a second."""

    def __init__(self, http, cli):
        self.http, self._cli, self._seconds = http, cli, count(1)
        http.put("/products/suite", json=LINKED)
        self.busy(True)

    def now(self):
        return "2027-03-11T00:{:02}:{:02}Z".format(*divmod(next(self._seconds), 60))

    def busy(self, busy):
        kind, now = "booking.confirmed" if busy else "booking.cancelled", self.now()
        data = BUSY["data"] | {"channel": "direct"}
        post(self.http, [{"id": now, "type": kind, "timestamp": now, "data": data}])

    def run(self, *flags):
        result = self._cli("apply", "--to", "beds24", "--at", self.now(), "--days", 20, *flags)
        assert "invented-" not in result.out + result.err  # As every token begins.
        return result

    def apply(self):
        return self.run("--yes")

    def closed(self):
        """The dates that are recorded as closed."""
        return [d for d in DATES if season(self.http, 12, d).json()["current_channel"] == "H"]


@pytest.fixture
def hotel(client, cli):
    return Hotel(client, cli)


def test_the_partner_is_closed_and_opened_again_on_every_room(store, hotel, beds24):
    others = {(2002, "airbnb", NIGHT): 0, (2002, "booking", "2027-03-31"): 2}
    beds24.limits = dict(others)
    assert (hotel.apply().status, hotel.closed(), beds24.limits) == (0, DATES, others | CLOSED)
    assert hotel.apply().out == "Nothing to change.\n"
    hotel.busy(False)
    assert (hotel.apply().status, hotel.closed(), beds24.limits) == (0, [], others)
    assert (hotel.apply().out, len(beds24.writes)) == ("Nothing to change.\n", 2)


def test_where_a_numeric_0_is_dropped_the_closure_is_sent_as_text(store, hotel, beds24):
    beds24.zero = "0"
    assert (hotel.apply().status, hotel.closed(), beds24.limits) == (0, DATES, CLOSED)
    assert (hotel.apply().out, len(beds24.writes)) == ("Nothing to change.\n", 2)
    hotel.busy(False)
    assert (hotel.apply().status, hotel.closed(), beds24.limits) == (0, [], {})


def test_where_a_0_is_read_as_text_the_hotels_own_closure_is_known(hotel, beds24):
    beds24.zero, beds24.limits = "0", {CELLS[0]: 0}
    hotel.apply()
    hotel.busy(False)
    assert (hotel.apply().status, beds24.limits) == (0, {CELLS[0]: 0})


def test_floors_are_not_sent_and_not_recorded(hotel, beds24):
    hotel.http.put("/products/suite", json=RATES | ROOMS | {"capacity": 10})
    result = hotel.apply()
    assert (result.status, beds24.writes) == (1, [])
    assert "Not done, because Switchpoint sends Beds24 no prices" in result.out
    assert {action["do"] for action in hotel.run("--json").json()["failed"]} == {"floor"}


def test_a_dry_run_needs_no_token_and_makes_no_call(hotel, beds24, monkeypatch):
    monkeypatch.delenv("SWITCHPOINT_BEDS24_REFRESH_TOKEN")
    assert "close partner" in hotel.run().out
    assert "needs SWITCHPOINT_BEDS24_REFRESH_TOKEN" in hotel.apply().err
    assert (beds24.requests, hotel.closed()) == ([], [])


def test_one_of_several_partners_is_closed_alone(hotel, beds24):
    hotel.http.put("/products/suite", json=TWO | ROOMS | {"initial_channel": "L"})
    first, _ = hotel.run("--json").json()["actions"]
    hotel.run("--yes", "--min-worth", first["worth"] * 0.999)
    assert beds24.limits == {cell: 0 for cell in CELLS if cell[1] == "expedia"}
    assert season(hotel.http, 12).json()["current_partners"] == ["Booking.com"]


def test_a_date_with_a_limit_of_the_hotels_is_left_whole(hotel, beds24):
    beds24.limits = {(2003, "expedia", DATES[1]): 2}
    result = hotel.apply()
    assert (result.status, hotel.closed()) == (0, [DATES[0], NIGHT])
    assert "its own limit on expedia for room 2003" in result.out
    assert [limit for cell, limit in beds24.limits.items() if cell[2] == DATES[1]] == [2]


def test_opening_lifts_only_what_closing_set(hotel, beds24):
    theirs = {cell: 0 for cell in CELLS if cell[2] == NIGHT or cell[:2] == (2002, "expedia")}
    beds24.limits = dict(theirs)
    hotel.apply()
    assert (hotel.closed(), beds24.limits) == (DATES, CLOSED)
    beds24.limits[CELLS[0]] = theirs[CELLS[0]] = 3
    hotel.busy(False)
    result = hotel.apply()
    assert (result.status, hotel.closed(), beds24.limits) == (0, [NIGHT], theirs)
    assert "the hotel itself has closed expedia for room 2002; only the rest" in result.out


def test_a_closure_by_hand_stays_though_it_was_recorded_and_once_ours(hotel, beds24):
    hotel.apply()
    hotel.busy(False)
    hotel.apply()
    beds24.limits = dict(CLOSED)
    action = {"product": "suite", "do": "close", "from": DATES[0], "to": NIGHT}
    done(hotel.http, [action], at=hotel.now())
    assert "Held back" in hotel.apply().out
    assert (hotel.closed(), beds24.limits) == (DATES, CLOSED)


@pytest.mark.parametrize(
    ("fault", "words"), [("refused", "invented fault"), ("ignored", "does not show it")]
)
def test_a_date_that_fails_on_one_room_inside_a_201_is_not_recorded(hotel, beds24, fault, words):
    setattr(beds24, fault, {(2003, NIGHT)})
    result = hotel.apply()
    assert (result.status, hotel.closed(), words in result.out) == (1, DATES[:2], True)
    setattr(beds24, fault, set())
    assert (hotel.apply().status, hotel.closed(), beds24.limits) == (0, DATES, CLOSED)


@pytest.mark.parametrize("opening", [False, True])
@pytest.mark.parametrize("advice_turns", [False, True])
def test_a_change_that_was_made_but_not_recorded_is_settled(hotel, beds24, opening, advice_turns):
    if opening:
        hotel.apply()
        hotel.busy(False)
    beds24.hang_up_after_writing = True
    assert hotel.apply().status == 1
    assert (hotel.closed(), beds24.limits) == ((DATES, {}) if opening else ([], CLOSED))
    beds24.hang_up_after_writing = False
    hotel.busy(busy := opening == advice_turns)
    assert hotel.apply().status == 0
    assert (hotel.closed(), beds24.limits) == ((DATES, CLOSED) if busy else ([], {}))
    assert hotel.apply().out == "Nothing to change.\n"
    hotel.busy(False)
    assert (hotel.apply().status, hotel.closed(), beds24.limits) == (0, [], {})


def test_a_closure_by_hand_after_a_refusal_is_the_hotels(hotel, beds24):
    beds24.read_only = True
    assert "403 (Token ... lacks the scope)" in hotel.apply().err
    beds24.read_only, beds24.limits = False, dict(CLOSED)
    hotel.apply()
    hotel.busy(False)
    hotel.apply()
    assert beds24.limits == CLOSED


@pytest.mark.parametrize("seed", range(4))
def test_after_any_faults_the_hotels_limits_stand_and_the_record_is_true(hotel, beds24, seed):
    rng = random.Random(seed)
    theirs = {cell: rng.choice([0, 0, 2]) for cell in rng.sample(CELLS, 3)}
    beds24.limits, beds24.zero = dict(theirs), (0, "0")[seed % 2]
    for _ in range(12):
        hotel.busy(rng.random() < 0.5)
        beds24.refused = {(room, day) for room, _, day in CELLS if rng.random() < 0.1}
        beds24.hang_up_after_writing = rng.random() < 0.2
        beds24.credit = rng.choice([1000, rng.randrange(7 + 3 * (seed % 2))])
        hotel.apply()
        assert theirs.items() <= beds24.limits.items()
        if rng.random() < 0.5:
            hotel.busy(rng.random() < 0.5)
            beds24.refused, beds24.hang_up_after_writing, beds24.credit = set(), False, 1000
            assert hotel.apply().status == 0
            closed = hotel.closed()
            assert beds24.limits == theirs | {cell: 0 for cell in CELLS if cell[2] in closed}


def test_the_marks_survive_a_backup(hotel, beds24, cli, start, tmp_path, monkeypatch):
    hotel.apply()
    assert cli("export", tmp_path / "backup.jsonl").status == 0
    monkeypatch.setenv("SWITCHPOINT_DATA_DIR", str(tmp_path / "restored"))
    assert cli("import", tmp_path / "backup.jsonl").status == 0
    hotel.http = start()
    hotel.busy(False)
    assert (hotel.apply().status, beds24.limits) == (0, {})


def test_a_mark_as_it_is_stored_is_understood(hotel, beds24):
    data = {"product": "beds24:2002", "date": NIGHT, "partner": "beds24:booking:closed"}
    mark = {"id": "beds24-mark:1:a", "type": "partner.changed", "timestamp": march(1)}
    hotel.busy(False)
    before = season(hotel.http, 12).json()
    post(hotel.http, [mark | {"data": data | {"open": False}}])
    assert season(hotel.http, 12).json() == before | {"source": "memory"}
    beds24.limits = {(2002, "booking", NIGHT): 0}
    assert (hotel.apply().status, beds24.limits) == (0, {})


def test_a_stale_feed_closes_nothing(hotel, beds24, cli):
    hotel.http.put("/products/suite", json=LINKED | {"prior": {"alpha": 20, "beta": 10}})
    post(hotel.http, [confirmed("c", 11, "b2", date="2027-03-12")])
    result = cli("apply", "--to", "beds24", "--at", march(20), "--yes")
    assert ("is stale" in result.out, beds24.writes) == (True, [])


def test_a_room_that_two_products_claim_is_left_alone(hotel, beds24):
    hotel.http.put("/products/beds24:2003", json=OPEN)
    assert "another product also claims beds24:2003" in hotel.apply().out
    assert beds24.writes == []


def test_a_long_list_goes_in_parts(hotel, beds24, monkeypatch):
    monkeypatch.setattr(target, "CELLS_A_PART", 8)
    assert (hotel.apply().status, hotel.closed(), beds24.limits) == (0, DATES, CLOSED)
    assert len(beds24.writes) == 2


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"aliases": ["hostaway:2002"]}, "has no beds24:<roomId>"),
        ({"aliases": ["beds24:2002", "beds24:9"]}, "no room 9"),
        ({"control": "stays"}, "lengths of stay"),
        ({"channels": {}}, "names no partner channel"),
        ({"channels": CHANNELS | {"Sun Tours": "partner"}}, "'Sun Tours'"),
    ],
)
def test_what_beds24_cannot_do_is_reported_and_not_recorded(hotel, beds24, changes, words):
    hotel.http.put("/products/suite", json=LINKED | changes)
    result = hotel.apply()
    assert (result.status, words in result.out) == (1, True)
    assert (hotel.closed(), beds24.writes) == ([], [])


@pytest.mark.parametrize(
    ("partner", "channels", "keys"),
    [
        (
            None,
            {"BDC": "partner", "Hotels.com": "partner", "Vrbo": "direct"},
            ["booking", "expedia"],
        ),
        (None, {"ota": "partner", "Feratel": "partner"}, ["feratel", "ota"]),
        ("Trip.com", {"XML-7": "Trip.com"}, ["trip"]),
        ("Agencies", {"Agoda": "Agencies", "vrbo": "partner"}, ["agoda", "vrbo"]),
        ("Agencies", {}, "'Agencies'"),
        (None, {"OTA": "partner"}, "'OTA'"),
        (None, {"direct": "partner"}, "'direct'"),
        ("Airbnb", {"airbnbical": "Airbnb"}, "'airbnbical'"),
        ("Expedia", {"Egencia": "direct"}, "one channel for both"),
    ],
)
def test_a_partner_is_all_of_its_channels_and_no_other(partner, channels, keys):
    own = TWO | {"partners": [{"name": partner, "volume": 1, "commission": 0.2}]}
    suite = Product.model_validate((own if partner else OPEN) | {"channels": channels})
    if isinstance(keys, list):
        assert keys_of(suite, Partners(suite), partner or "partner") == keys
    else:
        with pytest.raises(Refusal, match=keys):
            keys_of(suite, Partners(suite), partner or "partner")


@pytest.mark.parametrize(
    ("headers", "calls", "seconds"), [(Beds24.SPEC, 3, 120), (Beds24.WIKI, 3, 120), ((), 4, 300)]
)
def test_no_call_is_made_once_the_credit_is_known_to_be_spent(
    hotel, beds24, headers, calls, seconds
):
    beds24.credit, beds24.credit_headers = 3, headers
    result = hotel.apply()
    assert (result.status, len(beds24.requests), hotel.closed()) == (1, calls, [])
    assert seconds - 60 < int(result.err.partition("spent for")[2].split()[0]) <= seconds


def read(client):
    return asyncio.run(read_limits(client, [2002], range(740_000, 740_001)))


def test_calls_go_on_when_the_credit_is_back(beds24, monkeypatch):
    client = api.Client(Settings())
    beds24.credit = 0
    for _ in range(2):
        with pytest.raises(Refusal, match="credit"):
            read(client)
    assert len(beds24.requests) == 1
    beds24.credit, clock = 100, api.time.monotonic
    monkeypatch.setattr(api.time, "monotonic", lambda: clock() + 121)
    assert read(client).rooms == {2002}


def test_a_token_is_kept_until_it_is_refused_or_expires(beds24):
    client = api.Client(Settings())
    read(client), read(client)
    assert (beds24.issued, len(beds24.requests)) == (1, 3)
    beds24.tokens, beds24.token_seconds = set(), 0
    assert (read(client).rooms, beds24.issued, len(beds24.requests)) == ({2002}, 2, 6)
    assert (read(client).rooms, beds24.issued, len(beds24.requests)) == ({2002}, 3, 8)


@pytest.mark.parametrize("document", [{"success": False}, {"data": [{"roomId": 2002}]}, "x" * 200])
def test_an_answer_that_cannot_be_read_is_not_taken_for_no_limits(
    hotel, beds24, monkeypatch, document
):
    monkeypatch.setattr(api, "_MOST_BYTES", 100)
    monkeypatch.setattr(beds24, "_calendar", lambda _: document)
    assert (hotel.apply().status, beds24.writes) == (1, [])


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("REFRESH_TOKEN", "invented-other", "refused SWITCHPOINT_BEDS24_REFRESH_TOKEN"),
        ("REFRESH_TOKEN", "invented-\nother", "characters"),
        ("URL", "ftp://127.0.0.1", "https://"),
        ("URL", "http://127.0.0.1:{}", "could not be reached"),
    ],
)
def test_a_wrong_setting_is_named(hotel, monkeypatch, name, value, words):
    monkeypatch.setenv(f"SWITCHPOINT_BEDS24_{name}", value.format(free_port()))
    result = hotel.apply()
    assert (result.status, words in result.err, hotel.closed()) == (1, True, [])
