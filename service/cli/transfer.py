"""`switchpoint export` and `import`."""

import argparse
import io
import os
import sys
from collections.abc import Iterator
from contextlib import closing
from itertools import chain, islice
from pathlib import Path

from service.cli import import_reservations
from service.cli.common import Commands, add_command, check_destination, show, warn
from service.errors import Refusal
from service.text_files import detect_encoding, read_limited

_LARGEST_BACKUP_MB = 2048


def add_commands(commands: Commands) -> None:
    parser = add_command(commands, "export", export, json=False)
    parser.add_argument("file", nargs="?", type=Path, help="default: standard output")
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
    from service.settings import load_settings
    from service.store.backup import export_lines
    from service.store.ledger import Ledger
    from service.store.sqlite import SqliteStore

    with closing(Ledger.open(load_settings())) as ledger:
        if isinstance(ledger.store, SqliteStore) and not ledger.store.path.exists():
            warn(f"{ledger.store.path} did not exist; is SWITCHPOINT_DATA_DIR right?")
        lines = (line + b"\n" for line in export_lines(ledger))
        path: Path | None = arguments.file
        if path is None or str(path) == "-":
            sys.stdout.buffer.writelines(lines)
            return
        check_destination(path)
        _write_backup(path, lines)


def _write_backup(path: Path, lines: Iterator[bytes]) -> None:
    """An earlier backup of that name stays until the new one is whole."""
    size = path.stat().st_size if path.exists() else 0
    if size and not _is_backup(path):
        raise Refusal(f"{path} exists and is not a backup; choose another name")
    head = list(islice(lines, 3))  # An empty store gives only the first line and the last.
    if len(head) < 3 and size > sum(map(len, head)):
        raise Refusal(f"The store is empty, so the backup {path} is left as it is")
    partial = path.with_name(path.name + ".partial")
    try:
        with partial.open("wb") as file:
            file.writelines(chain(head, lines))
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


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
    with path.open("rb") as file:
        return file.read(1024).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{")


def _restore(arguments: argparse.Namespace) -> None:
    from service.settings import load_settings
    from service.store.backup import read_backup, restore
    from service.store.ledger import Ledger

    (name,) = arguments.files
    data = read_limited(Path(name), _LARGEST_BACKUP_MB)
    encoding = detect_encoding(name, data, arguments.encoding)
    with io.TextIOWrapper(io.BytesIO(data), encoding) as lines:
        backup = read_backup(name, lines)
    with closing(Ledger.open(load_settings())) as ledger:
        counts = restore(ledger, backup, arguments.replace_products)
    text = "Imported {products} products and {accepted} events; {duplicates} were there already."
    show(arguments, counts, text.format(**counts))
