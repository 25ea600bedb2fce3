"""Backups as JSON Lines, the same for both stores; docs/storage.md describes the format."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from pydantic_core import to_json

from api_schemas.products import Product, ProductPlace
from service.errors import Conflict, Invalid, Refusal
from service.store.event import Event
from service.store.ledger import CHUNK, Ledger
from service.validation import parse_json, validate

_HEADER = {"format": "switchpoint-backup", "version": 1}


@dataclass
class Backup:
    """A backup that has been read and checked."""

    products: dict[str, Product] = field(default_factory=dict)
    events: list[Event] = field(default_factory=list)


def export_lines(ledger: Ledger) -> Iterator[bytes]:
    """A header, the products, the events, and a last line that shows the file to be whole."""
    products, events = ledger.products(), 0
    yield to_json(_HEADER)
    for product_id, product in products.items():
        yield to_json({"product": product_id, "definition": product.document()})
    for event in ledger.events():
        events += 1
        yield to_json({"event": event.to_wire()})
    yield to_json({"end": {"products": len(products), "events": events}})


def read_backup(name: str, lines: Iterable[str]) -> Backup:
    """Check every line before anything is stored."""
    backup, started, ended = Backup(), False, False
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        try:
            record = parse_json(line.encode())
            keys = set(record) if isinstance(record, dict) else set()
            if not started or "format" in keys:
                if record != _HEADER:
                    raise Refusal(f"{name}, line {number}: expected {to_json(_HEADER).decode()}")
                started = True
            elif "event" in keys:
                backup.events.append(Event.from_wire(record["event"], "event"))
            elif "product" in keys:
                place = validate(ProductPlace, {"id": record["product"]})
                backup.products[place.id] = validate(
                    Product, record.get("definition"), "definition"
                )
            elif "end" not in keys:
                raise Refusal(f"{name}, line {number}: neither a product nor an event")
            ended = "end" in keys
        except Invalid as invalid:
            hint = "" if started else ". Is it a backup? A product goes to PUT /products/{id}"
            raise Refusal(f"{name}, line {number}: {invalid}{hint}") from None
    if not ended:
        raise Refusal(f'{name} is cut short: its last line should be {{"end": ...}}')
    return backup


def restore(ledger: Ledger, backup: Backup, replace_products: bool) -> dict[str, int]:
    """Add the backup to what is stored. Doing so again changes nothing."""
    if not replace_products:
        for product_id, stored in ledger.products().items():
            if backup.products.get(product_id, stored).document() != stored.document():
                raise Conflict(
                    f"The product {product_id!r} is stored with another definition; "
                    "--replace-products takes the backup's"
                )
    events = backup.events
    accepted = sum(ledger.append(events[i : i + CHUNK]) for i in range(0, len(events), CHUNK))
    for product_id, product in backup.products.items():
        ledger.put_product(product_id, product)
    return {
        "products": len(backup.products),
        "accepted": accepted,
        "duplicates": len(events) - accepted,
    }
