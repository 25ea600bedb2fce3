"""A setup has a part for each property. This reads their files, and gives each its answers."""

from collections.abc import Iterable, Sequence

from api_schemas.fields import plain
from api_schemas.properties import prefix_of
from service.base.errors import Refusal
from service.base.messages import Finding, Track, counted, framed
from service.files.answers import Answers
from service.files.report import Report
from service.files.tables import Export
from service.hotel.channels import identity
from service.hotel.exports.properties import split_files, was_split
from service.hotel.exports.reading import read_files
from service.hotel.exports.records import Reservation
from service.store.draft import Draft
from service.store.properties import known_properties
from service.store.repository import Repository


class Part:
    """One property, or a seller who has none. Its repository and answers know no prefix."""

    def __init__(
        self, name: str | None, whole: Repository, answers: Answers, report: Report
    ) -> None:
        self.name, self.prefix, self.answers, self.report = name, prefix_of(name), answers, report
        self.draft = Draft(whole.within(name).store)
        self.repo = Repository(self.draft)
        self.rows: list[Reservation] | None = None
        """A hotel's reservations, if it has given files."""


def only_part(repo: Repository, answers: Answers, report: Report) -> Part:
    """The part of the property that the answers name, if any."""
    return Part(answers.property, repo, answers.unprefixed(), report)


def hotel_parts(
    repo: Repository, exports: Sequence[Export], answers: Answers, report: Report, track: Track
) -> list[Part]:
    """Read the files as one hotel's, or as those of each property that they name."""
    if answers.each_property and answers.property:
        raise Refusal("Name one property, or take each from the file, but not both")
    is_open = exports and not (answers.property or answers.where)
    if not (answers.each_property or (is_open and was_split(exports[0], answers, repo.store))):
        part = only_part(repo, answers, report)
        if exports:
            part.rows = read_files(track(exports, "Reading"), part.answers, report, part.repo.store)
        return [part]
    known = known_properties(repo.store)
    if not exports:
        stored = (name for name in known if repo.store.date_spans(prefix_of(name)))
        parts = [Part(name, repo, answers, Report()) for name in stored]
    else:
        files = split_files(exports, answers, report, repo.store, known)
        parts = [Part(name, repo, answers, Report()) for name in files]
        for part in track(parts, "Reading"):
            part.rows = read_files(files[part.name or ""], answers, part.report, part.repo.store)
        if nameless := next((part.rows for part in parts if not part.name), None):
            rows = counted(len(nameless), "row")
            report.ask(f"No property is named in {rows}, first on line {nameless[0].line}")
        parts = [part for part in parts if part.name and (part.rows or part.report.questions)]
    if not (parts or report.questions):
        raise Refusal("No property has any reservations")
    _share_answers(parts, answers)
    return parts


def gather(parts: Iterable[Part], report: Report) -> None:
    """Move what the parts have to say into the whole report, each line under its property."""
    for part in (part for part in parts if part.report is not report):
        own, before = part.report, f"{part.name}: "
        report.account += [framed("" if line[0] == " " else before, line) for line in own.account]
        report.warnings += [framed(before, line) for line in own.warnings]
        report.tables += [table for table in own.tables if table not in report.tables]
        asked = {
            (question.answer, question.key) for question in report.questions if question.answer
        }
        report.questions += [
            Finding(before + question, question.answer, question.key, question.choices)
            for question in own.questions
            if (question.answer, question.key) not in asked
        ]
        for said in (own.account, own.warnings, own.questions):
            said.clear()


def _share_answers(parts: Sequence[Part], said: Answers) -> None:
    """Keep from each part the answers about rooms and partners that only other properties have."""
    rooms = [set(map(plain, {row.product for row in part.rows or ()})) for part in parts]
    channels = [set(map(identity, {row.channel for row in part.rows or ()})) for part in parts]
    all_rooms, all_channels = set[str]().union(*rooms), set[str]().union(*channels)
    for part, own_rooms, own_channels in zip(parts, rooms, channels, strict=True):
        others = tuple(other.prefix for other in parts if other is not part)
        foreign = {
            name
            for name in (*said.capacities, *dict(said.aliases))
            if name.startswith(others) or plain(name) in all_rooms - own_rooms
        }
        absent = all_channels - own_channels
        part.answers = said.but(
            property=part.name,
            capacities={k: v for k, v in said.capacities.items() if k not in foreign},
            aliases=[pair for pair in said.aliases if pair[0] not in foreign],
            commissions={k: v for k, v in said.commissions.items() if identity(k) not in absent},
        ).unprefixed()
