"""`switchpoint apply`."""

import argparse
import asyncio
import re
import signal
import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from typing import TYPE_CHECKING

from api_schemas.actions import Action, ActionQuery
from service.cli.actions import describe
from service.cli.common import Commands, add_command, show, tell, warn
from service.cli.decide import add_fields, read_fields, with_services
from service.errors import Refusal

if TYPE_CHECKING:
    from service.apply.rounds import Round, Target
    from service.wiring import Services

_SECONDS = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86_400}


def add_commands(commands: Commands) -> None:
    parser = add_command(commands, "apply", apply)
    parser.add_argument(
        "--to", required=True, metavar="URL|beds24", help="a webhook's address, or beds24"
    )
    parser.add_argument("--yes", action="store_true", help="do it; without this, only show it")
    parser.add_argument(
        "--every", type=_period, metavar="PERIOD", help="go on, with a pause such as 15m or 6h"
    )
    add_fields(parser, ActionQuery)


def apply(arguments: argparse.Namespace) -> None:
    """Deliver today's changes to a webhook or to Beds24, and record those that were accepted."""
    query = read_fields(arguments, ActionQuery)
    if arguments.every and query.at:
        raise Refusal("--every follows the clock, so it cannot go with --at")
    target = _target(arguments)
    if arguments.every:
        with_services(lambda services: _repeat(services, target, query, arguments))
        return
    from service.apply.rounds import run_round

    round_ = with_services(lambda services: run_round(services, target, query, not arguments.yes))
    _report(arguments, round_)
    if failure := _failure(round_):
        raise Refusal(failure)


def _period(text: str) -> float:
    match = re.fullmatch(r"([0-9]*\.?[0-9]+) ?([a-z]*)", text.lower())
    seconds = float(match[1]) * _SECONDS.get(match[2], 0) if match else 0
    if not 0.1 <= seconds <= 7 * _SECONDS["d"]:
        raise argparse.ArgumentTypeError("give a period such as 90s, 15m or 6h, from 0.1s to 7d")
    return seconds


def _target(arguments: argparse.Namespace) -> "Target":
    from service.apply.beds24.client import Client
    from service.apply.beds24.target import Beds24
    from service.apply.transport import is_web_address
    from service.apply.webhook import Webhook
    from service.settings import load_settings, signing_keys

    settings = load_settings()
    if arguments.to.lower() == "beds24":
        token = settings.beds24_refresh_token
        if arguments.yes and not token:
            raise Refusal("--to beds24 needs SWITCHPOINT_BEDS24_REFRESH_TOKEN")
        return Beds24(Client(settings.beds24_url, token.get_secret_value() if token else ""))
    if not is_web_address(arguments.to):
        raise Refusal(
            "--to takes beds24, or a URL that begins with https:// or http://, of at most "
            "4,000 ASCII characters and without spaces"
        )
    return Webhook(arguments.to, signing_keys(settings.apply_secret))


async def _repeat(
    services: "Services", target: "Target", query: ActionQuery, arguments: argparse.Namespace
) -> None:
    from service.apply.rounds import run_round

    with _stop_signal() as stop:
        while not stop.is_set():
            if not arguments.json:
                print(f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S} UTC", flush=True)
            try:
                round_ = await run_round(services, target, query, not arguments.yes, stop.is_set)
            except Refusal as refusal:
                failure: str | None = str(refusal)
            else:
                _report(arguments, round_)
                failure = _failure(round_)
            if failure:
                tell(f"switchpoint: {failure}")
            with suppress(TimeoutError):
                await asyncio.wait_for(stop.wait(), arguments.every)


@contextmanager
def _stop_signal() -> Iterator[asyncio.Event]:
    """An event that the first SIGTERM or Ctrl-C sets. A second one acts as it normally would."""
    stop, loop = asyncio.Event(), asyncio.get_running_loop()

    def restore() -> None:
        for number, handler in former.items():
            signal.signal(number, handler)

    def handle(*_: object) -> None:
        restore()
        loop.call_soon_threadsafe(stop.set)

    former = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    for number in former:
        signal.signal(number, handle)
    try:
        yield stop
    finally:
        restore()


def _failure(round_: "Round") -> str | None:
    count = len(round_.failed)
    return round_.error or (f"{count} of the changes could not be made" if count else None)


def _report(arguments: argparse.Namespace, round_: "Round") -> None:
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
    show(arguments, document, _text(round_, arguments.yes))
    sys.stdout.flush()


def _text(round_: "Round", in_earnest: bool) -> str:
    sections: dict[str, list[Action]] = defaultdict(list)
    if round_.done:
        sections["Delivered and recorded" if in_earnest else "Would be delivered"] = round_.done
    for title, left in (("Held back", round_.held), ("Not done", round_.failed)):
        for action, reason in left:
            sections[f"{title}, because {reason}"].append(action)
    blocks = [
        f"{title}:\n{describe({**round_.listed, 'actions': actions})}"
        for title, actions in sections.items()
    ] or [describe(round_.listed)]
    if not in_earnest:
        blocks.append("Nothing was sent or recorded. Add --yes to do it.")
    return "\n\n".join(blocks)
