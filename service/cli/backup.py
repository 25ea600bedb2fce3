"""`switchpoint export` and `import`."""

import argparse
import io
import os
import sys
from contextlib import closing
from pathlib import Path

from service.cli.common import Commands, add_command, show, warn
from service.errors import Refusal
from service.text_files import detect_encoding, read_limited

_LARGEST_BACKUP_MB = 2048


def add_commands(commands: Commands) -> None:
    parser = add_command(commands, "export", export, json=False)
    parser.add_argument("file", nargs="?", type=Path, help="default: standard output")
    parser = add_command(commands, "import", import_files)
    parser.add_argument("files", nargs="+", metavar="FILE", help="a backup")
    parser.add_argument(
        "--replace-products", action="store_true", help="let a backup redefine stored products"
    )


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
        if path.exists() and not path.is_file():
            raise Refusal(f"{path} is not a regular file")
        # An earlier backup of that name stays until the new one is whole.
        partial = path.with_name(path.name + ".partial")
        try:
            with partial.open("wb") as file:
                file.writelines(lines)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


def import_files(arguments: argparse.Namespace) -> None:
    """Load a backup into the configured store."""
    from service.settings import load_settings
    from service.store.backup import read_backup, restore
    from service.store.ledger import Ledger

    (name,) = arguments.files
    data = read_limited(Path(name), _LARGEST_BACKUP_MB)
    with io.TextIOWrapper(io.BytesIO(data), detect_encoding(name, data)) as lines:
        backup = read_backup(name, lines)
    with closing(Ledger.open(load_settings())) as ledger:
        counts = restore(ledger, backup, arguments.replace_products)
    text = "Imported {products} products and {accepted} events; {duplicates} were there already."
    show(arguments, counts, text.format(**counts))
