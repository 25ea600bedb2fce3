"""The files and answers of a command, and the telling of its report."""

import argparse
import shlex
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import deepcopy
from pathlib import Path
from typing import TYPE_CHECKING

from service.base.errors import Refusal
from service.cli.answers import add_reading_flags, answers_of
from service.cli.common import tell, warn
from service.cli.wording import likeliest
from service.files.cells import tidy
from service.files.report import Report
from service.files.tables import Export
from service.files.text import read_limited
from service.files.workbooks import LARGEST_FILE_MB
from service.hotel.exports.reading import read_files
from service.hotel.exports.records import Reservation
from service.shop.tables import kind_of

if TYPE_CHECKING:
    from service.setup.run import Files, Setup
    from service.store.repository import Repository

_MOST_ROUNDS = 4  # An answer can bring further questions to light.
_GUESS = "This command reads the files. What it adds is a guess, so correct that first:"
_FOR_SHOPS = ("volume", "markdown", "salvage", "expected_sales")
_FOR_HOTELS = ("product", "capacity", "alias", "control", "horizon_days", "train", "test", "plot")


class Given:
    """What a command was given. Each file is read once, so it may be a pipe."""

    def __init__(self, arguments: argparse.Namespace, repo: "Repository | None" = None) -> None:
        self._arguments = arguments
        self.answers, self.exports = answers_of(arguments).unprefixed(), exports(arguments)
        self._store = repo.within(self.answers.property).store if repo else None
        self.report = Report()

    def sorted_files(self, repo: "Repository") -> "Files":
        """The files as a hotel's or a shop's. A flag for the other kind of business is refused."""
        from service.setup.run import sort_files

        name = self._arguments.items
        files = sort_files(repo, self.exports, _export(name) if name else None, self.answers)
        is_shop = files.business == "shop"
        for flag in (*_FOR_HOTELS, "acting") if is_shop else _FOR_SHOPS:
            if getattr(self._arguments, flag, None) not in (None, []):
                whose = "hotel, and this is a shop" if is_shop else "shop, whose list --items names"
                raise Refusal(f"--{flag.replace('_', '-')} is for a {whose}")
        return files

    def reservations(self) -> list[Reservation]:
        """Read the files as a hotel's, and tell the report."""
        with self.telling():
            rows = read_files(self.exports, self.answers, self.report, self._store)
            self.check_not_a_shops()
        return rows

    def check_not_a_shops(self) -> None:
        """If the files have left questions because they are a shop's, say only that."""
        if self.report.questions and (own := next(filter(kind_of, self.exports), None)):
            self.report = Report()
            raise Refusal(
                f"{own.name} holds a shop's orders or items; load it with "
                "`switchpoint setup ORDERS --items LIST`"
            )

    def store(self, load: "Setup") -> None:
        """Store the load whatever its doubts, and add to the report what it did."""
        load.store()
        if load.load and load.load["bookings"]:
            changes = ", ".join(f"{n:,} {kind}" for kind, n in load.load["changes"].items())
            self.report.account.append(f"Against what was stored: {changes}.")
        if load.load:
            undo = f"`switchpoint undo {load.load['id']}` takes this load back"
            self.report.warnings += [f"{own['text']} {undo}" for own in load.impact.doubts]

    @contextmanager
    def telling(self) -> Iterator[None]:
        """Print what a step adds to the report, however it ends. Open questions are a Refusal."""
        told, warned = len(self.report.account), len(self.report.warnings)
        try:
            yield
        finally:
            for line in self.report.account[told:]:
                tell(line)
            for line in self.report.warnings[warned:]:
                warn(line)
        if self.report.questions:
            raise Refusal(*self._explained())

    def _explained(self) -> Iterator[str]:
        """The questions, those that their likeliest answers lead to, and a command with them."""
        parser, arguments = argparse.ArgumentParser(), deepcopy(self._arguments)
        add_reading_flags(parser, "")
        parser.add_argument("--product")
        questions, added, told = self.report.questions, list[str](), set[str]()
        for _ in range(_MOST_ROUNDS):
            yield from (question for question in questions if question not in told)
            told.update(questions)
            flags = dict.fromkeys(likeliest(own, len(self.exports) > 1) for own in questions)
            if not all(flags) or not all(question.file for question in questions):
                return
            added += (words := [word for flag in flags for word in flag])
            parser.parse_args(words, arguments)
            _label(self.exports, arguments)
            read_files(self.exports, answers_of(arguments), report := Report(), self._store)
            if not (questions := report.questions):
                command = shlex.join(["switchpoint", *getattr(arguments, "words", ()), *added])
                yield _GUESS
                yield f"  {command}"
                return


def exports(arguments: argparse.Namespace) -> list[Export]:
    """The files, each with the product and channel that the flags give it."""
    _label(files := list(map(_export, arguments.files)), arguments)
    return files


def _export(name: str) -> Export:
    return Export(name, read_limited(Path(name), LARGEST_FILE_MB))


def _label(files: Sequence[Export], arguments: argparse.Namespace) -> None:
    channels: dict[str, str] = {}
    names = {"", *arguments.files, *(Path(name).name for name in arguments.files)}
    for word in arguments.channel:
        name, _, channel = word.rpartition("=")
        if name not in names:
            raise Refusal(f"--channel {word}: {name} is not among the files")
        if channels.setdefault(name, channel) != channel:
            raise Refusal("--channel is given twice for one file; write --channel FILE=NAME")
    for file in files:
        channel = channels.get(file.name) or channels.get(Path(file.name).name)
        file.product, file.channel = (
            tidy(arguments.product or ""),
            tidy(channel or channels.get("", "")),
        )
