"""Answer about seasons: fetch their events, fold them, and decide."""

from datetime import date, datetime, timedelta

from api_schemas.fields import LAST_DAY
from api_schemas.seasons import (
    MAX_DATES,
    MAX_LISTED_EVENTS,
    Season,
    SeasonEvent,
    SeasonEvents,
)
from service.decisions.decider import Decider
from service.errors import Invalid, Refusal
from service.seasons.clock import Clock
from service.seasons.fold import Fold, in_order
from service.seasons.view import Advised, seasons_of, state_of
from service.store.desk import Desk
from service.store.ledger import Ledger


async def advise(
    desk: Desk,
    decider: Decider,
    product_id: str,
    first: date | None,
    last: date | None,
    at: datetime,
) -> Advised:
    """Fold and decide the seasons from `first` to `last`, as they stood at `at`."""

    def fold_events(ledger: Ledger) -> tuple[Clock, range, Fold]:
        clock = Clock(ledger.product(product_id))
        days = _days(first or at.astimezone(clock.zone).date(), last)
        fold = Fold(product_id, clock, days)
        for event in in_order(ledger.events_of_nights(product_id, days), at):
            fold.apply(event)
        return clock, days, fold

    clock, days, fold = await desk.read(fold_events)
    now = at.timestamp()
    questions = [night.question(now) for night in fold.nights]
    decisions = []
    for decision in await decider.decide_all(questions):
        if isinstance(decision, Refusal):
            raise decision
        decisions.append(decision)
    unknown = fold.unknown_channels()
    return Advised(product_id, clock, days, now, fold.nights, unknown, questions, decisions)


async def read_seasons(
    desk: Desk,
    decider: Decider,
    product_id: str,
    first: date | None,
    last: date | None,
    at: datetime,
) -> list[Season]:
    """The answers about the seasons from `first` to `last`, as they stood at `at`."""
    return seasons_of(await advise(desk, decider, product_id, first, last, at))


def season_events(ledger: Ledger, product_id: str, day: date, at: datetime) -> SeasonEvents:
    """The events behind a season, with the revisions that moved its bookings to or from it."""
    days = _days(day, day)
    fold = Fold(product_id, Clock(ledger.product(product_id)), days)
    listed = []
    for event in in_order(ledger.events_of_nights(product_id, days), at):
        fold.apply(event)
        state = state_of(fold.nights[0].question(event.timestamp.timestamp()))
        listed.append(
            SeasonEvent(
                id=event.id,
                type=event.type,
                timestamp=event.timestamp,
                data=event.data(),
                state=state,
            )
        )
    return SeasonEvents(events=listed[-MAX_LISTED_EVENTS:], total=len(listed))


def _days(first: date, last: date | None) -> range:
    last = last or max(first, min(first + timedelta(30), LAST_DAY))
    if last < first:
        raise Invalid.of("to", "greater_than_equal", f"to should not be before from ({first})")
    if (last - first).days >= MAX_DATES:
        raise Invalid.of("to", "too_long", f"A calendar has at most {MAX_DATES} dates")
    return range(first.toordinal(), last.toordinal() + 1)
