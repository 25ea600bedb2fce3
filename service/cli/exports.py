"""The flags that say how to read reservation files, for fit, backtest and import."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import get_args

from api_schemas.products import Kind, known_zone, plain
from service.cli.common import tell
from service.errors import Refusal
from service.reservations.files import Export
from service.reservations.records import Hints, SharedIds
from service.reservations.tables import LARGEST_FILE_MB
from service.reservations.vocabulary import COLUMNS, Column, letters, tidy
from service.text_files import read_limited


def add_reading_flags(parser: argparse.ArgumentParser, timezone_help: str) -> None:
    """The flags that `hints`, `named_channels` and `exports` read."""
    group = parser.add_argument_group("reading reservation files")
    for flag, kind_of, metavar, text in (
        ("--direct", str, "NAME", "a channel name that counts as direct"),
        ("--partner", str, "NAME", "a channel name that counts as partner"),
        (
            "--channel",
            str,
            "[FILE=]NAME",
            "the channel of rows that name none, in a file or in all",
        ),
        ("--where", _condition, "HEADING=VALUE", "keep only these rows"),
        ("--column", _column, "COLUMN=HEADING", f"the heading for one of: {', '.join(COLUMNS)}"),
        ("--status", _status, "NAME=MEANING", "a status that means confirmed or cancelled"),
    ):
        group.add_argument(
            flag,
            type=kind_of,
            action="append",
            default=[],
            metavar=metavar,
            help=f"{text} (repeatable)",
        )
    group.add_argument(
        "--shared-ids",
        choices=get_args(SharedIds),
        help="what rows that share an id are, where the file does not show it",
    )
    order = group.add_mutually_exclusive_group()
    for first, example in (("day", "3 April"), ("month", "4 March")):
        order.add_argument(
            f"--{first}-first",
            dest="order",
            action="store_const",
            const=first,
            help=f"03/04/2027 is {example}, where a column does not show which",
        )
    group.add_argument("--timezone", type=_zone, metavar="ZONE", help=timezone_help)
    group.add_argument("--encoding", help="if not UTF-8, UTF-16 or Windows-1252")
    group.add_argument(
        "--skip-bad-rows", action="store_true", help="report bad rows and go on without them"
    )


def hints(arguments: argparse.Namespace) -> Hints:
    """What the flags say about the files. The account of the read goes to standard error."""
    where: dict[str, list[str]] = {}
    for heading, value in getattr(arguments, "where", ()):
        where.setdefault(heading, []).append(value)
    return Hints(
        headings=dict(arguments.column),
        statuses=dict(arguments.status),
        order=arguments.order,
        encoding=arguments.encoding,
        skip_bad_rows=arguments.skip_bad_rows,
        where=where,
        shared_ids=getattr(arguments, "shared_ids", None),
        tell=tell,
    )


def named_channels(arguments: argparse.Namespace) -> dict[str, Kind]:
    """The names of --direct and --partner, as a product's `channels`."""
    if both := set(map(plain, arguments.direct)) & set(map(plain, arguments.partner)):
        raise Refusal(f"{min(both)!r} is given as both --direct and --partner")
    direct: dict[str, Kind] = dict.fromkeys(map(tidy, arguments.direct), "direct")
    partner: dict[str, Kind] = dict.fromkeys(map(tidy, arguments.partner), "partner")
    return direct | partner


def exports(arguments: argparse.Namespace) -> Iterator[Export]:
    """The files, read one at a time."""
    channels: dict[str, str] = {}
    names = {"", *arguments.files, *(Path(name).name for name in arguments.files)}
    for word in arguments.channel:
        name, _, channel = word.rpartition("=")
        if name not in names:
            raise Refusal(f"--channel {word}: {name} is not among the files")
        if channels.setdefault(name, channel) != channel:
            raise Refusal("--channel is given twice for one file; write --channel FILE=NAME")
    for name in arguments.files:
        channel = channels.get(name) or channels.get(Path(name).name) or channels.get("", "")
        data = read_limited(Path(name), LARGEST_FILE_MB)
        yield Export(name, data, tidy(arguments.product or ""), tidy(channel))


def _column(word: str) -> tuple[Column, str]:
    name, equals, heading = word.partition("=")
    for column in COLUMNS:
        if letters(column) == letters(name) and equals and (letters(heading) or not heading):
            return column, heading
    raise argparse.ArgumentTypeError(f"write COLUMN=HEADING, with one of {', '.join(COLUMNS)}")


def _condition(word: str) -> tuple[str, str]:
    heading, equals, value = word.partition("=")
    if not (equals and letters(heading)):
        raise argparse.ArgumentTypeError("write HEADING=VALUE, such as 'hotel=City Hotel'")
    return heading, value


def _status(word: str) -> tuple[str, bool]:
    name, _, meaning = word.rpartition("=")
    if plain(meaning) not in ("confirmed", "cancelled", "canceled"):
        raise argparse.ArgumentTypeError("write NAME=confirmed or NAME=cancelled")
    return letters(name), plain(meaning) != "confirmed"


def _zone(name: str) -> str:
    try:
        return known_zone(name)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
