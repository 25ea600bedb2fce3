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
    """The encoding that is given or marked; else UTF-16 by its zeros, UTF-8, or Windows-1252."""
    marked = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    if marked or given:
        candidates = [marked or given or ""]
    elif b"\0" in data[:200]:
        odd_zeros = data[1:200:2].count(0) > data[:200:2].count(0)
        candidates = ["utf-16-le" if odd_zeros else "utf-16-be"]
    else:
        candidates = ["utf-8", "cp1252"]
    for encoding in candidates:
        try:
            data.decode(encoding)
            return encoding
        except UnicodeError as error:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        except LookupError:
            raise Refusal(f"--encoding {given}: no such encoding") from None
    tried = " or ".join(candidates)
    raise Refusal(f"{name}, line {line}: not text in {tried}; name its encoding with --encoding")
