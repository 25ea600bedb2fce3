"""Where one product's advice differs from what is on, as runs of dates."""

from collections.abc import Container, Iterator
from datetime import date
from itertools import chain
from math import isfinite
from typing import Any, NamedTuple, cast

import numpy as np

from api_schemas.actions import Action, Due
from api_schemas.seasons import USUAL_STAY
from service.seasons.advice import floors, next_time, open_partners, reason, surpluses
from service.seasons.season import FoldedSeason
from service.seasons.stays import STAYS, best_range, lengths, needs_change, stay_surpluses
from service.seasons.template import DAY
from service.seasons.view import Advised, due_at

_ANY_LENGTH = list(range(1, USUAL_STAY + 1))


class _Change(NamedTuple):
    """What to do on one date. `what` has the fields of an action that a whole run shares."""

    place: int
    what: dict[str, Any]
    worth: float
    reason: str = ""
    """In place of the usual one."""


def actions_of(advised: Advised, dates: int, left_out: Container[int] = ()) -> list[Action]:
    """List the actions for the first `dates`, but none that rests on a place in `left_out`.

    Under stay control the advice must go on for the longest stay.
    """
    by_stay = advised.template.product.control == "stays"
    changes = chain(
        (_of_lengths if by_stay else _of_nights)(advised, dates), _left_over(advised, dates)
    )
    runs, latest = list[list[_Change]](), dict[tuple[object, ...], list[_Change]]()
    for change in changes:
        rests_on = range(change.place, change.place + (USUAL_STAY if by_stay else 1))
        if left_out and any(place in left_out for place in rests_on):
            continue
        subject = change.what.get("partner"), change.what["do"]
        run = latest.get(subject)
        if run and (run[-1].place + 1, run[-1].what) == (change.place, change.what):
            run.append(change)
        else:
            latest[subject] = [change]
            runs.append(latest[subject])
    return [_action(advised, run) for run in runs]


def due_of(advised: Advised) -> Due | None:
    """An item's next change, if the advice is followed and nothing sells."""
    (season,), (question,), (decision,) = advised.seasons, advised.questions, advised.decisions
    if not (at := due_at(next_time(season, question, decision, advised.now))):
        return None
    name = decision.get("next_option") or "partner"
    if season.option:
        return Due(product=advised.product_id, do="switch", option=name, at=at)
    return Due(product=advised.product_id, do="open", partner=name, at=at)


def _action(advised: Advised, run: list[_Change]) -> Action:
    first, last = (date.fromordinal(advised.seasons[run[end].place].day) for end in (0, -1))
    action = {"product": advised.product_id, **run[0].what, "from": first, "to": last}
    action["worth"] = sum(change.worth for change in run)
    action["reason"] = _reason(advised, max(run, key=lambda change: change.worth), len(run))
    return cast(Action, action)


def _reason(advised: Advised, change: _Change, dates: int) -> str:
    """Explain a run by the date that matters most, which for stays is their scarcest night."""
    place, what = change.place, change.what
    if change.reason:
        return change.reason
    if what.get("pinned"):
        partner = what["partner"]
        return f"You chose to keep {partner} {advised.seasons[place].pinned[partner]}."
    if what["do"] == "restrict":
        moved = set(what["lengths"]) ^ set(what["was"]) or {1}
        stay = range(place, place + min(moved))
        place = max(stay, key=lambda own: advised.decisions[own]["hurdle"] or 0)
    text = reason(advised.seasons[place], advised.questions[place], advised.now)
    if dates == 1 and place == change.place:
        return text
    day = date.fromordinal(advised.seasons[place].day)
    return f"On {day.day} {day:%B}: {text[0].lower()}{text[1:]}"


def _of_nights(advised: Advised, dates: int) -> Iterator[_Change]:
    """Find the changes of partners, price steps and floors. A sold-out date needs none."""
    for place, decision in enumerate(advised.decisions[:dates]):
        if decision["channel"] != "closed":
            yield from (_of_step if advised.seasons[place].option else _of_partners)(advised, place)
            if advised.template.ladder:
                yield from _of_floors(advised, place)


def _of_partners(advised: Advised, place: int) -> Iterator[_Change]:
    season, decision = advised.seasons[place], advised.decisions[place]
    wanted, partners = open_partners(season, decision), advised.template.partners
    if wanted == season.open and not season.in_doubt:
        return
    for name, surplus in zip(partners.names, surpluses(season, decision), strict=True):
        if _is_limited(season, name):  # Closing it would hide the limit, so that is lifted first.
            continue
        if season.in_doubt or (name in wanted) != (name in season.open):
            what: dict[str, Any] = {"partner": name, "do": "open" if name in wanted else "close"}
            what |= {"pinned": True} if name in season.pinned else {}
            loss = partners.volumes[name] * abs(surplus) if isfinite(surplus) else 0
            yield _Change(place, what, _daily_demand(advised, place) * loss)


