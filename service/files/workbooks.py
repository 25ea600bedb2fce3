"""Open Excel workbooks and zip archives, within limits."""

import io
import subprocess
import sys
import zipfile
import zlib
from collections.abc import Iterator
from datetime import date
from pathlib import PurePosixPath

from python_calamine import CalamineSheet

from service.base.errors import Refusal, TooLarge
from service.files import workbook_trial

ZIP, OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
LARGEST_FILE_MB = 256

_LARGEST_UNPACKED_MB = 1024
_MOST_MEMBERS = 100
# A workbook may take this much memory, and so many bytes more for each of its own.
_MEMORY_MB, _MEMORY_A_BYTE = 96, 100
_LONGEST_CELL = 2**17  # Four times what Excel allows.
_SUFFIXES = (".csv", ".tsv", ".txt", ".xls", ".xlsx")
_BROKEN = (zipfile.BadZipFile, zlib.error, ValueError, RuntimeError, EOFError)


def archived_files(name: str, data: bytes) -> Iterator[tuple[str, bytes]]:
    """The name and bytes of each export in a zip archive. A workbook has none."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if _unpacked_size(archive) > _LARGEST_UNPACKED_MB * 2**20:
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
    """The sheets that the user sees. They are loaded here only if a trial in a child succeeds."""
    most = _MEMORY_MB * 2**20 + _MEMORY_A_BYTE * len(data)
    too_large = TooLarge(
        f"{name} needs over {most // 2**20:,} MB of memory, far more than a workbook of its size. "
        "Delete stray cells and very long texts, or save the sheet as CSV"
    )
    unreadable = f"{name} is not a workbook that can be read"
    try:
        if data.startswith(ZIP) and _unpacked_size(zipfile.ZipFile(io.BytesIO(data))) > most:
            raise too_large
    except _BROKEN as error:
        raise Refusal(f"{unreadable}: {error}") from None
    command = [sys.executable, "-P", workbook_trial.__file__, str(most)]
    trial = subprocess.run(command, input=data, capture_output=True, check=False)
    if trial.returncode == workbook_trial.UNREADABLE:
        raise Refusal(f"{unreadable}: {trial.stdout.decode()}")
    if trial.returncode:
        raise too_large
    return workbook_trial.load_sheets(trial.stdout or data)


def sheet_rows(sheet: CalamineSheet) -> Iterator[list[str]]:
    """Each row's cells as text, from the first row of the sheet."""
    return (list(map(_text, row)) for row in sheet.iter_rows())


def _unpacked_size(archive: zipfile.ZipFile) -> int:
    return sum(member.file_size for member in archive.infolist())


def _is_export(name: str) -> bool:
    path = PurePosixPath(name)
    hidden = any(part.startswith((".", "__MACOSX")) for part in path.parts)
    return path.suffix.lower() in _SUFFIXES and not hidden


def _text(cell: object) -> str:
    if isinstance(cell, str):
        return cell[:_LONGEST_CELL]
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return str(int(cell))
    return cell.isoformat() if isinstance(cell, date) else str(cell)
