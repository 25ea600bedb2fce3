"""The reading of reservation files, as release 1.0 called it."""

import argparse
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from api_schemas.fields import plain
from service.base.messages import Warn
from service.cli.answers import answers_of
from service.files.answers import Answers
from service.files.dates import Order
from service.files.report import Report
from service.files.tables import Export, Table
from service.hotel.exports import rows, stays
from service.hotel.exports.reading import read_files
from service.hotel.exports.records import Reservation
from service.hotel.exports.stays import Stay, record
from service.hotel.exports.vocabulary import VOCABULARY, Column, Status, read_status
from service.store import identity


@dataclass
class Hints:
    """What the user says about the files. A status is True if it frees the room."""

    headings: dict[Column, str] = field(default_factory=dict)
    statuses: dict[str, bool] = field(default_factory=dict)
    order: Order | None = None
    encoding: str | None = None
    skip_bad_rows: bool = False


class RowReader(rows.RowReader):
    """Turns a table's rows into reservations."""

    def __init__(self, table: Table, hints: Hints, earlier_rows: int) -> None:
        super().__init__(table, _answers(hints), earlier_rows)
        self.faults, self.remarks = self.columns.faults, self.columns.remarks

    def reservations(self, product: str, channel: str) -> Iterator[Reservation]:
        """The rows without a fault. Raises a Refusal if a whole column cannot be read."""
        yield from self.good_rows(product, channel)
        self.report.check()


def hints(arguments: argparse.Namespace) -> Hints:
    """What the flags say about the files."""
    said = answers_of(arguments)
    statuses = {name: meaning == "cancelled" for name, meaning in said.statuses.items()}
    return Hints(said.columns, statuses, said.order, said.encoding, said.skip_bad_rows)


def read_exports(exports: Iterable[Export], hints: Hints, warn: Warn) -> list[Reservation]:
    """Every stay of the files. Questions become a Refusal."""
    found = read_files(exports, _answers(hints), report := Report())
    for warning in report.warnings:
        warn(warning)
    report.check()
    return found


def read_tables(
    name: str, data: bytes, headings: Mapping[Column, str], encoding: str | None
) -> list[Table]:
    """A table for each text file or visible sheet."""
    return Export(name, data).tables(VOCABULARY, headings, encoding)


def find_columns(cells: Sequence[str], given: Mapping[Column, str]) -> dict[Column, list[int]]:
    """Where each column's heading stands in this row."""
    return VOCABULARY.find(cells, given)


def is_cancelled(status: str, given: Mapping[str, bool]) -> bool:
    """Whether a status frees the room."""
    return read_status(status, _meanings(given)) == "cancelled"


def _meanings(statuses: Mapping[str, bool]) -> dict[str, Status]:
    return {name: "cancelled" if frees else "confirmed" for name, frees in statuses.items()}


def _answers(hints: Hints) -> Answers:
    return Answers(
        columns=dict(hints.headings),
        statuses=_meanings(hints.statuses),
        order=hints.order,
        encoding=hints.encoding,
        skip_bad_rows=bool(hints.skip_bad_rows),
    )


class StoredStay(stays.StoredStay):
    """A stay as the store has it, with two comparisons that only old callers make."""

    def signs(self, stay: Stay) -> int:
        """How many of the channel and the day of booking agree."""
        old, new = self.imported[0], stay[0]
        same_day = identity.same_day(old.timestamp.timestamp(), new.timestamp.timestamp())
        return same_day + (plain(old.channel) == plain(new.channel))

    def contradicts(self, stay: Stay, aliases: Collection[str] = ()) -> bool:
        """Whether the webhook's events hold other rooms."""

        def names(product: str, channel: str) -> tuple[str, str]:
            return stay[0].product if product in aliases else product, channel

        listed = record("", stay[0], stay[0], not stay[1:], names)
        stored = self.versions(names)[-1:] or [listed._replace(held=False)]
        return bool(self.live) and not identity.hold_the_same(stored[0], listed)
