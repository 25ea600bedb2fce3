"""serve, decide, precompute, export and import of backups."""

import pytest
from pytest import approx

from tests.samples import FLAGS, PHI, STORY, STORY_STATE, SUITE, decide, post, season


def test_decide_prints_a_sentence_or_json(cli):
    assert cli("decide", *FLAGS).out.startswith("Sell direct. Open the partner in 1.6 units")
    assert cli("decide", *FLAGS, "--json").json()["phi"] == approx(PHI)
    assert ["hurdle", "0.8786809"] in map(str.split, cli("decide", *FLAGS).out.splitlines())
    refused = cli("decide", *FLAGS, "--horizon", "nan")
    assert (refused.status, refused.err) == (
        1,
        "switchpoint: horizon: Input should be a finite number\n",
    )


def test_precompute_stores_for_the_service(cli, start, redis_server, monkeypatch):
    flags = ["--q", 40, "--alpha", 1.25, "--theta-l", 4, "--r-l", 0.6]
    assert "not kept" in cli("precompute", *flags).err
    monkeypatch.setenv("SWITCHPOINT_REDIS_URL", redis_server.url)
    assert "40/40" in cli("precompute", *flags).err
    assert decide(start(exact_max_q=10), q=40).json()["source"] == "redis"
    redis_server.kill()
    assert cli("precompute", *flags).status == 1


def test_serve_refuses_to_be_open_to_the_network(cli):
    refused = cli("serve", "--host", "0.0.0.0")
    assert refused.status == 1
    assert "--allow-unauthenticated" in refused.err


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("FALLBACK", "guess"),
        ("WEBHOOK_SECRET", "whsec_hunter2!"),
        ("REDIS_URL", "redis://u:hunter2"),
    ],
)
def test_a_bad_setting_is_named_and_not_echoed(cli, monkeypatch, name, value):
    monkeypatch.setenv(f"SWITCHPOINT_{name}", value)
    refused = cli("serve")
    assert refused.err.startswith(f"switchpoint: SWITCHPOINT_{name}: ")
    assert "hunter2" not in refused.err


@pytest.fixture
def backup(cli, client, tmp_path, monkeypatch):
    """A backup of the story; the commands then see another, empty, data folder."""
    client.put("/products/suite", json=SUITE)
    post(client, STORY)
    path = tmp_path / "backup.jsonl"
    assert cli("export", path).status == 0
    monkeypatch.setenv("SWITCHPOINT_DATA_DIR", str(tmp_path / "other"))
    return path


def test_a_backup_moves_everything_to_either_store(backup, store, cli, start):
    assert cli("import", backup, "--json").json() == {"products": 1, "accepted": 4, "duplicates": 0}
    assert cli("import", backup, "--json").json() == {"products": 1, "accepted": 0, "duplicates": 4}
    assert season(start()).json()["state"] == STORY_STATE
    assert sorted(cli("export").out.splitlines()) == sorted(backup.read_text().splitlines())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_backup_saved_by_a_windows_shell(backup, cli, encoding):
    backup.write_bytes((backup.read_text() + "\n").replace("\n", "\r\n").encode(encoding))
    assert cli("import", backup, "--json").json()["accepted"] == 4


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"quantity":2', '"quantity":0', "line 5: event.data.quantity"),
        ('"version":1', '"version":99', "line 1: expected"),
        ('{"end":{"products":1,"events":4}}', "", "cut short"),
    ],
)
def test_a_bad_backup_stores_nothing(backup, cli, old, new, message):
    backup.write_text(backup.read_text().replace(old, new))
    assert message in cli("import", backup).err
    assert '"products":0,"events":0' in cli("export").out


def test_export_overwrites_nothing_of_value(backup, cli, tmp_path):
    before, other = backup.read_bytes(), tmp_path / "reservations.csv"
    other.write_text("booking_id")
    assert "The store is empty" in cli("export", backup).err
    assert "is not a backup" in cli("export", other).err
    assert (backup.read_bytes(), other.read_text()) == (before, "booking_id")
    assert "no folder" in cli("export", tmp_path / "nowhere/backup.jsonl").err
    assert [cli("export", tmp_path / "empty.jsonl").status for _ in range(2)] == [0, 0]
    cli("import", backup)
    assert cli("export", backup).status == 0


def test_a_backup_redefines_a_product_only_when_told(backup, cli, start):
    client = start()
    client.put("/products/suite", json=SUITE | {"capacity": 3})
    assert "--replace-products" in cli("import", backup).err
    assert client.get("/products/suite").json()["capacity"] == 3
    cli("import", backup, "--replace-products")
    assert client.get("/products/suite").json()["capacity"] == 10
