"""A small workbook that asks for gigabytes is read or refused within 300 MB."""

import io
import subprocess
import sys
import zipfile

import openpyxl
import pytest
import xlwt

from service.files.workbooks import sheet_rows, visible_sheets
from tests.servers import ROOT

HEADER, ROW = ["booked_at", "check_in", "nights"], ["2026-01-20", "2026-03-04", "2"]
# A process inherits the peak of the one that starts it, so a small one stands between.
MEASURED = """
import resource, subprocess, sys
subprocess.run([sys.executable, "-m", "service", *sys.argv[1:]], stderr=subprocess.STDOUT)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss // 1024)
"""


def saved(book):
    book.save(data := io.BytesIO())
    return data.getvalue()


def scattered(rows=40, gap=1000, sheets=1):
    book = openpyxl.Workbook()
    for _ in range(sheets):
        sheet = book.create_sheet()
        sheet.append(HEADER)
        sheet["ZZ1"] = "note"
        for number in range(1, rows + 1):
            for column, cell in enumerate(ROW, 1):
                sheet.cell(number * gap, column, cell)
    return saved(book)


def shared_text(length, uses=1):
    """A workbook whose bookings all have one long note."""
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in [[*HEADER, "note"], *[[*ROW, "LONG"]] * uses]:
        book.active.append(row)
    inline, shared = b'"inlineStr"><is><t>LONG</t></is>', b'"s"><v>0</v>'
    with (
        zipfile.ZipFile(io.BytesIO(saved(book))) as old,
        zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(inline, shared))
        with new.open("xl/sharedStrings.xml", "w") as member:
            member.writelines(
                [b"<sst><si><t>", *[b"x" * 1000] * (length // 1000), b"</t></si></sst>"]
            )
    return data.getvalue()


def far_corner():
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sheet1")
    sheet.write(0, 0, "nights")
    sheet.write(65535, 255, "x")
    return saved(book)


REFUSED = "MB of memory, far more than a workbook of its size"
BOMBS = {
    "scattered rows": (scattered, "Read 40 bookings"),
    "many wide sheets": (lambda: scattered(1, sheets=60), REFUSED),
    "a long text": (lambda: shared_text(15 * 10**6), "Read 1 booking"),
    "a huge text": (lambda: shared_text(90 * 10**6), REFUSED),
    "a text beyond the cap": (lambda: shared_text(300 * 10**6), REFUSED),
    "one text in many cells": (lambda: shared_text(10**6, 2000), REFUSED),
    "the far corner of an xls": (far_corner, REFUSED),
}


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces the cap")
@pytest.mark.parametrize("bomb", BOMBS)
def test_a_bomb_is_read_or_refused_within_300_mb(bomb, tmp_path):
    make, expected = BOMBS[bomb]
    (path := tmp_path / "f.xlsx").write_bytes(make())
    flags = "--product", "suite", "--channel", "direct", "--timezone", "UTC"
    command = [sys.executable, "-c", MEASURED, "import", path, *flags]
    said = subprocess.run(command, capture_output=True, text=True, check=True, cwd=ROOT).stdout
    assert expected in said
    assert int(said.split()[-1]) < 300


def test_rows_keep_their_lines_across_an_ordinary_gap():
    _, sheet = visible_sheets("f.xlsx", scattered(rows=2, gap=400))
    assert [line for line, row in enumerate(sheet_rows(sheet), 1) if any(row)] == [1, 400, 800]
