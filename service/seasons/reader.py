"""Answer about seasons: fetch their events, fold them, and decide."""

import math
from datetime import date, datetime, timedelta
from typing import cast

from api_schemas.fields import EPOCH, LAST_DAY
from api_schemas.seasons import (
    MAX_DATES,
    MAX_LISTED_EVENTS,
    Season,
    SeasonEvent,
    SeasonEvents,
    SeasonState,
)
from service.decisions.answers import Question
from service.decisions.decider import Decider
from service.errors import Invalid, Refusal
from service.seasons.clock import Clock
from service.seasons.fold import Fold, in_order
from service.store.desk import Desk
from service.store.ledger import Ledger


async def read_seasons(
    desk: Desk,
    decider: Decider,
    product_id: str,
    first: date | None,
    last: date | None,
    at: datetime,
) -> list[Season]:
    """The seasons from `first` to `last` as they stood at `at`, from one read of the events."""

    def fold_events(ledger: Ledger) -> tuple[range, Fold]:
        clock = Clock(ledger.product(product_id))
        days = _days(first or at.astimezone(clock.zone).date(), last)
        fold = Fold(product_id, clock, days)
        for event in in_order(ledger.events_of_nights(product_id, days), at):
            fold.apply(event)
        return days, fold

    days, fold = await desk.read(fold_events)
    now, unknown = at.timestamp(), fold.unknown_channels()
    questions = [night.question(now) for night in fold.nights]
    seasons = []
    for day, night, question, decision in zip(
        days, fold.nights, questions, await decider.decide_all(questions), strict=True
    ):
        if isinstance(decision, Refusal):
            raise decision
        season = {
            "product": product_id,
            "date": date.fromordinal(day),
            "state": _state(question),
            **decision,
            "switch_at": _switch_at(night.switch_time(question, decision, now)),
            "current_channel": night.channel,
            "capacity": night.capacity,
            "overbooked": max(night.held - night.capacity, 0),
            "unexpected_bookings": night.unexpected,
            "unknown_channels": sorted(unknown.get(night, ())),
            "opens_at": EPOCH + timedelta(seconds=night.opens),
            "closes_at": EPOCH + timedelta(seconds=night.closes),
        }
        del season["time_to_switch"]
        seasons.append(cast(Season, season))
    return seasons


def season_events(ledger: Ledger, product_id: str, day: date, at: datetime) -> SeasonEvents:
    """The events behind a season, with the revisions that moved its bookings to or from it."""
    days = _days(day, day)
    fold = Fold(product_id, Clock(ledger.product(product_id)), days)
    listed = []
    for event in in_order(ledger.events_of_nights(product_id, days), at):
        fold.apply(event)
        state = _state(fold.nights[0].question(event.timestamp.timestamp()))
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


def _state(question: Question) -> SeasonState:
    return {"q": question.q, "alpha": question.alpha, "beta": question.beta, "t": question.t}


def _switch_at(moment: float | None) -> datetime | None:
    """Rounded up to the millisecond, so that asking at that time gives L."""
    if moment is None:
        return None
    return EPOCH + timedelta(milliseconds=math.ceil(moment * 1e3 + 0.01))
