"""Real processes: crashes, workers, replicas, signals, and what they log."""

import contextlib
import json
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPResponse
from threading import Event

import httpx2
import psutil
import pytest

from service import __version__
from tests.samples import PHI, STATE, STORY, SUITE, confirmed, decide, metric, post, season
from tests.servers import ROOT, ForkedService, Service, environment, eventually


def exported_ids(cli):
    records = map(json.loads, cli("export").out.splitlines())
    return [record["event"]["id"] for record in records if "event" in record]


def stream_until_crash(service, victim):
    """Post pairs of events from four senders, kill the victim, and give the acknowledged ids."""
    acknowledged, crashed = [], Event()

    def send(sender):
        for n in range(20_000):
            ids = [f"{sender}-{n}-a", f"{sender}-{n}-b"]
            with contextlib.suppress(httpx2.TransportError):
                if post(service.http, [confirmed(i, 3, i) for i in ids]).is_success:
                    acknowledged.extend(ids)
            if crashed.is_set():
                return

    with ThreadPoolExecutor(4) as pool:
        senders = pool.map(send, range(4))
        try:
            eventually(lambda: len(acknowledged) > 200)
            victim.kill()
        finally:
            crashed.set()
        list(senders)
    return acknowledged


@pytest.mark.slow
@pytest.mark.parametrize(
    ("on_redis", "victim"), [(False, "service"), (True, "service"), (True, "redis")]
)
def test_kill_9_loses_no_acknowledged_event(
    cli, redis_server, tmp_path, monkeypatch, on_redis, victim
):
    url = redis_server.url if on_redis else ""
    monkeypatch.setenv("SWITCHPOINT_REDIS_URL", url)
    with Service(tmp_path / "data", "--workers", "2", redis_url=url) as service:
        service.http.put("/products/suite", json=SUITE | {"capacity": 0})
        target = service if victim == "service" else redis_server
        acknowledged = stream_until_crash(service, target)
        target.start()
        stored = exported_ids(cli)
        assert set(acknowledged) <= set(stored)
        assert len(set(stored)) == len(stored) == 2 * len({i[:-2] for i in stored})
        assert season(service.http).json()["overbooked"] == len(stored)


def test_replicas_that_race_store_each_event_once(store, tmp_path):
    events = [confirmed(f"e{n // 2}", 3, f"b{n // 2}") for n in range(120)]
    with (
        ForkedService(tmp_path, redis_url=store) as a,
        ForkedService(tmp_path, redis_url=store) as b,
    ):
        with ThreadPoolExecutor(8) as pool:
            receipts = pool.map(post, [a.http, b.http] * 60, events)
            assert sum(receipt.json()["accepted"] for receipt in receipts) == 60
        a.http.put("/products/suite", json=SUITE | {"capacity": 65})
        first, second = season(a.http).json(), season(b.http).json()
        assert first["state"]["q"] == 5
        assert second == first | {"source": "redis" if store else "solved"}


@pytest.mark.slow
def test_metrics_add_up_over_workers_and_outlive_one(tmp_path):
    with Service(tmp_path, "--workers", "2") as service:
        eventually(lambda: service.log.read_text().count("startup complete") == 2)
        children = psutil.Process(service.process.pid).children()
        workers = [child for child in children if "spawn_main" in " ".join(child.cmdline())]
        service.http.headers["connection"] = "close"
        decide(service.http)
        for worker in workers:  # With one stopped, the other must answer.
            worker.suspend()
            for _ in range(5):
                decide(service.http, q=1)
                decide(service.http)
            worker.resume()
        service.http.get("/products/a-users-name")
        assert metric(service.http, "decisions_total", method="exact", channel="H") == 11
        assert metric(service.http, "decisions_total", source="solved") == 2
        assert metric(service.http, "request_seconds_count", route="/decide") == 21
        assert "a-users-name" not in service.http.get("/metrics").text

        both = metric(service.http, "grid_cache_bytes")
        workers[0].kill()
        eventually(lambda: not workers[0].is_running())
        assert metric(service.http, "grid_cache_bytes") == both / 2
        assert metric(service.http, "decisions_total") == 21


@pytest.mark.slow
@pytest.mark.parametrize("workers", ["1", "2"])
def test_sigterm_finishes_the_requests_under_way(tmp_path, workers):
    with Service(tmp_path, "--workers", workers) as service, ThreadPoolExecutor(1) as pool:
        chain = {"q": 7000, "alpha": 2, "theta_l": 4, "r_l": 0.6}
        solving = pool.submit(service.http.post, "/grids", json=chain)
        eventually(lambda: solving.done() or metric(service.http, "solve_queue"))
        service.process.send_signal(signal.SIGTERM)
        assert solving.result().json()["q"] == 7000
        assert service.process.wait(60) == 0
    assert not list(tmp_path.glob("switchpoint-metrics-*"))


