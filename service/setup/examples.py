"""Take the example hotel and the example shop out of a store."""

from collections.abc import Iterator
from dataclasses import replace

from api_schemas.products import Product
from api_schemas.setup import EXAMPLE, Business
from service.seasons.partners import Partners
from service.store.event import Event
from service.store.repository import Repository

REMOVED = "The example is removed."
_UNDONE = ":undone"


def remove_examples(repo: Repository, business: Business | None = None) -> bool:
    """Delete the products of one example or of both, and say whether there were any.

    A store never loses an event, so theirs stay and count for nothing. What the user has recorded
    or planned for them is taken back, so that an example that is loaded again starts afresh.
    """
    products = {
        key: product
        for key, product in repo.products().items()
        if key.startswith(EXAMPLE) and business in (None, "shop" if product.closes_on else "hotel")
    }
    for key, events in repo.events_of_rooms(list(products)).items():
        repo.append(list(_taken_back(products[key], events)))
    for key in products:
        repo.store.delete_product(key)
    return bool(products)


def _taken_back(product: Product, events: list[Event]) -> Iterator[Event]:
    """For each event of the user's: one that undoes it from the same instant on."""
    for event in events:
        if not event.id.startswith("done:") or event.id.endswith(_UNDONE):
            continue
        undo = replace(event, id=event.id + _UNDONE)
        if event.type == "season.changed":
            undo.plan = dict.fromkeys(event.plan or {})
        elif event.type == "floor.changed":
            undo.price = 0.0
        elif event.type == "option.changed":
            undo.option = Partners(product).first_step
        else:
            undo = Event(undo.id, "channel.changed", event.timestamp, "", event.product)
            undo.date, undo.nights, undo.channel = event.date, event.nights, product.initial_channel
        yield undo
