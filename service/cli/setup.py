"""`switchpoint setup`."""

import argparse
from contextlib import closing
from textwrap import fill
from typing import TYPE_CHECKING

from api_schemas.setup import SetupReport
from service.base.messages import counted, framed
from service.cli import answers
from service.cli.common import Commands, add_command, show, table, track
from service.cli.files import Given
from service.cli.wording import worded

if TYPE_CHECKING:
    from service.hotel.setup import Outcome
    from service.store.repository import Repository

_LISTED = 20
_NEXT = (
    "Next: open the console, by default at http://127.0.0.1:8000/, or run `switchpoint actions` to "
    "see what to change today. Then point your {} at the webhook, or run this again with {}."
)


def add_commands(commands: Commands) -> None:
    parser = add_command(commands, "setup", setup)
    answers.add_flags(parser, needs_files=False)
    answers.add_capacities(parser)
    parser.add_argument(
        "--alias",
        type=answers.by_name(str),
        action="append",
        default=[],
        metavar="ROOM=NAME",
        help="a name under which a webhook speaks of a room type, as beds24:2002 (repeatable)",
    )
    parser.add_argument("--product", help="set up only this one; names the rows that name none")
    answers.add_drop(parser)
    answers.add_property(parser, answers.EACH_IN_FILE)
    answers.add_shop_flags(parser)


def setup(arguments: argparse.Namespace) -> None:
    """Store the bookings or orders of some files, and fit every room type or item."""
    from service.base.settings import load_settings
    from service.hotel.setup import HotelPlan
    from service.setup.run import Setup
    from service.store.properties import with_prefix
    from service.store.repository import Repository

    with closing(Repository.open(load_settings())) as repo:
        given, store = Given(arguments, repo), _store_name(repo)
        with given.telling():
            run = Setup(repo, given.sorted_files(repo), given.answers, given.report, track)
            given.store(run)
    if plans := [(part.prefix, plan) for part, plan in run.plans if isinstance(plan, HotelPlan)]:
        outcomes = {prefix + own.room.id: own for prefix, plan in plans for own in plan.outcomes}
        products = {
            prefix + key: with_prefix(prefix, product.document())
            for prefix, plan in plans
            for key, product in plan.changed.items()
        }
        skipped = {key: own.skipped for key, own in outcomes.items() if own.skipped}
        report = {"products": products, "skipped": skipped, "store": store, **run.counts}
        show(arguments, report, _describe_hotel(outcomes, len(products), run.counts, store))
    else:
        show(arguments, {**run.wire(), "store": store}, _describe_shop(run.wire(), store))


def _store_name(repo: "Repository") -> str:
    """Never Redis's URL, which may hold a password."""
    from service.store.sqlite import SqliteStore

    if isinstance(repo.store, SqliteStore):
        return str(repo.store.path.resolve())
    return "the Redis of SWITCHPOINT_REDIS_URL"


def _describe_hotel(
    outcomes: "dict[str, Outcome]", changed: int, counts: dict[str, int], store: str
) -> str:
    rows = [("room type", "rooms", "stays", "sold out", "demand added", "direct", "direct rate")]
    notes, guesses = [], []
    for key, outcome in outcomes.items():
        room, product, fit = outcome.room, outcome.product, outcome.fit
        if not (product and fit):
            if not product:
                notes.append(worded(framed(f"{key} is skipped. ", outcome.skipped, ".")))
            continue
        if room.guessed:
            guesses.append(f"--capacity '{key}={product.capacity}'")
        if fit.correction.what_if:
            notes.append(f"{key}: {fit.account()} If it is not one, correct --capacity.")
        rate = f"{product.r_h:,.{0 if product.r_h >= 10 else 2}f} {product.currency or ''}".strip()
        rows.append(
            (
                key,
                f"{product.capacity}{' (guess)' * room.guessed}",
                f"{room.stays:,}",
                f"{fit.correction.sold_out} of {len(fit.correction.days)}",
                f"{fit.demand.sum() / fit.booked.sum() - 1:+.0%}",
                f"{fit.demand[0] / fit.demand.sum():.0%}",
                rate if product.r_h != 1 else "",
            )
        )
    if guesses:
        notes.append(
            "A guess is the most rooms ever held at once. The advice depends on it: if it is "
            f"wrong, run this again with the right number, as in {guesses[0]}."
        )
    stored = f"Stored {counted(changed, 'product')}"
    if counts["bookings"]:
        stored += (
            f", and read {counted(counts['bookings'], 'booking')}: "
            f"{counted(counts['accepted'], 'new event')}; "
            f"{counts['duplicates']:,} were there already"
        )
    paragraphs = [fill(text, 100, break_on_hyphens=False) for text in notes]
    paragraphs += [f"{stored}.\nThe store is {store}."]
    paragraphs += [fill(_NEXT.format("booking system", "each new export"), 100)]
    return "\n\n".join([table(rows), *paragraphs] if rows[1:] else paragraphs)


def _describe_shop(report: SetupReport, store: str) -> str:
    items = report["products"]
    rows = [("item", "stock", "orders", "price")]
    for item in items[:_LISTED]:
        price = f"{item['rate']:,.2f} {item['currency'] or ''}".strip()
        rows.append((item["id"], f"{item['capacity']:,}", f"{item['bookings']:,}", price))
    listed = table(rows) + f"\nand {len(items) - _LISTED:,} more" * (len(items) > _LISTED)
    lines = counted(report["bookings"], "order line")
    stored = (
        f"Stored {counted(len(items), 'item')}, and read {lines}: "
        f"{counted(report['accepted'], 'new event')}.\nThe store is {store}."
    )
    return "\n\n".join(
        [listed, stored, fill(_NEXT.format("shop", "new orders"), 100)] if items else [stored]
    )
