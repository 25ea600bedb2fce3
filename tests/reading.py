"""Read exports in a test, keeping all that the read says."""

from collections import Counter
from types import SimpleNamespace

from service.base.errors import Refusal
from service.cli.wording import worded
from service.files.answers import Answers
from service.files.report import Report
from service.files.tables import Export
from service.hotel.exports.reading import read_files
from tests.servers import ROOT

EXPORTS = ROOT / "tests/exports"
"""Files in the shapes of public exports, with invented rows."""


def reading_of(*contents, product="", channel="", **answers):
    """The report of a read, with its `rows`."""
    files = [
        Export("f.csv", data.encode() if isinstance(data, str) else data, product, channel)
        for data in contents
    ]
    report = Report()
    report.rows = read_files(files, Answers(**answers), report)
    return report


def read(*contents, **answers):
    """`totals` is the stays, their room nights, and the cancelled. Words are the terminal's."""
    report = reading_of(*contents, **answers)
    rows = report.rows
    if report.questions:
        raise Refusal(*map(worded, report.questions))
    held = [row for row in rows if not row.cancelled_at]
    return SimpleNamespace(
        rows=rows,
        held=held,
        totals=(len(held), sum(r.nights * r.quantity for r in held), len(rows) - len(held)),
        amounts=[row.amount for row in rows],
        told="\n".join(map(worded, report.account)),
        warned="\n".join(map(worded, report.warnings)),
    )


def sample(name):
    return (EXPORTS / name).read_text("utf-8")


def nights_by(field, result):
    counts = Counter()
    for row in result.held:
        counts[getattr(row, field)] += row.nights * row.quantity
    return counts
