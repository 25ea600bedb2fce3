"""The flags that say what the bookings cannot, for fit, backtest and setup."""

import argparse
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import date
from typing import TYPE_CHECKING, TypeVar, get_args

from api_schemas.fields import FIRST_DAY, LAST_DAY, MAX_Q, plain
from api_schemas.options import BLOCK
from api_schemas.products import MAX_HORIZON_DAYS, Control
from service.base.errors import Refusal
from service.cli import files as exports
from service.files.cells import tidy

if TYPE_CHECKING:
    from service.hotel.terms import Choices

_T = TypeVar("_T")


def add_flags(parser: argparse.ArgumentParser, needs_files: bool) -> None:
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
    exports.add_reading_flags(parser, "of the product and the files' times (default: UTC)")


def add_capacities(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--capacity",
        type=by_name(whole(1, MAX_Q)),
        action="append",
        default=[],
        metavar="[ROOM=]N",
        help="the rooms of one type (repeatable); default: as stored, or the most held at once",
    )


def choices(arguments: argparse.Namespace) -> "Choices":
    """What the flags say about a hotel."""
    from service.hotel.terms import Choices

    return Choices(
        commissions=named_values("--commission", arguments.commission),
        capacities=named_values("--capacity", arguments.capacity),
        channels=named_channels(arguments),
        aliases=getattr(arguments, "alias", ()),
        product=arguments.product,
        control=arguments.control,
        timezone=arguments.timezone,
        horizon_days=arguments.horizon_days,
        train=arguments.train,
        as_of=arguments.as_of,
        seed=arguments.seed,
    )


def named_channels(arguments: argparse.Namespace) -> dict[str, str]:
    """The names of --direct, --partner and --block, as a product's `channels`."""
    named = exports.named_channels(arguments)
    if both := set(map(plain, named)) & set(map(plain, arguments.block)):
        raise Refusal(f"{min(both)!r} is given as --block, and as --direct or --partner")
    return {**named, **dict.fromkeys(map(tidy, arguments.block), BLOCK)}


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
