"""Find the tables in a CSV file, a workbook or an archive, and give their rows as text."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import islice

from python_calamine import CalamineSheet

from service.base.errors import Refusal
from service.files.headings import Vocabulary
from service.files.text import CODE_PAGES, WESTERN, choose_encoding, first_bad_line
from service.files.workbooks import OLE, ZIP, archived_files, sheet_rows, visible_sheets

_HEAD = 100  # The header is among this many lines.
_MOST_HEADINGS = 1000
_DELIMITERS = ",;\t|"
_DATE = re.compile(r"\s*\d{1,4}[-/.]\d\d?[-/.]\d\d")

Rows = Iterator[tuple[int, list[str]]]
_Find = Callable[[Sequence[str]], dict[str, list[int]]]


@dataclass
class Table:
    """A header, and the rows of text below it."""

    name: str
    header: list[str]
    columns: dict[str, list[int]]
    """Where the header alone suggests that each column stands."""
    rows: Rows
    """Each with the line that it starts on. It can be read once; `each_row` starts anew."""
    in_workbook: bool
    reread: Callable[[], Rows] | None = None
    encoding: str | None = None
    is_guessed: bool = False
    """Whether the text is taken for Windows-1252 only because it is not UTF-8."""
    is_damaged: bool = False
    """Whether some bytes are not text in the encoding, and have been replaced."""
    code_page: str | None = None
    """One in which more of the headings are known than in Windows-1252."""

    def each_row(self) -> Rows:
        """A new pass over the rows. Without `reread`, they are kept in memory for that."""
        if not self.reread:
            self.reread = list(self.rows).__iter__
        return self.reread()


@dataclass
class Export:
    """A file's bytes, with the product and channel of its rows if it has no column for them."""

    name: str
    data: bytes
    product: str = ""
    channel: str = ""
    _opened: "dict[str | None, list[Callable[[_Find], Table]]]" = field(
        default_factory=dict, init=False, repr=False, compare=False
    )

    def tables(
        self,
        vocabulary: Vocabulary,
        given: Mapping[str, str] | None = None,
        encoding: str | None = None,
    ) -> list[Table]:
        """A table for each text file or visible sheet. The file is unpacked only the first time."""
        if encoding not in self._opened:
            self._opened[encoding] = list(_open(self.name, self.data, encoding))
        find = partial(vocabulary.find, given=given or {})
        return [table(find) for table in self._opened[encoding]]

    def close(self) -> None:
        """Free what was unpacked."""
        self._opened.clear()


def _open(name: str, data: bytes, given: str | None) -> Iterator[Callable[[_Find], Table]]:
    """The content decides what a file is, not its name."""
    files = list(archived_files(name, data)) if data.startswith(ZIP) else []
    for label, own in files or [(name, data)]:
        if not own.startswith((ZIP, OLE)):
            encoding = choose_encoding(own, given)
            is_guessed, bad_line = encoding == WESTERN and not given, first_bad_line(own, encoding)
            yield partial(_text_table, label, own, encoding, is_guessed, bad_line is not None)
        elif files and own.startswith(ZIP) and next(archived_files(label, own), None):
            raise Refusal(f"{label} is an archive inside an archive; unpack it")
        else:
            sheets = visible_sheets(label, own)
            if not any(sheet.height for sheet in sheets):
                raise Refusal(f"{label} is empty")
            for sheet in (sheet for sheet in sheets if sheet.height):
                title = f"{label}, sheet {sheet.name!r}" if len(sheets) > 1 else label
                yield partial(_sheet_table, title, sheet)


