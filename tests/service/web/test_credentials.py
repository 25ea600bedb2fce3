"""The API key and the webhook's credentials."""

import base64
import gzip
import json
from datetime import UTC, datetime, timedelta

import pytest
from standardwebhooks import Webhook

from tests.samples import STATE, SUITE, confirmed, post

OLD, NEW, OTHER = ("whsec_" + base64.b64encode(bytes([n]) * 32).decode() for n in (1, 251, 3))
BODY = json.dumps(confirmed("e1", 3))
URL = "/webhooks/bookings"


def signed(secret, body=BODY, age=0):
    moment = datetime.now(UTC) - timedelta(seconds=age)
    return {
        "webhook-id": "msg_1",
        "webhook-timestamp": str(int(moment.timestamp())),
        "webhook-signature": "v1,AAAA " + Webhook(secret).sign("msg_1", moment, body),
    }


@pytest.fixture
def guarded(start):
    return start(api_key="key", webhook_secret=f"{OLD}, {NEW}", webhook_token="to+ken")


def test_the_key_guards_everything_but_health_checks_and_pages(guarded):
    for path, operations in guarded.get("/openapi.json").json()["paths"].items():
        for method in operations:
            for headers in (
                {},
                {"authorization": "Bearer to+ke"},
                {"authorization": b"Bearer \xff"},
            ):
                response = guarded.request(method, path, headers=headers)
                assert response.status_code == (200 if path in ("/healthz", "/readyz") else 401)
    assert guarded.get("/docs").is_success
    assert guarded.get("/decide", params=STATE, headers={"authorization": "bearer key"}).is_success


def test_the_webhook_token_opens_nothing_else(guarded):
    refused = guarded.get("/products", headers={"authorization": "Bearer to+ken"})
    assert (refused.status_code, refused.headers["www-authenticate"]) == (401, "Bearer")


def test_the_webhook_takes_any_configured_credential(guarded):
    for credential in (
        {"headers": signed(OLD)},
        {"headers": signed(NEW, age=240)},
        {"headers": {"authorization": "Bearer key"}},
        {"headers": {"authorization": "Bearer to+ken"}},
        {"auth": ("anyone", "to+ken")},
        {"params": {"token": "to+ken"}},
    ):
        assert guarded.post(URL, content=BODY, **credential).status_code == 200, credential


def test_svix_names_its_headers_differently(guarded):
    for secret, status in ((NEW, 200), (OTHER, 401)):
        headers = {name.replace("webhook", "svix"): v for name, v in signed(secret).items()}
        assert guarded.post(URL, content=BODY, headers=headers).status_code == status


def test_a_body_may_be_signed_before_it_is_compressed(guarded):
    for secret, status in ((NEW, 200), (OTHER, 401)):
        headers = signed(secret) | {"content-encoding": "gzip"}
        response = guarded.post(URL, content=gzip.compress(BODY.encode()), headers=headers)
        assert response.status_code == status


def test_a_plus_in_the_urls_token_is_itself_or_a_space(start):
    for token in ("a+b", "a b"):
        assert start(webhook_token=token).post(f"{URL}?token=a+b", json=[]).status_code == 200


def test_the_webhook_refuses_the_rest_before_parsing(guarded):
    for headers in (
        {},
        signed(OTHER),
        signed(NEW, BODY + " "),
        signed(NEW, age=400),
        signed(NEW, age=-400),
        signed(NEW) | {"webhook-id": "msg_2"},
        signed(NEW) | {"webhook-timestamp": "nan"},
        signed(NEW) | {"webhook-signature": b"v1,\xff ,,"},
        {"authorization": "Basic %%%a"},
    ):
        assert guarded.post(URL, content=BODY, headers=headers).status_code == 401, headers
    assert guarded.post(URL, content="not json").status_code == 401
    assert guarded.post(URL + "?token=key", content=BODY).status_code == 401


@pytest.mark.parametrize("setting", ["api_key", "webhook_token", "webhook_secret"])
def test_any_one_credential_closes_the_webhook(start, setting):
    assert post(start(**{setting: NEW}), []).status_code == 401


@pytest.mark.parametrize("kind", ["text/plain", "application/x-www-form-urlencoded", ""])
def test_an_open_service_takes_no_write_that_a_web_page_could_send(client, kind):
    for method, path, body in (
        ("POST", URL, []),
        ("PUT", "/products/a", SUITE),
        ("POST", "/grids", {}),
    ):
        response = client.request(
            method, path, content=json.dumps(body), headers={"content-type": kind}
        )
        assert response.status_code == 415
