"""The optional record of every decision: its input, its answer and the version that gave it."""

from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from itertools import chain, repeat
from pathlib import Path

from pydantic_core import to_json

from service import __version__
from service.base.errors import Refusal
from service.base.telemetry.logs import request_id
from service.base.telemetry.metrics import Metrics

FORMAT = 1
_Fields = Mapping[str, object]


class DecisionLog:
    """Appends JSON lines. One write a request keeps the lines of several workers apart."""

    def __init__(self, path: Path, metrics: Metrics) -> None:
        self._metrics = metrics
        try:
            self._file = path.open("ab", buffering=0)
        except OSError as error:
            raise Refusal(f"SWITCHPOINT_DECISION_LOG: {error}") from None

    def write(
        self, entries: Iterable[tuple[_Fields, _Fields]], further: Iterable[_Fields] = ()
    ) -> None:
        """Record pairs of input and answer, each with its `further` fields if there are any.

        A full disk is counted, and stops no decision.
        """
        stamp = {
            "format": FORMAT,
            "time": datetime.now(UTC),
            "version": __version__,
            "request_id": request_id.get(),
        }
        lines = [
            to_json({**stamp, **own, "input": asked, "answer": answer}) + b"\n"
            for (asked, answer), own in zip(entries, chain(further, repeat({})), strict=False)
        ]
        try:
            self._file.write(b"".join(lines))
        except OSError:
            self._metrics.store_errors("decision_log").inc()

    def close(self) -> None:
        self._file.close()
