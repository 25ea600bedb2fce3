"""`--every PERIOD`: repeat a command's round until a signal ends it."""

import argparse
import asyncio
import re
import signal
import sys
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime

from service.base.errors import Refusal
from service.cli.common import tell

_SECONDS = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86_400}


class Stop:
    """Whether the user has asked the command to end. That cuts a round short unless `deferred`."""

    def __init__(self) -> None:
        self.asked, self._is_deferred = False, False

    @contextmanager
    def deferred(self) -> Iterator[None]:
        """For work that should be finished. It can watch `asked`."""
        self._is_deferred = True
        try:
            yield
        finally:
            self._is_deferred = False

    def ask(self, task: asyncio.Task[None]) -> None:
        self.asked = True
        if not self._is_deferred:
            task.cancel()


def add_every(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--every", type=_period, metavar="PERIOD", help="go on, with a pause such as 15m or 6h"
    )


async def run_rounds(
    arguments: argparse.Namespace, one_round: Callable[[Stop], Awaitable[None]]
) -> None:
    """Run one round, or with --every go on, and then a Refusal is only reported."""
    stop = Stop()
    if not arguments.every:
        await one_round(stop)
        return

    async def repeat() -> None:
        while not stop.asked:
            if not arguments.json:
                print(f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S} UTC", flush=True)
            try:
                await one_round(stop)
            except Refusal as refusal:
                tell(f"switchpoint: {refusal}")
            sys.stdout.flush()
            await asyncio.sleep(0 if stop.asked else arguments.every)

    task = asyncio.create_task(repeat())
    with _on_signal(lambda: stop.ask(task)), suppress(asyncio.CancelledError):
        await task


def _period(text: str) -> float:
    match = re.fullmatch(r"([0-9]*\.?[0-9]+) ?([a-z]*)", text.lower())
    seconds = float(match[1]) * _SECONDS.get(match[2], 0) if match else 0
    if not 0.1 <= seconds <= 7 * _SECONDS["d"]:
        raise argparse.ArgumentTypeError("give a period such as 90s, 15m or 6h, from 0.1s to 7d")
    return seconds


@contextmanager
def _on_signal(call: Callable[[], None]) -> Iterator[None]:
    """Make the call at the first SIGTERM or Ctrl-C. A second one ends the process at once."""
    loop = asyncio.get_running_loop()

    def handle(*_: object) -> None:
        for number in former:
            signal.signal(number, signal.SIG_DFL)
        loop.call_soon_threadsafe(call)

    former = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    for number in former:
        signal.signal(number, handle)
    try:
        yield
    finally:
        for number, handler in former.items():
            signal.signal(number, handler)
