"""The tables of a reservation file."""

from collections.abc import Mapping

from service.files import tables
from service.files.tables import Rows, Table
from service.files.workbooks import LARGEST_FILE_MB
from service.hotel.exports.vocabulary import VOCABULARY

__all__ = ["LARGEST_FILE_MB", "Rows", "Table", "read_tables"]


def read_tables(
    name: str, data: bytes, headings: Mapping[str, str], encoding: str | None
) -> list[Table]:
    """A table for each text file or visible sheet."""
    return tables.read_tables(name, data, VOCABULARY, headings, encoding)
