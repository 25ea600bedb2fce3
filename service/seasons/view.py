"""Folded and decided seasons, as the routes answer with them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import cast

from api_schemas.decisions import Decision
from api_schemas.fields import EPOCH
from api_schemas.seasons import Season, SeasonState
from service.decisions.answers import Question
from service.seasons.clock import Clock
from service.seasons.fold import Night


@dataclass(slots=True)
class Advised:
    """The seasons of a product over a range of dates, at one moment. The lists go by date.

    The nights may be shared with other requests: read them, and change nothing.
    """

    product_id: str
    clock: Clock
    days: range
    now: float
    nights: list[Night]
    unknown_channels: Mapping[Night, set[str]]
    questions: list[Question]
    decisions: list[Decision]


def seasons_of(advised: Advised) -> list[Season]:
    """The answer about each date. This runs on the event loop for every poll."""
    seasons = []
    for day, night, question, decision in zip(
        advised.days, advised.nights, advised.questions, advised.decisions, strict=True
    ):
        season = {
            "product": advised.product_id,
            "date": date.fromordinal(day),
            "state": state_of(question),
            **decision,
            "switch_at": _switch_at(night.switch_time(question, decision, advised.now)),
            "current_channel": night.channel,
            "open_partners": advised.clock.partners.advised(decision),
            "current_partners": night.open,
            "capacity": night.capacity,
            "overbooked": max(night.held - night.capacity, 0),
            "unexpected_bookings": night.unexpected,
            "unknown_channels": sorted(advised.unknown_channels.get(night, ())),
            "opens_at": EPOCH + timedelta(seconds=night.opens),
            "closes_at": EPOCH + timedelta(seconds=night.closes),
        }
        del season["time_to_switch"]
        if question.menu:
            del season["time_to_next"]
            season["next_at"] = _switch_at(night.next_time(question, decision, advised.now))
        seasons.append(cast(Season, season))
    return seasons


def state_of(question: Question) -> SeasonState:
    """What /decide would take."""
    return {"q": question.q, "alpha": question.alpha, "beta": question.beta, "t": question.t}


def _switch_at(moment: float | None) -> datetime | None:
    """Rounded up to the millisecond, so that asking at that time gives L."""
    if moment is None:
        return None
    return EPOCH + timedelta(milliseconds=math.ceil(moment * 1e3 + 0.01))
