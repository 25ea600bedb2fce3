"""Folded and decided seasons, as the routes answer with them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from typing import cast

from api_schemas.decisions import Decision
from api_schemas.fields import EPOCH
from api_schemas.seasons import Season, SeasonState
from service.decisions.answers import Question
from service.seasons.advice import floors, next_time, open_partners, reason
from service.seasons.season import FoldedSeason
from service.seasons.template import SeasonTemplate


@dataclass(slots=True)
class Advised:
    """The seasons of a product over a range of dates, at one moment. The lists go by date.

    The nights may be shared with other requests: read them, and change nothing.
    """

    product_id: str
    template: SeasonTemplate
    days: range
    now: float
    seasons: list[FoldedSeason]
    unknown_channels: Mapping[FoldedSeason, set[str]]
    questions: list[Question]
    decisions: list[Decision]


def seasons_of(advised: Advised, explain: bool = False) -> list[Season]:
    """The answer about each date. This runs on the event loop for every poll."""
    seasons, now = [], advised.now
    for night, question, decision in zip(
        advised.seasons, advised.questions, advised.decisions, strict=True
    ):
        season = {
            "product": advised.product_id,
            "date": date.fromordinal(night.day),
            "state": state_of(question),
            **decision,
            "rate": night.rate,
            "floors": floors(night, decision),
            "switch_at": None,
            "current_channel": night.channel,
            "open_partners": open_partners(night, decision),
            "current_partners": night.open,
            "capacity": night.capacity,
            "overbooked": max(night.held - night.capacity, 0),
            "unexpected_bookings": night.unexpected,
            "unknown_channels": sorted(advised.unknown_channels.get(night, ())),
            "opens_at": datetime.fromtimestamp(night.opens, UTC),
            "closes_at": datetime.fromtimestamp(night.closes, UTC),
        }
        del season["time_to_switch"]
        season.pop("time_to_next", None)
        if advised.template.ladder:  # Its options are classes of price, and no partner ever closes.
            season["phi"] = season["switching_time"] = None
            for name in ("option", "switching_times", "next_option"):
                del season[name]
        elif not night.pinned:
            season["switch_at"] = due_at(night.switch_time(question, decision, now))
        if "option" in season:
            season["next_at"] = due_at(next_time(night, question, decision, now))
        if (advised.template.ladder or night.pinned) and decision["channel"] != "closed":
            season["channel"] = "L" if season["open_partners"] else "H"
        if night.plan:
            season["plan"] = night.plan
        if night.floors:
            season["current_floors"] = night.floors
        if night.option:
            season["current_option"] = night.option
        if explain:
            season["reason_text"], season["sold"] = reason(night, question, now), night.held
            season["to_come"] = night.to_come(question, now)
        seasons.append(cast(Season, season))
    return seasons


def state_of(question: Question) -> SeasonState:
    """What /decide would take."""
    return {"q": question.q, "alpha": question.alpha, "beta": question.beta, "t": question.t}


def due_at(moment: float | None) -> datetime | None:
    """Rounded up to the millisecond, so that asking at that time gives L."""
    if moment is None:
        return None
    return EPOCH + timedelta(milliseconds=math.ceil(moment * 1e3 + 0.01))