def _text_table(
    name: str, data: bytes, encoding: str, is_guessed: bool, is_damaged: bool, find: _Find
) -> Table:
    def lines(encoding: str = encoding) -> Iterator[str]:
        return io.TextIOWrapper(io.BytesIO(data), encoding, "replace", newline="")

    head = [line[:20_000] for line in islice(lines(), _HEAD)]
    _refuse_other_formats(name, "".join(head))
    start, delimiter, header = _find_header(head, find)
    columns = find(header)
    code_page = None
    for page in CODE_PAGES if is_guessed and not head[start].isascii() else ():
        line = next(islice(lines(page), start, None), "")[:20_000]
        if len(find(_find_header([line], find)[2])) > len(columns):
            code_page = code_page or page

    def rows() -> Rows:
        found = _csv_rows(name, islice(lines(), start, None), start, delimiter, len(header))
        yield from islice(found, 1, None)

    text = encoding, is_guessed, is_damaged, code_page
    return Table(name, header, columns, rows(), False, rows, *text)


def _refuse_other_formats(name: str, head: str) -> None:
    start = head.lstrip().lower()
    if start.startswith(("<html", "<!doctype", "<?xml", "<table", "%pdf")):
        raise Refusal(f"{name} is a web page, XML or PDF; save it as CSV or .xlsx")
    if start.startswith("{") and "switchpoint-backup" in start[:100]:
        raise Refusal(f"{name} is a backup of Switchpoint, which is restored and not set up")
    if start.startswith("begin:vcalendar"):
        raise Refusal(
            f"{name} is an iCal feed, which has no booking dates; export the list of reservations "
            "as CSV or Excel instead"
        )


def _find_header(head: list[str], find: _Find) -> tuple[int, str, list[str]]:
    """The line's number from 0, the delimiter and the headings."""
    candidates = [(0, _DELIMITERS[0], [""])]
    for start in range(len(head)):
        for delimiter in _DELIMITERS:
            with suppress(csv.Error):
                cells = next(csv.reader(head[start:], delimiter=delimiter, skipinitialspace=True))
                candidates.append((start, delimiter, cells))
                if cells and delimiter in cells[0] and not any(cells[1:]):
                    candidates.append((start, delimiter, _unquoted(cells[0], delimiter)))
    return max(candidates, key=lambda found: (_score(found[2], find), len(found[2])))


def _score(cells: Sequence[str], find: _Find) -> int:
    """How much a row looks like the header. A booking's cells may hold a heading's word or two."""
    known = len(find(cells[:_MOST_HEADINGS]))
    return -1 if known < 3 and any(map(_DATE.match, cells)) else known


def _unquoted(cell: str, delimiter: str) -> list[str]:
    """The cells of a line that a spreadsheet took for one cell, and so quoted whole."""
    return next(csv.reader([cell], delimiter=delimiter, skipinitialspace=True))


def _csv_rows(name: str, lines: Iterator[str], before: int, delimiter: str, width: int) -> Rows:
    reader, done = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 0
    try:
        for cells in reader:
            start, done = done + 1, reader.line_num
            # A quote that is never closed makes one cell of the rows that follow it.
            if done > start and any(
                line.count(delimiter) >= width - 1
                for cell in cells
                for line in cell.splitlines()[1:]
            ):
                done = start - 1
                raise csv.Error("it takes in the next rows")
            if cells and delimiter in cells[0] and not any(cells[1:]):
                with suppress(csv.Error):
                    inner = _unquoted(cells[0], delimiter)
                    cells = inner if 2 * len(inner) > width else cells
            yield before + start, cells
    except csv.Error as error:
        raise Refusal(f'{name}, line {before + done + 1}: is a " not closed? ({error})') from None


def _sheet_table(name: str, sheet: CalamineSheet, find: _Find) -> Table:
    if sheet.width == 1:  # A CSV file that the spreadsheet did not split into columns.
        text = "\n".join(cells[0] for cells in sheet_rows(sheet))
        with suppress(Refusal):
            return _text_table(name, text.encode(), "utf-8-sig", False, False, find)
    head = list(islice(sheet_rows(sheet), _HEAD))
    header = max(head, key=lambda cells: (_score(cells, find), sum(map(bool, cells))))
    rows = partial(_rows_below, sheet, head.index(header))
    return Table(name, header, find(header), rows(), True, rows)


def _rows_below(sheet: CalamineSheet, header: int) -> Rows:
    yield from islice(enumerate(sheet_rows(sheet), 1), header + 1, None)
