"""Shopify's webhooks that carry a whole order: those of `orders/…`, but for `orders/edited`.

An edit or a refund also sends `orders/updated`, so their own partial messages are not needed.
"""

from base64 import b64decode
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, Field, TypeAdapter, ValidationError

from api_schemas.events import amount_or_none
from api_schemas.fields import COUNT, MAX_Q, Name
from service.base.validation import validate
from service.base.words.orders import line_id, order_channel
from service.connectors.fields import Id, OptionalName, OptionalTime, Time
from service.connectors.revision import Adapter, Revision, Sale, Signing, Status

_Units = Annotated[int, Field(ge=0, le=MAX_Q), COUNT]
_OR_EMPTY = BeforeValidator(lambda value: value or [])
_NAME = TypeAdapter[str](Name)


class _Line(BaseModel):
    id: Id | None = None
    sku: Any = None
    name: Any = None
    quantity: _Units
    current_quantity: _Units | None = None
    price: Annotated[float | None, BeforeValidator(amount_or_none)] = None


class _RefundLine(BaseModel):
    line_item_id: Id
    quantity: _Units
    restock_type: str | None = None


class _Refund(BaseModel):
    refund_line_items: Annotated[list[_RefundLine], _OR_EMPTY] = []


class _Order(BaseModel):
    id: Id
    name: OptionalName = None
    created_at: Time
    updated_at: OptionalTime = None
    cancelled_at: OptionalTime = None
    source_name: OptionalName = None
    line_items: list[_Line]
    refunds: Annotated[list[_Refund], _OR_EMPTY] = []


@dataclass
class _Total:
    """All the lines of one item in an order."""

    item: str
    units: int = 0
    amount: float = 0.0
    moves: int = 0
    """Units added plus units removed. It only grows, and so orders the changes of one second."""


def _is_about_orders(headers: Mapping[str, str]) -> bool:
    """Drafts, carts and fulfilments have lines too. A relay may leave the topic out."""
    return (headers.get("x-shopify-topic") or "orders/").lower().startswith("orders/")


def read(message: dict[str, Any]) -> list[Revision]:
    """One revision for each item of the order, with the units that it takes from stock."""
    if "line_items" not in message or message.get("test") is True:
        return []
    order = validate(_Order, message)
    changed = max(filter(None, (order.created_at, order.updated_at, order.cancelled_at)))
    channel, revisions = order_channel(order.source_name or ""), []
    for booking_id, total in _totals(order).items():
        status: Status = "booked" if total.units and not order.cancelled_at else "cancelled"
        amount = amount_or_none(round(total.amount, 4))
        sale = partial(Sale, total.item, channel, total.units, order.created_at, amount)
        revisions.append(Revision(booking_id, changed, status, sale, str(total.moves)))
    return revisions


def _totals(order: _Order) -> dict[str, _Total]:
    """Sum the lines by booking id. A line keeps its `quantity` when units are taken from it."""
    refunded, not_restocked = Counter[str | None](), Counter[str | None]()
    for refund in order.refunds:
        for part in refund.refund_line_items:
            refunded[part.line_item_id] += part.quantity
            not_restocked[part.line_item_id] += part.quantity * (part.restock_type == "no_restock")
    totals: dict[str, _Total] = {}
    for line in order.line_items:
        if item := _item(line):
            current = line.quantity if line.current_quantity is None else line.current_quantity
            removed = max(line.quantity - current, refunded[line.id])
            units = max(line.quantity - removed + not_restocked[line.id], 0)
            total = totals.setdefault(line_id(order.name or order.id, item), _Total(item))
            total.units = min(total.units + units, MAX_Q)
            total.amount += units * (line.price or 0)
            total.moves += line.quantity + removed
    return totals


def _item(line: _Line) -> str | None:
    """The SKU, or else the name. A line with neither can be no product's, and is passed over."""
    for text in (line.sku, line.name):
        with suppress(ValidationError):
            return _NAME.validate_python(text.strip() if isinstance(text, str) else text)
    return None


ADAPTER = Adapter(
    read,
    Signing("X-Shopify-Hmac-Sha256", b64decode, lambda own: own.shopify_secret),
    _is_about_orders,
)
