"""Read a shop's orders: Shopify's export, or a plain file with a row for each item sold."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from functools import cache
from itertools import groupby
from operator import attrgetter
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from api_schemas.events import amount_or_none
from api_schemas.fields import MAX_Q
from service.base import words
from service.base.messages import Finding, counted, listing
from service.base.words.orders import line_id, order_channel
from service.files.answers import Answers
from service.files.cells import (
    is_blank,
    letters,
    optional,
    read_count,
    read_flag,
    read_id,
    read_name,
    reads,
)
from service.files.columns import Columns
from service.files.money import currency_of
from service.files.report import categories
from service.files.tables import Export
from service.shop.tables import ORDERS, WORDS, TableReader, is_shopify

_MEANINGS = {words.key(word): kind for kind, own in WORDS["statuses"].items() for word in own}
_MOST_STATUSES = 12


class Line(NamedTuple):
    """All the units of one item in one order, or a return of some, which has fewer than 0."""

    order: str
    item: str
    at: datetime
    channel: str
    units: int
    price: float | None
    currency: str
    undone_at: datetime | None
    """When it was cancelled. It is `at` if the file does not say when."""

    @property
    def booking_id(self) -> str:
        """The name under which the webhook also stores it."""
        return line_id(self.order, self.item)


def read_orders(exports: Iterable[Export], reader: TableReader, zone: ZoneInfo) -> list[Line]:
    """In order of time. Where files overlap, the later file's version of an order stands."""
    lines: dict[tuple[str, datetime | None], Line] = {}
    differ = []
    for export in exports:
        channel = export.channel or reader.answers.channel or ""
        for columns, answers in reader.columns(export, ORDERS):
            rows = _without_copies(_Table(columns, answers, zone).rows(channel), columns)
            for key, line in _joined(rows).items():
                if (old := lines.get(key)) and (old.units, old.at) != (line.units, line.at):
                    differ.append(line.order)
                if not (old and old.undone_at and old.at == line.at and not line.undone_at):
                    lines[key] = line
            columns.report_faults(answers.skip_bad_rows)
    if differ:
        reader.report.warnings.append(
            f"the files differ on these orders, and the later file stands: {listing(differ)}"
        )
    return sorted(lines.values(), key=attrgetter("at"))


def describe_orders(lines: Sequence[Line]) -> str:
    """The totals, to check against the shop's own."""
    sold = [line for line in lines if line.units > 0 and not line.undone_at]
    others = {
        "cancelled or refunded": sum(line.units for line in lines if line.undone_at),
        "returned": -sum(line.units for line in lines if line.units < 0),
    }
    return (
        f"Read {counted(len({line.order for line in sold}), 'order')} for "
        f"{counted(sum(line.units for line in sold), 'unit')}, from {lines[0].at:%Y-%m-%d} to "
        f"{lines[-1].at:%Y-%m-%d}"
        + "".join(f"; {counted(n, 'unit')} {what}" for what, n in others.items() if n)
        + "."
    )


