"""Give reservations their amounts, currencies and commissions, as far as the table tells."""

from collections import Counter
from collections.abc import Sequence
from itertools import compress
from typing import TypeVar

from service.base.messages import tally
from service.files.cells import tidy
from service.files.columns import Columns
from service.files.money import SHARED_SIGNS, Money, currency_of
from service.files.report import Report
from service.hotel.exports.records import Reservation

_T = TypeVar("_T")


def add_prices(rows: Sequence[Reservation], columns: Columns) -> None:
    """A nightly rate is multiplied out. A commission becomes a share of the amount."""
    kept = {row.line for row in rows} if len(rows) < len(columns.lines) else None

    def of_rows(values: list[_T]) -> list[_T]:
        return (
            list(compress(values, map(kept.__contains__, columns.lines)))
            if kept is not None
            else values
        )

    column = "amount" if columns.has("amount") else "rate"
    if columns.has(column):
        named = of_rows(columns.cells("currency")) or [""] * len(rows)
        stated = {cell: currency_of(tidy(cell)) for cell in set(named)}
        for row, money, cell in zip(rows, of_rows(columns.money(column)), named, strict=True):
            if money:
                value, sign = money
                row.amount = value * row.nights * row.quantity if column == "rate" else value
                row.currency = (stated[cell] or sign) if not sign or sign in SHARED_SIGNS else sign
    rates = of_rows(columns.money("commission_rate"))
    fees = rates if any(rates) else of_rows(columns.money("commission"))
    if not (distinct := set[Money](filter(None, fees))):
        return
    are_fractions = all(0 <= value < 1 and sign != "%" for value, sign in distinct)
    are_percents = fees is rates or any(sign == "%" for _, sign in distinct)
    for row, fee in zip(rows, fees, strict=True):
        whole = 1 if are_fractions else 100 if are_percents else row.amount or 0
        if fee and abs(fee.value) < whole:
            row.commission = abs(fee.value) / whole


def settle_currency(rows: Sequence[Reservation], report: Report) -> None:
    """Give all the amounts one currency. If they have several, take them away and say why."""
    counts = Counter([row.currency for row in rows if row.amount and row.currency])
    names = [n for n in counts if not any(code in counts for code in SHARED_SIGNS.get(n, ()))]
    mixed, currency = len(names) > 1, names[0] if names else ""
    for row in rows:
        if row.amount is not None:
            if mixed or row.amount < 0:
                row.amount, row.currency = None, ""
            else:
                row.currency = currency
    if mixed:
        report.warnings.append(
            f"the amounts are in several currencies, so money is left out: {tally(counts)}"
        )
