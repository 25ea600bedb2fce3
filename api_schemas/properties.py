"""A property is one of several hotels or shops in a store, and a prefix of all their names."""

import re
import unicodedata
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

LONGEST_PROPERTY = 64
_TAKEN = ("Example", "import", "vendor", "done", "beds24", "hostaway", "hospitable")
"""Switchpoint's own names start with these words and a colon."""


def check_property(name: str) -> str:
    """The name, if a property may have it."""
    name = unicodedata.normalize("NFC", name)
    if not re.fullmatch(rf"[\w-]{{1,{LONGEST_PROPERTY}}}", name):
        raise ValueError(f"A property's name has 1 to {LONGEST_PROPERTY} letters, digits, - and _")
    if name in _TAKEN:
        raise ValueError(f"Switchpoint uses the prefix {name}: itself; choose another name")
    return name


def property_from(title: str) -> str:
    """The name for a property of this title: its words, joined by hyphens."""
    words = re.findall(r"[\w-]*\w[\w-]*", unicodedata.normalize("NFC", title))
    return check_property("-".join(words)[:LONGEST_PROPERTY])


def prefix_of(name: str | None) -> str:
    """What starts the names of this property's products, events and bookings."""
    return f"{name}:" if name else ""


def _blank_or_number(value: object) -> object:
    return None if value == "" else str(value) if type(value) is int else value


PropertyName = Annotated[
    Annotated[str, AfterValidator(check_property), Field(examples=["lisbon"])] | None,
    BeforeValidator(_blank_or_number),
]
"""A property, or none."""
