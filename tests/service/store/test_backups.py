"""A backup is whole, and is never replaced by one that holds less."""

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
