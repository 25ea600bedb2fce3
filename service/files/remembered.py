"""The answers that a file needed, kept in the store for the next file with the same headings."""

import json
import re
from collections.abc import Iterable
from contextlib import suppress
from hashlib import sha256

from service.base.messages import Finding
from service.files.answers import EVERY_ROW, Answers
from service.store.base import Store

_VERSION = 1
_ON_REQUEST = {"order", "shared_ids", "encoding", "where", "skip_bad_rows", "product", "channel"}
_OF_FILES = {"columns", "statuses", *_ON_REQUEST}
# A note calls the columns "headings", and holds for a status whether it frees the room.
_STORED_STATUS = {"confirmed": False, "cancelled": True, "block": "block"}


def note_key(header: list[str]) -> str:
    """The key for these headings. Only ASCII counts, so it is the same in every code page."""
    text = re.sub(r"[^A-Za-z0-9,]", "", ",".join(header)).lower()
    text = text if text.strip(",") else ",".join(header)
    return f"reading:{sha256(text.encode()).hexdigest()[:32]}"


def recall(store: Store | None, key: str) -> Answers:
    """The answers under a key. A note that cannot be read counts as none."""
    with suppress(ValueError, KeyError, TypeError, AttributeError):
        note = json.loads((store and store.get_note(key)) or "{}")
        if note["version"] == _VERSION:
            said, meanings = note["hints"], {v: k for k, v in _STORED_STATUS.items()}
            statuses = {name: meanings[own] for name, own in said.pop("statuses", {}).items()}
            columns = said.pop("headings", {})
            return Answers.model_validate(said | {"columns": columns, "statuses": statuses})
    return Answers()


def keep(store: Store, key: str, note: Answers) -> None:
    """Write the note."""
    said = note.model_dump(include={*_ON_REQUEST, "each_property"})
    said["headings"] = note.columns
    said["statuses"] = {name: _STORED_STATUS[own] for name, own in note.statuses.items()}
    hints = {name: own for name, own in said.items() if own}
    store.put_note(key, json.dumps({"version": _VERSION, "hints": hints}))


def filled(given: Answers, note: Answers, wanted: Iterable[str | None] = _ON_REQUEST) -> Answers:
    """The answers about a file: those given, the note's columns and statuses, and its `wanted`.

    The note's other answers may not hold for every such file, so they wait for their question.
    """
    said = given.model_dump(include=_OF_FILES)
    said |= {name: said[name] or getattr(note, name) for name in _ON_REQUEST.intersection(wanted)}
    both = {"columns": note.columns | given.columns, "statuses": note.statuses | given.statuses}
    return Answers.model_validate(said | both)


def describe(used: Answers, given: Answers) -> list[str]:
    """Lines that name the answers which were used without being given, if there are any."""
    said = _in_words(given)
    recalled = "; ".join(answer for answer in _in_words(used) if answer not in said)
    lines = [f"the answers for the last file with these headings serve again: {recalled}"]
    for heading in () if given.where else used.selection:
        text = f"{EVERY_ROW} as the value under {heading!r} takes every row again"
        lines.append(Finding(text, "where", heading, [EVERY_ROW]))
    return lines if recalled else []


def _in_words(answers: Answers) -> list[str]:
    single = answers.model_dump(include=_ON_REQUEST - {"where"}, exclude_defaults=True)
    return [
        *(f"{column} under {heading!r}" for column, heading in answers.columns.items()),
        *(f"{name!r} means {meaning}" for name, meaning in answers.statuses.items()),
        *(f"only {name}={value}" for name, own in answers.selection.items() for value in own),
        *(f"{name} {own}".removesuffix(" True").replace("_", " ") for name, own in single.items()),
    ]
