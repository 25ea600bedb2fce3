"""Read a user's text file, however it was saved."""

import codecs
from pathlib import Path

from service.errors import Refusal, TooLarge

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
    """The encoding that is marked or given; else UTF-16 by its zeros, UTF-8, or Windows-1252."""
    marked = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    encoding = marked or given or _guess(data)
    try:
        data.decode(encoding)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise Refusal(
            f"{name}, line {line}: not text in {encoding}; name its encoding with --encoding"
        ) from None
    except LookupError:
        raise Refusal(f"--encoding {given}: no such encoding") from None
    return encoding


def _guess(data: bytes) -> str:
    """UTF-8 with a stray byte stays UTF-8, and so is refused: as Windows-1252 it would garble."""
    head = data[:200]
    if 4 * head.count(0) > len(head):
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    text = data.decode(errors="replace")
    accented = len(text) - len(text.encode("ascii", "ignore"))
    return (
        "cp1252"
        if 2 * text.count("\ufffd") > accented and "\ufffd".encode() not in data
        else "utf-8"
    )
