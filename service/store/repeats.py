"""Events that come again with another text, such as a retry with a new timestamp.

A store only knows a repeat by its exact text. Stored events never change, so after a conflict it
is safe to put the stored event in the place of each repeat and to try again.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress

from service.base.errors import Invalid
from service.store.event import LATER_FIELDS, Event


def as_first_sent(events: Sequence[Event], stored: Iterable[Event]) -> list[Event] | None:
    """The list with the first form of each event in place of its repeats, if any differs."""
    firsts = {event.id: event for event in stored}
    old, settled = set(firsts), []
    for event in events:
        first = firsts.setdefault(event.id, event)
        repeats = event.repeats(first) or (event.id in old and event.was_released_as(first))
        settled.append(first if repeats else event)
    return None if settled == list(events) else settled


def as_released(document: object) -> Event | None:
    """A sender's event without the fields that release 1.0 dropped, if it is sound then."""
    if isinstance(document, dict) and isinstance(data := document.get("data"), dict):
        kept = {name: value for name, value in data.items() if name not in LATER_FIELDS}
        with suppress(Invalid):
            return Event.from_wire(document | {"data": kept})
    return None
