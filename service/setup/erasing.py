"""Erase a product, a property, an example or everything, and restore a backup in its place."""

from collections.abc import Callable, Collection
from datetime import UTC, datetime
from pathlib import Path
from uuid import uuid4

from api_schemas.loads import Erased, Restored
from api_schemas.properties import prefix_of
from api_schemas.setup import EXAMPLE, Business
from service.base.errors import NotFound, Refusal
from service.seasons.catalog import outlines_of
from service.seasons.names import Claims, room_names
from service.seasons.order import bookings
from service.setup.loads import History
from service.shop.items import forget_item
from service.store.backups import Backup, export_lines, restore, write_backup
from service.store.draft import Draft
from service.store.edit import Edit
from service.store.event import UNDATED, Event
from service.store.formats import PROPERTY_NOTES
from service.store.notes import Unfitted
from service.store.properties import known_properties, note_prefix, require_property
from service.store.repository import Repository

REMOVED = "The example is removed."


def erase_product(repo: Repository, product_id: str, data_dir: Path) -> Erased:
    """Remove a product with the events of its names. A name that has only events goes too."""

    def erase(draft: Draft, history: History) -> None:
        claims, own = Claims(outlines_of(draft)), Repository(draft)
        outline = claims.products.get(product_id)
        names = room_names(product_id, outline) if outline else [product_id]
        names = [name for name in names if claims.owners.get(name, [product_id]) == [product_id]]
        draft.write(Edit(erased=_events_of(own, names)))
        if not (draft.delete_product(product_id) or draft.edit.erased):
            raise NotFound(f"There is no product {product_id!r}, and no event of that name")
        name, _, rest = product_id.partition(":")
        name, rest = (name, rest) if name in known_properties(draft) else ("", product_id)
        within = own.within(name)
        forget_item(within.store, rest)
        Unfitted.update(within, {}, [rest])
        history.close([name])

    return _after_a_backup(repo, data_dir, erase)


def reset(repo: Repository, name: str | None, data_dir: Path) -> Erased:
    """Erase one property or, without a name, everything."""

    def erase(draft: Draft, history: History) -> None:
        require_property(draft, name)
        _erase_all(draft, history, name)

    return _after_a_backup(repo, data_dir, erase)


def bring_back(repo: Repository, backup: Backup, replace: bool, data_dir: Path) -> Restored:
    """Restore a backup in place of all that is stored, or else add what the store lacks."""
    counts: dict[str, int] = {}

    def put_back(draft: Draft, history: History) -> None:
        if replace:
            _erase_all(draft, history, None)
        stored = [] if replace else Repository(draft).stored_beside(backup.events)
        known = {event.id for event in stored}
        new = {event.id: event for event in backup.events if event.id not in known}
        defined = draft.get_texts("products")
        products = {key: own for key, own in backup.products.items() if key not in defined}
        own = Backup(products, list(new.values()), backup.notes)
        counts.update(restore(Repository(draft), own, replace_products=True))

    if replace:
        saved = _after_a_backup(repo, data_dir, put_back)["backup"]
    else:
        history, saved = History(draft := Draft(repo.store)), None
        put_back(draft, history)
        history.commit()
    accepted, duplicates = counts["accepted"], len(backup.events) - counts["accepted"]
    return Restored(
        products=counts["products"], accepted=accepted, duplicates=duplicates, backup=saved
    )


def remove_examples(draft: Draft, business: Business | None = None) -> bool:
    """Draft the removal of all of one example or of both, and say whether it had any products."""
    repo, spans = Repository(draft), draft.date_spans(EXAMPLE)
    is_item = {name: days.start == UNDATED.toordinal() for name, days in spans.items()}
    is_item |= {key: bool(own.closes_on) for key, own in outlines_of(draft, EXAMPLE).items()}
    names = [
        name for name, own in is_item.items() if business in (None, "shop" if own else "hotel")
    ]
    draft.write(Edit(erased=_events_of(repo, names)))
    return sum(map(draft.delete_product, names)) > 0


def _events_of(repo: Repository, names: Collection[str]) -> list[Event]:
    """The events that name these, and all those of a booking that last stood under one of them.

    Without its last revision, that booking would return to the room type that it had left.
    """
    found = [event for own in repo.events_of_rooms(list(names)).values() for event in own]
    here, names = bookings(found), set(names)
    whole = {key for key, booking in here.items() if booking.revision.product in names}
    return [event for event in found if event.product in names or event.booking_id in whole]


def _erase_all(draft: Draft, history: History, name: str | None) -> None:
    prefix = prefix_of(name)
    events = [
        event
        for event in Repository(draft).events()
        if (event.product or event.booking_id).startswith(prefix)
    ]
    notes = list(draft.notes(note_prefix(name) if name else ""))
    notes += [PROPERTY_NOTES + name] if name else []
    history.close([name] if name else ["", *known_properties(draft)])
    products = dict.fromkeys(draft.get_texts("products", prefix))
    draft.write(Edit({"products": products, "notes": dict.fromkeys(notes)}, erased=events))


def _after_a_backup(
    repo: Repository, data_dir: Path, erase: Callable[[Draft, History], None]
) -> Erased:
    """What to erase is settled before the backup is made, so all of it is in there."""
    history = History(draft := Draft(repo.store))
    erase(draft, history)
    path = _save_backup(repo, data_dir / "backups")
    history.commit()
    products = list(draft.edit.texts.get("products", {}).values()).count(None)
    return Erased(products=products, events=len(draft.edit.erased), backup=str(path))


def _save_backup(repo: Repository, folder: Path) -> Path:
    name = f"before-erasing-{datetime.now(UTC):%Y-%m-%d-%H%M%S}-{uuid4().hex[:4]}.jsonl"
    path = folder.resolve() / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
        write_backup(path, export_lines(repo))
    except OSError as error:
        raise Refusal(f"Nothing is erased, since no backup could be saved first: {error}") from None
    return path
