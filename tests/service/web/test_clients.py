"""Requests as ordinary clients and proxies really send them."""

import gzip
import json
import re
import shutil
import socket
import subprocess
import urllib.request
import zlib
from http.client import HTTPResponse

import httpx2
import pytest

from tests.samples import PHI, STATE, STORY, SUITE, confirmed, faults, receipt, season
from tests.servers import ForkedService, Nginx

URL = "/webhooks/bookings"
JSON = {"content-type": "application/json"}
BODY = json.dumps(STORY[0])


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    folder = tmp_path_factory.mktemp("service")
    with ForkedService(folder, webhook_token="token", root_path="rooms/api/") as service:
        yield service


def run(program, *words):
    if not shutil.which(program):
        pytest.skip(f"needs {program}")
    return subprocess.run([program, *words], capture_output=True, text=True, check=True).stdout


def answer_of(connection):
    response = HTTPResponse(connection)
    response.begin()
    return json.load(response)


def test_curl_may_offer_http2(service):
    words = ["--http2", "--noproxy", "*", "-d", json.dumps(confirmed("curl", 3))]
    assert '"accepted":1' in run("curl", *words, f"{service.url}{URL}?token=token")


@pytest.mark.parametrize("chunked", [False, True])
@pytest.mark.parametrize("piece", [7, 10_000])
def test_a_body_after_an_upgrade_offer_arrives_however_it_is_sent(service, chunked, piece):
    body = json.dumps(STATE).encode()
    request = b"POST /decide HTTP/1.1\r\nHost: test\r\nConnection: Upgrade, HTTP2-Settings\r\n"
    request += b"Upgrade: h2c\r\nHTTP2-Settings: AAEAAEAA\r\n"
    if chunked:
        request += b"Transfer-Encoding: chunked\r\n\r\n%x\r\n%s\r\n0\r\n\r\n" % (len(body), body)
    else:
        request += b"Content-Length: %d\r\n\r\n%s" % (len(body), body)
    with socket.create_connection(("127.0.0.1", service.port), 60) as connection:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for _ in range(2):
            for start in range(0, len(request), piece):
                connection.sendall(request[start : start + piece])
            assert answer_of(connection)["phi"] == pytest.approx(PHI)


def test_urllib_and_wget_are_asked_for_their_password(service):
    passwords = urllib.request.HTTPPasswordMgrWithDefaultRealm()
    passwords.add_password(None, service.url, "anyone", "token")
    handlers = urllib.request.ProxyHandler({}), urllib.request.HTTPBasicAuthHandler(passwords)
    with urllib.request.build_opener(*handlers).open(service.url + URL, b"[]") as response:
        assert json.load(response)["accepted"] == 0
    words = ["-qO-", "--no-proxy", "--user=anyone", "--password=token", "--post-data=[]"]
    assert '"accepted":0' in run("wget", *words, service.url + URL)


@pytest.mark.slow
def test_an_idle_connection_outlasts_five_seconds_unless_told(service, tmp_path):
    request = b"GET /healthz HTTP/1.1\r\nHost: test\r\n\r\n"
    with socket.create_connection(("127.0.0.1", service.port), 60) as usual:
        usual.sendall(request)
        answer_of(usual)
        with (
            ForkedService(tmp_path, keep_alive=6) as brief,
            socket.create_connection(("127.0.0.1", brief.port), 60) as short,
        ):
            short.sendall(request)
            answer_of(short)
            assert short.recv(1) == b""
        usual.sendall(request)
        assert answer_of(usual)["status"] == "ok"


@pytest.fixture(params=["/", ""], ids=["prefix taken off", "prefix left on"])
def proxied(request, service, tmp_path):
    if not Nginx.binary:
        pytest.skip("needs nginx")
    location = f"location /rooms/api/ {{ proxy_pass {service.url}{request.param}; }}"
    with Nginx(tmp_path, location) as nginx:
        yield f"{nginx.url}/rooms/api"


def test_routes_behind_a_prefix(proxied):
    with httpx2.Client(base_url=proxied, trust_env=False, timeout=60) as http:
        assert http.put("/products/a/b", json=SUITE).is_success
        assert season(http, product="a/b").json()["product"] == "a/b"
        assert http.post(f"{URL}/?token=token", json=[]).status_code == 200
        assert http.get("/openapi.json").json()["servers"] == [{"url": "/rooms/api"}]
        assert http.get("/").status_code == http.get("/console/main.js").status_code == 200
        assert http.get("/nothing/").status_code == 404


