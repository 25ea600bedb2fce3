"""Carry out some actions in Beds24: read, mark, write, read again, and record."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import groupby

from api_schemas.actions import Action
from service.base.numbers import runs_of
from service.connectors.apply.rounds import Round, Skipped, days_of, narrowed
from service.connectors.beds24.apply.marks import Mark, Marks
from service.connectors.beds24.calendar import Cell, Limits, read_limits, write_limits
from service.connectors.beds24.client import Client
from service.connectors.outgoing import Unanswered, Undelivered
from service.store.base import StoreDown


@dataclass
class _Step:
    """One date of one action. With neither `held` nor `failed`, it is to be recorded."""

    action: Action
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
    steps = [_Step(a, day, cells_of(a, day)) for a in part for day in days_of(a)]
    found = await _read(client, [cell for step in steps for cell in step.cells])
    before: dict[Cell, Mark] = {}
    for step in steps:
        if absent := [cell.room for cell in step.cells if cell.room not in found.rooms]:
            step.failed = f"Beds24 shows no room {absent[0]} to this token"
        else:
            plan = _plan_closing if step.action["do"] == "close" else _plan_opening
            before |= plan(step, found.cells, marks)
    await marks.store(before)
    after = await _write(client, marks, steps)

    outcomes = list(_outcomes(steps))
    await round_.record([piece for kind, piece, _ in outcomes if kind == "done"])
    round_.held += [Skipped(piece, why) for kind, piece, why in outcomes if kind == "held"]
    round_.failed += [Skipped(piece, why) for kind, piece, why in outcomes if kind == "failed"]
    opened = [step for step in steps if step.action["do"] == "open" and not step.failed]
    after |= {cell: Mark.FREE for step in opened for cell in step.cells}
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
    """Note the steps that failed, and give the marks that follow from what was written."""
    writes = {cell: limit for step in steps for cell, limit in step.writes.items()}
    failures, after = await _write_and_check(client, marks, writes, 0)
    # Beds24 specifies a number, but its users report that it takes a 0 and stores only "0".
    if dropped := {cell: 0 for cell in failures if writes[cell] == 0 and cell not in after}:
        try:
            still, more = await _write_and_check(client, marks, dropped, "0")
        except (Undelivered, Unanswered) as failure:  # What the first write did is still recorded.
            still, more = {cell: f"{failures[cell]}; then {failure}" for cell in dropped}, {}
        failures = {cell: why for cell, why in failures.items() if cell not in dropped} | still
        after |= more
    for step in steps:
        step.failed = next((failures[c] for c in step.writes if c in failures), step.failed)
    return after


async def _write_and_check(
    client: Client, marks: Marks, writes: Mapping[Cell, int | None], zero: int | str
) -> tuple[dict[Cell, str], dict[Cell, Mark]]:
    """Gives the reason for each change that a reading then lacks, and the marks that follow."""
    if not writes:
        return {}, {}
    try:
        sent = {cell: None if limit is None else zero for cell, limit in writes.items()}
        errors = await write_limits(client, sent)
    except Undelivered:
        await marks.store({cell: _after_refusal(limit) for cell, limit in writes.items()})
        raise
    found, failures, after = await _read(client, list(writes)), {}, {}
    for cell, limit in writes.items():
        if cell.room in found.rooms and found.cells.get(cell) == limit:
            after[cell] = Mark.CLOSED if limit == 0 else Mark.OPENED
        elif cell.room in errors:
            failures[cell] = f"Beds24 refused the change to room {cell.room} ({errors[cell.room]})"
            after[cell] = _after_refusal(limit)
        else:
            failures[cell] = f"Beds24 took the change to room {cell.room}, but does not show it"
    return failures, after


def _after_refusal(limit: int | None) -> Mark:
    """A closure that was certainly refused is given up, since the hotel may make it by hand."""
    return Mark.FREE if limit == 0 else Mark.CLOSED


async def _read(client: Client, cells: list[Cell]) -> Limits:
    days = [cell.day for cell in cells]
    return await read_limits(client, {c.room for c in cells}, range(min(days), max(days) + 1))


def _outcomes(steps: list[_Step]) -> Iterator[tuple[str, Action, str]]:
    """Each action in runs of one outcome, with the kind of outcome and its reason."""
    for action, its_steps in groupby(steps, lambda step: step.action):
        days = defaultdict(list)
        for step in its_steps:
            kind = "failed" if step.failed else "held" if step.held else "done"
            days[kind, step.failed or step.held or ""].append(step.day)
            if kind == "done" and step.spared:
                days["held", f"{step.spared}; only the rest was opened"].append(step.day)
        for (kind, reason), ordinals in days.items():
            yield from ((kind, narrowed(action, run), reason) for run in runs_of(ordinals))


def _place(cells: list[Cell]) -> str:
    named = ", ".join(f"{cell.channel} for room {cell.room}" for cell in cells[:3])
    return f"{named} and {len(cells) - 3} more" if cells[3:] else named
