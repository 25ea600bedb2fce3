"""`switchpoint sync`."""

import argparse
from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING

from service.base.errors import Refusal
from service.cli.answers import add_property
from service.cli.common import Commands, add_command, show, table, tell, warn
from service.cli.decide import with_services
from service.cli.every import Stop, add_every, run_rounds

if TYPE_CHECKING:
    from service.connectors.beds24.client import Client
    from service.connectors.beds24.sync.pull import SyncReport
    from service.wiring import Services


def add_commands(commands: Commands) -> None:
    parser = add_command(commands, "sync", sync)
    parser.add_argument(
        "--from", required=True, type=str.lower, choices=["beds24"], help="the booking system"
    )
    parser.add_argument("--all", action="store_true", help="read everything again, once")
    add_property(parser, "keep each of the account's properties under a name of its own")
    add_every(parser)


def sync(arguments: argparse.Namespace) -> None:
    """Pull bookings, room types and blackouts from Beds24: all at first, and then the changes."""
    from service.store.run_lock import run_lock

    if arguments.all and arguments.every:
        raise Refusal("--all reads everything once, so it cannot go with --every")
    client = sync_client()

    async def one_round(services: "Services", _: Stop) -> None:
        async with run_lock(services.settings, tell):
            synced = await sync_once(client, services, arguments)
        show(arguments, asdict(synced), describe_sync(synced))

    with_services(lambda services: run_rounds(arguments, partial(one_round, services)))


def sync_client() -> "Client":
    """A client that only reads, and waits for credit."""
    from service.base.settings import load_settings
    from service.connectors.beds24.client import Client

    settings = load_settings()
    if not (settings.beds24_token or settings.beds24_refresh_token):
        raise Refusal(
            "a sync needs SWITCHPOINT_BEDS24_REFRESH_TOKEN, or a long-life token in "
            "SWITCHPOINT_BEDS24_TOKEN"
        )
    return Client(settings, read_only=True, on_wait=tell)


async def sync_once(
    client: "Client", services: "Services", arguments: argparse.Namespace
) -> "SyncReport":
    """Pull, and print the progress and the warnings. The caller holds the run lock."""
    from service.connectors.beds24.sync.properties import Choice
    from service.connectors.beds24.sync.pull import pull
    from service.connectors.outgoing import Unanswered, Undelivered

    flags = vars(arguments)
    choice = Choice(flags.get("property"), flags.get("each_property", False))
    try:
        synced = await pull(client, services.store, tell, flags.get("all", False), choice)
    except (Unanswered, Undelivered) as failure:
        raise Refusal(f"{failure}. Nothing is lost: the next sync goes on from here") from None
    for warning in synced.warnings:
        warn(warning)
    return synced


def describe_sync(synced: "SyncReport") -> str:
    """One line, and then the room types that still need a product."""
    text = f"Read {synced.bookings:,} bookings from Beds24: {synced.accepted:,} new events."
    if synced.deleted:
        text += f" Bookings that were deleted there, and count as cancelled: {synced.deleted:,}."
    if synced.replaced:
        text += f" Bookings from files that gave way to Beds24's: {synced.replaced:,}."
    if not synced.unclaimed:
        return text
    rooms = {name: synced.rooms[name] for name in synced.unclaimed}
    rows = [(room["name"], str(room["quantity"] or "?"), name) for name, room in rooms.items()]
    listing = table([("room type", "rooms", "alias"), *rows])
    names = {name.partition("beds24:")[0].removesuffix(":") for name in rooms} - {""}
    flag = " --each-property" if len(names) > 1 else "".join(f" --property {n}" for n in names)
    return f"{text}\n\n{listing}\n\nNo product has these yet. Next: run `switchpoint setup{flag}`."
