"""`switchpoint actions`."""

import argparse
from collections.abc import Sequence
from itertools import groupby

from api_schemas.actions import Action, ActionList, ActionQuery
from api_schemas.seasons import USUAL_STAY
from service.cli.common import Commands, add_command, show, table, warn
from service.cli.decide import add_fields, read_fields, with_services


def add_commands(commands: Commands) -> None:
    add_fields(add_command(commands, "actions", actions), ActionQuery)


def actions(arguments: argparse.Namespace) -> None:
    """List the dates on which a partner should be opened, closed or restricted."""
    query = read_fields(arguments, ActionQuery)
    from service.actions.listing import list_actions

    listed = with_services(lambda services: list_actions(services, query))
    for warning in listed["warnings"]:
        warn(warning["message"])
    show(arguments, listed, describe(listed))


def describe(listed: ActionList) -> str:
    """The actions as a table."""
    if not listed["products"]:
        return "There are no products; `switchpoint setup` makes them from an export."
    if not listed["actions"]:
        return "Nothing to change."
    rows = [("change", "product", "from", "to", "worth a day")]
    for action in listed["actions"]:
        unit = listed["products"][action["product"]]["currency"] or ""
        worth = f"{action['worth']:,.2f} {unit}".strip()
        first, last = str(action["from"]), str(action["to"])
        rows.append((_change(action), action["product"], first, last, worth))
    return table(rows)


def _change(action: Action) -> str:
    if action["do"] != "restrict":
        return f"{action['do']} {action['partner']}"
    return f"{action['partner']}: {_stays(action['lengths'])}"


def _stays(lengths: Sequence[int]) -> str:
    if len(lengths) in (0, USUAL_STAY):
        return "any stay" if lengths else "no arrivals"
    runs = [[n for _, n in run] for _, run in groupby(enumerate(lengths), lambda p: p[1] - p[0])]
    words = [
        f"{run[0]}+" if run[-1] == USUAL_STAY else f"{run[0]}-{run[-1]}" if run[1:] else f"{run[0]}"
        for run in runs
    ]
    return f"only {', '.join(words)} nights"