@pytest.mark.parametrize(
    ("ending", "named"),
    [
        ("?timeout=5", "'timeout'"),
        ("?db=1&ssl=false", "'ssl'"),
        ("?socket_timeout=soon", "'socket_timeout'"),
        ("?socket_timeout=-1", "'socket_timeout'"),
        ("?x=1@host", "%3F"),
    ],
)
def test_a_bad_option_of_the_redis_url_is_named(cli, monkeypatch, ending, named):
    monkeypatch.setenv("SWITCHPOINT_REDIS_URL", f"redis://:hunter@127.0.0.1:1/0{ending}")
    refused = cli("serve", "--workers", 2, "--port", 0)
    assert refused.status == 1
    assert named in refused.err
    assert "hunter" not in refused.err


def test_sound_options_of_the_redis_url_work(start, redis_server):
    http = start(redis_url=f"{redis_server.url}?socket_timeout=5&decode_responses=true")
    assert post(http, STORY).status_code == 200
    decide(http)
    assert metric(http, "store_errors_total") == 0


@pytest.mark.slow
@pytest.mark.parametrize("workers", ["1", "2"])
def test_a_worker_that_cannot_start_fails_the_command(tmp_path, workers):
    script = tmp_path / "broken.py"
    script.write_text(
        "import sys, service.app, service.cli.main\n"
        "service.app.load_kernels = lambda: 1 / 0\n"
        "if __name__ == '__main__': sys.exit(service.cli.main.main())\n"
    )
    command = [sys.executable, script, "serve", "--port", "0", "--workers", workers]
    env = environment(data_dir=tmp_path) | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run(command, env=env, capture_output=True, text=True, timeout=180)
    assert done.returncode != 0
    assert "could not start: division by zero" in done.stderr


def test_logs_are_json_with_request_ids_and_no_secrets(tmp_path):
    decisions = tmp_path / "decisions.jsonl"
    secrets = {"api_key": "hunter-key", "webhook_token": "hunter-token"}
    with Service(tmp_path, **secrets, log_level="debug", decision_log=decisions) as service:
        http = service.http
        http.post("/webhooks/bookings?token=hunter-token", json=STORY).raise_for_status()
        http.headers["authorization"] = "Bearer hunter-key"
        answer = http.get("/decide", params=STATE, headers={"x-request-id": "mine-1"})
        assert answer.headers["x-request-id"] == "mine-1"
        own_id = http.get("/products/a%0Ab", headers={"x-request-id": 'no"good'}).headers[
            "x-request-id"
        ]
        eventually(lambda: own_id in service.log.read_text())

        (record,) = map(json.loads, decisions.read_text().splitlines())
        assert (record["version"], record["request_id"]) == (__version__, "mine-1")
        replayed = http.post("/decide", json=record["input"]).json()
        assert record["answer"] == answer.json() == replayed | {"source": "solved"}
    assert "hunter" not in service.log.read_text() + decisions.read_text()
    lines = {
        line.get("request_id"): line
        for line in map(json.loads, service.log.read_text().splitlines())
    }
    assert (lines["mine-1"]["status"], lines[own_id]["path"]) == (200, "/products/a\nb")


def test_an_oversized_body_is_refused_before_it_ends(tmp_path):
    chunk = b"%x\r\n%s\r\n" % (300_000, b" " * 300_000)
    with ForkedService(tmp_path) as service:
        for rest in (
            b"Content-Length: 999999999\r\n\r\n",
            b"Transfer-Encoding: chunked\r\n\r\n" + chunk,
        ):
            with socket.create_connection(("127.0.0.1", service.port), 30) as connection:
                connection.sendall(b"POST /decide HTTP/1.1\r\nHost: test\r\n" + rest)
                assert connection.recv(100).startswith(b"HTTP/1.1 413")


def test_greek_names_work_unescaped_as_curl_sends_them(tmp_path):
    request = "GET /decide?q=5&α=1.25&%CE%B2=1&t=6&θ_L=4&r_l=0.6 HTTP/1.1\r\nHost: test\r\n\r\n"
    with (
        ForkedService(tmp_path) as service,
        socket.create_connection(("127.0.0.1", service.port), 30) as connection,
    ):
        for _ in range(2):
            connection.sendall(request.encode())
            response = HTTPResponse(connection)
            response.begin()
            assert json.load(response)["phi"] == pytest.approx(PHI)
