"""`switchpoint setup`."""

import argparse
from contextlib import closing
from textwrap import fill
from typing import TYPE_CHECKING, Any

from service.base.messages import counted
from service.cli import answers as terms
from service.cli import files as exports
from service.cli import shop as items
from service.cli.common import Commands, add_command, show, table, tell_account, track

if TYPE_CHECKING:
    from service.hotel.setup import Outcome
    from service.store.repository import Repository

_NEXT = (
    "Next: open the console, by default at http://127.0.0.1:8000/, or run `switchpoint actions` to "
    "see what to change today. Then point your booking system at the webhook, or run this again "
    "with each new export."
)


def add_commands(commands: Commands) -> None:
    parser = add_command(commands, "setup", setup)
    terms.add_flags(parser, needs_files=False)
    terms.add_capacities(parser)
    parser.add_argument(
        "--alias",
        type=terms.by_name(str),
        action="append",
        default=[],
        metavar="ROOM=NAME",
        help="a name under which a webhook speaks of a room type, as beds24:2002 (repeatable)",
    )
    parser.add_argument("--product", help="set up only this one; names the rows that name none")
    items.add_flags(parser)


def setup(arguments: argparse.Namespace) -> None:
    """Store the bookings or orders of some files, and fit every room type or item."""
    from service.base.settings import load_settings
    from service.store.repository import Repository

    with closing(Repository.open(load_settings())) as repo:
        if shop := items.files_of_shop(arguments, repo):
            items.setup(arguments, repo, shop, _store_name(repo))
        else:
            _set_up_hotel(arguments, repo)


def _set_up_hotel(arguments: argparse.Namespace, repo: "Repository") -> None:
    from service.hotel.setup import HotelSetup

    said = terms.choices(arguments)
    reading = exports.read(arguments, repo.store) if arguments.files else None
    hotel = HotelSetup(repo, reading, said, track)
    try:
        counts = hotel.store()
    finally:
        tell_account(hotel.account, hotel.warnings)
    report: dict[str, Any] = {
        "products": {key: product.document() for key, product in hotel.changed.items()},
        "skipped": {each.room.id: each.skipped for each in hotel.outcomes if each.skipped},
        "store": _store_name(repo),
        **counts,
    }
    show(arguments, report, _describe(hotel.outcomes, report))


def _store_name(repo: "Repository") -> str:
    """Never Redis's URL, which may hold a password."""
    from service.store.sqlite import SqliteStore

    if isinstance(repo.store, SqliteStore):
        return str(repo.store.path.resolve())
    return "the Redis of SWITCHPOINT_REDIS_URL"


def _describe(outcomes: "list[Outcome]", report: dict[str, Any]) -> str:
    rows = [("room type", "rooms", "stays", "sold out", "demand added", "direct", "direct rate")]
    notes, guesses = [], []
    for outcome in outcomes:
        room, product, fit = outcome.room, outcome.product, outcome.fit
        if not (product and fit):
            fate = "keeps its earlier fit" if product else "is skipped"
            notes.append(f"{room.id} {fate}. {outcome.skipped}.")
            continue
        if room.guessed:
            guesses.append(f"--capacity '{room.id}={product.capacity}'")
        if fit.correction.what_if:
            notes.append(f"{room.id}: {fit.account()} If it is not one, correct --capacity.")
        rate = f"{product.r_h:,.{0 if product.r_h >= 10 else 2}f} {product.currency or ''}".strip()
        rows.append(
            (
                room.id,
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
    stored = f"Stored {counted(len(report['products']), 'product')}"
    if report["bookings"]:
        stored += (
            f", and read {counted(report['bookings'], 'booking')}: "
            f"{counted(report['accepted'], 'new event')}; "
            f"{report['duplicates']:,} were there already"
        )
    paragraphs = [fill(text, 100, break_on_hyphens=False) for text in notes]
    paragraphs += [f"{stored}.\nThe store is {report['store']}.", fill(_NEXT, 100)]
    return "\n\n".join([table(rows), *paragraphs] if rows[1:] else paragraphs)
