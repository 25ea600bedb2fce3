"""What a decision means for one season, given its control and the seller's pins, and why."""

import sys
from collections.abc import Sequence
from datetime import date
from math import inf, nan

from api_schemas.decisions import Decision
from service.decisions.answers import Question
from service.decisions.decider import About
from service.decisions.markets import floor_of
from service.seasons.partners import Names
from service.seasons.season import FoldedSeason, Stance


def open_partners(season: FoldedSeason | Stance, decision: Decision) -> Names:
    """The partners that should be open."""
    partners = season.template.partners
    advised = partners.advised(decision)
    if not season.pinned or decision["channel"] == "closed":
        return advised
    usual = dict.fromkeys(advised, "open")
    return tuple(
        name for name in partners.names if season.pinned.get(name, usual.get(name)) == "open"
    )


def surpluses(season: FoldedSeason, decision: Decision) -> list[float]:
    """Each partner's margin less the hurdle: at least 0 exactly where it should be open.

    It is NaN in a season that is sold out or past, and −∞ where a pin or a rule with no hurdle
    closes the partner.
    """
    partners = season.template.partners
    if decision["channel"] == "closed":
        return [nan] * len(partners.names)
    opened, hurdle, rate = open_partners(season, decision), decision["hurdle"], season.rate
    found = []
    for name, kept in partners.kept.items():
        if hurdle is None or season.pinned.get(name) == "closed":
            found.append(0.0 if name in opened else -inf)
            continue
        # With two channels that is φ, which keeps its digits where the difference would not.
        phi = None if "option" in decision else decision["phi"]
        surplus = kept * rate - hurdle if phi is None else phi
        found.append(max(surplus, 0.0) if name in opened else min(surplus, -sys.float_info.min))
    return found


def floors(season: FoldedSeason | Stance, decision: Decision) -> dict[str, float | None]:
    """The least price worth taking from each partner. One that is pinned open takes any."""
    hurdle, pinned = decision["hurdle"], season.pinned
    return {
        name: floor_of(0.0 if hurdle and pinned.get(name) == "open" else hurdle, kept)
        for name, kept in season.template.partners.kept.items()
    }


def for_the_log(
    product_id: str, days: Sequence[int], seasons: Sequence[FoldedSeason | Stance]
) -> About:
    """What the decision log adds to the decision about each of these seasons."""
    return lambda place, decision: {
        "product": product_id,
        "date": date.fromordinal(days[place]),
        "rate": seasons[place].rate,
        "floors": floors(seasons[place], decision),
    }


def next_time(
    season: FoldedSeason, question: Question, decision: Decision, now: float
) -> float | None:
    """When the next option is due if nothing sells. A pinned partner never falls due."""
    if season.pinned and decision.get("next_option", "partner") in season.pinned:
        return None
    return season.next_time(question, decision, now)


def reason(season: FoldedSeason, question: Question, now: float) -> str:
    """The stock, against the demand that is still expected."""
    product = season.template.product
    unit = "unit" if product.closes_on else "room"
    if not question.t:
        return "The season is over." if product.closes_on else "The date is over."
    if not question.q:
        return "Sold out."
    left = f"{question.q:,} {unit}{'s' * (question.q != 1)} left"
    direct = season.to_come(question, now)
    if product.closes_on:
        where = "at full price" if product.options else "direct"
        return f"{left}, and {_about(direct, 'more sale')} expected {where}."
    if product.control == "rates":
        volume = 1 + sum(season.template.partners.volumes.values())
        return f"{left}, and {_about(direct * volume, 'guest')} still to come from all channels."
    return f"{left}, and {_about(direct, 'direct guest')} still to come."


def _about(count: float, noun: str) -> str:
    if count < 0.5:
        return f"probably no {noun}s"
    return f"about {count:,.0f} {noun}{'s' * (count >= 1.5)}"
