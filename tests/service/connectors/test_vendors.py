"""The webhooks of Beds24, Hostaway and Hospitable, with invented deliveries."""

import hmac
import json
import logging
import random
from contextlib import closing
from dataclasses import replace
from datetime import date, datetime
from itertools import permutations

import pytest

from api_schemas.products import Product
from service.base.settings import load_settings
from service.connectors.delivery import read_delivery
from service.seasons.folding import Fold
from service.seasons.order import in_order
from service.seasons.template import SeasonTemplate
from service.store.event import decode_events
from service.store.formats import product_format
from service.store.repository import Repository
from tests.deliveries import VENDORS, State, beds24, hospitable, hostaway, send
from tests.samples import NIGHT, SUITE, faults, march, metric, post, receipt, season
from tests.synthetic import HEADER, as_csv

CLAIMING = SUITE | {"aliases": [f"{vendor}:2002" for vendor in VENDORS]}
OLD = "2027-01-05T00:00:00Z"
JSON = {"Content-Type": "application/json"}


@pytest.fixture(params=VENDORS)
def vendor(request):
    return request.param


@pytest.fixture
def hotel(client):
    client.put("/products/suite", json=CLAIMING).raise_for_status()
    return client


def events_of(vendor, message):
    return read_delivery(vendor, json.dumps(message).encode())[0]


def folded(vendor, messages):
    """The rooms held and the rooms learnt from, on 28, 29 and 30 March."""
    stored, at = {}, datetime.fromisoformat(march(20))
    for message in messages:
        for event in events_of(vendor, message):
            assert stored.setdefault(event.id, event) == event
    first = date(2027, 3, 28).toordinal()
    fold = Fold("suite", SeasonTemplate(Product(**CLAIMING)), range(first, first + 3))
    for event in in_order(stored.values(), at):
        fold.apply(event)
    assert not fold.unknown_channels()
    taught = [night.question(at.timestamp()).alpha - 2 for night in fold.seasons]
    return [night.held for night in fold.seasons], taught


def stock(http, night=NIGHT):
    return season(http, night=night).json()["state"]["q"]


NONE, LAST = [0, 0, 0], [0, 0, 1]
STORIES = {
    "a late retry after a cancellation": ([State(), State(5, "cancelled")], NONE, NONE),
    "cancelled within the second": ([State(), State(3, "cancelled")], NONE, NONE),
    "reinstated": ([State(), State(4, "cancelled"), State(5)], LAST, LAST),
    "other dates": ([State(), State(5, arrival=28, nights=2)], [1, 1, 0], [1, 1, 0]),
    "another room": ([State(), State(5, room=3003)], NONE, NONE),
    "an inquiry": ([State(status="inquiry")], NONE, NONE),
    "a request": ([State(status="request")], NONE, NONE),
    "an inquiry that is booked within the second": ([State(status="inquiry"), State()], LAST, LAST),
    "an inquiry from before the season that is booked in it": (
        [State(OLD, "inquiry", OLD), State(5, made=OLD), State(6, made=OLD, arrival=29, nights=2)],
        [0, 1, 1],
        [0, 1, 1],
    ),
    "an inquiry that is booked and cancelled": (
        [State(status="inquiry"), State(4), State(5, "cancelled")],
        NONE,
        NONE,
    ),
    "a booking that is put back to an inquiry": ([State(), State(4, "inquiry")], NONE, NONE),
    "a block": ([State(status="block")], LAST, NONE),
    "an old booking first seen through an edit": ([State(5, made=OLD)], LAST, NONE),
    "a room for the day": ([State(), State(4, nights=0)], NONE, NONE),
}


@pytest.mark.parametrize("name", STORIES)
def test_a_story_ends_the_same_in_every_order(vendor, name):
    states, held, taught = STORIES[name]
    for order in permutations(states):
        retried = [VENDORS[vendor](state, retries) for retries in (0, 1) for state in order]
        assert folded(vendor, retried) == (held, taught)


