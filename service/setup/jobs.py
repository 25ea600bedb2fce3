"""What the routes ask of the child process, and the loop in which it serves them."""

import asyncio
import base64
import io
import os
import pickle
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from datetime import UTC, datetime
from functools import partial
from typing import TypeVar

from pydantic_core import to_json

from api_schemas import setup
from api_schemas.loads import Reset, Restoration
from api_schemas.problems import FieldError
from api_schemas.setup import EXAMPLE, EstimateRequest, File, OpenQuestion, Progress, Upload
from service.base.errors import Invalid, Refusal, problem
from service.base.messages import Track
from service.base.settings import Settings
from service.base.telemetry.logs import log
from service.base.telemetry.metrics import Metrics
from service.base.validation import parse_json, validate
from service.files.answers import Answers
from service.files.report import Report
from service.files.tables import Export
from service.files.text import detect_encoding
from service.hotel.example import example_hotel
from service.hotel.replay.estimate import estimate_hotel
from service.hotel.terms import Hotel
from service.seasons.actions.census import take_census
from service.setup import erasing, loads
from service.setup.process import JobName, Message
from service.setup.run import Setup, sort_files
from service.shop.example import example_shop
from service.store.async_repository import AsyncRepository
from service.store.backups import export_lines, read_backup
from service.store.repository import Repository
from service.store.views import StoreView

_T = TypeVar("_T")
_MOST_LINES = 100  # Of progress, for one stage.


class Jobs:
    """Each public method is a job. It takes the body of a request, and gives the answer's."""

    def __init__(self, settings: Settings, repo: Repository, track: Track) -> None:
        self._settings, self._repo, self._track = settings, repo, track

    def preview(self, body: bytes) -> bytes:
        return self._set_up(*_read_upload(body), store=False)

    def store(self, body: bytes) -> bytes:
        return self._set_up(*_read_upload(body), store=True)

    def example(self, business: bytes) -> bytes:
        today, items = datetime.now(UTC).date(), None
        if business == b"shop":
            data, listed, answers = example_shop(today, EXAMPLE)
            items = Export("items.csv", listed)
        else:
            data, answers = example_hotel(today, EXAMPLE)
        return self._set_up([Export("example.csv", data)], items, answers, store=True)

    def estimate(self, body: bytes) -> bytes:
        asked = validate(EstimateRequest, parse_json(body))
        hotel = Hotel(self._repo.within(asked.property), None, Answers())
        return to_json(estimate_hotel(hotel, self._settings, self._track, asked.acting))

    def backup(self, _: bytes) -> bytes:
        return b"".join(line + b"\n" for line in export_lines(self._repo))

    def undo(self, load_id: bytes) -> bytes:
        return to_json(loads.undo(self._repo, load_id.decode()))

    def erase(self, product_id: bytes) -> bytes:
        data_dir = self._settings.data_dir
        return to_json(erasing.erase_product(self._repo, product_id.decode(), data_dir))

    def reset(self, body: bytes) -> bytes:
        name = validate(Reset, parse_json(body)).property
        return to_json(erasing.reset(self._repo, name, self._settings.data_dir))

    def restore(self, body: bytes) -> bytes:
        asked = validate(Restoration, parse_json(body))
        file = _export(asked.file, "file")
        with io.TextIOWrapper(
            io.BytesIO(file.data), detect_encoding(file.name, file.data, None)
        ) as lines:
            backup = read_backup(file.name, lines)
        return to_json(
            erasing.bring_back(self._repo, backup, asked.replace, self._settings.data_dir)
        )

    def census(self, _: bytes) -> bytes:
        with closing(AsyncRepository(Repository(StoreView(self._repo.store)), Metrics())) as store:
            return to_json(asyncio.run(take_census(store)))

    def _set_up(
        self, exports: list[Export], items: Export | None, given: setup.Answers, store: bool
    ) -> bytes:
        answers = Answers.of(given)
        files = sort_files(self._repo, exports, items, answers)
        run = Setup(self._repo, files, answers, Report(), self._track)
        if store:
            run.store()
        report = run.wire()
        if store and report["questions"]:
            raise Invalid(list(map(_field_error, report["questions"])))
        return to_json(report)


def _field_error(question: OpenQuestion) -> FieldError:
    path = ["answers", question["answer"], question["key"]] if question["answer"] else ["files"]
    field = ".".join(filter(None, path))
    return FieldError(field=field, rule="open_question", message=question["text"])


def _read_upload(body: bytes) -> tuple[list[Export], Export | None, setup.Answers]:
    upload = validate(Upload, parse_json(body))
    files = [_export(file, f"files.{place}") for place, file in enumerate(upload.files)]
    return files, _export(upload.items, "items") if upload.items else None, upload.answers


def _export(file: File, field: str) -> Export:
    try:
        return Export(file.name, base64.b64decode("".join(file.content.split()), validate=True))
    except ValueError:
        raise Invalid.of(f"{field}.content", "base64", "Input should be base64") from None


def _track(send: Callable[[Message], None], items: Sequence[_T], stage: str) -> Iterator[_T]:
    for done, item in enumerate(items):
        if done % (len(items) // _MOST_LINES + 1) == 0:
            send(Message("progress", to_json(Progress(stage=stage, done=done, total=len(items)))))
        yield item


def _run(settings: Settings, name: JobName, body: bytes, track: Track) -> Message:
    try:
        with closing(Repository.open(settings)) as repo:
            return Message("result", getattr(Jobs(settings, repo, track), name)(body))
    except Refusal as refusal:
        return Message("problem", to_json(refusal.problem()))
    except BrokenPipeError:
        raise
    except Exception:
        log.exception("Unexpected error in the job %r", name)
        return Message("problem", to_json(problem(500, "Unexpected error; the log has the cause")))


def _serve() -> None:
    """Until the service closes the pipes, as it does however it ends."""
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Nothing that a library prints may get among the messages.
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the service.
    if hasattr(os, "nice"):
        os.nice(5)  # Decisions come first.

    def send(message: Message) -> None:
        pickle.dump(tuple(message), pipe)
        pipe.flush()

    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        while True:
            settings, name, body = pickle.load(sys.stdin.buffer)
            send(_run(settings, name, body, partial(_track, send)))
            del body


if __name__ == "__main__":
    _serve()
