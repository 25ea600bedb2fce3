"""Notes: small texts that a store keeps under a key, such as how far a sync has come."""

from service.base.errors import Refusal

NOTES_FORMAT = 3
"""The version of the store, and of a backup, that a note needs."""
SYNCED = "synced"
"""The key under which `sync` says when it last ended, and what it learned beside the bookings."""
LONGEST_KEY = 200
LONGEST_NOTE = 1_000_000


def check_note(key: str, text: str) -> None:
    """Refuse a note that is beyond the limits, which count characters."""
    if not (0 < len(key) <= LONGEST_KEY and key.isprintable()):
        raise Refusal(f"A note's key has 1 to {LONGEST_KEY} printable characters: {key[:40]!r}")
    if len(text) > LONGEST_NOTE:
        raise Refusal(f"The note {key!r} is longer than {LONGEST_NOTE:,} characters")
