"""Run slow Python work in a child process, so that it never holds up a decision.

The child takes pickled jobs on its standard input, one at a time, and writes pickled messages.
It starts when it is needed and ends when it has been idle, which frees the files that it read.
"""

import asyncio
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from threading import Thread, Timer
from typing import Literal, NamedTuple

from pydantic_core import to_json

from service.base.errors import Unavailable
from service.base.settings import Settings
from service.base.telemetry.metrics import SHARED_DIR

JobName = Literal[
    "preview",
    "store",
    "estimate",
    "example",
    "backup",
    "undo",
    "erase",
    "reset",
    "restore",
    "census",
]

MOST_WAITING = 4
LONGEST_MINUTES = 30
_IDLE_SECONDS = 120
_ENDED = (
    f"The work ended early: it failed, ran out of memory or took over {LONGEST_MINUTES} minutes. "
    "Nothing is damaged, and the service's log may say more"
)


class Message(NamedTuple):
    """What a job sends: any number of `progress`, and then one `result` or `problem`."""

    kind: Literal["progress", "result", "problem"]
    content: bytes


class _Job(NamedTuple):
    name: JobName
    body: bytes
    send: Callable[[Message], object]


class JobProcess:
    """A queue of jobs and the child that runs them. A job runs on if its client has gone."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._jobs = SimpleQueue[_Job | None]()
        self._thread: Thread | None = None
        self._child: subprocess.Popen[bytes] | None = None
        self._closed = False
        self._arriving = 0

    @contextmanager
    def hold_place(self) -> Iterator[None]:
        """Count a job as waiting while its body arrives, since that takes memory already."""
        self._check_room()
        self._arriving += 1
        try:
            yield
        finally:
            self._arriving -= 1

    def submit(self, name: JobName, body: bytes) -> asyncio.Queue[Message]:
        """Queue a job, and give the queue on which its messages will arrive."""
        self._check_room()
        if not self._thread:
            self._thread = Thread(target=self._serve, name="jobs", daemon=True)
            self._thread.start()
        messages, loop = asyncio.Queue[Message](), asyncio.get_running_loop()

        def send(message: Message) -> None:
            with suppress(RuntimeError):  # The loop has closed, and nobody waits.
                loop.call_soon_threadsafe(messages.put_nowait, message)

        self._jobs.put(_Job(name, body, send))
        return messages

    def close(self) -> None:
        """End any job at once. Its edit of the store is then made whole or not at all."""
        self._closed = True
        self._jobs.put(None)
        while self._thread and self._thread.is_alive():
            if child := self._child:
                child.kill()
            self._thread.join(0.05)

    def _check_room(self) -> None:
        if self._jobs.qsize() + self._arriving >= MOST_WAITING:
            raise Unavailable("Other files are still being worked on; try again in a minute")

    def _serve(self) -> None:
        while not self._closed:
            try:
                self._run(self._jobs.get(timeout=_IDLE_SECONDS))
            except Empty:
                self._stop()
        self._stop()

    def _run(self, job: _Job | None) -> None:
        if job is None:
            return
        if self._child and self._child.poll() is not None:
            self._stop()
        try:
            child = self._child = self._child or _start()
            limit = Timer(60 * LONGEST_MINUTES, child.kill)
            limit.start()
            try:
                last = self._exchange(child, job)
            finally:
                limit.cancel()
        except (OSError, EOFError, pickle.UnpicklingError):
            self._stop()
            last = Message("problem", to_json(Unavailable(_ENDED).problem()))
        job.send(last)

    def _exchange(self, child: subprocess.Popen[bytes], job: _Job) -> Message:
        assert child.stdin
        assert child.stdout
        pickle.dump((self._settings, job.name, job.body), child.stdin)
        child.stdin.flush()
        while (message := Message(*pickle.load(child.stdout))).kind == "progress":
            job.send(message)
        return message

    def _stop(self) -> None:
        if child := self._child:
            with suppress(OSError), child:  # Leaving the block closes its pipes, and waits.
                child.kill()
            self._child = None


def _start() -> subprocess.Popen[bytes]:
    """The child imports the same copy of the package as this process, from whatever folder."""
    paths = [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH", "")]
    env = {name: value for name, value in os.environ.items() if name != SHARED_DIR}
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "service.setup.jobs"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=env | {"PYTHONPATH": os.pathsep.join(filter(None, paths))},
    )
