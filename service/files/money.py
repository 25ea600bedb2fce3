"""Amounts and their currencies. Each column settles its own decimal mark."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from service.base import words
from service.files.cells import is_blank, tidy

_VALUES = words.load("values")
SHARED_SIGNS: dict[str, list[str]] = _VALUES["shared_signs"]
"""The currencies that a sign such as $ can mean."""
CURRENCY_IN_HEADING = re.compile(
    rf"(?i)[(\[ _](?:in )?({'|'.join(_VALUES['codes']['in_headings'])}|[€£$])[)\]]?$"
)

_THOUSANDS: dict[str, list[str]] = _VALUES["thousands"]
_SIGN = r"[^\d\s.,()+\-−'’]{1,5}\.?"
_AMOUNT = re.compile(
    rf"'?(?P<minus>[-−(])?\+? ?(?P<before>{_SIGN})? ?(?P<minus2>[-−(])?"
    r"(?P<digits>[.,]?\d(?:[\d.,]|[ '’](?=\d{3})){0,24})(?:(?<=[.,])[-–]{1,2})?"
    rf" ?(?P<after>{_SIGN})?(?P<minus3>-)?\)?"
)
_MARK = re.compile("[.,]")
_NO_SPACES = str.maketrans("", "", " '’")
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:[.,]\d{2,3})*[.,]\d{3}")


class Money(NamedTuple):
    """`currency` is a code such as EUR, a shared sign, %, or empty."""

    value: float
    currency: str


class _Amount(NamedTuple):
    digits: str
    negative: bool
    sign: str


def is_amount(text: str) -> bool:
    """Whether the cell may be an amount."""
    return any(map(str.isdigit, text))


@lru_cache(1000)
def currency_of(text: str) -> str | None:
    """The code or shared sign that a text stands for, "" if it is blank, and None if neither."""
    name = text.casefold().removesuffix(".")
    if is_blank(name):
        return ""
    if name in SHARED_SIGNS or name == "%":
        return name
    known: str | None = _VALUES["currencies"].get(name)
    is_sign = unicodedata.category(name[-1]) == "Sc"
    is_code = re.fullmatch(r"[a-z]{0,3}." if is_sign else r"[a-z]{3}", name)
    return known or (name.upper() if is_code else None)


def _parse(text: str) -> _Amount | None:
    if not (match := _AMOUNT.fullmatch(text)):
        return None
    signs = [currency_of(match[side] or "") for side in ("before", "after")]
    if None in signs:
        return None
    sign = max(signs, key=lambda own: len(own or "")) or ""  # "$12 USD" is in USD.
    negative = any(match.group("minus", "minus2", "minus3"))
    return _Amount(match["digits"].translate(_NO_SPACES), negative, sign)


def _decimal_mark(digits: str) -> str | None:
    """The mark that the digits prove; "?" if they read both ways; None if they have no mark."""
    marks = _MARK.findall(digits)
    if not marks:
        return None
    if len(marks) > 1 and len(set(marks)) == 1:
        return "," if marks[0] == "." else "."
    return "?" if len(marks) == 1 and _GROUPED.fullmatch(digits) else str(marks[-1])


def read_amounts(
    cells: Iterable[str], workbook: bool, currency: str = "", stated: str = ""
) -> dict[str, Money]:
    """The cells that are amounts. Raises ValueError if the decimal mark cannot be told.

    `currency` is that of the heading, and `stated` the one that another column gives to all rows.
    """
    parsed = {cell: amount for cell in cells if (amount := _parse(tidy(cell.replace("\0", " "))))}
    parsed = {cell: amount for cell, amount in parsed.items() if _is_well_formed(amount.digits)}
    shown: dict[str | None, str] = {}
    for cell, amount in parsed.items():
        is_number = workbook and re.fullmatch(r"-?\d+\.\d*[1-9]", cell)  # Not text, but a number.
        shown.setdefault("." if is_number else _decimal_mark(amount.digits), tidy(cell))
    if "." in shown and "," in shown:
        raise ValueError(f"{shown['.']!r} and {shown[',']!r} have different decimal marks")
    if "?" in shown and not {".", ","} & set(shown):
        marks = {
            mark if (sign or currency or stated) in _THOUSANDS[mark] else None
            for digits, _, sign in parsed.values()
            for mark in _MARK.findall(digits)
        }
        if marks not in ({"."}, {","}):
            raise ValueError(
                f"the mark in {shown['?']!r} may be for decimals or for thousands (two decimals "
                "or no mark would settle it)"
            )
        shown["," if "." in marks else "."] = shown["?"]
    to_python = str.maketrans({",": ".", ".": None} if "," in shown else {",": None})
    return {
        cell: Money(float(digits.translate(to_python)) * (-1 if negative else 1), sign or currency)
        for cell, (digits, negative, sign) in parsed.items()
    }


def _is_well_formed(digits: str) -> bool:
    """Whether all marks but the last divide thousands, as those of a date do not."""
    marks = _MARK.findall(digits)
    if len(marks) < 2:
        return True
    whole = digits if marks[-1] == marks[0] else digits.rpartition(marks[-1])[0]
    return bool(_GROUPED.fullmatch(whole)) and len(set(_MARK.findall(whole))) == 1
