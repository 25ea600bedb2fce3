"""What an operator of many hotels relies on: gauges, alerts, gzip, and large or refused writes."""

import re
import time

import pytest
from pytest import approx

from tests.samples import SUITE, confirmed, decide, metric, post
from tests.servers import ROOT, eventually


def test_the_gauges_count_the_warnings_and_the_age_of_the_last_booking(store, client):
    client.put("/products/suite", json=SUITE)
    assert "switchpoint_last_booking_age_seconds" not in client.get("/metrics").text
    night = time.strftime("%Y-%m-%d", time.gmtime(time.time() + 5 * 86_400))
    for name, room in (("a", "suite"), ("b", "attic"), ("c", "loft")):
        booking = confirmed(name, 3, name, product=room, date=night, channel="fax")
        post(client, booking | {"timestamp": time.time() - 7200}).raise_for_status()
    kinds = ("unclaimed_room", "unknown_channels", "stale")
    assert [metric(client, "warnings", kind=kind) for kind in kinds] == [2, 1, 0]
    assert metric(client, "last_booking_age_seconds") == approx(7200, abs=300)
    assert not re.search("suite|attic|fax", client.get("/metrics").text)


def test_a_large_store_is_counted_in_a_child_process(client):
    for number in range(12):
        client.put(f"/products/{number}", json=SUITE | {"aliases": ["shared"]})
    assert eventually(lambda: metric(client, "warnings", kind="shared_name")) == 1


def test_the_alerts_name_metrics_that_exist(client):
    client.put("/products/suite", json=SUITE)
    night = time.strftime("%Y-%m-%d", time.gmtime())
    post(client, confirmed("a", 3, date=night) | {"timestamp": time.time() - 1})
    named = set(re.findall(r"switchpoint_\w+", (ROOT / "deploy/alerts.yml").read_text()))
    assert len(named) == 4
    assert named <= set(re.findall(r"# TYPE (\w+)", client.get("/metrics").text))


@pytest.mark.parametrize("path", ["/products/suite/seasons", "/openapi.json", "/", "/backup"])
def test_a_large_answer_is_compressed_for_a_client_that_accepts_it(client, path):
    client.put("/products/suite", json=SUITE)
    post(client, [confirmed(str(n), 3, str(n)) for n in range(50)])
    query = {"at": "2027-03-11T00:00:00Z"} if "seasons" in path else {}
    client.get(path, params=query)
    packed, plain, declined = (
        client.get(path, params=query, headers={"Accept-Encoding": own})
        for own in ("br, GZIP;q=0.5", "identity", "gzip;q=0, identity")
    )
    assert packed.content == plain.content
    assert int(packed.headers["content-length"]) < len(plain.content) / 3
    assert "content-encoding" not in {*plain.headers, *declined.headers, *decide(client).headers}


def test_a_large_list_may_keep_redis_longer_than_a_single_event(start, redis_server):
    http = start(redis_url=redis_server.url)
    post(http, confirmed("first", 3)).raise_for_status()
    events = [confirmed(str(n), 3, str(n)) for n in range(5000)]
    redis_server.client.execute_command("CLIENT PAUSE 2500")
    assert post(http, events).json()["accepted"] == 5000


def test_a_full_redis_says_so_and_still_answers(start, redis_server):
    http = start(redis_url=redis_server.url)
    http.put("/products/suite", json=SUITE)
    redis = redis_server.client
    redis.config_set("maxmemory", redis.info()["used_memory"] + 300_000)
    lists = ([confirmed(f"{n}-{m}", 3, f"{n}-{m}") for m in range(100)] for n in range(100))
    answers = [post(http, events) for events in lists]
    accepted = sum(answer.json().get("accepted", 0) for answer in answers)
    assert (answers[-1].status_code, accepted > 0) == (503, True)
    assert "Redis is full, so this was not stored" in answers[-1].json()["detail"]
    assert redis.hlen("switchpoint:events") == accepted
    assert http.get("/advice").status_code == 200
    assert http.delete("/products/suite").status_code == 204
