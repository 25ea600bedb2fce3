"""Read exports in a test, keeping all that the read says."""

from collections import Counter
from types import SimpleNamespace

from service.hotel.exports.reading import read_exports
from service.hotel.exports.records import Export, Hints
from tests.servers import ROOT

EXPORTS = ROOT / "tests/exports"
"""Files in the shapes of public exports, with invented rows."""


def read(*contents, product="", channel="", **hints):
    """`totals` is the stays, their room nights, and the cancelled."""
    told, warned = [], []
    files = [
        Export("f.csv", data.encode() if isinstance(data, str) else data, product, channel)
        for data in contents
    ]
    rows = read_exports(files, Hints(**hints, tell=told.append), warned.append)
    held = [row for row in rows if not row.cancelled_at]
    return SimpleNamespace(
        rows=rows,
        held=held,
        totals=(len(held), sum(r.nights * r.quantity for r in held), len(rows) - len(held)),
        amounts=[row.amount for row in rows],
        told="\n".join(told),
        warned="\n".join(warned),
    )


def sample(name):
    return (EXPORTS / name).read_text("utf-8")


def nights_by(field, result):
    counts = Counter()
    for row in result.held:
        counts[getattr(row, field)] += row.nights * row.quantity
    return counts
