"""Read a shop's list of items, and keep it for the orders that follow."""

from collections import Counter
from datetime import date, timedelta
from hashlib import sha256
from itertools import pairwise
from typing import NamedTuple

from pydantic import TypeAdapter, ValidationError

from api_schemas.fields import MAX_Q, plain
from api_schemas.products import MAX_HORIZON_DAYS, ProductId
from service.base.errors import Refusal
from service.base.messages import listing
from service.files.cells import optional, read_count, read_id, read_name, tidy
from service.files.columns import Columns
from service.files.dates import Order, proved_orders
from service.files.tables import Export
from service.shop.tables import ITEMS, TableReader
from service.shop.terms import ShopTerms
from service.store.base import Store

_PRODUCT_ID = TypeAdapter[str](ProductId)
_PRICES = 0.01, 1e12
_NOTES, _A_NOTE = "shop:items:", 1000


class Item(NamedTuple):
    """One season of something. `stock` counts all that season's units, sold or not."""

    sku: str
    stock: int
    price: float
    first_day: date
    last_day: date
    group: str = ""
    currency: str = ""


_LIST = TypeAdapter(list[Item])


def stored_items(store: Store, name: str) -> list[Item]:
    """The list that was kept under this name."""
    try:
        return [item for text in store.notes(name).values() for item in _LIST.validate_json(text)]
    except ValidationError:
        raise Refusal("The stored list of items is damaged; give the list again") from None


def with_earlier(items: list[Item], earlier: list[Item]) -> list[Item]:
    """The list, and those rows of an earlier one that it does not replace."""
    starts = {plain(item.sku): item.first_day for item in reversed(items)}
    kept = [item for item in earlier if item.last_day < starts.get(plain(item.sku), date.max)]
    return sorted([*items, *kept], key=_place)


def keep_items(store: Store, items: list[Item], terms: ShopTerms) -> None:
    """Store the terms with the list, in notes whose name follows from its content."""
    name = f"{_NOTES}{sha256(_LIST.dump_json(items)).hexdigest()[:16]}:"
    parts = {
        f"{name}{start:06}": _LIST.dump_json(items[start : start + _A_NOTE]).decode()
        for start in range(0, len(items), _A_NOTE)
    }
    old = store.notes(_NOTES)
    for key in old.keys() - parts.keys():
        store.delete_note(key)
    for key in parts.keys() - old.keys():
        store.put_note(key, parts[key])
    terms.save(store, name)


def forget_item(store: Store, sku: str) -> None:
    """Take an item off the stored list, so that the next orders do not bring it back."""
    terms = ShopTerms.load(store)
    items = stored_items(store, terms.items) if terms.items else []
    if len(kept := [item for item in items if plain(item.sku) != plain(sku)]) < len(items):
        keep_items(store, kept, terms)


def read_items(export: Export, reader: TableReader) -> list[Item]:
    """In order of SKU and season. A SKU may have a row for each of several seasons."""
    known, items = len(reader.report.questions), list[Item]()
    for columns, hints in reader.columns(export, ITEMS):
        items += _rows(columns, hints.order)
        columns.report_faults(hints.skip_bad_rows)
    items.sort(key=_place)
    twice = Counter(
        one.sku
        for one, other in pairwise(items)
        if plain(one.sku) == plain(other.sku) and other.first_day <= one.last_day
    )
    if twice:
        reader.report.ask(
            f"{export.name}: these items have several rows for the same days; give each one row, "
            f"with all its stock: {listing(map(repr, twice))}"
        )
    if not items and len(reader.report.questions) == known:
        reader.report.ask(f"{export.name} lists no items")
    return items


def _place(item: Item) -> tuple[str, date]:
    return plain(item.sku), item.first_day


def _rows(columns: Columns, order: Order | None) -> list[Item]:
    def proved_by(other: str) -> list[Order]:
        return proved_orders(map(tidy, columns.cells(other)))

    known = len(columns.report.questions)
    rows = zip(
        columns.lines,
        columns.read("item", _read_sku),
        columns.read("stock", lambda text: read_count(text, MAX_Q)),
        columns.money("full_price"),
        columns.dates("first_day", order, otherwise=lambda: proved_by("last_day")),
        columns.dates("last_day", order, otherwise=lambda: proved_by("first_day")),
        columns.read("group", optional(read_name)),
        strict=True,
    )
    items = []
    for line, sku, stock, price, first, last, group in rows:
        if not (price and _PRICES[0] <= price.value <= _PRICES[1]):
            columns.fault(line, "full_price", "should be a price above 0")
        elif first and last and line not in columns.faults:
            item = Item(sku, stock, price.value, first.date(), last.date(), group or "")
            if timedelta(0) <= item.last_day - item.first_day < timedelta(MAX_HORIZON_DAYS - 1):
                items.append(item._replace(currency=price.currency))
            else:
                columns.fault(line, "last_day", "should lie within ten years after the first day")
    return items if len(columns.report.questions) == known else []


def _read_sku(text: str) -> str:
    sku = read_name(read_id(text))
    try:
        return _PRODUCT_ID.validate_python(sku)
    except ValueError:
        raise ValueError("has a part between slashes that is empty, dots or 'seasons'") from None
