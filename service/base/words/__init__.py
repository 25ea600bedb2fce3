"""The vocabulary of booking systems, as TOML files that name their sources."""

import re
import tomllib
import unicodedata
from importlib.resources import files
from typing import Any


def load(name: str) -> dict[str, Any]:
    """The contents of one file of this folder."""
    return tomllib.loads(files(__name__).joinpath(f"{name}.toml").read_text("utf-8"))


def key(text: str) -> str:
    """A word as it is looked up: without case, accents, spaces or punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", text.casefold()))
