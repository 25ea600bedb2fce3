"""Divide actions by their dates, and pack them into parts that one request can carry."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date

from api_schemas.actions import Action

ACTIONS_A_PART = 500


def days_of(action: Action) -> range:
    """Its dates, as ordinals."""
    return range(action["from"].toordinal(), action["to"].toordinal() + 1)


def narrowed(action: Action, run: range) -> Action:
    """The action on some of its dates, with their share of its worth."""
    piece = action.copy()
    piece["from"], piece["to"] = date.fromordinal(run[0]), date.fromordinal(run[-1])
    piece["worth"] *= len(run) / len(days_of(action))
    return piece


def in_parts(
    actions: Iterable[Action], width: Callable[[Action], int], limit: int
) -> Iterator[list[Action]]:
    """In order, with at most `limit` values to a part. One date of an action has `width` values."""
    part, size = list[Action](), 0
    for action in actions:
        days, each = days_of(action), width(action)
        step = max(limit // each, 1)
        for run in (days[start : start + step] for start in range(0, len(days), step)):
            if part and (len(part) == ACTIONS_A_PART or size + len(run) * each > limit):
                yield part
                part, size = [], 0
            part.append(narrowed(action, run))
            size += len(run) * each
    if part:
        yield part
