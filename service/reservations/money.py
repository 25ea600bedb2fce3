"""Amounts, currencies and commissions. Money that cannot be read is left out, never an error."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from service.reservations.cells import is_blank
from service.reservations.columns import Columns
from service.reservations.messages import Report, tally
from service.reservations.records import Reservation
from service.reservations.vocabulary import CURRENCY_IN_HEADING, VALUES, Column, tidy

_SIGN = r"[^\d\s.,()+\-−'’]{1,5}\.?"
_AMOUNT = re.compile(
    rf"'?(?P<minus>[-−(])?\+? ?(?P<before>{_SIGN})? ?(?P<minus2>[-−(])?"
    r"(?P<digits>[.,]?\d(?:[\d.,]|[ '’](?=\d{3})){0,24})(?:(?<=[.,])[-–]{1,2})?"
    rf" ?(?P<after>{_SIGN})?(?P<minus3>-)?\)?"
)
_MARK = re.compile("[.,]")
_NO_SPACES = str.maketrans("", "", " '’")
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:[.,]\d{2,3})*[.,]\d{3}")
_SHARED_SIGNS: dict[str, list[str]] = VALUES["shared_signs"]


class _Amount(NamedTuple):
    digits: str
    negative: bool
    sign: str


def add_money(
    rows: Sequence[Reservation], columns: Columns, report: Report, workbook: bool
) -> None:
    """Give the rows their amounts, currencies and commissions, as far as the table tells."""
    places = columns.layout.places
    column: Column = "amount" if "amount" in places else "rate"
    wanted = {row.line for row in rows} if len(rows) < len(columns.lines) else None

    def cells(own: Column) -> list[str]:
        found = columns.parts(own)[0] if own in places else [""] * len(columns.lines)
        pairs = zip(columns.lines, found, strict=True)
        return found if wanted is None else [cell for line, cell in pairs if line in wanted]

    def read(own: Column) -> dict[str, tuple[float, str]]:
        if own not in places:
            return {}
        try:
            return _read_column(dict.fromkeys(cells(own)), workbook)
        except ValueError as error:
            where = f"{report.name}, column {columns.layout.heading(own)}"
            report.warnings.append(f"{where}: {error}, so this money is left out")
            return {}

    amounts = read(column)
    if amounts:
        headed = CURRENCY_IN_HEADING.search(tidy(columns.layout.header[places[column][0]]))
        default = (_currency(headed[1]) or "") if headed else ""
        stated = {cell: _currency(tidy(cell)) for cell in set(cells("currency"))}
        unread = []
        for row, cell, named in zip(rows, cells(column), cells("currency"), strict=True):
            if found := amounts.get(cell):
                row.amount = found[0] * (row.nights * row.quantity if column == "rate" else 1)
                vague = not found[1] or found[1] in _SHARED_SIGNS
                row.currency = (vague and stated[named]) or found[1] or default
            elif not is_blank(tidy(cell)):
                unread.append(row.line)
        report.warn_of(unread, f"{columns.layout.heading(column)} is no amount, and is left out")
    if rates := read("commission_rate"):
        _add_shares(rows, cells("commission_rate"), rates)
    elif fees := read("commission"):
        if any(sign == "%" for _, sign in fees.values()) or _are_fractions(fees):
            _add_shares(rows, cells("commission"), fees)
            return
        for row, cell in zip(rows, cells("commission"), strict=True):
            if row.amount and cell in fees and abs(fees[cell][0]) < row.amount:
                row.commission = abs(fees[cell][0]) / row.amount


def settle_currency(rows: Sequence[Reservation]) -> str | None:
    """Give all the amounts one currency. If they have several, take them away and say why."""
    counts = Counter([row.currency for row in rows if row.amount and row.currency])
    names = [n for n in counts if not any(code in counts for code in _SHARED_SIGNS.get(n, ()))]
    mixed, currency = len(names) > 1, names[0] if names else ""
    for row in rows:
        if row.amount is not None:
            if mixed or row.amount < 0:
                row.amount, row.currency = None, ""
            else:
                row.currency = currency
    return (
        f"the amounts are in several currencies, so money is left out: {tally(counts)}"
        if mixed
        else None
    )


def _are_fractions(values: dict[str, tuple[float, str]]) -> bool:
    return all(0 <= value < 1 and not sign for value, sign in values.values())


def _add_shares(
    rows: Sequence[Reservation], cells: list[str], rates: dict[str, tuple[float, str]]
) -> None:
    whole = 1 if _are_fractions(rates) else 100
    shares = {cell: value / whole for cell, (value, _) in rates.items() if 0 <= value < whole}
    for row, cell in zip(rows, cells, strict=True):
        row.commission = shares.get(cell)


@lru_cache(1000)
def _currency(text: str) -> str | None:
    """The code or shared sign that a text stands for, "" if it is blank, and None if neither."""
    name = text.casefold().removesuffix(".")
    if is_blank(name):
        return ""
    if name in _SHARED_SIGNS or name == "%":
        return name
    known: str | None = VALUES["currencies"].get(name)
    is_code = re.fullmatch(r"[a-z]{3}|[a-z]{0,3}[^\w\s]", name)
    return known or (name.upper() if is_code else None)


def _parse(text: str) -> _Amount | None:
    if not (match := _AMOUNT.fullmatch(text)):
        return None
    signs = [_currency(match[side] or "") for side in ("before", "after")]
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


def _read_column(cells: dict[str, None], workbook: bool) -> dict[str, tuple[float, str]]:
    """Each amount's value and sign. Raises ValueError if the decimal mark cannot be told."""
    parsed = {cell: amount for cell in cells if (amount := _parse(tidy(cell)))}
    parsed = {cell: amount for cell, amount in parsed.items() if _is_well_formed(amount.digits)}
    shown: dict[str | None, str] = {}
    for cell, amount in parsed.items():
        is_number = workbook and re.fullmatch(r"-?\d+\.\d*[1-9]", cell)  # Not text, but a number.
        shown.setdefault("." if is_number else _decimal_mark(amount.digits), tidy(cell))
    if "." in shown and "," in shown:
        raise ValueError(f"{shown['.']!r} and {shown[',']!r} have different decimal marks")
    if "?" in shown and not {".", ","} & set(shown):
        raise ValueError(f"the mark in {shown['?']!r} may be for decimals or for thousands")
    to_python = str.maketrans({",": ".", ".": None} if "," in shown else {",": None})
    return {
        cell: (float(digits.translate(to_python)) * (-1 if negative else 1), sign)
        for cell, (digits, negative, sign) in parsed.items()
    }


def _is_well_formed(digits: str) -> bool:
    """Whether all marks but the last divide thousands, as those of a date do not."""
    marks = _MARK.findall(digits)
    if len(marks) < 2:
        return True
    whole = digits if marks[-1] == marks[0] else digits.rpartition(marks[-1])[0]
    return bool(_GROUPED.fullmatch(whole)) and len(set(_MARK.findall(whole))) == 1
