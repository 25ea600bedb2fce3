"""Read one tidy cell as a name, a count or a flag. Each reader raises ValueError with the cause."""

import re
import unicodedata
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from service.base import words
from service.files.dates import ORDERS, read_date

_T = TypeVar("_T")

_BLANKS = {"", "-", "--", "—", "n/a", "#n/a", "na", "nan", "nat", "null", "none", "0000-00-00"}
_COUNT = re.compile(r"(?i)'?\+?(\d+(?:[.,](?!\d{3}(?![\de]))\d+)?(?:e\+?\d+)?) ?(nights?|rooms?)?")
_LOST_DIGITS = re.compile(r"(?i)\d([.,]\d+)?e\+\d+")
_CONTROL = re.compile(r"[\x00-\x1f\x7f]")
_ERROR = re.compile(r"#[A-ZÁ-Ü/0¡¿]+[!?]|#N/A")
_NUMBER = re.compile(r"\d+([.,]\d+)?")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))
_FLAGS: dict[str, bool] = {
    words.key(w): side == "yes" for side, own in words.load("values")["flags"].items() for w in own
}


def tidy(cell: str) -> str:
    """A cell without stray or invisible spaces, or the ="…" that keeps it text in Excel."""
    if cell.isascii() and cell.isalnum():
        return cell
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell).translate(_INVISIBLE)
    cell = " ".join(cell.split())
    return cell[2:-1].strip() if cell[:2] == '="' and cell.endswith('"') else cell


def letters(text: str) -> str:
    """What is left to compare when case, spaces and punctuation do not count."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).casefold())


def is_blank(text: str) -> bool:
    """Whether the cell is empty, or holds a word for that, such as N/A."""
    return text.casefold() in _BLANKS


def is_error(text: str) -> bool:
    """Whether the cell holds a spreadsheet's error, such as #VALUE!."""
    return bool(_ERROR.fullmatch(text))


def reads(read: Callable[[str], object], text: str) -> bool:
    """Whether the reader takes the text."""
    try:
        read(text)
    except ValueError:
        return False
    return True


def is_date(cell: str) -> bool:
    """Whether the cell is a date, with either the day or the month first."""
    return any(reads(partial(read_date, order=order), tidy(cell)) for order in ORDERS)


def is_spelled_date(cell: str) -> bool:
    """Whether it is a date and no bare number, which could as well be an id or a price."""
    return not _NUMBER.fullmatch(cell) and is_date(cell)


def is_count(text: str) -> bool:
    """Whether the cell is a whole number."""
    return reads(partial(read_count, most=10**6), text)


def optional(read: Callable[[str], _T]) -> Callable[[str], _T | None]:
    """The same reader, but giving None for a blank."""
    return lambda text: None if text.casefold() in _BLANKS else read(text)


def read_name(text: str) -> str:
    """A name that can be stored."""
    if not 0 < len(text) <= 190 or (not text.isprintable() and _CONTROL.search(text)):
        raise ValueError("should be at most 190 characters, none of them a control character")
    if text[0] == "#" and is_error(text):
        raise ValueError("is a spreadsheet's error")
    return text


def read_id(text: str) -> str:
    """A booking's id, or nothing if the cell is empty."""
    if text.isalnum() and len(text) <= 190:
        return text
    if "+" in text and _LOST_DIGITS.fullmatch(text):
        raise ValueError("has lost digits in a spreadsheet; format the column as text")
    return text and read_name(text[:-2] if text.endswith(".0") and text[:-2].isdigit() else text)


def read_count(text: str, most: int) -> int:
    """A whole number. 1.000 is refused: it is one in some countries and a thousand in others."""
    match = _COUNT.fullmatch(text)
    number = float(match[1].replace(",", ".")) if match else -1.0
    if not (0 <= number <= most and number.is_integer()):
        raise ValueError(f"is not a whole number from 0 to {most}")
    return int(number)


def read_flag(text: str) -> bool:
    """Yes or no."""
    if (flag := _FLAGS.get(words.key(text.removesuffix(".0")))) is None:
        raise ValueError("is neither yes nor no")
    return flag


def split_list(text: str) -> list[str]:
    """The items of a cell such as "Double, Twin"."""
    return list(filter(None, map(str.strip, re.split(r"[,;|]| \+ ", text))))
