"""`switchpoint setup` and `backtest` for a shop."""

import argparse
from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING

from api_schemas.fields import MAX_Q
from api_schemas.setup import Answers, OpenQuestion, SetupReport
from service.base.errors import Refusal
from service.base.messages import counted
from service.base.validation import validate
from service.cli import answers as terms
from service.cli import files as exports
from service.cli.common import show, table, tell_account, track
from service.files.text import read_limited
from service.files.workbooks import LARGEST_FILE_MB
from service.hotel.exports.records import Export

if TYPE_CHECKING:
    from service.setup.run import ShopFiles
    from service.store.repository import Repository

_FOR_SHOPS = ("volume", "markdown", "salvage", "expected_sales")
_FOR_HOTELS = ("product", "capacity", "alias", "control", "horizon_days", "train", "test", "plot")
_ANSWERS = {
    "commissions": "--commission '{}=45%'",
    "volumes": "--volume '{}=2'",
    "markdowns": "--markdown 30%",
    "expected_sales": "--expected-sales N",
    "columns": "--column '{}=HEADING'",
    "statuses": "--status '{}=confirmed' or =cancelled",
    "order": "--day-first or --month-first",
    "encoding": "--encoding NAME",
    "skip_bad_rows": "--skip-bad-rows",
    "channels": "--direct, --partner or --block '{}'",
}
"""How to answer each kind of question."""
_LISTED = 20
_NEXT = (
    "Next: open the console, by default at http://127.0.0.1:8000/, or run `switchpoint actions` to "
    "see what to change today. Then point your shop at the webhook, or run this again with new "
    "orders."
)


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("for a shop, whose files are orders").add_argument
    add("--items", metavar="FILE", help="the list: sku, stock, price, first_day, last_day, group")
    add(
        "--volume",
        type=terms.by_name(terms.number(1e-6, 999)),
        action="append",
        default=[],
        metavar="NAME=2",
        help="a partner's or price step's demand over direct demand at full price (repeatable)",
    )
    add(
        "--markdown",
        type=terms.share,
        action="append",
        metavar="30%",
        help="a price step, which is then named 30off (repeatable)",
    )
    add(
        "--salvage",
        type=lambda word: 0.0 if word in ("0", "0%") else terms.share(word),
        metavar="15%",
        help="what a unit left over brings, as a share of its price (default: 0)",
    )
    add(
        "--expected-sales",
        type=terms.number(0.001, MAX_Q),
        metavar="N",
        help="of a usual item at full price, if no item of the list is over",
    )


def files_of_shop(arguments: argparse.Namespace, repo: "Repository") -> "ShopFiles | None":
    """None if the command is for a hotel. A pipe can be read only once, so it needs --items."""
    from service.setup.run import shop_files

    name, found = arguments.items, None
    if name or all(Path(file).is_file() for file in arguments.files):
        items = Export(name, read_limited(Path(name), LARGEST_FILE_MB)) if name else None
        found = shop_files(repo, list(exports.exports(arguments)), items, exports.hints(arguments))
    for flag in (*_FOR_HOTELS, "acting") if found else _FOR_SHOPS:
        if getattr(arguments, flag, None) not in (None, []):
            whose = "a hotel, and this is a shop" if found else "a shop, whose list --items names"
            raise Refusal(f"--{flag.replace('_', '-')} is for {whose}")
    return found


def setup(
    arguments: argparse.Namespace, repo: "Repository", files: "ShopFiles", where: str
) -> None:
    """Store the orders, and a product for each item that is not over. `where` names the store."""
    from service.setup.run import set_up

    hints, answers = exports.hints(arguments), _answers(arguments)
    report = set_up(repo, files, hints, answers, track, True, arguments.as_of)
    tell_account(report["account"], report["warnings"])
    if report["questions"]:
        raise Refusal("\n".join(map(_with_flag, report["questions"])))
    show(arguments, {**report, "store": where}, _describe(report, where))


def backtest(arguments: argparse.Namespace, repo: "Repository", files: "ShopFiles") -> None:
    """Set the advice beside the usual rules, on the items that are over."""
    from service.shop.backtest import backtest_shop, describe

    said = exports.hints(arguments), _answers(arguments)
    result = backtest_shop(repo, *files, *said, track, as_of=arguments.as_of, seed=arguments.seed)
    tell_account(result["account"], result["warnings"])
    show(arguments, result, describe(result))


def _answers(arguments: argparse.Namespace) -> Answers:
    if any(not name for name, _ in arguments.volume):
        raise Refusal("--volume needs the name of a partner or a price step, as in Outlet=2")
    given = {
        "channels": terms.named_channels(arguments),
        "commissions": terms.named_values("--commission", arguments.commission),
        "volumes": terms.named_values("--volume", arguments.volume),
        "markdowns": arguments.markdown,
        "salvage": arguments.salvage,
        "expected_sales": arguments.expected_sales,
        "timezone": arguments.timezone,
    }
    return validate(Answers, given)


def _with_flag(question: OpenQuestion) -> str:
    flag = _ANSWERS.get(question["answer"] or "", "").format(question["key"] or "NAME")
    return f"{question['text']} ({flag})" if flag else question["text"]


def _describe(report: SetupReport, where: str) -> str:
    items = report["products"]
    rows = [("item", "stock", "orders", "price")]
    for item in items[:_LISTED]:
        price = f"{item['rate']:,.2f} {item['currency'] or ''}".strip()
        rows.append((item["id"], f"{item['capacity']:,}", f"{item['bookings']:,}", price))
    listed = table(rows) + f"\nand {len(items) - _LISTED:,} more" * (len(items) > _LISTED)
    lines = counted(report["bookings"], "order line")
    stored = (
        f"Stored {counted(len(items), 'item')}, and read {lines}: "
        f"{counted(report['accepted'], 'new event')}.\nThe store is {where}."
    )
    return "\n\n".join([listed, stored, fill(_NEXT, 100)] if items else [stored])
