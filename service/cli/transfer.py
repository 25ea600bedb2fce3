"""`switchpoint export` and `import`."""

import argparse
import io
import json
import sys
from contextlib import closing
from functools import partial
from pathlib import Path

from service.base.errors import Refusal
from service.cli import import_reservations
from service.cli.common import Commands, add_command, check_destination, show, warn
from service.files.text import detect_encoding, read_limited

_LARGEST_BACKUP_MB = 2048


def add_commands(commands: Commands) -> None:
    parser = add_command(commands, "export", export, json=False)
    parser.add_argument("file", nargs="?", type=Path, help="default: standard output")
    parser.add_argument(
        "--force", action="store_true", help="replace a backup that has events the store lacks"
    )
    parser = add_command(commands, "import", import_files)
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="one backup, or reservation exports: CSV or Excel"
    )
    parser.add_argument(
        "--replace-products", action="store_true", help="let a backup redefine stored products"
    )
    import_reservations.add_flags(parser)


def export(arguments: argparse.Namespace) -> None:
    """Back up all products and events as JSON Lines."""
    from service.base.settings import load_settings
    from service.store.backups import export_lines, write_backup
    from service.store.repository import Repository
    from service.store.sqlite import SqliteStore

    with closing(Repository.open(load_settings())) as repo:
        if isinstance(repo.store, SqliteStore) and not repo.store.path.exists():
            warn(f"{repo.store.path} did not exist; is SWITCHPOINT_DATA_DIR right?")
        path: Path | None = arguments.file
        if path is None or str(path) == "-":
            sys.stdout.buffer.writelines(line + b"\n" for line in export_lines(repo))
            return
        check_destination(path)
        replaces = path.exists() and path.stat().st_size > 0
        if replaces and b"switchpoint-backup" not in _beginning(path):
            raise Refusal(f"{path} exists and is not a backup; choose another name")
        if replaces and not getattr(arguments, "force", False):
            write_backup(path, export_lines(repo), partial(_check_nothing_is_lost, path))
        else:
            write_backup(path, export_lines(repo))


def _check_nothing_is_lost(old: Path, new: Path) -> None:
    """A store that lacks some events may have lost them, or be another store."""
    from service.store.backups import contents_of

    with old.open("rb") as file:
        encoding = json.detect_encoding(file.read(4))
    with old.open(encoding=encoding, errors="replace") as before, new.open("rb") as after:
        (had_products, had), (products, has) = contents_of(before), contents_of(after)
    advice = "Import it first, export under another name or, after an undo or erasing, pass --force"
    if (had_products or had) and not (products or has):
        raise Refusal(f"The store is empty, so the backup {old} is left as it is. {advice}")
    if lost := had - has:
        raise Refusal(
            f"The store lacks {len(lost):,} of the {len(had):,} events in {old}, so that backup "
            f"is left as it is. {advice}"
        )


def _beginning(path: Path) -> bytes:
    """The first characters of a file, in any Unicode encoding, as far as they are ASCII."""
    with path.open("rb") as file:
        return file.read(1024).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")


def import_files(arguments: argparse.Namespace) -> None:
    """Load a backup, or the bookings in reservation files, into the configured store."""
    backups = [name for name in arguments.files if _is_backup(Path(name))]
    if backups and len(arguments.files) > 1:
        raise Refusal(f"{backups[0]} is a backup; import it by itself")
    (_restore if backups else import_reservations.run)(arguments)


def _is_backup(path: Path) -> bool:
    """JSON starts with a brace, in any encoding. A pipe can be read only once, so goes by name."""
    if not path.is_file():
        return path.suffix.lower() not in (".csv", ".tsv", ".txt", ".xls", ".xlsx")
    return _beginning(path).startswith(b"{")


def _restore(arguments: argparse.Namespace) -> None:
    from service.base.settings import load_settings
    from service.store.backups import read_backup, restore
    from service.store.repository import Repository

    (name,) = arguments.files
    if getattr(arguments, "property", None) or getattr(arguments, "each_property", None):
        raise Refusal("A backup is restored as it is, under the properties that it has")
    data = read_limited(Path(name), _LARGEST_BACKUP_MB)
    encoding = detect_encoding(name, data, arguments.encoding)
    with io.TextIOWrapper(io.BytesIO(data), encoding) as lines:
        backup = read_backup(name, lines)
    with closing(Repository.open(load_settings())) as repo:
        counts = restore(repo, backup, arguments.replace_products)
    text = "Imported {products} products and {accepted} events; {duplicates} were there already."
    show(arguments, counts, text.format(**counts))
