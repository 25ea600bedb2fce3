"""Without an API key, other sites' pages are kept out, and programs are not."""

import pytest
from starlette.testclient import TestClient

from service.app import create_app
from service.base.errors import Refusal
from service.base.settings import Settings, load_settings
from tests.samples import STORY, SUITE

BROWSER = {"user-agent": "Mozilla/5.0 (X11; Linux x86_64)", "accept-language": "en-US,en;q=0.9"}
NODE = {"user-agent": "node", "accept-language": "*", "sec-fetch-mode": "cors"}


def status(http, host, headers=BROWSER, path="/products"):
    return http.get(path, headers={"host": host, **headers}).status_code


def test_a_browser_is_served_only_under_names_that_no_stranger_can_own(client):
    own = ["localhost:8000", "LOCALHOST.", "127.0.0.1", "192.168.1.20:8000", "[::1]:8000"]
    own += ["[::ffff:10.0.0.1]", "reception", "desk.local:8000", "host.docker.internal"]
    own += ["hotel.localhost"]
    foreign = ["other.example", "other.example.:8000", "localhost.other.example"]
    foreign += ["127.0.0.1.other.example", "desk.local.example", "other.notlocal"]
    expected = dict.fromkeys(own, 200) | dict.fromkeys(foreign, 403)
    assert {host: status(client, host) for host in expected} == expected


def test_the_refusal_covers_pages_and_writes_and_names_the_setting(client):
    headers = BROWSER | {"host": "other.example:8000"}
    for path in ("/", "/docs", "/backup", "/products/"):
        assert client.get(path, headers=headers).status_code == 403
    refused = client.put("/products/suite", json=SUITE, headers=headers)
    assert "'other.example'" in refused.json()["detail"]
    assert "SWITCHPOINT_ALLOWED_HOSTS" in refused.json()["detail"]
    assert client.get("/products").json()["products"] == []


def test_a_program_is_served_under_any_name_and_a_page_cannot_pass_for_one(client):
    powershell = {"user-agent": "Mozilla/5.0 (Windows NT 10.0; en-US) PowerShell/7.4.1"}
    for program in ({}, {"user-agent": "curl/8.5.0"}, NODE, powershell):
        assert status(client, "other.example", program) == 200
    for page in (
        {"user-agent": "node", "accept-language": "*"},
        {"accept-language": ""},
        NODE | {"sec-fetch-site": "same-origin"},
    ):
        assert status(client, "other.example", page) == 403


def test_the_setting_allows_names(start):
    http = start(allowed_hosts="Rates.Hotel.example:8443, hôtel.example.")
    hosts = ["rates.hotel.example", "xn--htel-vqa.example:80", "a.rates.hotel.example"]
    assert [status(http, host) for host in hosts] == [200, 200, 403]
    assert status(start(allowed_hosts="*"), "other.example") == 200


@pytest.mark.parametrize("value", ["https://hotel.example", "*.hotel.example", "a..example"])
def test_a_setting_that_would_match_nothing_is_refused(monkeypatch, value):
    monkeypatch.setenv("SWITCHPOINT_ALLOWED_HOSTS", value)
    with pytest.raises(Refusal, match="SWITCHPOINT_ALLOWED_HOSTS: should be names such as"):
        load_settings()


def test_where_a_credential_guards_every_route_any_name_will_do(start):
    assert (
        status(start(api_key="key"), "a.example", BROWSER | {"authorization": "Bearer key"}) == 200
    )
    headers = BROWSER | {"host": "tunnel.example"}
    for token, expected in (("token", 200), (None, 403)):
        with TestClient(create_app(Settings(webhook_token=token), webhooks_only=True)) as http:
            sent = http.post("/webhooks/bookings?token=token", json=STORY[0], headers=headers)
            assert sent.status_code == expected


def test_the_backup_is_not_for_another_sites_page(client):
    def asked(**headers):
        named = {name.replace("_", "-"): value for name, value in headers.items()}
        return status(client, "desk.local:8000", BROWSER | named, "/backup")

    sites = ["cross-site", "same-site", "same-origin", "none"]
    assert [asked(sec_fetch_site=site) for site in sites] == [403, 403, 200, 200]
    assert asked() == asked(referer="http://other.example/desk.local:8000/") == 403
    assert asked(referer="http://desk.local:8000/docs") == 200
    assert asked(content_type="application/json") == 200
    assert status(client, "desk.local:8000", NODE, "/backup") == 200
