"""Folded and decided seasons, as the routes answer with them."""

import math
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

    The seasons may be shared with other requests: read them, and change nothing.
    """

    product_id: str
    template: SeasonTemplate
    now: float
    seasons: list[FoldedSeason]
    questions: list[Question]
    decisions: list[Decision]


def seasons_of(advised: Advised, explain: bool = False) -> list[Season]:
    """The answer about each date. This runs on the event loop for every poll."""
    answers, now = [], advised.now
    for season, question, decision in zip(
        advised.seasons, advised.questions, advised.decisions, strict=True
    ):
        answer = {
            "product": advised.product_id,
            "date": date.fromordinal(season.day),
            "state": state_of(question),
            **decision,
            "rate": season.rate,
            "floors": floors(season, decision),
            "switch_at": None,
            "current_channel": season.channel,
            "open_partners": open_partners(season, decision),
            "current_partners": season.open,
            "capacity": season.capacity,
            "overbooked": max(season.held - season.capacity, 0),
            "unexpected_bookings": season.unexpected,
            "unknown_channels": sorted(season.unknown_channels),
            "opens_at": datetime.fromtimestamp(season.opens, UTC),
            "closes_at": datetime.fromtimestamp(season.closes, UTC),
        }
        del answer["time_to_switch"]
        answer.pop("time_to_next", None)
        if advised.template.ladder:  # Its options are classes of price, and no partner ever closes.
            answer["phi"] = answer["switching_time"] = None
            for name in ("option", "switching_times", "next_option"):
                del answer[name]
        elif not season.pinned:
            answer["switch_at"] = due_at(season.switch_time(question, decision, now))
        if "option" in answer:
            answer["next_at"] = due_at(next_time(season, question, decision, now))
        if (advised.template.ladder or season.pinned) and decision["channel"] != "closed":
            answer["channel"] = "L" if answer["open_partners"] else "H"
        if season.plan:
            answer["plan"] = season.plan
        if season.floors:
            answer["current_floors"] = season.floors
        if season.option:
            answer["current_option"] = season.option
        if explain:
            answer["reason_text"], answer["sold"] = reason(season, question, now), season.held
            answer["to_come"] = season.to_come(question, now)
        answers.append(cast(Season, answer))
    return answers


def state_of(question: Question) -> SeasonState:
    """What /decide would take."""
    return {"q": question.q, "alpha": question.alpha, "beta": question.beta, "t": question.t}


def due_at(moment: float | None) -> datetime | None:
    """Rounded up to the millisecond, so that asking at that time gives L."""
    if moment is None:
        return None
    return EPOCH + timedelta(milliseconds=math.ceil(moment * 1e3 + 0.01))
