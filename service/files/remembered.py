"""The answers that a file needed, kept in the store for the next file with the same headings."""

import json
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from hashlib import sha256
from typing import Any

from pydantic import TypeAdapter

from service.hotel.exports.records import Hints
from service.store.base import Store

_VERSION = 1
_HINTS = TypeAdapter(Hints)
_WHEN_ASKED = {"order", "shared_ids", "encoding", "where", "skip_bad_rows", "product", "channel"}


def note_key(header: list[str]) -> str:
    """The key for these headings. Only ASCII counts, so it is the same in every code page."""
    text = re.sub(r"[^A-Za-z0-9,]", "", ",".join(header)).lower()
    text = text if text.strip(",") else ",".join(header)
    return f"reading:{sha256(text.encode()).hexdigest()[:32]}"


def recall(store: Store | None, key: str) -> Hints:
    """The hints under a key. A note that cannot be read counts as none."""
    with suppress(ValueError, KeyError, TypeError):
        note = json.loads((store and store.get_note(key)) or "{}")
        if note["version"] == _VERSION:
            return _HINTS.validate_python(note["hints"])
    return Hints()


def keep(store: Store, key: str, hints: Hints) -> None:
    """Write the note."""
    said = _HINTS.dump_python(hints, exclude={"tell"}, exclude_defaults=True)
    store.put_note(key, json.dumps({"version": _VERSION, "hints": said}))


def filled(hints: Hints, note: Hints, asked: Iterable[str | None] = _WHEN_ASKED) -> Hints:
    """The hints, with the note's columns and statuses, and its answers to what is `asked`.

    Those other answers may not hold for every such file, so they wait for their question.
    """
    names = _WHEN_ASKED.intersection(asked)
    answers: dict[str, Any] = {name: getattr(hints, name) or getattr(note, name) for name in names}
    headings, statuses = note.headings | hints.headings, note.statuses | hints.statuses
    return replace(hints, headings=headings, statuses=statuses, **answers)
