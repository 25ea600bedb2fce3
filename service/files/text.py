"""Read a user's text file, however it was saved."""

import codecs
import re
from pathlib import Path

from service.base.errors import Refusal, TooLarge
from service.base.messages import Finding

WESTERN = "cp1252"
CODE_PAGES = {
    "cp1250": "Central European",
    "iso8859-2": "Latin-2",
    "mac-roman": "Macintosh",
    "cp850": "DOS",
}
"""Other code pages in which a file with known headings may come."""
REPLACED = "\ufffd"
"""What a byte that is not text is read as."""

# A whole word of accented letters is in another script; a symbol inside a word is a lost letter.
_GARBLED = re.compile(r"[^\x00-\x7f]{4}|[A-Za-z][³¹¥£¼¾¿¯±¶ƒ‚„‡ˆ‰][a-z]")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_limited(path: Path, megabytes: int) -> bytes:
    """The file's bytes, or a quick refusal if there are too many."""
    limit = megabytes * 2**20
    if path.stat().st_size <= limit:
        with path.open("rb") as file:  # A pipe has no size, so count as well.
            data = file.read(limit + 1)
        if len(data) <= limit:
            return data
    raise TooLarge(f"{path} is over the limit of {megabytes} MB")


def detect_encoding(name: str, data: bytes, given: str | None = None) -> str:
    """The encoding of `choose_encoding`, if all of the file is text in it."""
    encoding = choose_encoding(data, given)
    if line := first_bad_line(data, encoding):
        text = f"{name}, line {line}: not text in {encoding}; name its encoding"
        raise Refusal(Finding(text, "encoding"))
    return encoding


def choose_encoding(data: bytes, given: str | None = None) -> str:
    """The encoding that is marked or given; else UTF-16 by its zeros, UTF-8, or Windows-1252."""
    marked = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    if given and not marked:
        try:
            b"text".decode(given, "replace")
        except (LookupError, UnicodeError):
            raise Refusal(f"{given}: no such encoding") from None
        if codecs.lookup(given).name in ("utf-16", "utf-32"):  # Without a mark, they need a side.
            return f"{codecs.lookup(given).name}-{'le' if data[:1].strip(bytes(1)) else 'be'}"
    return marked or given or _guess(data)


def first_bad_line(data: bytes, encoding: str) -> int | None:
    """The first line that is not text in the encoding, if any."""
    try:
        data.decode(encoding)
    except UnicodeError as error:
        return data.count(b"\n", 0, getattr(error, "start", 0)) + 1
    return None


def looks_garbled(text: str) -> bool:
    """Whether text that was read as Windows-1252 has what only another code page would give."""
    return bool(_GARBLED.search(text))


def _guess(data: bytes) -> str:
    """UTF-8 with a stray byte stays UTF-8: as Windows-1252, all its accents would garble."""
    head = data[:200]
    if 4 * head.count(0) > len(head):
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    text = data.decode(errors="replace")
    accented = len(text) - len(text.encode("ascii", "ignore"))
    return (
        WESTERN
        if 2 * text.count(REPLACED) > accented and REPLACED.encode() not in data
        else "utf-8"
    )
