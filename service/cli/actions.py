"""`switchpoint actions`."""

import argparse
import re
from collections.abc import Mapping, Sequence
from typing import Any

from api_schemas.actions import ActionList, ActionQuery
from api_schemas.seasons import USUAL_STAY
from service.base.numbers import runs_of
from service.cli.common import Commands, add_command, show, table, warn
from service.cli.decide import add_fields, read_fields, with_services

_MOST_DUE = 20


def add_commands(commands: Commands) -> None:
    add_fields(add_command(commands, "actions", actions), ActionQuery)


def actions(arguments: argparse.Namespace) -> None:
    """List what to change today: partners, lengths of stay, floors, and the prices of items."""
    query = read_fields(arguments, ActionQuery)
    from service.seasons.actions.listing import list_actions

    listed = with_services(lambda services: list_actions(services.seasons, services.decider, query))
    for warning in listed["warnings"]:
        warn(warning["message"])
    show(arguments, listed, describe(listed))


def describe(listed: ActionList) -> str:
    """The actions as tables: one for dates and one for items, and then when items fall due."""
    if not listed["products"]:
        if any(warning["kind"] == "left_out" for warning in listed["warnings"]):
            return "No product could be advised."
        return (
            "There are no products; `switchpoint setup` makes them from an export, or after a sync."
        )
    dates = [("change", "product", "from", "to", "worth a day")]
    items, reasons = [("change", "item", "worth a day")], ["why"]
    for action in listed["actions"]:
        status = listed["products"][action["product"]]
        worth = f"{action['worth']:,.2f} {status['currency'] or ''}".strip()
        if status.get("item"):
            items.append((_change(action), action["product"], worth))
            reasons.append(action["reason"])
        else:
            first, last = str(action["from"]), str(action["to"])
            dates.append((_change(action), action["product"], first, last, worth))
    explained = map("  ".join, zip(table(items).split("\n"), reasons, strict=True))
    parts = [table(dates)] * bool(dates[1:]) + ["\n".join(explained)] * bool(items[1:])
    parts = parts or ["Nothing to change."]
    if due := listed.get("due"):
        rows = [(_change(own), own["product"], f"{own['at']:%Y-%m-%d}") for own in due[:_MOST_DUE]]
        more = f"\nand {len(due) - len(rows):,} more, which --json lists" * (len(due) > len(rows))
        parts.append(table([("next, if nothing sells", "item", "due"), *rows]) + more)
    return "\n\n".join(parts)


def _change(action: Mapping[str, Any]) -> str:
    do, partner = action["do"], action.get("partner")
    if do == "switch":
        step = re.sub(r"^([\d.]+)off$", r"\1% off", action["option"])
        return f"switch to {'full price' if step == 'full' else step}"
    if do == "floor":
        price = f"{action['price']:,.2f}".removesuffix(".00")
        return f"{partner}: " + (f"at least {price}" if action["price"] else "no floor")
    if do != "restrict":
        return f"{do} {partner}"
    limits = range(action["min_nights"] or USUAL_STAY + 1, (action["max_nights"] or USUAL_STAY) + 1)
    instead = f" (or {_stays(limits)})" * (list(limits) != action["lengths"])
    return f"{partner}: {_stays(action['lengths'])}{instead}"


def _stays(lengths: Sequence[int]) -> str:
    if len(lengths) in (0, USUAL_STAY):
        return "any stay" if lengths else "no arrivals"
    words = [
        f"{run[0]}+" if run[-1] == USUAL_STAY else f"{run[0]}-{run[-1]}" if run[1:] else f"{run[0]}"
        for run in runs_of(lengths)
    ]
    return f"only {', '.join(words)} nights"
