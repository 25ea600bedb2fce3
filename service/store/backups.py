"""Backups as JSON Lines, the same for both stores; docs/engineers/storage.md has the format."""

import os
import shutil
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, AwareDatetime, BaseModel, Field, StrictInt, StrictStr
from pydantic_core import from_json, to_json

from api_schemas.fields import EPOCH, FIRST_DAY, LAST_DAY
from api_schemas.products import Product, ProductPlace
from service.base.errors import Conflict, Invalid, Refusal
from service.base.validation import parse_json, validate
from service.store.base import check_note
from service.store.draft import in_short_writes
from service.store.event import Event
from service.store.formats import READABLE
from service.store.repository import Repository

_NAME = "switchpoint-backup"


@dataclass
class Backup:
    """A backup that has been read and checked."""

    products: dict[str, Product] = field(default_factory=dict)
    events: list[Event] = field(default_factory=list)
    notes: dict[str, str] = field(default_factory=dict)


class _NoteLine(BaseModel):
    note: StrictStr
    text: StrictStr


_StoredTime = Annotated[
    AwareDatetime,
    Field(
        ge=datetime(FIRST_DAY.year - 1, 1, 1, tzinfo=UTC),
        lt=datetime(LAST_DAY.year + 3, 1, 1, tzinfo=UTC),
    ),
    AfterValidator(lambda time: time.astimezone(UTC)),
]


class _Timed(BaseModel):
    """The time of a stored event. Turning it into UTC can carry it past a sender's limits."""

    timestamp: _StoredTime


class _StoredBooking(BaseModel):
    """The fields of a booking in which an import, or UTC, can go past a sender's limits."""

    booked_at: _StoredTime | None = None
    channel: StrictStr = Field(min_length=1)
    quantity: StrictInt = Field(default=1, ge=1, le=2**53)


def _header(version: int) -> dict[str, object]:
    return {"format": _NAME, "version": version}


def export_lines(repo: Repository) -> Iterator[bytes]:
    """A header, the products, notes and events, and a last line that shows the file to be whole.

    Notes are read before events, so that none says that a sync came further than the events go.
    """
    version, products, events = repo.store.format(), repo.products(), 0
    notes = repo.store.notes()
    yield to_json(_header(version))
    for product_id, product in products.items():
        yield to_json({"product": product_id, "definition": product.document()})
    for key, text in notes.items():
        yield to_json({"note": key, "text": text})
    for event in repo.events():
        events += 1
        yield to_json({"event": event.to_wire()})
    if repo.store.format() != version:
        raise Refusal("The store's format changed during the export; export again")
    counts = {"products": len(products), "events": events}
    yield to_json({"end": counts | ({"notes": len(notes)} if notes else {})})


def read_backup(name: str, lines: Iterable[str]) -> Backup:
    """Check every line before anything is stored."""
    backup, started, ended = Backup(), False, False
    counts = Counter[str]()  # Since the last end: backups may have been joined.
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        try:
            record = parse_json(line.encode())
            keys = set(record) if isinstance(record, dict) else set()
            if not started or "format" in keys:
                _check_header(f"{name}, line {number}", record)
                started = True
            elif "event" in keys:
                backup.events.append(_read_event(record["event"]))
                counts["events"] += 1
            elif "product" in keys:
                place = validate(ProductPlace, {"id": record["product"]})
                backup.products[place.id] = validate(
                    Product, record.get("definition"), "definition"
                )
                counts["products"] += 1
            elif "note" in keys:
                note = validate(_NoteLine, record)
                check_note(note.note, note.text)
                backup.notes[note.note] = note.text
                counts["notes"] += 1
            elif "end" in keys:
                _check_counts(f"{name}, line {number}", record["end"], counts)
                counts.clear()
            else:
                raise Refusal(f"{name}, line {number}: neither a product nor an event nor a note")
            ended = "end" in keys
        except Invalid as invalid:
            hint = "" if started else ". Is it a backup? A product goes to PUT /products/{id}"
            raise Refusal(f"{name}, line {number}: {invalid}{hint}") from None
    if not ended:
        raise Refusal(f'{name} is cut short: its last line should be {{"end": ...}}')
    return backup


def _read_event(document: Any) -> Event:
    """Check an event as the webhook does, but allow what a store can hold beyond its limits."""
    try:
        return Event.from_wire(document, "event")
    except Invalid:
        with suppress(Invalid, LookupError, TypeError):
            data, wide = document["data"], vars(validate(_Timed, document))
            if document["type"] == "booking.confirmed":
                wide |= vars(validate(_StoredBooking, data))
                data = data | {"booked_at": None, "channel": "direct", "quantity": 1}
            event = Event.from_wire(document | {"timestamp": EPOCH, "data": data})
            return replace(event, **wide)
        raise


def _check_header(where: str, record: object) -> None:
    if record not in [_header(version) for version in READABLE]:
        raise Refusal(
            f"{where}: expected {to_json(_header(1)).decode()}, or a version up to "
            f"{max(READABLE)}. A later version needs a later release"
        )


def _check_counts(where: str, end: object, counts: Counter[str]) -> None:
    for kind in ("products", "events", "notes"):
        if isinstance(end, dict) and end.get(kind, counts[kind]) != counts[kind]:
            raise Refusal(
                f"{where}: this line counts {str(end[kind])[:20]} {kind}, but the backup holds "
                f"{counts[kind]}. If you added or removed lines on purpose, correct the count"
            )


def contents_of(lines: Iterable[str | bytes]) -> tuple[int, set[str]]:
    """How many products a backup holds, and the ids of its events. It skips damaged lines."""
    products, ids = 0, set()
    for line in lines:
        with suppress(ValueError, LookupError, TypeError):
            record = from_json(line)
            products += "product" in record
            ids.add(str(record["event"]["id"]))
    return products, ids


def restore(repo: Repository, backup: Backup, replace_products: bool) -> dict[str, int]:
    """Add the backup to what is stored. Doing so again changes nothing.

    Notes go last, since one may say that the events are there. A stored note stays as it is.
    """
    if not replace_products:
        for product_id, stored in repo.products().items():
            if backup.products.get(product_id, stored) != stored:
                raise Conflict(
                    f"The product {product_id!r} is stored with another definition; "
                    "--replace-products takes the backup's"
                )
    events = backup.events
    accepted = sum(map(repo.append, in_short_writes(events)))
    repo.put_products(backup.products)
    for key, text in backup.notes.items():
        if repo.store.get_note(key) is None:
            repo.store.put_note(key, text)
    return {
        "products": len(backup.products),
        "accepted": accepted,
        "duplicates": len(events) - accepted,
    }


def write_backup(
    path: Path, lines: Iterable[bytes], check: Callable[[Path], None] = lambda _: None
) -> None:
    """Put the file in place only once it is whole and on disk, and `check` has not refused it."""
    partial = path.with_name(f"{path.name}.{os.getpid()}.partial")
    try:
        with partial.open("wb") as file:
            if path.exists():
                shutil.copymode(path, partial)
            file.writelines(line + b"\n" for line in lines)
            file.flush()
            os.fsync(file.fileno())
        check(partial)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