def _of_step(advised: Advised, place: int) -> Iterator[_Change]:
    season, decision = advised.seasons[place], advised.decisions[place]
    if (wanted := decision["option"]) and wanted != season.option:
        partners, hurdle = advised.template.partners, decision["hurdle"]
        right, wrong = (
            theta * (r * season.rate / partners.rate - hurdle) if hurdle is not None else 0
            for theta, r in (partners.steps[wanted], partners.steps[season.option])
        )
        what = {"do": "switch", "option": wanted, "was_option": season.option}
        yield _Change(place, what, _daily_demand(advised, place) * max(right - wrong, 0))


def _of_floors(advised: Advised, place: int) -> Iterator[_Change]:
    season, ladder = advised.seasons[place], advised.template.ladder
    for name, floor in floors(season, advised.decisions[place]).items():
        if not ladder or floor is None or season.pinned.get(name) == "closed":
            continue
        current, rate = season.floors.get(name, 0.0), season.rate
        if (price := ladder.floor_to_set(name, floor, current, rate)) != current:
            what: dict[str, Any] = {"partner": name, "do": "floor"}
            what |= {"price": price, "was_price": current}
            what |= {"pinned": True} if name in season.pinned else {}
            loss = advised.template.partners.volumes[name] * ladder.loss(name, floor, current, rate)
            yield _Change(place, what, _daily_demand(advised, place) * loss)


def _of_lengths(advised: Advised, dates: int) -> Iterator[_Change]:
    partners = advised.template.partners
    sums, seasons = stay_surpluses(advised, USUAL_STAY)[:dates], advised.seasons[:dates]
    allowed = np.array([[name in season.open for name in partners.names] for season in seasons])
    allowed = allowed[:, :, None].repeat(USUAL_STAY, axis=2)
    for place, season in enumerate(seasons):
        for name, own in season.lengths.items():
            allowed[place, partners.names.index(name)] = [n + 1 in own for n in range(USUAL_STAY)]
    wrong, wanted = needs_change(sums, allowed)
    losses = np.where(wrong & np.isfinite(sums), abs(sums), 0) @ STAYS
    in_doubt = np.array([[season.in_doubt] for season in seasons]) & ~np.isnan(sums[:, :, 0])
    for place, which in np.argwhere(wrong.any(axis=2) | in_doubt).tolist():
        season, name = seasons[place], partners.names[which]
        new, old = lengths(wanted[place, which]), lengths(allowed[place, which])
        limits = best_range(sums[place, which])
        what: dict[str, Any] = {"partner": name, "do": "restrict", "lengths": new, "was": old}
        what["min_nights"], longest = (limits[0], limits[-1]) if limits else (0, 0)
        what["max_nights"] = None if longest == USUAL_STAY else longest
        what |= {"pinned": True} if season.pinned.get(name) == "closed" else {}
        loss = partners.volumes[name] * float(losses[place, which])
        yield _Change(place, what, _daily_demand(advised, place) * loss)


def _left_over(advised: Advised, dates: int) -> Iterator[_Change]:
    """Lift the floors and limits of stay that an earlier control set. Each counts as a closure."""
    control, volumes = advised.template.product.control, advised.template.partners.volumes
    for place, season in enumerate(advised.seasons[:dates]):
        if not (season.floors or season.lengths) or advised.decisions[place]["channel"] == "closed":
            continue
        for name, surplus in zip(volumes, surpluses(season, advised.decisions[place]), strict=True):
            lifts: list[dict[str, Any]] = []
            if name in season.floors and control != "rates":
                lifts.append({"do": "floor", "price": 0.0, "was_price": season.floors[name]})
            if _is_limited(season, name):
                limits = {"min_nights": 1, "max_nights": None, "was": season.lengths[name]}
                lifts.append({"do": "restrict", "lengths": _ANY_LENGTH, **limits})
            for what in lifts:
                worth = _daily_demand(advised, place) * volumes[name] * max(surplus, 0)
                why = "It was set under another control, and is not kept up to date."
                yield _Change(place, {"partner": name, **what}, worth, why)


def _is_limited(season: FoldedSeason, partner: str) -> bool:
    """Whether a limit of stay is on that the product's control does not look after."""
    allowed = season.lengths.get(partner, _ANY_LENGTH)
    return allowed[:USUAL_STAY] != _ANY_LENGTH and season.template.product.control != "stays"


def _daily_demand(advised: Advised, place: int) -> float:
    """The direct bookings that a date expects in the next 24 hours."""
    return advised.seasons[place].to_come(advised.questions[place], advised.now, advised.now + DAY)
