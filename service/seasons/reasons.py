"""The reason for a season's advice, in one sentence of its own figures."""

from service.decisions.answers import Question
from service.seasons.season import FoldedSeason


def reason(night: FoldedSeason, question: Question, now: float) -> str:
    """The stock, against the demand that is still expected."""
    product = night.template.product
    unit = "unit" if product.closes_on else "room"
    if not question.t:
        return "The season is over." if product.closes_on else "The date is over."
    if not question.q:
        return "Sold out."
    left = f"{question.q:,} {unit}{'s' * (question.q != 1)} left"
    direct = night.to_come(question, now)
    if product.closes_on:
        where = "at full price" if product.options else "direct"
        return f"{left}, and {_about(direct, 'more sale')} expected {where}."
    if product.control == "rates":
        volume = 1 + sum(night.template.partners.volumes.values())
        return f"{left}, and {_about(direct * volume, 'guest')} still to come from all channels."
    return f"{left}, and {_about(direct, 'direct guest')} still to come."


def _about(count: float, noun: str) -> str:
    if count < 0.5:
        return f"probably no {noun}s"
    return f"about {count:,.0f} {noun}{'s' * (count >= 1.5)}"
