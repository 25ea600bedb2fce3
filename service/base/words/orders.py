"""The names under which a shop's orders are stored, whether they come in a file or by webhook."""

from hashlib import sha256

from api_schemas.fields import plain
from service.base import words
from service.base.words.channels import known_channel

_LONGEST_ID = 150  # An event's id holds this one, and has at most 200 characters.
# The first five are Shopify's own sources. A shop that names no channel has only its own.
_OWN = frozenset(
    map(
        words.key,
        (
            *("web", "pos", "iphone", "android", "shopify_draft_order"),
            *("", "shop", "store", "in store", "boutique", "retail", "point of sale"),
            *("online", "online store", "online shop", "webshop"),
        ),
    )
)


def line_id(order: str, item: str) -> str:
    """The booking id of all the units of one item in one order. It is stored: keep the recipe.

    `order` is the name that the shop sees, such as #2002. `item` is the SKU, or the line's name
    where it has none. Shopify's export has no id for a line, so none can be used. The id holds
    no #, since ID#2 means a further stay of the booking ID.
    """
    text = f"order:{plain(order).removeprefix('#')}:{plain(item)}".replace("#", "%23")
    if len(text) <= _LONGEST_ID:
        return text
    return text[: _LONGEST_ID - 24] + sha256(text.encode()).hexdigest()[:24]


def order_channel(source: str) -> str:
    """`direct` for the shop's own till and site. Any other source keeps its name."""
    known = known_channel(source)
    return "direct" if words.key(source) in _OWN or (known and known.kind == "direct") else source
