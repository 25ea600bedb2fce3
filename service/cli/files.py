"""The flags that say how to read reservation files, for fit, backtest and import."""

import argparse
import shlex
from collections.abc import Iterator
from copy import deepcopy
from pathlib import Path
from typing import Literal

from api_schemas.fields import plain
from api_schemas.products import Kind, known_zone
from service.base.errors import Refusal
from service.cli.common import tell, tell_account
from service.files.cells import letters, tidy
from service.files.report import Question
from service.files.text import read_limited
from service.files.workbooks import LARGEST_FILE_MB
from service.hotel.exports.reading import Reading, read_files
from service.hotel.exports.records import SHARED_IDS, STATUSES, Export, Hints
from service.hotel.exports.vocabulary import COLUMNS, Column
from service.shop.tables import COLUMNS as SHOP_COLUMNS
from service.store.base import Store

_MOST_ROUNDS = 4  # An answer can bring further questions to light.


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
        ("--status", _status, "NAME=MEANING", "a status that means confirmed, cancelled or block"),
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
        choices=SHARED_IDS,
        help="what alike rows of one booking are, where the file does not show it",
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


def read(arguments: argparse.Namespace, store: Store | None = None) -> Reading:
    """Read the files and print the account. Open questions end in a Refusal."""
    from service.shop.tables import kind_of

    reading = read_files(exports(arguments), hints(arguments), store)
    may_reread = reading.questions and all(Path(name).is_file() for name in arguments.files)
    if may_reread and (of_shop := next(filter(kind_of, exports(arguments)), None)):
        raise Refusal(
            f"{of_shop.name} holds a shop's orders or items; load it with "
            "`switchpoint setup ORDERS --items LIST`"
        )
    tell_account(reading.account, reading.warnings)
    if reading.questions:
        raise Refusal("\n".join(_explained(reading.questions, deepcopy(arguments), store)))
    return reading


def _explained(
    questions: list[Question], arguments: argparse.Namespace, store: Store | None
) -> Iterator[str]:
    """The questions, those that their likeliest answers lead to, and a command with them all."""
    parser, added, told = argparse.ArgumentParser(), list[str](), set[str]()
    add_reading_flags(parser, "")
    parser.add_argument("--product")
    for _ in range(_MOST_ROUNDS):
        yield from (question.text for question in questions if question.text not in told)
        told.update(question.text for question in questions)
        flags = list(dict.fromkeys(_likeliest(q, len(arguments.files) > 1) for q in questions))
        if not all(flags) or not all(Path(name).is_file() for name in arguments.files):
            return
        added += (words := [word for flag in flags for word in flag])
        parser.parse_args(words, arguments)
        if not (questions := read_files(exports(arguments), hints(arguments), store).questions):
            command = shlex.join(["switchpoint", *getattr(arguments, "words", ()), *added])
            yield "This command reads the files. What it adds is a guess, so correct that first:"
            yield f"  {command}"
            return


def _likeliest(question: Question, among_files: bool) -> tuple[str, ...]:
    """The flag that gives a question its likeliest answer. Empty if no flag can."""
    choice = next(iter(question.choices), "")
    keyed = {"columns": "--column", "statuses": "--status", "where": "--where"}
    match question.answer:
        case "product":
            return ("--product", "Room")
        case "channel":
            return ("--channel", f"{question.file}=" * among_files + "partner")
        case "skip_bad_rows":
            return ("--skip-bad-rows",)
        case "order":
            return (f"--{choice}-first",)
        case "encoding" | "shared_ids" if choice:
            return (f"--{question.answer.replace('_', '-')}", choice)
        case str(answer) if choice:
            return (keyed[answer], f"{question.key}={choice}")
    return ()


def _column(word: str) -> tuple[Column, str]:
    name, equals, heading = word.partition("=")
    for column in (*COLUMNS, *SHOP_COLUMNS):
        if letters(column) == letters(name) and equals and (letters(heading) or not heading):
            return column, heading
    raise argparse.ArgumentTypeError(f"write COLUMN=HEADING, with one of {', '.join(COLUMNS)}")


def _condition(word: str) -> tuple[str, str]:
    heading, equals, value = word.partition("=")
    if not (equals and letters(heading)):
        raise argparse.ArgumentTypeError("write HEADING=VALUE, such as 'hotel=City Hotel'")
    return heading, value


def _status(word: str) -> tuple[str, bool | Literal["block"]]:
    name, _, meaning = word.rpartition("=")
    if (meaning := plain(meaning).replace("canceled", "cancelled")) not in STATUSES:
        raise argparse.ArgumentTypeError("write NAME=confirmed, NAME=cancelled or NAME=block")
    return letters(name), STATUSES[meaning]


def _zone(name: str) -> str:
    try:
        return known_zone(name)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
