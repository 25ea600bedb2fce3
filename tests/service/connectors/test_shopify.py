"""Shopify's webhook, with invented orders."""

import base64
import hmac
import json
import random
from datetime import datetime
from itertools import permutations

import pytest

from service.connectors.delivery import read_delivery
from service.seasons.order import held_bookings
from tests.deliveries import order, order_line
from tests.samples import NIGHT, faults, march, receipt, season

URL = "/webhooks/shopify"
COAT = {
    "capacity": 10,
    "closes_on": NIGHT,
    "horizon_days": 30,
    "prior": {"alpha": 2, "beta": 10},
    "r_h": 400,
    "partners": [{"name": "Outlet", "volume": 2, "commission": 0.45}],
}
ONE, TWO, THREE = (order_line(quantity=units) for units in (1, 2, 3))
SCARF = order_line("SCARF", price="90.00")


def less(line, units):
    """Shopify keeps a line's `quantity` when units are removed or refunded."""
    return line | {"current_quantity": line["quantity"] - units}


def events_of(message):
    return read_delivery("shopify", json.dumps(message).encode())[0]


def sold(messages):
    units = {}
    events = [event for message in messages for event in events_of(message)]
    for event in held_bookings(events, datetime.fromisoformat(march(29))):
        units[event.product] = units.get(event.product, 0) + event.quantity
    return units


def coats(http):
    """The units left, and the units that taught."""
    state = season(http, product="COAT-M").json()["state"]
    return state["q"], state["alpha"] - 2


STORIES = {
    "new": ([order(TWO, SCARF)], {"COAT-M": 2, "SCARF": 1}),
    "cancelled": ([order(TWO, SCARF), order(TWO, SCARF, changed=5, cancelled_at=march(5))], {}),
    "cancelled within the second": ([order(TWO), order(TWO, cancelled_at=march(3))], {}),
    "a unit added": ([order(ONE), order(TWO, changed=4)], {"COAT-M": 2}),
    "a unit added within the second": ([order(ONE), order(TWO)], {"COAT-M": 2}),
    "a unit removed within the second": ([order(THREE), order(less(THREE, 1))], {"COAT-M": 2}),
    "one item exchanged for another": (
        [order(ONE), order(less(ONE, 1), SCARF, changed=4, refunds=[(ONE, 1, "cancel")])],
        {"SCARF": 1},
    ),
    "returned one by one": (
        [
            order(THREE),
            order(less(THREE, 1), changed=4, refunds=[(THREE, 1, "return")]),
            order(less(THREE, 2), changed=5, refunds=[(THREE, 1, "return")] * 2),
        ],
        {"COAT-M": 1},
    ),
    "refunded, and not back in stock": (
        [order(TWO), order(less(TWO, 1), changed=4, refunds=[(TWO, 1, "no_restock")])],
        {"COAT-M": 2},
    ),
    "returned, in a version without current_quantity": (
        [order(TWO), order(TWO | {"current_quantity": None}, refunds=[(TWO, 1, "return")])],
        {"COAT-M": 1},
    ),
    "one item on two lines": ([order(ONE, TWO | {"id": 2})], {"COAT-M": 3}),
    "two orders": ([order(ONE), order(TWO, name="#2003", id=7003)], {"COAT-M": 3}),
    "lines without a SKU": (
        [order(order_line(None), order_line(" ", name="Cap"), order_line("", name=None))],
        {"Wool coat - M": 1, "Cap": 1},
    ),
}


@pytest.mark.parametrize("name", STORIES)
def test_a_story_ends_the_same_in_every_order(name):
    messages, units = STORIES[name]
    for shuffled in permutations(messages):
        assert sold(shuffled * 2) == units


@pytest.mark.parametrize("seed", range(40))
def test_any_order_and_repetition_agrees_with_a_count_of_the_shelf(seed):
    rng, line, refunds, day, gone = random.Random(seed), TWO, [], 3, 2
    messages = [order(line)]
    for _ in range(12):
        step = rng.choice(["add", "return", "cancel", "no_restock"])
        # Within one second a cancellation is the later, so an emptied line waits for a day.
        day += not gone or rng.random() < 0.4
        if step == "add" or not line["current_quantity"]:
            line = line | {key: line[key] + 1 for key in ("quantity", "current_quantity")}
            gone += 1
        else:
            line = line | {"current_quantity": line["current_quantity"] - 1}
            refunds.append((line, 1, step))
            gone -= step != "no_restock"
        messages.append(order(line, changed=day, refunds=refunds))
    messages += rng.choices(messages, k=6)
    rng.shuffle(messages)
    assert sold(messages).get("COAT-M", 0) == gone