@pytest.mark.parametrize("seed", range(25))
def test_any_order_and_repetition_leaves_each_booking_in_its_last_state(vendor, seed):
    rng, states, held = random.Random(seed), [], [0, 0, 0]
    for booking in range(4):
        for day in sorted(rng.sample(range(3, 15), rng.randint(1, 5))):
            status = rng.choice(["booked", "booked", "block", "inquiry", "request", "cancelled"])
            stay = rng.choice([2002, 2002, 3003]), rng.randint(27, 30), rng.randint(1, 3)
            states.append(last := State(day, status, 3, booking, *stay))
        if last.status in ("booked", "block") and last.room == 2002:
            held = [n + (0 <= 28 + i - last.arrival < last.nights) for i, n in enumerate(held)]
    expected = folded(vendor, map(VENDORS[vendor], states))
    assert expected[0] == held
    for _ in range(3):
        again = states + rng.choices(states, k=8)
        rng.shuffle(again)
        assert folded(vendor, [VENDORS[vendor](s, rng.randint(0, 5)) for s in again]) == expected


@pytest.mark.parametrize("vendor", ["hostaway", "hospitable"])
@pytest.mark.parametrize("booking", range(8))
def test_of_two_changes_in_a_second_the_vendors_later_one_wins(vendor, booking):
    first = State(id=booking, arrival=28, serial=vendor == "hospitable")
    both = [first, replace(first, arrival=30, serial=2)]
    assert folded(vendor, map(VENDORS[vendor], both))[0] == LAST


