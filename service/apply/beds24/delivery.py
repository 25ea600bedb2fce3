"""Carry out some actions in Beds24: read, mark, write, read again, and record."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

from api_schemas.actions import Action
from service.apply.beds24.client import Calendar, Cell, Client
from service.apply.beds24.marks import Mark, Marks
from service.apply.rounds import Left, Round
from service.apply.runs import days_of, narrowed, runs_of
from service.apply.transport import Undelivered
from service.store.base import StoreDown


@dataclass
class _Step:
    """One date of one action. With neither `held` nor `failed`, it is to be recorded."""

    day: int
    cells: list[Cell]
    writes: dict[Cell, int | None] = field(default_factory=dict)
    held: str | None = None
    failed: str | None = None
    spared: str | None = None
    """What stays closed on a date that is otherwise opened."""


async def deliver(
    client: Client,
    marks: Marks,
    round_: Round,
    part: list[Action],
    cells_of: Callable[[Action, int], list[Cell]],
) -> None:
    """What Beds24 holds afterwards decides what is recorded, whatever its answer said."""
    plans = [(a, [_Step(day, cells_of(a, day)) for day in days_of(a)]) for a in part]
    steps = [step for _, own in plans for step in own]
    calendar = await _read(client, [cell for step in steps for cell in step.cells])
    before: dict[Cell, Mark] = {}
    for action, own in plans:
        for step in own:
            if absent := [cell.room for cell in step.cells if cell.room not in calendar.rooms]:
                step.failed = f"Beds24 shows no room {absent[0]} to this token"
            else:
                plan = _plan_closing if action["do"] == "close" else _plan_opening
                before |= plan(step, calendar.limits, marks)
    await marks.store(before)
    after = await _write(client, marks, steps)

    outcomes = [outcome for action, own in plans for outcome in _outcomes(action, own)]
    await round_.record([piece for kind, piece, _ in outcomes if kind == "done"])
    round_.held += [Left(piece, reason) for kind, piece, reason in outcomes if kind == "held"]
    round_.failed += [Left(piece, reason) for kind, piece, reason in outcomes if kind == "failed"]
    for action, own in plans:
        if action["do"] == "open":
            after |= {cell: Mark.FREE for step in own if not step.failed for cell in step.cells}
    with suppress(StoreDown):  # It is logged, and the next round finds these dates unfinished.
        await marks.store(after)


def _plan_closing(step: _Step, limits: dict[Cell, int], marks: Marks) -> dict[Cell, Mark]:
    """A date on which the hotel allows some bookings is left whole."""
    if limited := [cell for cell in step.cells if limits.get(cell)]:
        step.held = f"the hotel has set its own limit on {_place(limited)}"
        return dict.fromkeys(limited, Mark.FREE)
    step.writes = {cell: 0 for cell in step.cells if cell not in limits}
    return {
        cell: Mark.CLOSED if cell in step.writes or marks.owns(cell) else Mark.FREE
        for cell in step.cells
    }


def _plan_opening(step: _Step, limits: dict[Cell, int], marks: Marks) -> dict[Cell, Mark]:
    """The partner is open as soon as it can sell anywhere."""
    closed = [cell for cell in step.cells if limits.get(cell) == 0]
    step.writes = {cell: None for cell in closed if marks.owns(cell)}
    if theirs := [cell for cell in closed if cell not in step.writes]:
        reason = f"the hotel itself has closed {_place(theirs)}"
        step.held, step.spared = (reason, None) if theirs == step.cells else (None, reason)
    return {
        cell: Mark.OPENING if cell in step.writes else Mark.OPENED
        for cell in step.cells
        if marks.owns(cell)
    }


async def _write(client: Client, marks: Marks, steps: list[_Step]) -> dict[Cell, Mark]:
    """Note the steps that failed, and give the marks that follow from what was written.

    A closure that was certainly refused is given up: the hotel may now make it by hand.
    """
    writes = {cell: limit for step in steps for cell, limit in step.writes.items()}
    if not writes:
        return {}
    try:
        errors = await client.write(writes)
    except Undelivered:
        await marks.store({c: Mark.FREE if writes[c] == 0 else Mark.CLOSED for c in writes})
        raise
    calendar, after = await _read(client, list(writes)), {}
    for step in steps:
        for cell, limit in step.writes.items():
            if cell.room in calendar.rooms and calendar.limits.get(cell) == limit:
                after[cell] = Mark.CLOSED if limit == 0 else Mark.OPENED
            elif cell.room in errors:
                step.failed = f"Beds24 refused the change to room {cell.room} ({errors[cell.room]})"
                after[cell] = Mark.FREE if limit == 0 else Mark.CLOSED
            else:
                step.failed = f"Beds24 took the change to room {cell.room}, but does not show it"
    return after


async def _read(client: Client, cells: list[Cell]) -> Calendar:
    days = [cell.day for cell in cells]
    return await client.read({cell.room for cell in cells}, range(min(days), max(days) + 1))


def _outcomes(action: Action, steps: list[_Step]) -> list[tuple[str, Action, str]]:
    """The action in runs of one outcome, each with its kind and its reason."""
    days = defaultdict(list)
    for step in steps:
        kind = "failed" if step.failed else "held" if step.held else "done"
        days[kind, step.failed or step.held or ""].append(step.day)
        if kind == "done" and step.spared:
            days["held", f"{step.spared}; only the rest was opened"].append(step.day)
    return [
        (kind, narrowed(action, run), reason)
        for (kind, reason), own in days.items()
        for run in runs_of(own)
    ]


def _place(cells: list[Cell]) -> str:
    named = ", ".join(f"{cell.channel} for room {cell.room}" for cell in cells[:3])
    return f"{named} and {len(cells) - 3} more" if cells[3:] else named
