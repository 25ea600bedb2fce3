"""What a read has to say, and the phrases that its messages share."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from api_schemas.setup import OpenQuestion
from service.base.messages import listing

_CONTACT = re.compile(r"@|\d(?:[ ()]?\d){6}|\d{3}-\d{3}-\d{3}")
_CAPITALISED = re.compile(r"(?<![#\w/])[^\W\d_a-z][^\W\d_]")
_FLAG_ADVICE = re.compile(r" \(--[^)]*\)|; [^;\n]* --[a-z][^;\n]*|; --[a-z][^;\n]*")
_MOST_ONE_OFFS = 3


class Question(NamedTuple):
    """Something that must be settled before the file can be used."""

    text: str
    answer: str | None = None
    """The field of `api_schemas.setup.Answers` that settles it. None if only another file can."""
    key: str | None = None
    choices: Sequence[str] = ()
    """The likeliest first."""
    file: str = ""

    def wire(self) -> OpenQuestion:
        """The form that the API gives."""
        choices = list(self.choices)
        return OpenQuestion(
            text=without_flags(self.text), answer=self.answer, key=self.key, choices=choices
        )


@dataclass
class Report:
    """All the questions are gathered, so that one run names them all."""

    account: list[str] = field(default_factory=list)
    """How the file was read, and what was assumed."""
    warnings: list[str] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)

    def ask(
        self,
        text: str,
        answer: str | None = None,
        key: str | None = None,
        choices: Sequence[str] = (),
    ) -> None:
        """Add a question."""
        self.questions.append(Question(text, answer, key, choices))

    def warn_of(self, name: str, lines: Sequence[int], what: str) -> None:
        """Warn of these lines of a table, if there are any."""
        if lines:
            self.warnings.append(f"{name}, line{'s' * (len(lines) > 1)} {listing(lines)}: {what}")


def without_flags(message: str) -> str:
    """A message for a user with no command line. Flags stand in brackets or in their own clause."""
    return _FLAG_ADVICE.sub("", message)


def quoted(cell: str) -> str:
    """A misplaced cell for a message, unless it may be a person's name, address or number."""
    is_private = len(cell) > 30 or _CONTACT.search(cell) or _CAPITALISED.search(cell)
    return "the cell" if is_private else repr(cell)


def categories(counts: Counter[str]) -> Counter[str]:
    """The texts of a column that may be shown. Many that come only once may be people's names."""
    least = 2 if sum(count == 1 for count in counts.values()) > _MOST_ONE_OFFS else 1
    shown = {text: n for text, n in counts.items() if n >= least and not _CONTACT.search(text)}
    return Counter(shown if len(counts) <= 50 else {})
