"""What reading and fitting have to say, and how a message may quote a file."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from api_schemas.setup import TableRead
from service.base.errors import Refusal
from service.base.messages import Finding, listing
from service.files import remembered
from service.files.answers import Answers
from service.store.base import Store

_CONTACT = re.compile(r"@|\d(?:[ ()]?\d){6}|\d{3}-\d{3}-\d{3}")
_CAPITALISED = re.compile(r"(?<![#\w/])[^\W\d_a-z][^\W\d_]")
_MOST_ONE_OFFS = 3


@dataclass
class Report:
    """All the questions are gathered, so that one run names them all."""

    account: list[str] = field(default_factory=list)
    """How the files were read, and what was assumed."""
    warnings: list[str] = field(default_factory=list)
    questions: list[Finding] = field(default_factory=list)
    """While there are any, what was read is incomplete and must not be used."""
    tables: list[TableRead] = field(default_factory=list)
    notes: dict[str, Answers] = field(default_factory=dict)
    """The answers that `remember` writes, by the key of their headings."""

    def ask(
        self,
        text: str,
        answer: str | None = None,
        key: str | None = None,
        choices: Sequence[str] = (),
    ) -> None:
        """Add a question."""
        self.questions.append(Finding(text, answer, key, choices))

    def clear(self) -> None:
        """Forget it all, to start anew."""
        for said in vars(self).values():
            said.clear()

    def check(self) -> None:
        """Refuse if a question is open."""
        if self.questions:
            raise Refusal(*self.questions)

    def remember(self, store: Store) -> None:
        """Keep the answers for the next files with the same headings."""
        for key, note in self.notes.items():
            remembered.keep(store, key, note)

    def warn_of(self, name: str, lines: Sequence[int], what: str) -> None:
        """Warn of these lines of a table, if there are any."""
        if lines:
            self.warnings.append(f"{name}, line{'s' * (len(lines) > 1)} {listing(lines)}: {what}")


def quoted(cell: str) -> str:
    """A misplaced cell for a message, unless it may be a person's name, address or number."""
    is_private = len(cell) > 30 or _CONTACT.search(cell) or _CAPITALISED.search(cell)
    return "the cell" if is_private else repr(cell)


def categories(counts: Counter[str]) -> Counter[str]:
    """The texts of a column that may be shown. Many that come only once may be people's names."""
    least = 2 if sum(count == 1 for count in counts.values()) > _MOST_ONE_OFFS else 1
    shown = {text: n for text, n in counts.items() if n >= least and not _CONTACT.search(text)}
    return Counter(shown if len(counts) <= 50 else {})
