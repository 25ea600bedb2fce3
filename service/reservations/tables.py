"""Find the tables in a CSV file or a workbook, and give their rows as text."""

import csv
import io
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from itertools import islice

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from service.errors import Refusal, TooLarge
from service.reservations.vocabulary import Column, find_columns
from service.text_files import detect_encoding

LARGEST_FILE_MB = 256
_LARGEST_UNPACKED_MB = 1024
_HEAD = 100  # The header is among this many lines.
_DELIMITERS = ",;\t|"
_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

Rows = Iterator[tuple[int, list[str]]]


@dataclass
class Table:
    """`rows` gives each row below the header, with the line that it starts on."""

    name: str
    header: list[str]
    columns: dict[Column, list[int]]
    rows: Rows
    in_workbook: bool


def read_tables(
    name: str, data: bytes, headings: Mapping[Column, str], encoding: str | None
) -> list[Table]:
    """The file's table, or one for each visible sheet. The content decides, not the name."""
    if data.startswith((_ZIP, _OLE)):
        return _sheets(name, data, headings)
    encoding = detect_encoding(name, data, encoding)
    lines = io.TextIOWrapper(io.BytesIO(data), encoding, newline="")
    head = [line[:20_000] for line in islice(lines, _HEAD)]
    if "".join(head).lstrip().lower().startswith(("<html", "<!doctype", "<?xml", "<table", "%pdf")):
        raise Refusal(f"{name} is a web page, XML or PDF; save it as CSV or .xlsx")

    candidates = [(0, _DELIMITERS[0], [""])]
    for start in range(len(head)):
        for delimiter in _DELIMITERS:
            with suppress(csv.Error):
                reader = csv.reader(head[start:], delimiter=delimiter, skipinitialspace=True)
                candidates.append((start, delimiter, next(reader)))
    start, delimiter, header = max(
        candidates, key=lambda found: (len(find_columns(found[2], headings)), len(found[2]))
    )
    lines.seek(0)
    rows = _csv_rows(name, islice(lines, start, None), start, delimiter, len(header))
    return [Table(name, header, find_columns(header, headings), islice(rows, 1, None), False)]


def _csv_rows(name: str, lines: Iterator[str], before: int, delimiter: str, width: int) -> Rows:
    reader, done = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 0
    try:
        for cells in reader:
            # A quote that is never closed makes one cell of the rows that follow it.
            if reader.line_num > done + 1 and any(
                line.count(delimiter) >= width - 1
                for cell in cells
                for line in cell.splitlines()[1:]
            ):
                raise csv.Error("it takes in the next rows")
            yield before + done + 1, cells
            done = reader.line_num
    except csv.Error as error:
        raise Refusal(f'{name}, line {before + done + 1}: is a " not closed? ({error})') from None


def _sheets(name: str, data: bytes, headings: Mapping[Column, str]) -> list[Table]:
    try:
        if data.startswith(_ZIP):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                unpacked = sum(member.file_size for member in archive.infolist())
            if unpacked > _LARGEST_UNPACKED_MB * 2**20:
                raise TooLarge(f"{name} unpacks to over the limit of {_LARGEST_UNPACKED_MB} MB")
        with CalamineWorkbook.from_filelike(io.BytesIO(data)) as book:
            sheets = [
                book.get_sheet_by_name(sheet.name)
                for sheet in book.sheets_metadata
                if (sheet.typ, sheet.visible) == (SheetTypeEnum.WorkSheet, SheetVisibleEnum.Visible)
            ]
    except (CalamineError, zipfile.BadZipFile, ValueError) as error:
        raise Refusal(f"{name} is not a workbook that can be read: {error}") from None

    tables = []
    for sheet in sheets:
        if not sheet.height:
            continue
        head = [list(map(_text, row)) for row in islice(sheet.iter_rows(), _HEAD)]
        header = max(head, key=lambda cells: len(find_columns(cells, headings)))
        rows = enumerate((list(map(_text, row)) for row in sheet.iter_rows()), 1)
        label = f"{name}, sheet {sheet.name!r}" if len(sheets) > 1 else name
        below = islice(rows, head.index(header) + 1, None)
        tables.append(Table(label, header, find_columns(header, headings), below, True))
    if not tables:
        raise Refusal(f"{name} is empty")
    return tables


def _text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return str(int(cell))
    return cell.isoformat() if isinstance(cell, date) else str(cell)
