"""The feed's rows: the advice for some dates of a product, in money that a person would enter."""

from collections.abc import Sequence
from datetime import date

from pydantic_core import to_json

from api_schemas.advice import AdviceRow
from api_schemas.decisions import Decision
from service.base.errors import Refusal, Unavailable
from service.base.pacing import in_slices
from service.decisions.decider import Decider
from service.seasons.advice import floors, for_the_log, open_partners
from service.seasons.partners import WHOLE_PRICES, rounded_up
from service.seasons.season import Stance

_A_SLICE = 24
_ONE_PARTNER = {"H": "direct", "L": "partner"}  # The options of an item that has just these.


class NotYetExact(Unavailable):
    """A rule would have to stand in for a grid that a later request may get."""


async def rows_of(
    decider: Decider, product_id: str, days: Sequence[int], stances: Sequence[Stance], now: float
) -> bytes:
    """A row of JSON for each date, each with a comma before it. Raises NotYetExact.

    A page of objects would set off the garbage collector, and no decision is made meanwhile.
    """
    questions = await in_slices(lambda stance: stance.question(now), stances, _A_SLICE)
    about = for_the_log(product_id, days, stances)
    decided = await decider.decide_all(questions, patient=True, about=about)

    def row(place: int) -> bytes:
        decision = decided[place]
        if isinstance(decision, Refusal) or decider.is_provisional(questions[place], decision):
            raise NotYetExact(f"{product_id!r} is still being solved; ask again with this cursor")
        return to_json(_row(product_id, days[place], stances[place], decision))

    return b",".join([b"", *await in_slices(row, range(len(days)), _A_SLICE)])


def _row(product_id: str, day: int, stance: Stance, decision: Decision) -> AdviceRow:
    rate, hurdle, template = stance.rate, decision["hurdle"], stance.template
    row: AdviceRow = {
        "product": product_id,
        "date": date.fromordinal(day),
        "left": stance.q,
        "rate": round(rate, 2),
        "hurdle": hurdle and round(hurdle, 1 if rate >= WHOLE_PRICES else 2),
        "open_partners": open_partners(stance, decision),
        "floors": {
            name: floor and rounded_up(floor, rate)
            for name, floor in floors(stance, decision).items()
        },
    }
    if template.only_days or template.partners.steps:
        row["option"] = decision.get("option") or _ONE_PARTNER.get(decision["channel"])
    return row
