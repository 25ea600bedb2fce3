"""Well-known channels: whether each is direct or a partner, and its one canonical name."""

import re
from typing import NamedTuple

from api_schemas.products import Kind
from service.base import words


class KnownChannel(NamedTuple):
    """A channel under its canonical name, such as Booking.com or Walk-in."""

    name: str
    kind: Kind


_KINDS: tuple[Kind, ...] = ("direct", "partner")
_NAMES = words.load("channels")
_KNOWN = {
    words.key(spelling): KnownChannel(name, kind)
    for kind in _KINDS
    for name, spellings in _NAMES[kind].items()
    for spelling in (name, *spellings)
}


def known_channel(name: str) -> KnownChannel | None:
    """The well-known channel that a name means, if any.

    A partner may carry a remark, as in "Expedia (Hotel Collect)". A direct name may not, since
    "Website (Agency X)" could be anybody's.
    """
    if found := _KNOWN.get(words.key(name)):
        return found
    found = _KNOWN.get(words.key(re.split(r"\(| - ", name)[0]))
    return found if found and found.kind == "partner" else None