class _Table:
    def __init__(self, columns: Columns, answers: Answers, zone: ZoneInfo) -> None:
        self._columns, self._answers, self._zone = columns, answers, zone
        self._report, self._name = columns.report, columns.table.name
        self._is_shopify = is_shopify(columns.table)
        self._orders = columns.read("order", lambda text: "" if is_blank(text) else read_id(text))

    def rows(self, channel: str) -> Iterator[Line]:
        """One for each sound row. `channel` is that of the rows that name none."""
        columns, order, named = self._columns, self._answers.order, cache(order_channel)
        known = len(self._report.questions)
        self._check_columns()
        times = self._of_order(columns.dates("ordered_at", order, blanks=True))
        statuses = columns.read("status", optional(str))
        undone = columns.dates("cancelled_at", order, True) if columns.has("cancelled_at") else None
        ends = undone or [None] * len(times)
        if self._is_shopify:
            statuses, ends = self._of_order(statuses), self._of_order(ends)
        meanings = self._meanings(statuses)
        rows = zip(
            columns.lines,
            self._orders,
            self._items(),
            times,
            self._of_order(columns.read("channel", optional(read_name))),
            self._units(),
            self._prices(),
            statuses,
            ends,
            strict=True,
        )
        if len(self._report.questions) > known:
            return
        nameless = []
        for line, key, item, time, source, (units, back), (price, sign), status, end in rows:
            if not time:
                columns.fault(line, "ordered_at", "is empty")
            elif not item:
                nameless.append(line)
            elif line not in columns.faults:
                at, source, meaning = self._instant(time), source or channel, meanings[status]
                key = key or f"of {at:%Y-%m-%d %H:%M:%S} {source}".strip()
                price = price and abs(price if columns.has("price") else price / (units or 1))
                row = Line(key, item, at, named(source), units, amount_or_none(price), sign, None)
                if units < 0 or meaning == "return":
                    yield row._replace(units=-abs(units))
                elif back >= units or (not back and (end or meaning == "undone")):
                    yield row._replace(undone_at=max(at, self._instant(end)) if end else at)
                else:
                    yield row._replace(units=units - back)
        columns.warn_of([n for n in nameless if n not in columns.faults], "no item, left out")

    def _check_columns(self) -> None:
        columns = self._columns
        if not columns.has("quantity") and self._answers.columns.get("quantity") != "":
            text = (
                f"{self._name}: these orders have no column 'quantity'. Name its heading, or an "
                "empty one if each row is one unit."
            )
            if others := columns.layout.candidates("quantity"):
                self._report.ask(text, "columns", "quantity", others)
            else:
                self._report.account.append(f"{self._name}: each row is taken as one unit.")
        if not all(self._orders):
            self._report.account.append(
                f"{self._name}: a row without an order's number is known by its item, time and "
                "channel. It would count again if the webhook sent it too."
            )

    def _of_order(self, values: list[Any]) -> list[Any]:
        """What is said of a whole order may stand on only one of its rows."""
        pairs = list(zip(self._orders, values, strict=True))
        said = {order: value for order, value in reversed(pairs) if order and value}
        return [value or said.get(order) for order, value in pairs]

    def _items(self) -> list[str | None]:
        """The SKU, or else the name. Only the names that serve have to be sound."""
        columns = self._columns
        skus = columns.read("sku", optional(read_id))
        names = ["" if sku else n for sku, n in zip(skus, columns.cells("name"), strict=False)]
        names = columns.read("name", optional(read_name), cells=names)
        return [sku or name for sku, name in zip(skus, names, strict=True)]

    def _units(self) -> Iterator[tuple[int, int]]:
        """Those ordered, and those of them that came back."""
        ordered = self._columns.read("quantity", _read_units, 1)
        return zip(ordered, self._columns.read("returned", _read_returned, 0), strict=True)

    def _prices(self) -> list[tuple[float | None, str]]:
        columns = self._columns
        amounts = columns.money("price" if columns.has("price") else "amount")
        codes = self._of_order(columns.read("currency", currency_of))
        return [
            (money.value, code or money.currency) if money else (None, code or "")
            for money, code in zip(amounts, codes, strict=True)
        ]

    def _meanings(self, statuses: list[str | None]) -> dict[str | None, str]:
        counts = Counter(filter(None, statuses))
        meanings: dict[str | None, str] = {None: "sold"}
        for status in counts:
            said = self._answers.statuses.get(letters(status))
            usual = _MEANINGS.get(words.key(status), "")
            meanings[status] = (
                usual if said is None else "undone" if said == "cancelled" else "sold"
            )
        unknown = Counter({status: n for status, n in counts.items() if not meanings[status]})
        if len(unknown) > _MOST_STATUSES or categories(unknown) != unknown:
            heading = self._columns.layout.heading("status")
            text = (
                f"{self._name}: {heading} holds no statuses; an empty heading for status ignores it"
            )
            self._report.ask(text, "columns", "status")
            return meanings
        for status in unknown:
            self._report.ask(
                f"{self._name}: does the status {status[:60]!r} take units from stock? "
                "If so it means confirmed, and otherwise cancelled.",
                "statuses",
                status[:200],
                ("confirmed", "cancelled"),
            )
        self._tell_of_refunds(statuses, meanings)
        return meanings

    def _tell_of_refunds(self, statuses: list[str | None], meanings: dict[str | None, str]) -> None:
        keys = {status: words.key(status or "") for status in meanings}
        if any(key == "refunded" and meanings[own] == "undone" for own, key in keys.items()):
            text = f"{self._name}: refunded units are taken to be back in stock."
            self._report.account.append(Finding(text, "statuses", "refunded", ["confirmed"]))
        rows = zip(self._columns.lines, statuses, strict=True)
        if not self._columns.has("returned"):
            self._columns.warn_of(
                [line for line, status in rows if keys[status] == "partiallyrefunded"],
                "partly refunded, but the file does not say for what, so all units count as sold",
            )

    def _instant(self, moment: datetime) -> datetime:
        return moment if moment.tzinfo else moment.replace(tzinfo=self._zone)


def _read_units(text: str) -> int:
    bare = text.removeprefix("'").lstrip("-−(").rstrip("-)")
    return read_count(bare, MAX_Q) * (1 if bare == text.removeprefix("'") else -1)


def _read_returned(text: str) -> int:
    """A count, or yes for all."""
    if text.isalpha() and reads(read_flag, text):
        return MAX_Q * read_flag(text)
    return 0 if is_blank(text) else abs(_read_units(text))


def _without_copies(rows: Iterable[Line], columns: Columns) -> Iterator[Line]:
    """An order that stands again further down, just as it was, was pasted twice."""
    seen, copies = set[tuple[Line, ...]](), list[str]()
    for order, group in groupby(rows, attrgetter("order")):
        block = tuple(group)
        if block in seen and not order.startswith("of "):
            copies.append(order)
        else:
            seen.add(block)
            yield from block
    if copies:
        columns.report.warnings.append(
            f"{columns.table.name}: these orders stand twice, and count once: {listing(copies)}"
        )


def _joined(rows: Iterable[Line]) -> dict[tuple[str, datetime | None], Line]:
    """One line for each item of an order, and one for each of its returns, by time."""
    lines: dict[tuple[str, datetime | None], Line] = {}
    for row in sorted(rows, key=attrgetter("at")):
        key = row.booking_id, row.at if row.units < 0 else None
        old = lines.get(key)
        if old and row.units and row.undone_at and not old.undone_at and row.at > old.at:
            row = row._replace(units=-row.units, undone_at=None)  # It undoes the earlier row.
            old = lines.get(key := (row.booking_id, row.at))
        if not old or (old.undone_at and not row.undone_at):
            lines[key] = row
        elif bool(old.undone_at) == bool(row.undone_at):
            units = old.units + row.units
            paid = old.price and row.price and old.price * old.units + row.price * row.units
            lines[key] = old._replace(units=min(units, MAX_Q), price=paid and paid / (units or 1))
    return lines
