"""`switchpoint apply`, delivering to a URL."""

import base64
import json
import signal
import subprocess
import sys

import pytest
from standardwebhooks import Webhook

from api_schemas.setup import EXAMPLE
from service.connectors import outgoing
from service.connectors.apply import rounds, webhook
from tests.receivers import Receiver
from tests.samples import SUITE, confirmed, march, post
from tests.servers import ROOT, environment, eventually, free_port
from tests.service.seasons.test_actions import BUSY, OPEN, done, listed
from tests.service.seasons.test_floors import RATES
from tests.service.seasons.test_items import COAT

SECRETS = [f"whsec_{base64.b64encode(letter * 24).decode()}" for letter in (b"a", b"b")]


@pytest.fixture
def receiver(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    with Receiver() as server:
        yield server


@pytest.fixture
def hotel(client):
    client.put("/products/suite", json=OPEN)
    client.put("/products/loft", json=SUITE)
    post(client, [BUSY])
    return client


@pytest.fixture
def apply(cli, receiver):
    def run(*flags, to=receiver.url, day=11):
        return cli("apply", "--to", to, "--at", march(day), "--days", 20, *flags)

    return run


def sent(receiver):
    return [json.loads(request.body)["actions"] for request in receiver.requests]


def test_without_yes_nothing_is_sent_or_recorded(hotel, apply, receiver):
    before, result = listed(hotel)["actions"], apply()
    assert (result.status, receiver.requests, listed(hotel)["actions"]) == (0, [], before)
    assert "close partner" in result.out
    assert "Nothing was sent or recorded" in result.out
    assert apply("--json").json()["actions"] == before


def test_the_list_is_signed_posted_and_recorded_once(store, hotel, apply, receiver, monkeypatch):
    monkeypatch.setenv("SWITCHPOINT_APPLY_SECRET", ",".join(SECRETS))
    before = listed(hotel)
    assert apply("--yes").status == 0
    assert listed(hotel)["actions"] == []
    again = apply("--yes")
    assert (again.status, again.out) == (0, "Nothing to change.\n")
    (request,) = receiver.requests
    for secret in SECRETS:
        document = Webhook(secret).verify(request.body, dict(request.headers))
        assert document == {"type": "actions.due", "timestamp": march(11)} | before


def test_the_actions_of_an_example_are_never_sent(hotel, apply, receiver):
    own, name = listed(hotel)["actions"], f"{EXAMPLE}Suite"
    hotel.put(f"/products/{name}", json=OPEN).raise_for_status()
    post(hotel, [BUSY | {"id": "x", "data": BUSY["data"] | {"booking_id": "x", "product": name}}])
    examples = [action for action in listed(hotel)["actions"] if action not in own]
    assert {action["product"] for action in examples} == {name}
    assert "Held back, because an example's changes are never sent" in apply().out
    assert [apply("--yes").status for _ in range(2)] == [0, 0]
    assert (sent(receiver), listed(hotel)["actions"]) == ([own], examples)
    assert EXAMPLE.encode() not in receiver.requests[0].body


def test_min_worth_leaves_the_small_changes_on_the_list(hotel, apply, receiver):
    first, second = listed(hotel)["actions"]
    apply("--yes", "--min-worth", first["worth"])
    assert (sent(receiver), listed(hotel)["actions"]) == ([[first]], [second])
    assert "webhook-signature" not in receiver.requests[0].headers


@pytest.mark.parametrize("status", [302, 307, 400, 500, None])
def test_only_2xx_is_acceptance_and_the_url_is_never_printed(hotel, apply, receiver, status):
    receiver.answer = lambda _: status and (status, {"Location": f"{receiver.url}/hush"}, "hush")
    before = listed(hotel)["actions"]
    result = apply("--yes", to=receiver.url.replace("//", "//me:hush%21@") + "/hush?key=hush")
    assert (result.status, listed(hotel)["actions"]) == (1, before)
    assert str(status or "no proper answer") in result.err
    assert "hush" not in result.out + result.err
    (request,) = receiver.requests
    assert request.path == "/hush?key=hush"
    assert request.headers["Authorization"] == f"Basic {base64.b64encode(b'me:hush!').decode()}"


def test_a_receiver_that_is_down_or_silent_is_named(hotel, apply, receiver, monkeypatch):
    assert "not be reached" in apply("--yes", to=f"http://127.0.0.1:{free_port()}").err
    monkeypatch.setattr(outgoing, "TIMEOUT", 0.5)
    receiver.answer = lambda _: receiver.ended.wait() and None
    result = apply("--yes", "--json")
    assert (result.status, len(result.json()["failed"])) == (1, 2)
    assert "within 0.5 seconds" in result.err


@pytest.mark.parametrize(
    "to", ["hush", "ftp://127.0.0.1/hush", "http://127.0.0.1:hush/", "http://127.0.0.1/a hush"]
)
def test_a_bad_target_is_refused_without_being_quoted(apply, to):
    result = apply("--yes", to=to)
    assert (result.status, "--to takes" in result.err, "hush" in result.err) == (1, True, False)


def test_each_part_is_recorded_as_soon_as_it_is_accepted(hotel, apply, receiver, monkeypatch):
    monkeypatch.setattr(rounds, "ACTIONS_A_PART", 1)
    receiver.answer = lambda _: (204 if len(receiver.requests) == 1 else 503, {}, {})
    first, second = listed(hotel)["actions"]
    result = apply("--yes", "--json")
    assert (result.status, result.json()["actions"]) == (1, [first])
    assert listed(hotel)["actions"] == [second]
    assert len({request.headers["webhook-id"] for request in receiver.requests}) == 2


def test_a_run_too_long_for_a_part_is_divided(hotel, apply, receiver, monkeypatch):
    monkeypatch.setattr(webhook, "DATES_A_PART", 2)
    whole = listed(hotel)["actions"][0]
    assert (apply("--yes").status, listed(hotel)["actions"]) == (0, [])
    pieces = [a for part in sent(receiver) for a in part if a["product"] == "suite"]
    assert [(a["from"][-2:], a["to"][-2:]) for a in pieces] == [("28", "29"), ("30", "30")]
    assert sum(a["worth"] for a in pieces) == pytest.approx(whole["worth"])


def test_a_stale_feed_holds_back_a_higher_floor_but_not_a_lower_one(client, apply, receiver):
    client.put("/products/suite", json=RATES | {"capacity": 10, "prior": {"alpha": 6, "beta": 10}})
    post(client, [confirmed("a", 1, date="2027-03-28", nights=3, quantity=9)])
    tonight = {"product": "suite", "partner": "Expedia", "from": "2027-03-11", "to": "2027-03-11"}
    done(client, [tonight | {"do": "floor", "price": 500}], at=march(10))
    result = apply("--yes", "--json").json()
    assert [(a["from"], a["was_price"]) for a in result["actions"]] == [("2027-03-11", 500)]
    assert {a["price"] > a["was_price"] for a in result["held"]} == {True}


@pytest.mark.parametrize("control", ["nights", "stays"])
def test_a_stale_feed_holds_back_closings_but_not_openings(client, apply, receiver, control):
    client.put(
        "/products/suite", json=OPEN | {"control": control, "prior": {"alpha": 6, "beta": 10}}
    )
    post(client, [confirmed("a", 1, date="2027-03-28", nights=3, quantity=9)])
    tonight = {"product": "suite", "do": "close", "from": "2027-03-11", "to": "2027-03-11"}
    done(client, [tonight], at=march(10))
    before = listed(client)
    assert [warning["kind"] for warning in before["warnings"]] == ["stale"]
    result = apply("--yes")
    ((opening,),) = sent(receiver)
    assert (result.status, opening["from"]) == (0, "2027-03-11")
    assert listed(client)["actions"] == [a for a in before["actions"] if a != opening] != []
    assert "Held back, because the product's feed of bookings is stale" in result.out


@pytest.mark.parametrize(
    ("product", "do", "fields"),
    [
        (RATES, "floor", {"price", "was_price"}),
        (OPEN | {"control": "stays", "capacity": 3}, "restrict", {"min_nights", "max_nights"}),
        (COAT | {"capacity": 60}, "switch", {"option", "was_option"}),
    ],
)
def test_floors_stays_and_price_steps_are_delivered_and_recorded(
    client, apply, receiver, product, do, fields
):
    client.put("/products/suite", json=product).raise_for_status()
    before = listed(client)["actions"]
    assert any(action["do"] == do and fields <= action.keys() for action in before)
    assert (apply("--yes").status, sent(receiver)) == (0, [before])
    assert listed(client)["actions"] == []


def test_what_the_store_could_not_record_is_sent_again(
    redis_server, monkeypatch, start, apply, receiver
):
    monkeypatch.setenv("SWITCHPOINT_REDIS_URL", redis_server.url)
    start().put("/products/loft", json=SUITE)
    receiver.answer = lambda _: redis_server.kill() or (200, {}, {})
    result = apply("--yes")
    assert (result.status, "delivered, but not recorded" in result.err) == (1, True)
    del receiver.answer
    redis_server.start()
    assert apply("--yes").status == 0
    first, second = sent(receiver)
    assert first == second


@pytest.mark.parametrize("period", ["0", "-5m", "nan", "5 weeks", "8d"])
def test_a_bad_period_is_refused(apply, capsys, period):
    with pytest.raises(SystemExit):
        apply(f"--every={period}")
    assert "give a period" in capsys.readouterr().err


def test_every_does_not_go_with_at(apply):
    assert "cannot go with --at" in apply("--every", "15m").err


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT])
def test_every_outlasts_failures_and_ends_cleanly(redis_server, start, receiver, tmp_path, stop):
    http = start(redis_url=redis_server.url)
    http.put("/products/loft", json=SUITE)
    redis_server.kill()
    out, err = tmp_path / "out", tmp_path / "err"
    words = ["apply", "--to", receiver.url, "--yes", "--every", "0.1s", "--days", "3", "--json"]
    env = environment(redis_url=redis_server.url, data_dir=tmp_path)

    def answer(_):
        if len(receiver.requests) == 1:
            return 503, {}, {}
        process.send_signal(stop)
        return 200, {}, {}

    receiver.answer = answer
    with out.open("w") as stdout, err.open("w") as stderr:
        command = [sys.executable, "-m", "service", *words]
        process = subprocess.Popen(command, stdout=stdout, stderr=stderr, env=env, cwd=ROOT)
    try:
        eventually(lambda: "unavailable" in err.read_text())
        redis_server.start()
        assert process.wait(60) == 0
    finally:
        process.kill()
        process.wait()
    failed, delivered = map(json.loads, out.read_text().splitlines())
    assert (failed["error"], delivered["error"]) == ("the receiver answered 503", None)
    assert delivered["actions"] == sent(receiver)[1]
    assert "Traceback" not in err.read_text()
