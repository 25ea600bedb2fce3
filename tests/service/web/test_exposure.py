"""What a public address exposes: `serve --webhooks-only`, the warnings of `serve`, and Compose."""

import re

import pytest
import yaml
from starlette.testclient import TestClient

from service.app import create_app
from service.base.settings import Settings
from service.cli import serve
from service.connectors.delivery import ADAPTERS
from tests.samples import STORY, SUITE, post, season
from tests.servers import ROOT, ForkedService

WEBHOOKS = [f"/webhooks/{name}" for name in ("bookings", *ADAPTERS)]


def public(**settings):
    return TestClient(create_app(Settings(**settings), webhooks_only=True))


@pytest.mark.parametrize("prefix", ["", "/hotel"])
def test_everything_but_the_webhooks_and_health_checks_is_404(client, prefix):
    paths = {*client.get("/openapi.json").json()["paths"], "/", "/docs", "/openapi.json"}
    paths |= {route.path for route in client.app.routes} | {"/console/main.js"}
    with public(root_path=prefix, api_key="key") as http:
        served = {
            (method, path)
            for path in {re.sub(r"\{.*?\}", "x", path) for path in paths}
            for method in ("GET", "POST", "PUT", "PATCH", "DELETE")
            for ending in ("", "/")
            if http.request(method, prefix + path + ending).status_code != 404
        }
        assert "only webhooks" in http.get("/products").json()["detail"]
    assert {path for _, path in served} == {*WEBHOOKS, "/healthz", "/readyz"}


def test_one_vendors_secret_closes_the_other_public_webhooks():
    with public(shopify_secret="hush") as http:
        assert {http.post(path, json={}).status_code for path in WEBHOOKS} == {401}


def test_the_private_service_sees_what_the_public_one_took(client, tmp_path):
    client.put("/products/suite", json=SUITE)
    assert season(client).json()["state"]["q"] == 10
    with ForkedService(tmp_path / "data", "--webhooks-only", webhook_token="t0ken") as tunnel:
        assert post(tunnel.http, STORY).status_code == 401
        tunnel.http.headers["authorization"] = "Bearer t0ken"
        assert post(tunnel.http, STORY).json()["accepted"] == 4
        assert tunnel.http.delete("/products/suite").status_code == 404
    assert season(client).json()["state"]["q"] == 8


@pytest.fixture
def begin(cli, monkeypatch):
    """Runs `serve` up to the point where it would listen."""
    monkeypatch.setattr(serve, "_run", lambda config: True)
    monkeypatch.setattr(serve, "logging_config", lambda level: None)
    monkeypatch.setattr(serve.signal, "signal", lambda *_: None)

    def run(flags, settings):
        for name in settings:
            monkeypatch.setenv(f"SWITCHPOINT_{name}", "whsec_AAAA")
        return cli("serve", *flags)

    return run


@pytest.mark.parametrize(
    ("flags", "settings", "advice"),
    [
        *(
            ([], [name], "SWITCHPOINT_API_KEY")
            for name in ("WEBHOOK_TOKEN", "WEBHOOK_SECRET", "HOSPITABLE_SECRET", "SHOPIFY_SECRET")
        ),
        ([], [], None),
        ([], ["WEBHOOK_TOKEN", "API_KEY"], None),
        (["--webhooks-only"], ["WEBHOOK_TOKEN"], None),
        (["--webhooks-only"], [], "SWITCHPOINT_WEBHOOK_TOKEN"),
    ],
)
def test_serve_warns_of_what_is_left_open(begin, caplog, flags, settings, advice):
    assert begin(flags, settings).status == 0
    assert [advice in text for text in caplog.messages] == ([True] if advice else [])


@pytest.mark.parametrize(
    ("flags", "settings", "status"),
    [
        ([], ["WEBHOOK_TOKEN"], 1),
        (["--webhooks-only"], [], 1),
        (["--webhooks-only"], ["WEBHOOK_TOKEN"], 0),
    ],
)
def test_beyond_loopback_every_route_needs_a_credential(begin, flags, settings, status):
    assert begin(["--host", "0.0.0.0", *flags], settings).status == status


def test_compose_passes_every_setting_and_publishes_on_loopback_alone():
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text("utf-8"))["services"]
    assert "ports" not in services.pop("redis")
    names = {f"SWITCHPOINT_{name.upper()}" for name in Settings.model_fields}
    for service in services.values():
        passed = service["environment"]
        assert passed.keys() == names
        fixed = {name for name in names if passed[name] != f"${{{name}:-}}"}
        assert fixed == {"SWITCHPOINT_REDIS_URL", "SWITCHPOINT_DATA_DIR"}
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ()))
