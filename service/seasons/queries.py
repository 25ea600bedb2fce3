"""Answer about seasons: fetch their events, fold them, and decide or chart them."""

import math
from datetime import UTC, date, datetime, timedelta

import numpy as np

from api_schemas.fields import LAST_DAY
from api_schemas.seasons import (
    MAX_DATES,
    MAX_LISTED_EVENTS,
    SalesPoint,
    Season,
    SeasonEvent,
    SeasonEvents,
)
from service.base.errors import Invalid, NotFound, Refusal
from service.decisions.decider import Decider
from service.seasons.advice import for_the_log
from service.seasons.cache import CachedProduct, SeasonCache
from service.seasons.folding import Fold, days_to_read
from service.seasons.names import events_of
from service.seasons.order import in_order
from service.seasons.season import FoldedSeason
from service.seasons.template import SeasonTemplate
from service.seasons.view import Advised, seasons_of, state_of
from service.store.repository import Repository

_POINTS = 61


async def advise(
    cache: SeasonCache,
    decider: Decider,
    product_id: str,
    first: date | None,
    last: date | None,
    at: datetime,
    beyond: int = 0,
) -> Advised:
    """Fold and decide the seasons from `first` to `last`, as they stood at `at`.

    `beyond` adds dates after `last`, which do not count towards the limit of a calendar.
    An item has its one season, whatever the dates.
    """
    product = await cache.product(product_id)
    if not (days := product.template.only_days):
        days = days_between(first or at.astimezone(product.template.zone).date(), last)
        days = range(days.start, days.stop + beyond)
    return await decide_seasons(decider, product, await cache.folded(product, days, at), at)


async def decide_seasons(
    decider: Decider,
    product: CachedProduct,
    seasons: list[FoldedSeason],
    at: datetime,
    patient: bool = False,
) -> Advised:
    """Decide seasons that are already folded. `Decider.decide_all` explains `patient`."""
    now = at.timestamp()
    questions, decisions = [season.question(now) for season in seasons], []
    about = for_the_log(product.id, [season.day for season in seasons], seasons)
    if len(questions) == 1:  # The usual poll, for which a list's machinery is too slow.
        decisions.append(await decider.decide(questions[0], about))
    else:
        for decision in await decider.decide_all(questions, patient, about):
            if isinstance(decision, Refusal):
                raise decision
            decisions.append(decision)
    return Advised(product.id, product.template, now, seasons, questions, decisions)


async def read_seasons(
    cache: SeasonCache,
    decider: Decider,
    product_id: str,
    first: date | None,
    last: date | None,
    at: datetime,
    explain: bool = False,
) -> list[Season]:
    """The answers about the seasons from `first` to `last`, as they stood at `at`."""
    return seasons_of(await advise(cache, decider, product_id, first, last, at), explain)


def season_events(
    repo: Repository, product_id: str, day: date, at: datetime, explain: bool = False
) -> SeasonEvents:
    """The events behind a season, with the revisions that moved its bookings to or from it.

    A booking for a neighbouring date is among them if it moved this one's rate.
    """
    days, template = days_between(day, day), SeasonTemplate(repo.product(product_id))
    require_season(product_id, template.product.closes_on or day, day)
    fold, listed = Fold(product_id, template, days), []
    (season,), chart = fold.seasons, SalesChart(fold.seasons[0], at.timestamp())
    events = events_of(repo, product_id, template.product, days)
    own, near = {event.id for event in events}, days_to_read(template, days)
    if near != days:
        events += events_of(repo, product_id, template.product, near)
    for event in in_order(events, at):
        rate, now = season.rate, event.timestamp.timestamp()
        chart.reach(now)
        fold.apply(event)
        if event.id in own or not math.isclose(season.rate, rate):
            entry = SeasonEvent(
                id=event.id,
                type=event.type,
                timestamp=event.timestamp,
                data=event.data(),
                state=state_of(season.question(now)),
            )
            if near != days:
                entry["rate"], entry["neighbour"] = season.rate, event.id not in own
            listed.append(entry)
    result = SeasonEvents(events=listed[-MAX_LISTED_EVENTS:], total=len(listed))
    if explain:
        result["sales"] = chart.finish()
    return result


def require_season(product_id: str, season: date, asked: date) -> None:
    """Refuse a date that is not that of an item's one season."""
    if asked != season:
        raise NotFound(f"{product_id!r} has one season, under its last day: {season}")


def days_between(first: date, last: date | None) -> range:
    """The dates of a calendar, as ordinals. Without `last` there are 31."""
    last = last or max(first, min(first + timedelta(30), LAST_DAY))
    if last < first:
        raise Invalid.of("to", "greater_than_equal", f"to should not be before from ({first})")
    if (last - first).days >= MAX_DATES:
        raise Invalid.of("to", "too_long", f"A calendar has at most {MAX_DATES} dates")
    return range(first.toordinal(), last.toordinal() + 1)


class SalesChart:
    """Follows a season through its fold. Call `reach` before each event, and `finish` last."""

    def __init__(self, season: FoldedSeason, now: float) -> None:
        moments = {*np.linspace(season.opens, season.closes, _POINTS).tolist()}
        self._moments = sorted(moments | {min(max(now, season.opens), season.closes)}, reverse=True)
        self._season, self._now, self._left = season, now, season.template.horizon
        self._days = 0.0  # Weighted, and multiplied by the volume that was on sale.
        self._points: list[tuple[float, int | None, float]] = []

    def reach(self, moment: float) -> None:
        """Add the points before this moment, from the season as it stands."""
        while self._moments and self._moments[-1] < moment:
            at = self._moments.pop()
            self._pass_time(at)
            self._points.append((at, self._season.held if at <= self._now else None, self._days))
        self._pass_time(moment)

    def finish(self) -> list[SalesPoint]:
        """All the points. What is on sale now is taken to stay so."""
        self.reach(np.inf)
        mean = self._season.prior_mean
        return [
            SalesPoint(at=datetime.fromtimestamp(at, UTC), sold=sold, expected=mean * days)
            for at, sold, days in self._points
        ]

    def _pass_time(self, until: float) -> None:
        left = self._season.left(until)
        self._days += self._season.volume * (self._left - left)
        self._left = left
