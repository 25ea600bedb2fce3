"""The flags that give a seller's answers, for setup, fit, backtest and import."""

import argparse
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import date
from typing import TypeVar, get_args

from api_schemas.fields import FIRST_DAY, LAST_DAY, MAX_Q, plain
from api_schemas.options import BLOCK
from api_schemas.products import MAX_HORIZON_DAYS, Control, Kind, known_zone
from api_schemas.properties import check_property
from service.base.errors import Refusal
from service.base.validation import validate
from service.files.answers import Answers
from service.files.cells import letters, tidy
from service.hotel.exports.records import SHARED_IDS
from service.hotel.exports.vocabulary import COLUMNS, Column, Status
from service.shop.tables import COLUMNS as SHOP_COLUMNS

_T = TypeVar("_T")
EACH_IN_FILE = "take each row's property from the file"


def add_flags(parser: argparse.ArgumentParser, needs_files: bool) -> None:
    """The files, and the flags of every command that fits."""
    add = parser.add_argument
    add(
        "files",
        nargs="+" if needs_files else "*",
        metavar="FILE",
        help="a reservation export: CSV or Excel"
        + "; default: the stored bookings" * (not needs_files),
    )
    add(
        "--commission",
        type=by_name(share),
        action="append",
        default=[],
        metavar="[NAME=]17%",
        help="of all partners, or of the one named (repeatable); default: as the files have it",
    )
    add(
        "--block",
        action="append",
        default=[],
        metavar="NAME",
        help="a channel that is not direct and cannot be closed, such as groups (repeatable)",
    )
    add(
        "--control",
        choices=get_args(Control),
        help="whether you close whole nights (the default), limit lengths of stay, or set floors",
    )
    add(
        "--train",
        type=period,
        metavar="FIRST:LAST",
        help="the dates of stay to fit on; default: all past ones, or those before --test",
    )
    add("--as-of", type=_date, metavar="DATE", help="when the export was made")
    add(
        "--horizon-days",
        type=whole(1, MAX_HORIZON_DAYS),
        metavar="N",
        help="how long a date is on sale (default: 365)",
    )
    add(
        "--seed",
        type=whole(0, 2**53),
        default=0,
        metavar="N",
        help="orders the bookings that have no time of day (default: 0)",
    )
    add_reading_flags(parser, "of the product and the files' times (default: UTC)")


def add_property(parser: argparse.ArgumentParser, each: str = "") -> None:
    """The flag for one of several hotels or shops and, if `each` describes it, that for all."""
    group = parser.add_mutually_exclusive_group()
    group.add_argument(
        "--property",
        type=_checked(check_property),
        metavar="NAME",
        help="one of several hotels or shops in the store, whose names all start with NAME:",
    )
    if each:
        group.add_argument("--each-property", action="store_true", help=each)


def add_drop(parser: argparse.ArgumentParser) -> None:
    """The flag for a stored booking that has moved."""
    parser.add_argument(
        "--drop",
        action="append",
        default=[],
        metavar="ID",
        help="cancel a stored booking that a warning says may count twice (repeatable)",
    )


def add_capacities(parser: argparse.ArgumentParser) -> None:
    """The flag for the rooms of each type."""
    parser.add_argument(
        "--capacity",
        type=by_name(whole(1, MAX_Q)),
        action="append",
        default=[],
        metavar="[ROOM=]N",
        help="the rooms of one type (repeatable); default: as stored, or the most held at once",
    )


def add_reading_flags(parser: argparse.ArgumentParser, timezone_help: str) -> None:
    """The flags that say how to read the files."""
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
    group.add_argument("--timezone", type=_checked(known_zone), metavar="ZONE", help=timezone_help)
    group.add_argument("--encoding", help="if not UTF-8, UTF-16 or Windows-1252")
    group.add_argument(
        "--skip-bad-rows", action="store_true", help="report bad rows and go on without them"
    )


def add_shop_flags(parser: argparse.ArgumentParser) -> None:
    """The flags that only a shop takes."""
    add = parser.add_argument_group("for a shop, whose files are orders").add_argument
    add("--items", metavar="FILE", help="the list: sku, stock, price, first_day, last_day, group")
    add(
        "--volume",
        type=by_name(number(1e-6, 999)),
        action="append",
        default=[],
        metavar="NAME=2",
        help="a partner's or price step's demand over direct demand at full price (repeatable)",
    )
    add(
        "--markdown",
        type=share,
        action="append",
        metavar="30%",
        help="a price step, which is then named 30off (repeatable)",
    )
    add(
        "--salvage",
        type=lambda word: 0.0 if word in ("0", "0%") else share(word),
        metavar="15%",
        help="what a unit left over brings, as a share of its price (default: 0)",
    )
    add(
        "--expected-sales",
        type=number(0.001, MAX_Q),
        metavar="N",
        help="of a usual item at full price, if no item of the list is over",
    )


