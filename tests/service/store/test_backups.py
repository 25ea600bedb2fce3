"""A backup is whole, and is never replaced by one that holds less."""

import json
from contextlib import closing

import pytest

from service.base.settings import Settings
from service.store.backups import export_lines
from service.store.base import StoreDown
from service.store.repository import Repository
from tests.samples import STORY, SUITE, confirmed, post


def bookings(count):
    return [confirmed(f"x{n}", 3, f"x{n}") for n in range(count)]


@pytest.fixture
def backup(cli, client, tmp_path, monkeypatch):
    """A backup of the story, whose store is then lost."""
    client.put("/products/suite", json=SUITE)
    post(client, STORY)
    assert cli("export", tmp_path / "backup.jsonl").status == 0
    monkeypatch.setenv("SWITCHPOINT_DATA_DIR", str(tmp_path / "new"))
    return tmp_path / "backup.jsonl"


@pytest.mark.parametrize(("taken", "encoding"), [(1, "utf-8"), (9, "utf-8"), (1, "utf-16")])
def test_replacing_a_backup_whose_events_are_lost_takes_a_flag(backup, cli, start, taken, encoding):
    backup.write_text(backup.read_text(), encoding)
    before = backup.read_bytes()
    post(start(), bookings(taken))
    refused = cli("export", backup)
    assert (refused.status, backup.read_bytes()) == (1, before)
    assert "lacks 4 of the 4 events" in refused.err
    assert not list(backup.parent.glob("*.partial"))
    assert cli("export", backup, "--force").status == 0
    assert f'"events":{taken}' in backup.read_text()


def test_a_restored_store_replaces_its_backup_and_keeps_it_private(backup, cli, start):
    backup.chmod(0o600)
    post(start(), bookings(1))
    cli("import", backup)
    assert cli("export", backup).status == 0
    assert '"events":5' in backup.read_text()
    assert backup.stat().st_mode & 0o777 == 0o600


def test_other_json_is_not_taken_for_a_backup(backup, cli):
    backup.write_text('{"capacity": 10}')
    assert "is not a backup" in cli("export", backup, "--force").err


@pytest.mark.parametrize(("line", "kind"), [(1, "1 products"), (3, "4 events")])
def test_a_backup_that_lacks_a_line_is_refused(backup, cli, line, kind):
    lines = backup.read_text().splitlines(keepends=True)
    backup.write_text("".join(lines[:line] + lines[line + 1 :]))
    assert f"counts {kind}" in cli("import", backup).err
    assert '"events":0' in cli("export").out


def test_joined_backups_are_counted_each_by_itself(backup, cli):
    backup.write_text(backup.read_text() * 2)
    assert cli("import", backup, "--json").json() == {"products": 1, "accepted": 4, "duplicates": 4}


@pytest.mark.parametrize("fault", ["restart", "flush", "none"])
def test_an_export_is_whole_or_has_no_last_line(redis_server, start, fault):
    http = start(redis_url=redis_server.url)
    post(http, bookings(3000)).raise_for_status()
    with closing(Repository.open(Settings(redis_url=redis_server.url))) as repo:
        lines = export_lines(repo)
        taken = [next(lines) for _ in range(10)]
        if fault == "restart":
            redis_server.kill()
            redis_server.start()
        elif fault == "flush":
            redis_server.client.flushall()
        post(http, STORY).raise_for_status()
        if fault == "none":
            assert sum(b'"id":"x' in line for line in [*taken, *lines]) == 3000
        else:
            with pytest.raises(StoreDown):
                list(lines)


def restored(cli, tmp_path, monkeypatch):
    """The events of a backup, after checking that an empty store takes it and gives it back."""
    path = tmp_path / "whole.jsonl"
    assert cli("export", path).status == 0
    assert cli("import", path, "--json").json()["accepted"] == 0
    monkeypatch.delenv("SWITCHPOINT_REDIS_URL", raising=False)
    monkeypatch.setenv("SWITCHPOINT_DATA_DIR", str(tmp_path / "empty"))
    assert cli("import", path).status == 0
    lines = cli("export").out.splitlines()
    assert sorted(lines) == sorted(path.read_text().splitlines())
    return [record["event"] for record in map(json.loads, lines) if "event" in record]


def test_times_that_utc_carries_into_2202_restore(store, client, cli, tmp_path, monkeypatch):
    late, in_utc = "2201-12-31T23:00:00-05:00", "2202-01-01T04:00:00Z"
    events = [confirmed("a", 3, booked_at=late), *STORY]
    post(client, [event | {"timestamp": late} for event in events]).raise_for_status()
    found = {event["id"]: event for event in restored(cli, tmp_path, monkeypatch)}
    assert [event["timestamp"] for event in found.values()] == [in_utc] * len(events)
    assert found["a"]["data"]["booked_at"] == in_utc


def test_what_an_import_stores_beyond_a_senders_limits_restores(store, cli, tmp_path, monkeypatch):
    (tmp_path / "f.csv").write_text("lead_time,check_in,nights\n400,1970-03-01,2\n")
    flags = "--product", "suite", "--channel", "x" * 300, "--timezone", "Asia/Tokyo"
    assert cli("import", tmp_path / "f.csv", *flags).status == 0
    (event,) = restored(cli, tmp_path, monkeypatch)
    assert (event["timestamp"], event["data"]["channel"]) == ("1969-12-31T15:00:00Z", "x" * 300)


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("timestamp", "9999-12-31T23:00:00-05:00"),
        ("timestamp", "2027-03-03T00:00:00"),
        ("data", None),
        ("data.quantity", 0),
        ("data.channel", ""),
        ("data.nights", 10**6),
    ],
)
def test_an_event_that_no_store_can_hold_is_refused(backup, cli, field, value):
    event = confirmed("a", 3)
    (event["data"] if "." in field else event)[field.removeprefix("data.")] = value
    header = backup.read_text().splitlines()[0]
    backup.write_text("\n".join([header, json.dumps({"event": event}), '{"end": {}}']))
    assert f"line 2: event.{field}: " in cli("import", backup).err
