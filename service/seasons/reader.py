"""Answer about seasons: fetch their events, fold them, and decide."""

from datetime import date, datetime, timedelta

from api_schemas.decisions import Decision
from api_schemas.fields import LAST_DAY
from api_schemas.seasons import (
    MAX_DATES,
    MAX_LISTED_EVENTS,
    Season,
    SeasonEvent,
    SeasonEvents,
)
from service.decisions.answers import Question
from service.decisions.decider import Decider
from service.errors import Invalid, Refusal
from service.seasons.cache import SeasonCache, events_of
from service.seasons.clock import Clock
from service.seasons.fold import Fold, Night, in_order
from service.seasons.view import Advised, seasons_of, state_of
from service.store.desk import Desk
from service.store.ledger import Ledger


async def advise(
    source: SeasonCache | Desk,
    decider: Decider,
    product_id: str,
    first: date | None,
    last: date | None,
    at: datetime,
    beyond: int = 0,
) -> Advised:
    """Fold and decide the seasons from `first` to `last`, as they stood at `at`.

    Routes pass `services.seasons` as the source. With a desk, nothing is kept for the next call.
    `beyond` adds dates after `last`, which do not count towards the limit of a calendar.
    """
    cache = source if isinstance(source, SeasonCache) else SeasonCache(source)
    product = await cache.product(product_id)
    days = _days(first or at.astimezone(product.clock.zone).date(), last)
    days = range(days.start, days.stop + beyond)
    nights, unknown = await cache.nights(product, days, at)
    now = at.timestamp()
    return await decide_nights(decider, product_id, product.clock, days, nights, unknown, now)


async def decide_nights(
    decider: Decider,
    product_id: str,
    clock: Clock,
    days: range,
    nights: list[Night],
    unknown: dict[Night, set[str]],
    now: float,
) -> Advised:
    """Decide seasons that are already folded."""
    questions = [night.question(now) for night in nights]
    decisions = await _decide(decider, questions)
    return Advised(product_id, clock, days, now, nights, unknown, questions, decisions)


async def _decide(decider: Decider, questions: list[Question]) -> list[Decision]:
    if len(questions) == 1:  # The usual poll, for which a list's machinery is too slow.
        return [await decider.decide(questions[0])]
    decisions = []
    for decision in await decider.decide_all(questions):
        if isinstance(decision, Refusal):
            raise decision
        decisions.append(decision)
    return decisions


async def read_seasons(
    desk: SeasonCache | Desk,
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
    days, product = _days(day, day), ledger.product(product_id)
    fold = Fold(product_id, Clock(product), days)
    listed = []
    for event in in_order(events_of(ledger, product_id, product, days), at):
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