def test_head_goes_where_get_does(service):
    for path in ("/healthz", "/readyz", "/metrics", "/products"):
        response = service.http.head(path)
        assert (response.status_code, response.content) == (200, b"")


def test_a_trailing_slash_is_answered_in_place(start):
    http = start(webhook_token="token")
    response = http.post(f"{URL}/?token=token", json=STORY, follow_redirects=False)
    assert response.json()["accepted"] == 4
    assert http.post(f"{URL}/", json=STORY).status_code == 401
    assert http.get(f"{URL}/").status_code == 405


@pytest.mark.parametrize(
    ("after", "following"),
    [
        ("Double+Room", "Double Room 2"),
        ("Double%20Room", "Double Room 2"),
        ("Double+Room+2", "Double Sea"),
        ("Bed%2BBreakfast", "Double Room"),
        ("Bed+Breakfast", "Double Room"),
    ],
)
def test_a_plus_in_text_is_a_space(client, after, following):
    for name in ("Bed+Breakfast", "Double Room", "Double Room 2", "Double Sea"):
        client.put(f"/products/{name}", json=SUITE)
    assert client.get(f"/products?after={after}").json()["products"][0]["id"] == following


def test_a_plus_in_a_number_or_a_time_is_a_plus(client):
    client.put("/products/suite", json=SUITE)
    for at in ("2027-03-11T01:00:00+01:00", "2027-03-11+01:00:00%2B01:00"):
        assert client.get(f"/products/suite/seasons/2027-03-30?at={at}").json()["state"]["t"] == 20
    query = "q=5&alpha=%2B1.25&beta=+1&t=0.6e+1&options=direct:1:1e+0,Partner+2:4:0.6"
    answer = client.get(f"/decide?{query}").json()
    assert (answer["phi"], answer["next_option"]) == (pytest.approx(PHI), "Partner 2")


@pytest.mark.parametrize("header", ["webhook-id", "svix-id"])
def test_an_event_without_an_id_takes_its_deliverys(client, header):
    nameless = {key: value for key, value in STORY[0].items() if key != "id"}
    assert client.post(URL, json=nameless, headers={header: "e1"}).json()["accepted"] == 1
    assert client.post(URL, json=STORY[0], headers={header: "other"}).json()["duplicates"] == 1
    assert faults(client.post(URL, json=[nameless], headers={header: "e1"})) == ["0.id"]
    assert faults(client.post(URL, json=nameless)) == ["id"]


@pytest.mark.parametrize(
    ("content", "coding"),
    [
        (gzip.compress(BODY.encode()), "gzip"),
        (zlib.compress(BODY.encode()), "deflate"),
        (BODY.encode(), "gzip"),
        (BODY.encode("utf-16"), ""),
        (BODY.encode("utf-16-be"), ""),
        (BODY.encode("utf-32"), ""),
    ],
    ids=["gzip", "deflate", "unpacked already", "utf-16", "utf-16 unmarked", "utf-32"],
)
def test_a_body_may_be_compressed_or_wide(client, content, coding):
    client.post(URL, json=STORY[0])
    response = client.post(URL, content=content, headers=JSON | {"content-encoding": coding})
    assert receipt(response) == {"accepted": 0, "duplicates": 1}


@pytest.mark.parametrize(
    ("content", "coding", "status", "cause"),
    [
        (gzip.compress(BODY.encode()), "", 422, "Content-Encoding: gzip"),
        (gzip.compress(BODY.encode())[:-9], "gzip", 422, "cut short"),
        (gzip.compress(bytes(9 * 2**20)), "gzip", 413, "Unpacked"),
        (b"\x0b\x02", "br", 415, "br is not supported"),
        ('{"id": "é"}'.encode("cp1252"), "", 422, "not text in UTF-8"),
        ("{oops".encode("utf-16"), "", 422, "in UTF-16"),
    ],
    ids=["gzip unannounced", "gzip cut short", "gzip too large", "brotli", "cp1252", "utf-16"],
)
def test_an_unreadable_body_has_its_cause_named(client, content, coding, status, cause):
    for path in (URL, "/decide"):
        response = client.post(path, content=content, headers=JSON | {"content-encoding": coding})
        assert response.status_code == status
        assert cause in response.json()["detail"]


def test_generated_types_leave_optional_fields_optional(client):
    """openapi-typescript requires any field of a schema that has a default."""
    schemas = client.get("/openapi.json").json()["components"]["schemas"]
    assert not re.search(r'"default":', json.dumps(schemas))
    assert schemas["State"]["properties"]["method"]["description"].endswith('Default: "auto".')
