"""A script that mends a workbook and loads it once, under a cap on memory.

Calamine lays out every cell up to a sheet's last, and copies a shared text into each cell that
uses it. So a few kilobytes can ask for gigabytes, and it aborts its process if they are denied.

The argument is the cap in bytes, which only Linux enforces. The workbook comes on standard input,
and goes to standard output if it was changed. To start quickly, this imports nothing of `service`.
"""

import io
import re
import sys
import zipfile
from itertools import accumulate, islice, pairwise

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

UNREADABLE = 65
"""The exit status for a damaged workbook, whose cause is on standard output."""

_ERROR_CELL = re.compile(rb'(<(?:\w+:)?c [^<>]*?\bt=)"e"')
_ROW = re.compile(rb'<(?:\w+:)?row [^<>]*?\br="(\d+)"')
_REFERENCE = re.compile(rb'(<(?:\w+:)?(?:row|c) [^<>]*?\br="[A-Z]*)(\d+)"')
_WIDE_CELL = re.compile(
    rb'<((?:\w+:)?c) [^<>]*?\br="([A-Z]{2,3})\d+"[^<>]*?(?:/>|>.{0,40000}?</\1>)', re.DOTALL
)
_LONGEST_GAP = 1000
_MOST_LINES_A_ROW = 10


def load_sheets(data: bytes) -> list[CalamineSheet]:
    """Load the visible sheets, whatever memory that takes."""
    with CalamineWorkbook.from_filelike(io.BytesIO(data)) as book:
        return [
            book.get_sheet_by_name(sheet.name)
            for sheet in book.sheets_metadata
            if (sheet.typ, sheet.visible) == (SheetTypeEnum.WorkSheet, SheetVisibleEnum.Visible)
        ]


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

    So errors become text, cells far from any heading go, and gaps between rows close if they are
    long or make up most of the sheet.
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
    if sum(steps) > _LONGEST_GAP + _MOST_LINES_A_ROW * len(rows):
        steps = [1] * len(rows)
    if rows and sum(steps) < rows[-1]:
        moved = dict(zip(rows, accumulate(steps), strict=True))
        xml = _REFERENCE.sub(lambda at: b'%b%d"' % (at[1], moved.get(int(at[2]), 1)), xml)
    return xml


def _cap_memory(most: int) -> None:
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        soft, hard = resource.getrlimit(resource.RLIMIT_DATA)
        if soft == resource.RLIM_INFINITY or soft > most:
            resource.setrlimit(resource.RLIMIT_DATA, (most, hard))


def _main() -> int:
    _cap_memory(int(sys.argv[1]))
    given = sys.stdin.buffer.read()
    try:
        data = _mended(given) if given.startswith(b"PK") else given
        load_sheets(data)
    except MemoryError:
        raise
    except BaseException as error:  # A panic of Calamine's is no Exception.
        sys.stdout.buffer.write(str(error)[:300].encode(errors="replace"))
        return UNREADABLE
    if data is not given:
        sys.stdout.buffer.write(data)
    return 0


if __name__ == "__main__":
    sys.exit(_main())
