"""Read the events of some products and dates from the store, and fold them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import compress
from typing import NamedTuple

from service.seasons.folding import Fold, days_to_read
from service.seasons.names import events_of, events_of_items
from service.seasons.order import in_order
from service.seasons.season import FoldedSeason, Stance
from service.seasons.template import SeasonTemplate
from service.store.event import Event
from service.store.repository import Repository

_SEASON_BYTES, _HOLD_BYTES = 1200, 450  # Measured, with a margin.


class Stances(NamedTuple):
    """What is left of a `Folded` for the feed."""

    by_day: dict[int, Stance]
    since: float
    until: float


@dataclass(slots=True)
class Folded:
    """Seasons in a row, which hold for any moment from `since` to just before `until`."""

    first_day: int
    seasons: list[FoldedSeason]
    since: float
    until: float
    size: int

    def holds(self, now: float) -> bool:
        return self.since <= now < self.until

    def stances(self) -> Stances:
        return Stances({own.day: own.stance() for own in self.seasons}, self.since, self.until)


def fold_each(
    wanted: Sequence[tuple[str, SeasonTemplate, range]], at: datetime, repo: Repository
) -> Iterator[Folded]:
    """Fold each product's dates as they stood at `at`. All the items are read at once."""
    items = {key: template.product for key, template, _ in wanted if template.only_days}
    of_items = events_of_items(repo, items) if items else {}
    for key, template, days in wanted:
        if (events := of_items.get(key)) is None:
            events = events_of(repo, key, template.product, days_to_read(template, days))
        yield _fold(Fold(key, template, days), days, at, events)


def _fold(fold: Fold, days: range, at: datetime, events: list[Event]) -> Folded:
    for event in in_order(events, at):
        fold.apply(event)
    now, moments = at.timestamp(), [event.timestamp.timestamp() for event in events]
    for event in compress(events, [moment > now for moment in moments]):
        fold.foresee(event)
    for season, names in fold.unknown_channels().items():
        season.unknown_channels = names
    holds = sum(min(event.nights, len(days)) for event in events)
    return Folded(
        first_day=days.start,
        seasons=fold.seasons,
        since=max((moment for moment in moments if moment <= now), default=-math.inf),
        until=min((moment for moment in moments if moment > now), default=math.inf),
        size=len(days) * _SEASON_BYTES + holds * _HOLD_BYTES,
    )