@pytest.mark.own_redis
def test_an_order_takes_stock_and_teaches_until_it_is_returned(store, client, tmp_path):
    client.put("/products/COAT-M", json=COAT).raise_for_status()
    new, returned = order(THREE), order(less(THREE, 1), changed=5, refunds=[(THREE, 1, "return")])
    assert receipt(client.post(URL, json=new)) == {"accepted": 1, "duplicates": 0, "ignored": 0}
    assert coats(client) == (7, 3)
    assert [client.post(URL, json=sent).json()["accepted"] for sent in (returned, new)] == [1, 0]
    assert coats(client) == (8, 2)
    stored = b"".join(path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
    assert b"COAT-M" in stored
    assert b"secret-" not in stored


@pytest.mark.parametrize(
    ("source", "channel"),
    [("web", "direct"), ("pos", "direct"), (None, "direct"), ("Outlet", "Outlet"), (580, "580")],
)
def test_an_event_has_the_channel_the_amount_and_the_time_of_the_order(source, channel):
    (event,) = events_of(order(TWO, changed=5, source_name=source))
    assert (event.channel, event.amount) == (channel, 800)
    assert [event.booked_at, event.timestamp] == [datetime.fromisoformat(march(d)) for d in (3, 5)]


def test_an_order_of_an_unknown_item_is_listed_as_unclaimed(client):
    client.post(URL, json=order(SCARF)).raise_for_status()
    assert [room["room"] for room in client.get("/unclaimed").json()["rooms"]] == ["SCARF"]


@pytest.mark.parametrize(
    ("topic", "message"),
    [
        ("orders/create", order(ONE, test=True)),
        ("orders/edited", {"order_edit": {"order_id": 7002, "line_items": {"additions": []}}}),
        ("orders/delete", {"id": 7002}),
        ("refunds/create", {"id": 1, "order_id": 7002, "refund_line_items": []}),
        ("draft_orders/create", order(ONE)),
        ("checkouts/update", order(ONE)),
    ],
)
def test_what_is_no_whole_order_is_ignored(client, topic, message):
    answer = client.post(URL, json=message, headers={"X-Shopify-Topic": topic})
    assert answer.json() == {"accepted": 0, "duplicates": 0, "ignored": 1}


@pytest.mark.parametrize(
    ("message", "field"),
    [
        (order(ONE, created_at="secret-time"), "created_at"),
        (order(ONE, SCARF | {"quantity": -1}), "line_items.1.quantity"),
        (order(line_items="secret-lines"), "line_items"),
    ],
)
def test_an_unreadable_order_is_refused_whole(client, message, field):
    response = client.post(URL, json=message)
    assert faults(response) == [field]
    assert "secret-" not in response.text
    assert client.get("/unclaimed").json()["rooms"] == []


@pytest.mark.parametrize("others", [{}, {"api_key": "key"}, {"webhook_token": "t0ken"}])
def test_the_signature_covers_the_body_as_it_was_sent(start, others):
    http = start(shopify_secret="hush", **others)
    body = json.dumps(order(order_line("ROBE-ÉTÉ")), indent=1, ensure_ascii=False).encode()

    def signed(secret):
        return base64.b64encode(hmac.digest(secret, body, "sha256"))

    def answer(signature, content=body):
        headers = {"Content-Type": "application/json", "X-Shopify-Hmac-Sha256": signature}
        return http.post(URL, content=content, headers=headers)

    wrong = [answer(text) for text in (signed(b"other"), b"", b"abc", b"\xe9")]
    for refused in (*wrong, answer(signed(b"hush"), body + b" ")):
        assert refused.status_code == 401
        assert "SWITCHPOINT_SHOPIFY_SECRET" in refused.json()["detail"]
    assert answer(signed(b"hush")).json()["accepted"] == 1
