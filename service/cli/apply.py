"""`switchpoint apply`."""

import argparse
from collections import defaultdict
from contextlib import nullcontext
from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING

from api_schemas.actions import Action, ActionQuery
from service.base.errors import Refusal
from service.cli.actions import describe
from service.cli.common import Commands, add_command, show, tell, warn
from service.cli.decide import add_fields, read_fields, with_services
from service.cli.every import Stop, add_every, run_rounds
from service.cli.sync import describe_sync, sync_client, sync_once

if TYPE_CHECKING:
    from service.connectors.apply.rounds import Round, Target
    from service.connectors.beds24.sync.pull import SyncReport
    from service.wiring import Services


def add_commands(commands: Commands) -> None:
    parser = add_command(commands, "apply", apply)
    parser.add_argument(
        "--to",
        required=True,
        metavar="URL|beds24",
        help="a webhook's address, or beds24, which is sent closings and openings but no prices",
    )
    parser.add_argument("--yes", action="store_true", help="do it; without this, only show it")
    parser.add_argument("--sync", action="store_true", help="pull from Beds24 before each round")
    add_every(parser)
    add_fields(parser, ActionQuery)


def apply(arguments: argparse.Namespace) -> None:
    """Deliver today's changes to a webhook or to Beds24, and record those that were accepted."""
    query = read_fields(arguments, ActionQuery)
    if arguments.every and query.at:
        raise Refusal("--every follows the clock, so it cannot go with --at")
    target, source = _target(arguments), sync_client() if arguments.sync else None
    from service.connectors.apply.rounds import run_round
    from service.store.run_lock import run_lock

    async def one_round(services: "Services", stop: Stop) -> None:
        def before_part() -> None:
            if stop.asked:
                raise Refusal("the command was stopped")
            if check_lock:
                check_lock()

        writes = arguments.yes or arguments.sync
        async with run_lock(services.settings, tell) if writes else nullcontext() as check_lock:
            synced = await sync_once(source, services, arguments) if source else None
            with stop.deferred():
                round_ = await run_round(services, target, query, not arguments.yes, before_part)
        _report(arguments, round_, synced)
        if round_.error or round_.failed:
            raise Refusal(round_.error or f"{len(round_.failed)} of the changes could not be made")

    with_services(lambda services: run_rounds(arguments, partial(one_round, services)))


def _target(arguments: argparse.Namespace) -> "Target":
    from service.base.settings import load_settings, signing_keys
    from service.connectors.apply.webhook import Webhook
    from service.connectors.beds24.apply.target import Beds24
    from service.connectors.beds24.client import Client
    from service.connectors.outgoing import is_web_address

    settings = load_settings()
    if arguments.to.lower() == "beds24":
        if arguments.yes and not settings.beds24_refresh_token:
            hint = ", since a long-life token cannot write" if settings.beds24_token else ""
            raise Refusal(f"--to beds24 needs SWITCHPOINT_BEDS24_REFRESH_TOKEN{hint}")
        return Beds24(Client(settings, on_wait=tell if arguments.sync else None))
    if not is_web_address(arguments.to):
        raise Refusal(
            "--to takes beds24, or a URL that begins with https:// or http://, of at most "
            "4,000 ASCII characters and without spaces"
        )
    return Webhook(arguments.to, signing_keys(settings.apply_secret))


def _report(arguments: argparse.Namespace, round_: "Round", synced: "SyncReport | None") -> None:
    for warning in round_.listed["warnings"]:
        warn(warning["message"])
    document = {
        "at": round_.at,
        "dry_run": not arguments.yes,
        "actions": round_.done,
        "held": [{**action, "reason": reason} for action, reason in round_.held],
        "failed": [{**action, "reason": reason} for action, reason in round_.failed],
        "error": round_.error,
        "warnings": round_.listed["warnings"],
        "products": round_.listed["products"],
    }
    text = _text(round_, arguments.yes)
    if synced:
        document["sync"], text = asdict(synced), f"{describe_sync(synced)}\n\n{text}"
    show(arguments, document, text)


def _text(round_: "Round", in_earnest: bool) -> str:
    sections: dict[str, list[Action]] = defaultdict(list)
    if round_.done:
        sections["Delivered and recorded" if in_earnest else "Would be delivered"] = round_.done
    for title, skipped in (("Held back", round_.held), ("Not done", round_.failed)):
        for action, reason in skipped:
            sections[f"{title}, because {reason}"].append(action)
    blocks = [
        f"{title}:\n{describe({**round_.listed, 'actions': actions})}"
        for title, actions in sections.items()
    ] or [describe(round_.listed)]
    if not in_earnest:
        blocks.append("Nothing was sent or recorded. Add --yes to do it.")
    return "\n\n".join(blocks)
