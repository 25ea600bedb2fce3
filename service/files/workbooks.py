"""Open Excel workbooks and zip archives, within limits."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from datetime import date
from itertools import accumulate, islice, pairwise
from pathlib import PurePosixPath

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from service.base.errors import Refusal, TooLarge

ZIP, OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
LARGEST_FILE_MB = 256

_LARGEST_UNPACKED_MB = 1024
_MOST_MEMBERS = 100
_SUFFIXES = (".csv", ".tsv", ".txt", ".xls", ".xlsx")
_BROKEN = (CalamineError, zipfile.BadZipFile, zlib.error, ValueError, RuntimeError, EOFError)
_ERROR_CELL = re.compile(rb'(<(?:\w+:)?c [^<>]*?\bt=)"e"')
_ROW = re.compile(rb'<(?:\w+:)?row [^<>]*?\br="(\d+)"')
_REFERENCE = re.compile(rb'(<(?:\w+:)?(?:row|c) [^<>]*?\br="[A-Z]*)(\d+)"')
_WIDE_CELL = re.compile(
    rb'<((?:\w+:)?c) [^<>]*?\br="([A-Z]{2,3})\d+"[^<>]*?(?:/>|>.{0,40000}?</\1>)', re.DOTALL
)
_LONGEST_GAP = 1000


def archived_files(name: str, data: bytes) -> Iterator[tuple[str, bytes]]:
    """The name and bytes of each export in a zip archive. A workbook has none."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if (
                sum(member.file_size for member in archive.infolist())
                > _LARGEST_UNPACKED_MB * 2**20
            ):
                raise TooLarge(f"{name} unpacks to over the limit of {_LARGEST_UNPACKED_MB} MB")
            if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                return
            members = [member for member in archive.infolist() if _is_export(member.filename)]
            if len(members) > _MOST_MEMBERS:
                raise TooLarge(f"{name} holds over the limit of {_MOST_MEMBERS} files")
            for member in sorted(members, key=lambda member: member.filename):
                label = f"{name}, file {member.filename!r}" if members[1:] else name
                if member.file_size > LARGEST_FILE_MB * 2**20:
                    raise TooLarge(f"{label} unpacks to over the limit of {LARGEST_FILE_MB} MB")
                yield label, archive.read(member)
    except _BROKEN as error:
        raise Refusal(f"{name} is not a workbook or archive that can be read: {error}") from None


def visible_sheets(name: str, data: bytes) -> list[CalamineSheet]:
    """The sheets that the user sees."""
    try:
        data = _mended(data) if data.startswith(ZIP) else data
        with CalamineWorkbook.from_filelike(io.BytesIO(data)) as book:
            return [
                book.get_sheet_by_name(sheet.name)
                for sheet in book.sheets_metadata
                if (sheet.typ, sheet.visible) == (SheetTypeEnum.WorkSheet, SheetVisibleEnum.Visible)
            ]
    except _BROKEN as error:
        raise Refusal(f"{name} is not a workbook that can be read: {error}") from None


def sheet_rows(sheet: CalamineSheet) -> Iterator[list[str]]:
    """Each row's cells as text, from the first row of the sheet."""
    return (list(map(_text, row)) for row in sheet.iter_rows())


def _is_export(name: str) -> bool:
    path = PurePosixPath(name)
    hidden = any(part.startswith((".", "__MACOSX")) for part in path.parts)
    return path.suffix.lower() in _SUFFIXES and not hidden


def _mended(data: bytes) -> bytes:
    """The workbook with its sheets as `_mended_sheet` gives them."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names, mended = list(dict.fromkeys(archive.namelist())), {}
        for name in (name for name in names if "worksheets/" in name):
            if (sheet := _mended_sheet(original := archive.read(name))) != original:
                mended[name] = sheet
        if not mended:
            return data
        copy = io.BytesIO()
        with zipfile.ZipFile(copy, "w") as rewritten:
            for name in names:
                rewritten.writestr(name, mended.get(name) or archive.read(name))
    return copy.getvalue()


def _mended_sheet(xml: bytes) -> bytes:
    """Work around Calamine, which reads #VALUE! as empty and fills in every cell up to the last.

    So errors become text, long gaps between rows close, and cells far from any heading go.
    """
    if b' t="e"' in xml:
        xml = _ERROR_CELL.sub(rb'\1"str"', xml)
    if re.search(rb' r="[A-Z]{2}', xml):
        head = xml[: next((row.start() for row in islice(_ROW.finditer(xml), 100, None)), None)]
        headed = set(re.findall(rb' r="([A-Z]{2})\d', head))
        if not headed.issuperset(re.findall(rb' r="([A-Z]{2,3})\d', xml)):
            xml = _WIDE_CELL.sub(lambda cell: cell[0] if cell[2] in headed else b"", xml)
    rows = sorted(map(int, _ROW.findall(xml)))
    steps = [1 if row - last > _LONGEST_GAP else row - last for last, row in pairwise([0, *rows])]
    if rows and sum(steps) < rows[-1]:
        moved = dict(zip(rows, accumulate(steps), strict=True))
        xml = _REFERENCE.sub(lambda at: b'%b%d"' % (at[1], moved.get(int(at[2]), 1)), xml)
    return xml


def _text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return str(int(cell))
    return cell.isoformat() if isinstance(cell, date) else str(cell)