def answers_of(arguments: argparse.Namespace) -> Answers:
    """What the flags say. A flag that the command does not have counts as not given."""
    flags, where = vars(arguments), dict[str, list[str]]()
    for heading, value in flags.get("where", ()):
        where.setdefault(heading, []).append(value)
    named, blocks = named_channels(arguments), list(map(tidy, flags.get("block", ())))
    if both := set(map(plain, named)) & set(map(plain, blocks)):
        raise Refusal(f"{min(both)!r} is given as --block, and as --direct or --partner")
    if any(not name for name, _ in flags.get("volume", ())):
        raise Refusal("--volume needs the name of a partner or a price step, as in Outlet=2")
    given = {name: flags[name] for name in Answers.model_fields if name in flags} | {
        "columns": dict(arguments.column),
        "statuses": dict(arguments.status),
        "where": where,
        "product": tidy(flags.get("product") or "") or None,
        "channel": None,  # Each file has its own.
        "channels": {**named, **dict.fromkeys(blocks, BLOCK)},
        "commissions": named_values("--commission", flags.get("commission", ())),
        "capacities": named_values("--capacity", flags.get("capacity", ())),
        "volumes": named_values("--volume", flags.get("volume", ())),
        "markdowns": flags.get("markdown"),
        "aliases": flags.get("alias", []),
    }
    return validate(Answers, given)


def named_channels(arguments: argparse.Namespace) -> dict[str, Kind]:
    """The names of --direct and --partner, as a product's `channels`."""
    if both := set(map(plain, arguments.direct)) & set(map(plain, arguments.partner)):
        raise Refusal(f"{min(both)!r} is given as both --direct and --partner")
    direct: dict[str, Kind] = dict.fromkeys(map(tidy, arguments.direct), "direct")
    partner: dict[str, Kind] = dict.fromkeys(map(tidy, arguments.partner), "partner")
    return direct | partner


def named_values(flag: str, pairs: Iterable[tuple[str, _T]]) -> dict[str, _T]:
    """The values of a repeated [NAME=]VALUE flag. The one with no name is under ""."""
    values: dict[str, tuple[str, _T]] = {}
    for name, value in pairs:
        if values.setdefault(plain(name), (name, value))[1] != value:
            whose = f"for {name!r}" if name else f"with no name; write {flag} NAME=VALUE for each"
            raise Refusal(f"{flag} is given twice {whose}")
    return dict(values.values())


def by_name(read: Callable[[str], _T]) -> Callable[[str], tuple[str, _T]]:
    """The type of a [NAME=]VALUE flag."""

    def split(word: str) -> tuple[str, _T]:
        name, _, value = word.rpartition("=")
        return tidy(name), read(value.strip())

    return split


def whole(least: int, most: int) -> Callable[[str], int]:
    """The type of a flag for a whole number."""

    def read(word: str) -> int:
        if not (word.isdecimal() and least <= int(word) <= most):
            raise argparse.ArgumentTypeError(f"should be a whole number from {least} to {most}")
        return int(word)

    return read


def number(least: float, most: float) -> Callable[[str], float]:
    """The type of a flag for any number."""

    def read(word: str) -> float:
        with suppress(ValueError):
            if least <= (value := float(word.replace(",", "."))) <= most:
                return value
        raise argparse.ArgumentTypeError(f"should be a number from {least:g} to {most:g}")

    return read


def period(word: str) -> range:
    """The type of a FIRST:LAST flag: the dates as ordinals."""
    first, colon, last = word.partition(":")
    if not colon or _date(last) < _date(first):
        raise argparse.ArgumentTypeError("should run forwards, as 2025-09-01:2026-08-31 does")
    return range(_date(first).toordinal(), _date(last).toordinal() + 1)


def share(word: str) -> float:
    """The type of a flag for a share, as 0.18 or 18%."""
    try:
        value = float(word.removesuffix("%").replace(",", ".")) / (100 if "%" in word else 1)
    except ValueError:
        value = 0
    if not 0.001 <= value <= 0.999:
        raise argparse.ArgumentTypeError("should lie between 0.001 and 0.999, as 0.18 or 18% does")
    return round(value, 12)


def _date(word: str) -> date:
    try:
        if FIRST_DAY <= (day := date.fromisoformat(word)) <= LAST_DAY:
            return day
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{word!r} is not a date such as 2025-09-01")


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


def _status(word: str) -> tuple[str, str]:
    name, _, meaning = word.rpartition("=")
    if (meaning := plain(meaning).replace("canceled", "cancelled")) not in get_args(Status):
        raise argparse.ArgumentTypeError("write NAME=confirmed, NAME=cancelled or NAME=block")
    return name, meaning


def _checked(check: Callable[[str], str]) -> Callable[[str], str]:
    """The type of a flag whose value `check` accepts, or refuses with a ValueError."""

    def read(word: str) -> str:
        try:
            return check(word)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return read