@pytest.mark.own_redis
def test_a_booking_waits_for_its_room_to_be_claimed(store, client, vendor, tmp_path):
    client.put("/products/suite", json=SUITE)
    assert send(client, vendor, State()) == {"accepted": 1, "duplicates": 0, "ignored": 0}
    assert send(client, vendor, State()) == {"accepted": 0, "duplicates": 1, "ignored": 0}
    assert stock(client) == 10
    client.put("/products/suite", json=CLAIMING)
    assert stock(client) == 9
    send(client, vendor, State(5, "cancelled"), State())
    assert stock(client) == 10
    stored = b"".join(path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
    assert b"booking.confirmed" in stored
    assert b"secret-" not in stored


def test_a_backup_holds_every_kind_of_delivery(hotel, cli, tmp_path, monkeypatch):
    send(hotel, "beds24", State(status="inquiry"), State(4), State(id=5, status="block"))
    cli("export", tmp_path / "backup.jsonl")
    assert cli("import", tmp_path / "backup.jsonl", "--json").json()["duplicates"] == 3
    before = cli("export").out
    monkeypatch.setenv("SWITCHPOINT_DATA_DIR", str(tmp_path / "other"))
    cli("import", tmp_path / "backup.jsonl")
    assert cli("export").out == before


def test_a_request_holds_its_room_if_the_url_says_so(hotel, vendor):
    send(hotel, vendor, State(status="request"), requests="hold")
    assert stock(hotel) == 9
    assert faults(hotel.post(f"/webhooks/{vendor}?requests=yes", json={})) == ["requests"]


@pytest.mark.parametrize(
    ("vendor", "channel", "taught", "unknown"),
    [
        ("beds24", "booking", 1, []),
        ("hostaway", "bookingcom", 1, []),
        ("hospitable", "booking", 1, []),
        ("hostaway", "bookingengine", 1, []),
        ("hostaway", "wordpress", 1, []),
        ("hospitable", "manual", 1, []),
        ("hostaway", "partner", 0, ["hostaway:partner"]),
        ("hostaway", "marriott", 0, ["marriott"]),
    ],
)
def test_channels(client, vendor, channel, taught, unknown):
    open_to_one = {"channels": {"Booking.com": "partner"}, "initial_channel": "L"}
    client.put("/products/suite", json=CLAIMING | open_to_one)
    send(client, vendor, State(channel=channel))
    answer = season(client).json()
    assert (answer["state"]["alpha"] - 2, answer["unknown_channels"]) == (taught, unknown)


def with_fields(message, **fields):
    part = "booking" if "booking" in message else "data"
    return message | {part: message[part] | fields}


def test_other_shapes_that_the_vendors_send():
    one = State()
    assert folded("beds24", [[with_fields(beds24(one), roomQty=3)]])[0] == [0, 0, 3]
    assert folded("beds24", [with_fields(beds24(one), channel="", apiSourceId=0)])[1] == LAST
    assert folded("hostaway", [with_fields(hostaway(one), reservationUnit=[{}, {}])])[0][2] == 2
    assert folded("hostaway", [with_fields(hostaway(one), isDatesUnspecified=1)])[0] == NONE
    assert folded("beds24", [with_fields(beds24(one), modifiedTime=None)])[0] == LAST
    nested = {"event": "reservation.updated", "payload": hostaway(one)}
    assert folded("hostaway", [nested])[0] == LAST
    both = [hospitable(State(id=n))["data"] for n in (1, 2)]
    assert folded("hospitable", [hospitable(one) | {"data": both}])[0] == [0, 0, 2]


def priced(vendor, price, status="booked"):
    cents = round(price * 100) if isinstance(price, float) else price
    fields = {
        "beds24": {"price": price, "commission": 36},
        "hostaway": {"totalPrice": price},
        "hospitable": {"financials": {"host": {"accommodation": {"amount": cents}}}},
    }
    return with_fields(VENDORS[vendor](State(status=status)), **fields[vendor])


def test_a_booking_carries_its_amount_and_a_block_none(vendor):
    assert events_of(vendor, priced(vendor, 240.5))[0].amount == 240.5
    assert events_of(vendor, priced(vendor, 240.5, "block"))[0].amount is None


@pytest.mark.parametrize("price", [0, -5, None, "on request", [], 10**400])
def test_an_amount_that_is_no_price_loses_no_booking(vendor, price):
    (event,) = events_of(vendor, priced(vendor, price))
    assert (event.type, event.amount) == ("booking.confirmed", None)


@pytest.mark.parametrize(("currency", "amount"), [("EUR", 225), ("JPY", None)])
def test_hospitables_amount_is_before_commission_and_taxes(currency, amount):
    host = {
        "accommodation": {"amount": 20_000},
        "guest_fees": [{"amount": 4000}],
        "discounts": [{"amount": -1500}],
        "host_fees": [{"amount": -3000}],
        "taxes": [{"amount": 900}],
    }
    message = with_fields(hospitable(State()), financials={"currency": currency, "host": host})
    assert events_of("hospitable", message)[0].amount == amount


def test_another_price_within_the_second_is_a_repeat_and_no_conflict(store, hotel, vendor):
    answers = [hotel.post(f"/webhooks/{vendor}", json=priced(vendor, p)) for p in (240.0, 250.0)]
    assert [answer.json().get("accepted") for answer in answers] == [1, 0]


@pytest.mark.parametrize(
    ("channel", "referer", "stored"),
    [
        ("direct", "Booking.com", "Booking.com"),
        ("direct", "Expedia (Hotel Collect)", "Expedia"),
        ("direct", "a-login", "direct"),
        ("direct", "partner", "direct"),
        ("direct", "Website", "direct"),
        ("direct", ["Agoda"], "direct"),
        ("airbnb", "Booking.com", "airbnb"),
    ],
)
def test_beds24_can_name_the_partner_of_a_direct_booking(channel, referer, stored):
    message = with_fields(beds24(State(channel=channel)), refererEditable=referer)
    assert events_of("beds24", message)[0].channel == stored


VOIDED = {"reservation_status": {"current": {"category": "checkpoint", "sub_category": "voided"}}}


@pytest.mark.parametrize("requests", ["free", "hold"])
def test_hospitables_voided_checkpoint_holds_no_room(hotel, requests):
    send(hotel, "hospitable", State(status="checkpoint"), requests=requests)
    assert stock(hotel) == (9 if requests == "hold" else 10)
    voided = with_fields(hospitable(State(4)), **VOIDED)
    hotel.post(f"/webhooks/hospitable?requests={requests}", json=voided).raise_for_status()
    assert stock(hotel) == 10


ULID = "01JAAAAAAAAAAAAAAAAAAAAA00"
STORED_BY_1_1 = [
    (
        "beds24",
        with_fields(priced("beds24", 240.0), refererEditable="Booking.com"),
        "0:fc5627d269a1313605a5a654",
        "confirmed",
    ),
    ("hostaway", priced("hostaway", 240.0), "0:f238ab29c719f7e9e7232dad", "confirmed"),
    ("hospitable", priced("hospitable", 240.0), f"{ULID}:675bac59c5afc214fd59cd4a", "confirmed"),
    (
        "hospitable",
        with_fields(hospitable(State()), **VOIDED),
        f"{ULID}:b087cddcb73feea91902e07d",
        "pending",
    ),
]


@pytest.mark.parametrize(("vendor", "message", "ending", "kind"), STORED_BY_1_1)
def test_what_release_1_1_stored_stays_a_repeat(store, hotel, vendor, message, ending, kind):
    """The ids and the fields are those that the release made of these messages."""
    text = {"id": f"vendor:{vendor}:77:20270303000000:{ending}", "type": f"booking.{kind}"}
    text |= {"timestamp": march(3), "booking_id": "77"}
    if kind == "confirmed":
        text |= {"product": f"{vendor}:2002", "date": NIGHT, "nights": 1, "quantity": 1}
        text |= {"channel": "direct", "booked_at": march(3)}
    with closing(Repository.open(load_settings())) as repo:
        repo.append(stored := decode_events([json.dumps(text)]))
        answer = receipt(hotel.post(f"/webhooks/{vendor}", json=message))
        assert answer == {"accepted": 0, "duplicates": 1, "ignored": 0}
        assert list(repo.events()) == stored


@pytest.mark.parametrize(
    ("vendor", "message"),
    [
        ("beds24", {}),
        ("beds24", {"roomId": "1", "action": "SYNC_ROOM"}),
        ("hostaway", {"data": "test"}),
        ("hostaway", hostaway(State()) | {"data": "test"}),
        ("hostaway", {"object": "conversationMessage", "event": "message.received", "data": {}}),
        ("hospitable", {"action": "property.changed", "data": {"id": "x"}}),
        ("hospitable", hospitable(State()) | {"triggers": "test"}),
        ("hospitable", hospitable(State()) | {"triggers": ["test"]}),
        ("hospitable", hospitable(State(status="unknown"))),
    ],
)
def test_a_message_about_no_booking_is_counted(client, vendor, message):
    answer = client.post(f"/webhooks/{vendor}", json=message).json()
    assert answer == {"accepted": 0, "duplicates": 0, "ignored": 1}
    assert metric(client, "events_total", outcome="ignored") == 1


@pytest.mark.parametrize("junk", [b'"Ren\xe9"', b'"\\ud83d"', b'"a\nb"', b"NaN", b"[{}]"])
def test_junk_in_a_field_that_is_not_used_loses_no_booking(hotel, vendor, junk):
    body = json.dumps(VENDORS[vendor](State())).encode().replace(b'"secret-name"', junk)
    assert hotel.post(f"/webhooks/{vendor}", content=body, headers=JSON).json()["accepted"] == 1
    assert stock(hotel) == 9


def test_a_cancellation_needs_no_stay(vendor):
    junk = dict.fromkeys(["arrival", "arrivalDate", "arrival_date", "properties", "roomQty"], "?")
    cancellation = with_fields(VENDORS[vendor](State(5, "cancelled")), **junk)
    assert folded(vendor, [VENDORS[vendor](State()), cancellation])[0] == NONE


@pytest.mark.parametrize(
    ("vendor", "message", "field"),
    [
        ("beds24", with_fields(beds24(State()), arrival="secret-date"), "booking.arrival"),
        ("beds24", [beds24(State()), beds24(State(status="odd"))], "1.booking.status"),
        (
            "beds24",
            with_fields(beds24(State(4, "cancelled")), modifiedTime=None, cancelTime=None),
            "booking.modifiedTime",
        ),
        ("beds24", beds24(State(nights=-1)), "departure"),
        ("beds24", {"bookid": 77, "status": "new"}, "booking"),
        ("beds24", "text", "body"),
        ("hostaway", with_fields(hostaway(State(4)), updatedOn=None), "data.updatedOn"),
        ("hostaway", with_fields(hostaway(State()), listingMapId=None), "data.listingMapId"),
        ("hostaway", hostaway(State()) | {"data": None}, "data"),
        ("hospitable", with_fields(hospitable(State()), properties=[]), "data.properties"),
        ("hospitable", hospitable(State(nights=732)), "departure"),
        ("hospitable", hospitable(State("yesterday")), "created"),
    ],
)
def test_an_unreadable_booking_is_refused_logged_and_counted(hotel, caplog, vendor, message, field):
    caplog.set_level(logging.DEBUG)
    response = hotel.post(f"/webhooks/{vendor}", json=message)
    assert faults(response) == [field]
    assert f"/webhooks/{vendor} was refused: {field}" in caplog.text
    assert "secret-" not in caplog.text + response.text
    assert (metric(hotel, "events_total", outcome="refused"), stock(hotel)) == (1, 10)


def test_the_webhooks_credentials_hold(start, vendor):
    http, url = start(webhook_token="t0ken", api_key="key"), f"/webhooks/{vendor}"
    assert http.post(url, json={}).status_code == 401
    assert http.post(f"{url}?token=t0ken", json={}).status_code == 200
    assert http.post(url, json={}, auth=("any", "t0ken")).status_code == 200


@pytest.mark.parametrize("others", [{}, {"api_key": "key"}, {"webhook_token": "t0ken"}])
def test_hospitables_signature(start, others):
    http, body = start(hospitable_secret="123456", **others), b'{"foo":"bar"}'
    known = "cc99bf5947391ddb0d0d9866f5b9d3a68e8b273c5ac8f699b4ae2399a7433118"  # From its docs.

    def status(signature, vendor="hospitable", token=""):
        headers = JSON | ({"Signature": signature} if signature else {})
        url = f"/webhooks/{vendor}?token={token}"
        return http.post(url, content=body, headers=headers).status_code

    assert status(known) == 200
    assert status(hmac.new(b"other", body, "sha256").hexdigest()) == status(None) == 401
    assert status(None, token="t0ken") == (200 if "webhook_token" in others else 401)
    assert status(known, "beds24") == (401 if others else 200)


ROW = ["77", "2027-03-03", NIGHT, 1, "suite", "direct", "confirmed"]


@pytest.fixture
def load(cli, tmp_path):
    def run(*rows):
        (tmp_path / "export.csv").write_text(as_csv(rows, HEADER))
        done = cli("import", tmp_path / "export.csv")
        assert done.status == 0
        return done.err

    return run


@pytest.mark.parametrize("file_first", [True, False])
@pytest.mark.parametrize(
    ("state", "left"),
    [(State(5), 9), (State(2, made=2), 9), (State(5, "inquiry"), 9), (State(5, "cancelled"), 10)],
)
def test_a_booking_from_an_export_and_the_webhook_counts_once(hotel, load, state, left, file_first):
    steps = [lambda: load(ROW), lambda: send(hotel, "beds24", state)]
    for step in steps if file_first else steps[::-1]:
        step()
    answer = season(hotel).json()["state"]
    assert (answer["q"], answer["alpha"]) == (left, 12 - left)
    assert ("send them again" in load(ROW)) == (left == 10)


@pytest.mark.parametrize("file_first", [True, False])
def test_a_vendors_booking_replaces_all_its_imported_stays(store, hotel, load, file_first):
    nights = [f"2027-03-{day}" for day in (20, 21, 22)]
    rows = [[*ROW[:2], night, *ROW[3:]] for night in nights]
    steps = [lambda: load(*rows), lambda: send(hotel, "beds24", State(5, arrival=20))]
    for step in steps if file_first else steps[::-1]:
        step()
        left = [stock(hotel, night) for night in nights]  # The first read fills the cache.
    assert left == [9, 10, 10]
    assert season(hotel, 4, nights[2]).json()["state"]["q"] == 9


def test_another_systems_booking_with_the_same_id_is_not_replaced(hotel, load):
    load(ROW)
    load(["77", "2027-03-07", NIGHT, 1, "suite", "partner", "confirmed"])
    send(hotel, "beds24", State(8, "cancelled"))
    assert stock(hotel) == 9


def test_events_under_a_products_id_and_its_alias_are_one_history(hotel):
    send(hotel, "hostaway", State(), State(id=78))
    data = {"booking_id": 77, "product": "suite", "date": "2027-03-29", "channel": "direct"}
    post(hotel, {"id": "e", "type": "booking.confirmed", "timestamp": march(5), "data": data})
    assert [stock(hotel, night) for night in ("2027-03-29", NIGHT)] == [9, 9]
    assert hotel.get(f"/products/suite/seasons/{NIGHT}/events?at={march(9)}").json()["total"] == 3


def test_a_channel_that_is_mapped_to_block_needs_format_2_and_no_warning(hotel, load):
    hotel.put("/products/suite", json=SUITE | {"channels": {"Groups": "block"}})
    assert product_format(hotel.get("/products/suite").text) == 2
    assert "teach nothing" not in load([*ROW[:5], "Groups", "confirmed"])
    answer = season(hotel).json()
    assert (answer["state"]["q"], answer["state"]["alpha"], answer["unknown_channels"]) == (
        9,
        2,
        [],
    )
