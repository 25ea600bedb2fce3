"""What the subcommands share."""

import argparse
import re
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, TypeVar

from pydantic_core import to_json

from service.base.errors import Refusal
from service.cli.wording import worded

if TYPE_CHECKING:
    Commands: TypeAlias = argparse._SubParsersAction[argparse.ArgumentParser]
else:
    Commands = object

_T = TypeVar("_T")
# Control characters but the line feed, line separators, and the marks that reorder text.
_UNSAFE = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]")


def add_command(
    commands: Commands, name: str, run: Callable[[argparse.Namespace], None], json: bool = True
) -> argparse.ArgumentParser:
    """A subcommand, described by the docstring of `run`."""
    parser = commands.add_parser(
        name, help=run.__doc__, description=run.__doc__, allow_abbrev=False
    )
    parser.set_defaults(run=run)
    if json:
        parser.add_argument("--json", action="store_true", help="print the result as JSON")
    return parser


def printable(text: str) -> str:
    """The text with escapes in place of the characters that a terminal would act on."""
    return _UNSAFE.sub(lambda found: ascii(found[0])[1:-1], text)


def show(arguments: argparse.Namespace, document: object, text: str) -> None:
    """Print a result, as JSON if that was asked for."""
    print(to_json(document, ensure_ascii=True).decode() if arguments.json else printable(text))


def warn(message: str) -> None:
    """Print beside the result, not in it."""
    tell(f"warning: {worded(message)}")


def tell(message: str) -> None:
    """Print beside the result what is worth knowing, but is no warning."""
    print(printable(worded(message)), file=sys.stderr)


def track(items: Sequence[_T], description: str) -> Iterable[_T]:
    """Pass the items through, with a progress bar beside the result if that is a terminal."""
    from tqdm import tqdm

    return tqdm(items, description, disable=not sys.stderr.isatty())


def check_destination(path: Path) -> None:
    """Refuse, before any work, a place where no file can be written."""
    if not path.parent.is_dir():
        raise Refusal(f"There is no folder {path.parent}")
    if path.exists() and not path.is_file():
        raise Refusal(f"{path} is not a regular file")


def table(rows: Sequence[Sequence[str]]) -> str:
    """Columns of text: the first to the left, the others to the right."""
    rows = [[printable(cell).replace("\n", "\\n") for cell in row] for row in rows]
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join(
        "  ".join([name.ljust(first), *map(str.rjust, cells, widths)]).rstrip()
        for name, *cells in rows
    )
