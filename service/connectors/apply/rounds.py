"""One round: list the actions, hold back the unsafe ones, deliver the rest, and record them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from typing import NamedTuple, Protocol

from api_schemas.actions import Action, ActionList, ActionQuery, DoneAction
from api_schemas.setup import EXAMPLE
from service.base.errors import Refusal
from service.base.numbers import chunks_of
from service.seasons.actions.listing import list_actions
from service.seasons.actions.recording import record_done
from service.wiring import Services

_EXAMPLE = "an example's changes are never sent"
_STALE = "the product's feed of bookings is stale, and the change may rest on missing sales"
ACTIONS_A_PART = 500


class Skipped(NamedTuple):
    """An action that was not carried out, or not in full."""

    action: Action
    reason: str


@dataclass
class Round:
    """What a round found, and what became of it."""

    services: Services
    query: ActionQuery
    at: datetime
    listed: ActionList
    done: list[Action] = field(default_factory=list)
    """Accepted and recorded. In a dry run, those that would be sent."""
    held: list[Skipped] = field(default_factory=list)
    """Kept back by a rule of safety, which is no failure."""
    failed: list[Skipped] = field(default_factory=list)
    error: str | None = None
    """What ended the round early."""

    async def record(self, actions: list[Action]) -> None:
        """Store actions that were accepted."""
        if not actions:
            return
        try:
            accepted = [DoneAction.model_validate(action) for action in actions]
            await record_done(self.services.seasons, accepted, self.query.at)
        except Refusal as refusal:
            raise Refusal(f"delivered, but not recorded: {refusal}") from None
        self.done += actions


class Target(Protocol):
    """Where actions are delivered."""

    async def plan(self, round_: Round) -> list[Action]:
        """The actions to deliver, after noting those that cannot be. It sends nothing."""

    async def connect(self) -> None:
        """Get ready to deliver, in every round that is no dry run."""

    def parts(self, actions: list[Action]) -> Iterable[list[Action]]:
        """The actions in lists that can each be delivered and recorded at once."""

    async def deliver(self, round_: Round, part: list[Action]) -> None:
        """Record or note each action. A Refusal fails them all, and ends the round."""


async def run_round(
    services: Services,
    target: Target,
    query: ActionQuery,
    dry_run: bool,
    before_part: Callable[[], None] = lambda: None,
) -> Round:
    """List and deliver once. Raises Refusal if there is no list; one from `before_part` ends it."""
    at = query.at or datetime.now(UTC)
    listed = await list_actions(
        services.seasons, services.decider, query.model_copy(update={"at": at})
    )
    round_ = Round(services, query, at, listed)
    _hold_back_examples(round_)
    stale, due = _stale_products(listed), []
    for action in await target.plan(round_):
        if action["product"] in stale and _needs_fresh_feed(action):
            round_.held.append(Skipped(action, _STALE))
        else:
            due.append(action)
    if dry_run:
        round_.done = due
        return round_

    waiting = list(target.parts(due))
    try:
        await target.connect()
        while waiting:
            before_part()
            await target.deliver(round_, waiting[0])
            del waiting[0]
    except Refusal as refusal:
        round_.error = str(refusal)
        round_.failed += [Skipped(action, round_.error) for part in waiting for action in part]
    return round_


def _hold_back_examples(round_: Round) -> None:
    """Take the example products' actions and warnings off the list that the target sees."""
    listed = round_.listed
    round_.held += [
        Skipped(a, _EXAMPLE) for a in listed["actions"] if a["product"].startswith(EXAMPLE)
    ]
    listed["actions"] = [a for a in listed["actions"] if not a["product"].startswith(EXAMPLE)]
    listed["warnings"] = [w for w in listed["warnings"] if not w["product"].startswith(EXAMPLE)]


def _stale_products(listed: ActionList) -> set[str]:
    """A warning that names a property's prefix, or nothing, is about all of its items."""
    names = {warning["product"] for warning in listed["warnings"] if warning["kind"] == "stale"}
    prefixes = tuple(name for name in names if name[-1:] in ("", ":"))
    items = (key for key, status in listed["products"].items() if status.get("item"))
    return names | {key for key in items if key.startswith(prefixes)}


def _needs_fresh_feed(action: Action) -> bool:
    """Whether it turns guests away or changes a price step, and is not pinned by the seller."""
    if action.get("pinned"):
        return False
    if action["do"] == "restrict":
        return not set(action["was"]) <= set(action["lengths"])
    if action["do"] == "floor":
        return action["price"] > action["was_price"]
    return action["do"] != "open"


def days_of(action: Action) -> range:
    """The action's dates, as ordinals."""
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
    """Pack actions in order into parts of at most `limit` values. A date has `width` values."""
    part, size = list[Action](), 0
    for action in actions:
        each = width(action)
        for run in chunks_of(days_of(action), max(limit // each, 1)):
            if part and (len(part) == ACTIONS_A_PART or size + len(run) * each > limit):
                yield part
                part, size = [], 0
            part.append(narrowed(action, run))
            size += len(run) * each
    if part:
        yield part
