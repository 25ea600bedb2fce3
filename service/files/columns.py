"""Gather a table's records by column, and read each distinct text of a column once."""

import gc
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from functools import cache, partial
from itertools import islice
from operator import itemgetter
from typing import Any

from service.base.errors import TooLarge
from service.base.messages import counted
from service.files.cells import is_blank, is_date, letters, optional, tidy
from service.files.dates import ORDERS, Order, proved_orders, read_date, witnesses
from service.files.layout import Layout, join_parts
from service.files.money import CURRENCY_IN_HEADING, Money, currency_of, read_amounts
from service.files.report import Report, quoted
from service.files.tables import Table
from service.files.text import CODE_PAGES, REPLACED, looks_garbled

MAX_ROWS = 2_000_000

_TOTALS = re.compile(
    r"(?i)\W*((grand|sub).?)?(tota(l|ls|ux|le|al)|sum|summe|suma|gesamt\w*|razem)\b"
)
_RULE = re.compile(r"[-–—_=*. ]*")
_BATCH = 500
_SHOWN = 20
_MOST_SKIPPED = 0.02  # More bad rows than this share point to a misreading, not to stray faults.


class Columns:
    """The records that `keep` accepts, up to `most` with the `earlier` ones of other tables.

    Empty rows and repeated headers are no records. Nor is a row without dates that says "total"
    or has hardly any cells, such as the name of a month.
    """

    def __init__(
        self,
        table: Table,
        layout: Layout,
        report: Report,
        keep: Callable[[list[str]], bool] | None = None,
        most: int = MAX_ROWS,
        earlier: int = 0,
    ) -> None:
        self.table, self.layout, self.report = table, layout, report
        self.lines: list[int] = []
        self.faults: dict[int, str] = {}
        """Why a row is bad, by line."""
        self.remarks: list[int] = []
        """The lines that hold totals or labels."""
        self._orders: set[Order] = set()
        self._at: dict[int, list[str]] = {p: [] for own in layout.places.values() for p in own}
        if page := table.code_page:
            report.ask(
                f"{table.name} seems to be in a legacy code page, the {CODE_PAGES[page]} one; save "
                "it as UTF-8, or name that encoding",
                "encoding",
                choices=[page],
            )
            return
        records, same = self._records(keep), dict[str, str]()
        while batch := list(islice(records, _BATCH)):
            for place, cells in self._at.items():
                texts = list(map(itemgetter(place), batch))
                cells += map(same.setdefault, texts, texts)  # Equal texts share their memory.
            same = same if len(same) < 20_000 else {}
            if earlier + len(self.lines) > most:
                raise TooLarge(f"{table.name}: over the limit of {most:,} rows in all")

    @property
    def order(self) -> Order | None:
        """Which comes first in the dates that were read, if they all agree and it matters."""
        return next(iter(self._orders)) if len(self._orders) == 1 else None

    def has(self, column: str) -> bool:
        """Whether the table has the column."""
        return column in self.layout.places

    def parts(self, column: str) -> list[list[str]]:
        """The cells under each of a column's headings."""
        return [self._at[place] for place in self.layout.places.get(column, ())]

    def cells(self, column: str) -> list[str]:
        """The cells of a column, with the parts of a date joined. Empty if there is no column."""
        parts = self.parts(column)
        if len(parts) > 1:
            return list(map(cache(join_parts), zip(*parts, strict=True)))
        return parts[0] if parts else []

    def by_line(self, places: Sequence[int], lines: Iterable[int]) -> dict[int, list[str]]:
        """The tidy cells of these lines under any headings, from another pass over the table."""
        wanted, found, tidied = set(lines), dict[int, list[str]](), cache(tidy)
        for line, cells in self.table.each_row() if places else ((line, []) for line in wanted):
            if line in wanted:
                found[line] = [tidied(cells[p]) if p < len(cells) else "" for p in places]
            if len(found) == len(wanted):
                break
        return found

    def read(
        self,
        column: str,
        reader: Callable[[str], object],
        absent: object = None,
        cells: list[str] | None = None,
    ) -> list[Any]:
        """Each row's value. Where `reader` raises ValueError it is None, and the row is bad."""
        if not self.has(column):
            return [absent] * len(self.lines)
        cells = self.cells(column) if cells is None else cells
        values: dict[str, object] = dict.fromkeys(cells)
        errors: dict[str, str] = {}
        self._check_encoding(column, cells, values)
        for cell in values:
            try:
                values[cell] = reader(text := tidy(cell))
            except ValueError as error:
                errors[cell] = f"{quoted(text)} {error}" if text else "is empty"
        for line, cell in zip(self.lines, cells, strict=True) if errors else ():
            if cell in errors:
                self.fault(line, column, errors[cell])
        return list(map(values.__getitem__, cells))

    def dates(
        self,
        column: str,
        order: Order | None = None,
        blanks: bool = False,
        otherwise: Callable[[], Sequence[Order]] = tuple,
    ) -> list[datetime | None]:
        """Day or month comes first as the column proves, else by `order`, else by `otherwise`."""
        cells = self.cells(column)
        texts = list(map(tidy, dict.fromkeys(cells)))
        if shown := witnesses(texts):
            proved = proved_orders(shown.values()) or ([order] if order else otherwise())
            order = proved[0] if len(proved) == 1 else order
            self._orders.update([order] if order else ())
            where = f"{self.table.name}, column {self.layout.heading(column)}"
            if self.table.in_workbook and None not in shown and _half_converted(texts):
                self.report.ask(
                    f"{where}: the spreadsheet made dates of some cells and left others as text, "
                    "so day and month may be swapped; read the file that it was made from"
                )
            elif not order:
                at = dict(zip(map(tidy, reversed(cells)), reversed(self.lines), strict=True))
                seen = {kind: f"{text[:40]!r} on line {at[text]}" for kind, text in shown.items()}
                cause = (
                    f"{seen['day']} has the day first, but {seen['month']} the month"
                    if "day" in shown
                    else f"day and month cannot be told apart, as in {seen[None]}"
                )
                self.report.ask(f"{where}: {cause}", "order", choices=ORDERS)
                return [None] * len(cells)
        read = partial(read_date, order=order)
        return self.read(column, optional(read) if blanks else read, cells=cells)

    def money(self, column: str) -> list[Money | None]:
        """Each row's amount. Money that cannot be read is left out with a warning, not a fault."""
        if not self.has(column):
            return [None] * len(self.lines)
        cells, heading = self.parts(column)[0], self.layout.heading(column)
        headed = CURRENCY_IN_HEADING.search(self.layout.text_at(self.layout.places[column][0]))
        currency = (currency_of(headed[1]) or "") if headed else ""
        named = {code for cell in set(self.cells("currency")) if (code := currency_of(tidy(cell)))}
        distinct, stated = dict.fromkeys(cells), named.pop() if len(named) == 1 else ""
        try:
            amounts = read_amounts(distinct, self.table.in_workbook, currency, stated)
        except ValueError as error:
            where = f"{self.table.name}, column {heading}"
            self.report.warnings.append(f"{where}: {error}, so this money is left out")
            return [None] * len(self.lines)
        if unread := {c for c in distinct if c not in amounts and not is_blank(tidy(c))}:
            lines = [line for line, cell in zip(self.lines, cells, strict=True) if cell in unread]
            self.warn_of(lines, f"{heading} is no amount, and is left out")
        return list(map(amounts.get, cells))

    def fault(self, line: int, column: str, message: str) -> None:
        """Mark a row as bad, unless it is already."""
        self.faults.setdefault(line, f", column {self.layout.heading(column)}: {message}")

    def warn_of(self, lines: Sequence[int], what: str) -> None:
        """Warn of these lines, if there are any."""
        self.report.warn_of(self.table.name, lines, what)

    def report_faults(self, skip: bool) -> None:
        """Name the bad rows, in a question or, if they are to be skipped, in warnings."""
        bad = [f"{self.table.name}, line {n}{why}" for n, why in sorted(self.faults.items())]
        shown = bad[:_SHOWN] + [f"and {len(bad) - _SHOWN:,} more"] * (len(bad) > _SHOWN)
        if skip:
            self.report.warnings += [f"skipped {fault}" for fault in shown]
        elif len(bad) > max(1, _MOST_SKIPPED * len(self.lines)):
            advice = (
                "Correct these rows, or choose another heading if one was mistaken, or select the "
                "rows that belong."
            )
            self.report.ask("\n".join([advice, *shown]), "columns")
        elif bad:
            lost = counted(len(bad), "row")
            advice = f"Correct these rows, or go on and lose {lost}."
            self.report.ask("\n".join([advice, *shown]), "skip_bad_rows")
        self.warn_of(self.remarks, "totals or a remark, left out")

    def _records(self, keep: Callable[[list[str]], bool] | None) -> Iterator[list[str]]:
        header, places = self.table.header, self.layout.places
        dated = [c for c, field in self.layout.fields.items() if field.fits is is_date]
        dates = [places[column] for column in dated if column in places][:2]
        first, second = (dates[0][0], dates[-1][0]) if dates else (0, 0)
        width, shortest = len(header), 3 if any(own[1:] for own in dates) else 7
        for line, cells in self.table.each_row():
            if (length := len(cells)) < width:
                cells += [""] * (width - length)
            # Nearly every record passes this quick test of its dates, and needs no closer look.
            if not (
                len(cells[first]) > shortest < len(cells[second]) and cells[second][-1].isdigit()
            ):
                texts = [text for text in map(tidy, cells) if not _RULE.fullmatch(text)]
                if (
                    all(map(is_blank, texts))
                    or letters(cells[first]) == letters(header[first]) != ""
                ):
                    continue
                is_sparse = bool(dates) and len(texts) <= min(3, width // 2)
                is_remark = (
                    is_sparse or _TOTALS.match(texts[0]) or any(map(_TOTALS.fullmatch, texts))
                )
                if is_remark and not any(is_date(join_parts([cells[p] for p in d])) for d in dates):
                    self.remarks.append(line)
                    continue
            if not keep or keep(cells):
                if length > width and "".join(cells[width:]).strip():
                    self.faults[line] = f": {length} cells under {width} headings"
                self.lines.append(line)
                yield cells

    def _check_encoding(self, column: str, cells: list[str], distinct: Iterable[str]) -> None:
        """Only the columns that are read have to be sound."""
        table, is_name = self.table, self.layout.fields[column].fits is not is_date
        for cell in distinct if table.is_damaged or table.is_guessed else ():
            if table.is_damaged and REPLACED in cell:
                cause = f"not text in {table.encoding}"
            elif table.is_guessed and is_name and looks_garbled(cell):
                cause = "the text seems to be in another code page than Windows-1252"
            else:
                continue
            self.report.ask(
                f"{table.name}, line {self.lines[cells.index(cell)]}: {cause}; name its encoding, "
                "such as cp1250 (Central European), cp1251 (Cyrillic) or cp1252",
                "encoding",
            )
            return


def _half_converted(texts: list[str]) -> bool:
    """In the wrong locale, a CSV's days up to the 12th become months and the others stay text."""
    days = [text[8:10] for text in texts if re.match(r"\d{4}-\d\d-\d\d", text)]
    return bool(days) and max(days) <= "12"


@contextmanager
def without_collection() -> Iterator[None]:
    """The garbage collector would walk the rows again and again, and they hold no cycles."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()
