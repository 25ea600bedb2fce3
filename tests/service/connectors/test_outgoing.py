"""Outgoing requests over TLS, to servers on loopback with an authority made for the test."""

import asyncio
import ssl

import pytest
import trustme

from service.connectors.outgoing import Peer, Unanswered, Undelivered
from tests.beds24 import serving
from tests.receivers import Receiver
from tests.service.connectors.beds24.test_apply import CLOSED, Hotel


@pytest.fixture
def authority(monkeypatch, tmp_path):
    """One that is trusted."""
    own = trustme.CA()
    own.cert_pem.write_to_path(tmp_path / "authority.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "authority.pem"))
    monkeypatch.setenv("no_proxy", "*")
    return own


def tls(authority, name="127.0.0.1"):
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert(name).configure_cert(context)
    return context


def send(url, most_bytes=100):
    return asyncio.run(Peer("the peer", most_bytes).send(url, {"token": "hush"}, b"{}"))


def test_sync_and_apply_reach_beds24_over_tls(authority, monkeypatch, client, cli):
    with serving(monkeypatch, tls(authority)) as beds24:
        beds24.book(beds24.today.replace(year=2020))
        assert cli("sync", "--from", "beds24", "--json").json()["accepted"] == 1
        assert (Hotel(client, cli).apply().status, beds24.limits) == (0, CLOSED)


@pytest.mark.parametrize("fault", ["another authority", "another name"])
def test_nothing_is_sent_to_a_server_with_a_wrong_certificate(authority, fault):
    context = tls(authority, "other.invalid") if fault == "another name" else tls(trustme.CA())
    with Receiver(context) as server, pytest.raises(Undelivered, match="CERTIFICATE_VERIFY_FAILED"):
        send(server.url)
    assert server.requests == []


def test_a_reply_is_read_up_to_its_limit(authority):
    with Receiver(tls(authority)) as server:
        server.answer = lambda _: (200, {}, b"x" * 100)
        assert (send(server.url).body, send(server.url, 0).body) == (b"x" * 100, b"")
        with pytest.raises(Unanswered, match="more than 99 bytes"):
            send(server.url, 99)


def test_a_missing_file_of_authorities_is_named(authority, monkeypatch, tmp_path):
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "absent.pem"))
    with Receiver(tls(authority)) as server, pytest.raises(Undelivered, match="SSL_CERT_FILE"):
        send(server.url)


def test_a_proxy_is_used_and_a_bad_one_is_named(monkeypatch):
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)
    with Receiver() as proxy, Receiver() as server:
        monkeypatch.setenv("http_proxy", proxy.url)
        send(f"{server.url}/hook")
        assert ([r.path for r in proxy.requests], server.requests) == ([f"{server.url}/hook"], [])
        monkeypatch.setenv("http_proxy", proxy.url.replace("http", "ftp"))
        with pytest.raises(Undelivered, match="http_proxy"):
            send(server.url)
