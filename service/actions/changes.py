"""Where one product's advice differs from what is on, as runs of dates."""

from collections.abc import Iterator, Sequence
from datetime import date
from math import isfinite
from typing import NamedTuple

import numpy as np

from api_schemas.actions import Action, Do
from api_schemas.seasons import USUAL_STAY
from service.seasons.clock import DAY
from service.seasons.stays import lengths, needs_change, over_stays
from service.seasons.view import Advised

# A product does not know how long its guests stay. To value a change of lengths, each further
# night is taken as half as likely: these are the stays of each length for one room night.
_STAYS = 0.5 ** np.arange(2, USUAL_STAY + 2)


class _Change(NamedTuple):
    place: int
    partner: str
    do: Do
    worth: float
    lengths: Sequence[int] | None = None
    was: Sequence[int] = ()


def actions_of(advised: Advised, dates: int) -> list[Action]:
    """For the first `dates`. Under stay control the advice must go on for the longest stay."""
    by_stay = advised.clock.product.control == "stays"
    actions, latest = list[Action](), dict[str, tuple[_Change, Action]]()
    for change in (_of_lengths if by_stay else _of_nights)(advised, dates):
        day = date.fromordinal(advised.days[change.place])
        before, action = latest.get(change.partner, (None, None))
        if action and before == change._replace(place=change.place - 1, worth=0):
            action["to"] = day
            action["worth"] += change.worth
        else:
            action = {
                "product": advised.product_id,
                "partner": change.partner,
                "do": change.do,
                "from": day,
                "to": day,
                "worth": change.worth,
            }
            if change.lengths is not None:
                action["lengths"], action["was"] = list(change.lengths), list(change.was)
            actions.append(action)
        latest[change.partner] = change._replace(worth=0), action
    return actions


def _of_nights(advised: Advised, dates: int) -> Iterator[_Change]:
    """A date that is sold out needs no change."""
    partners = advised.clock.partners
    for place, (night, decision) in enumerate(zip(advised.nights, advised.decisions, strict=True)):
        wanted = partners.advised(decision)
        if wanted == night.open or decision["channel"] == "closed" or place >= dates:
            continue
        demand = _daily_demand(advised, place)
        for name, surplus in zip(partners.names, partners.surpluses(decision), strict=True):
            if (name in wanted) != (name in night.open):
                worth = demand * partners.volumes[name] * abs(surplus) if isfinite(surplus) else 0
                yield _Change(place, name, "open" if name in wanted else "close", worth)


def _of_lengths(advised: Advised, dates: int) -> Iterator[_Change]:
    partners = advised.clock.partners
    sums = over_stays(np.array([partners.surpluses(d) for d in advised.decisions]), USUAL_STAY)
    sums, nights = sums[:dates], advised.nights[:dates]
    allowed = np.array([[name in night.open for name in partners.names] for night in nights])
    allowed = allowed[:, :, None].repeat(USUAL_STAY, axis=2)
    for place, night in enumerate(nights):
        for name, own in night.lengths.items():
            allowed[place, partners.names.index(name)] = [n + 1 in own for n in range(USUAL_STAY)]
    wrong, wanted = needs_change(sums, allowed)
    losses = np.where(wrong & np.isfinite(sums), abs(sums), 0) @ _STAYS
    for place, which in np.argwhere(wrong.any(axis=2)).tolist():
        name = partners.names[which]
        worth = _daily_demand(advised, place) * partners.volumes[name] * losses[place, which]
        new, old = lengths(wanted[place, which]), lengths(allowed[place, which])
        yield _Change(place, name, "restrict", float(worth), new, old)


def _daily_demand(advised: Advised, place: int) -> float:
    """The direct bookings that a date expects in the next 24 hours."""
    night, question = advised.nights[place], advised.questions[place]
    weighted_days = night.left(advised.now) - night.left(advised.now + DAY)
    return question.alpha / question.beta * weighted_days
