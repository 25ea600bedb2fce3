"""An edit: changes to a store that are made together, or not at all."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from pydantic_core import from_json

from service.store.event import Event
from service.store.formats import note_format, product_format
from service.store.log import DEFINED, ERASED, VOIDED

Table = Literal["products", "notes", "loads"]
"""Where a store keeps texts under keys."""
Texts = dict[Table, dict[str, str | None]]
"""By table and key. None stands for no text."""


class Unindexed(NamedTuple):
    """The nights under which a subject no longer stands, and how many events it has left."""

    subject: str
    left: int
    nights: list[tuple[str, int]]


@dataclass
class Edit:
    """It erases first, so an event may be replaced by another with its id."""

    texts: Texts = field(default_factory=dict)
    added: list[Event] = field(default_factory=list)
    erased: list[Event] = field(default_factory=list)
    expected: Texts = field(default_factory=dict)
    """What the store must still hold, or else the edit is refused as Overtaken."""

    def format(self) -> int:
        """The version that a store needs to hold the new texts, or 0 if any will do."""
        products = [text for text in self.texts.get("products", {}).values() if text is not None]
        notes = [key for key, text in self.texts.get("notes", {}).items() if text is not None]
        return max([*map(product_format, products), *map(note_format, notes)], default=0)

    def log_lines(self, stored: Mapping[str, str]) -> list[str]:
        """What it changes beside adding events, in a store that now holds these of its products."""
        lines = list({ERASED + event.product for event in self.erased if event.product})
        for key, text in self.texts.get("products", {}).items():
            if key in stored and (text is None or _dates(text) != _dates(stored[key])):
                lines.append(VOIDED + key)
            if text is not None:
                lines.append(DEFINED + key)
        return lines + self.erased_subjects()

    def erased_subjects(self) -> list[str]:
        return list(dict.fromkeys([event.subject for event in self.erased]))

    def unindexed(self, stored: Iterable[Event]) -> list[Unindexed]:
        """What to take out of the index of nights. `stored` are the events of `erased_subjects`."""
        gone, left = {event.id for event in self.erased}, defaultdict[str, list[Event]](list)
        nights = defaultdict[str, set[tuple[str, int]]](set)
        for event in stored:
            if event.id in gone:
                nights[event.subject].update([(event.product, day) for day in event.days])
            else:
                left[event.subject].append(event)
        for subject, events in left.items():
            nights[subject] -= {(event.product, day) for event in events for day in event.days}
        return [Unindexed(key, len(left.get(key, ())), list(own)) for key, own in nights.items()]


def _dates(text: str) -> object:
    """The fields of a product that say on which dates it has seasons."""
    with suppress(ValueError, AttributeError):
        product = from_json(text)
        return product.get("closes_on"), product.get("timezone")
    return None
