"""The one way through a load: files and answers, then the fit, a draft, the store, and a report."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple, Protocol, TypeGuard
from uuid import uuid4

from api_schemas import setup
from api_schemas.loads import Load
from api_schemas.products import Product
from api_schemas.setup import (
    EXAMPLE,
    Business,
    ChannelRead,
    Doubt,
    OpenQuestion,
    ProductRead,
    SetupReport,
)
from service.base.errors import Refusal
from service.base.messages import Finding, Track, framed
from service.files.answers import Answers
from service.files.columns import without_collection
from service.files.listed import Listed
from service.files.report import Report
from service.files.tables import Export
from service.hotel.exports.records import Reservation
from service.hotel.exports.rows import missing_columns
from service.hotel.exports.vocabulary import VOCABULARY
from service.hotel.setup import HotelPlan
from service.setup.erasing import REMOVED, remove_examples
from service.setup.impact import Assessment, Impact
from service.setup.loads import History, Record
from service.setup.parts import Part, gather, hotel_parts, only_part
from service.setup.rereading import as_recorded, digest_of, replace_earlier
from service.shop.setup import ShopPlan
from service.shop.shop import Shop
from service.shop.tables import ITEMS, kind_of
from service.store.base import Overtaken
from service.store.draft import Draft
from service.store.repository import Repository

_MOST_TRIES, _MOST_LISTED = 50, 1000


class Files(NamedTuple):
    """A hotel's reservations, or a shop's orders and items. For any that lack, the store serves."""

    business: Business
    exports: Sequence[Export]
    items: Export | None = None

    def every(self) -> list[Export]:
        """The exports, and then any list of items."""
        return [file for file in (*self.exports, self.items) if file]


class Plan(Protocol):
    """What a setup would store. Its repository is a draft's, so nothing is written yet."""

    bookings: int
    """How many were read."""
    changed: dict[str, Product]
    """The products to store, by id."""
    listed: Listed
    """What the files list, once `store_bookings` has run."""
    refusal: Refusal | None
    """Why storing it would bring no advice and no news, if so."""

    def store_bookings(self) -> dict[str, int]:
        """Store the bookings, and count the new events as `accepted`."""

    def products(self) -> list[ProductRead]:
        """The products, for the report."""

    def channels(self) -> list[ChannelRead]:
        """The channels, for the report."""


HotelPlanner = Callable[[Repository, Sequence[Reservation] | None, Answers, Report, Track], Plan]


def sort_files(
    repo: Repository, exports: Sequence[Export], items: Export | None, answers: Answers
) -> Files:
    """Tell a shop's files from a hotel's: by their headings or, failing that, by the store."""
    if items:
        return Files("shop", exports, items)
    kinds = []
    for place, export in enumerate(exports):
        if _has_stays(export, answers):
            return Files("hotel", exports)
        kinds.append(kind_of(export, answers.encoding))
        if place and kinds[-1] is not ITEMS:  # Many open workbooks would fill the memory.
            export.close()
    if not (any(kinds) or _holds_only_items(repo.within(answers.property))):
        return Files("hotel", exports)
    lists = [export for export, kind in zip(exports, kinds, strict=True) if kind is ITEMS]
    if lists[1:]:
        raise Refusal(f"{lists[0].name} and {lists[1].name} are both lists of items; give one")
    orders = [export for export, kind in zip(exports, kinds, strict=True) if kind is not ITEMS]
    return Files("shop", orders, lists[0] if lists else None)


class Setup:
    """Reads, fits and drafts a load when it is made, and writes nothing until `store` is called."""

    def __init__(
        self,
        repo: Repository,
        files: Files,
        answers: Answers,
        report: Report,
        track: Track,
        planner: HotelPlanner = HotelPlan,
    ) -> None:
        self._repo, self._files, self._given, self._report = repo, files, answers, report
        self._track, self._planner = track, planner
        self.load: Load | None = None
        """Once it is stored, unless it is an example's."""
        self._is_stored = False
        self._prepare()

    def store(self) -> None:
        """Store it all, unless a question is open. If another load came first, start anew."""
        for _ in range(_MOST_TRIES):
            if self._refusal:
                raise self._refusal
            if self._report.questions:
                return
            with suppress(Overtaken), without_collection():
                self._commit()
                self._is_stored = True
                return
            self._report.clear()
            self._prepare()
        raise Overtaken

    def wire(self) -> SetupReport:
        """The report in the form that the API gives."""
        report, impact = self._report, self.impact
        refused = [Finding(self._refusal.args[0])] if self._refusal else []
        return SetupReport(
            business=self._files.business,
            stored=self._is_stored,
            questions=list(map(_open_question, report.questions + refused)),
            tables=report.tables,
            channels=self._channels(),
            products=self._products(),
            account=report.account,
            warnings=report.warnings,
            bookings=sum(plan.bookings for _, plan in self.plans),
            accepted=self.counts["accepted"] * self._is_stored,
            changes=impact.changes(),
            overbooked=impact.overbooked[:_MOST_LISTED],
            doubts=impact.doubts + list(map(_double, filter(_is_double, report.warnings))),
            load=self.load and self.load["id"],
        )

    def _prepare(self) -> None:
        """`_undone` is the store without the reading that this replaces. `_draft` is the load."""
        self.plans: list[tuple[Part, Plan]] = []
        """One for each property. There is none if a hotel's files have left a question."""
        self.counts, self.impact = Counter[str](), Impact()
        self._refusal: Refusal | None = None
        self._undone = Draft(self._repo.store)
        self._history, self._draft = History(self._undone), Draft(self._undone)
        self._digest, fits = digest_of(self._files.every()), self._planner is HotelPlan
        self._answers, self.impact.doubts = replace_earlier(
            self._history, self._digest, self._given, fits, self._report
        )
        parts = self._plan(Repository(self._draft), self._answers)
        if not self._report.questions and all(plan.refusal for _, plan in self.plans):
            self._refusal = self.plans[0][1].refusal
        elif not self._report.questions:
            with without_collection():
                for part, plan in self.plans:
                    with _named(part, parts):
                        self._draft_part(part, plan)
            if self._report is not parts[0].report:
                self._report.remember(self._draft)
            gather(parts, self._report)

    def _plan(self, repo: Repository, answers: Answers) -> list[Part]:
        files, report, track = self._files, self._report, self._track
        if files.business == "shop":
            if answers.each_property:
                raise Refusal("A shop's files name no properties; set up one shop at a time")
            part = only_part(repo, answers, report)
            with without_collection():
                shop = Shop(part.repo, files.exports, files.items, part.answers, report, track)
                self.plans = [(part, ShopPlan(part.repo, shop))]
            return [part]
        parts = hotel_parts(repo, files.exports, answers, report, track)
        gather(parts, report)
        for part in () if report.questions else parts:
            with _named(part, parts):
                plan = self._planner(part.repo, part.rows, part.answers, part.report, track)
            self.plans.append((part, plan))
        gather(parts, report)
        return parts

    def _draft_part(self, part: Part, plan: Plan) -> None:
        self.counts.update(plan.store_bookings())
        part.report.remember(part.repo.store)
        part.repo.put_products(plan.changed)
        assessment = Assessment(part.repo, part.draft.edit.added, plan.listed)
        assessment.add_to(self.impact, part.prefix, self._files.business)
        self.impact.names.update(part.prefix + key for key in plan.changed)
        part.draft.behind.write(part.draft.edit)

    def _commit(self) -> None:
        """An example is no load, and goes when a real one comes."""
        names, own, record = [p["id"] for p in self._products()], self._draft.edit, None
        if not any(name.startswith(EXAMPLE) for name in names):
            self._history.add(record := self._record(), self.impact.names, self._undone, own)
        self._undone.write(own)
        if record and names and remove_examples(self._undone):
            self._report.account.append(REMOVED)
        for history in self._track([self._history], "Storing"):
            history.commit()
        self.load = record.load if record else None

    def _record(self) -> Record:
        files, properties = self._files, [part.name or "" for part, _ in self.plans]
        load = Load(
            id=uuid4().hex[:8],
            at=datetime.now(UTC),
            files=[Path(file.name).name for file in files.every()],
            business=files.business,
            of=list(filter(None, properties)),
            bookings=sum(plan.bookings for _, plan in self.plans),
            changes=self.impact.changes(),
            products=sum(len(plan.changed) for _, plan in self.plans),
            finished=True,
        )
        answers = as_recorded(self._answers)
        return Record(load=load, properties=properties, digest=self._digest, answers=answers)

    def _products(self) -> list[ProductRead]:
        return [
            {**product, "id": part.prefix + product["id"]}
            for part, plan in self.plans
            for product in plan.products()
        ]

    def _channels(self) -> list[ChannelRead]:
        """Each as the first property with such a booking has it."""
        channels: dict[str, ChannelRead] = {}
        for channel in (channel for _, plan in self.plans for channel in plan.channels()):
            if (first := channels.setdefault(channel["name"], channel)) is not channel:
                first["bookings"] += channel["bookings"]
        return sorted(channels.values(), key=lambda channel: -channel["bookings"])


@contextmanager
def _named(part: Part, parts: Sequence[Part]) -> Iterator[None]:
    """Among several properties, have a refusal say whose it is."""
    try:
        yield
    except Refusal as refusal:
        if parts[1:]:
            refusal.args = framed(f"{part.name}: ", refusal.args[0]), *refusal.args[1:]
        raise


def _is_double(warning: str) -> TypeGuard[Finding]:
    return isinstance(warning, Finding) and warning.answer == "drop"


def _double(warning: Finding) -> Doubt:
    return Doubt(kind="double", text=warning, drop=warning.choices[0])


def _open_question(question: Finding) -> OpenQuestion:
    """A form can settle a question only by one of its fields and, in a map, only by a key."""
    answer = question.answer if question.answer in setup.Answers.model_fields else None
    if answer and question.key is None and isinstance(getattr(setup.Answers(), answer), dict):
        answer = None
    choices = list(question.choices)
    result = OpenQuestion(text=question, answer=answer, key=question.key, choices=choices)
    if question.otherwise:
        result["otherwise"] = question.otherwise
    return result


def _has_stays(export: Export, answers: Answers) -> bool:
    with suppress(Refusal):
        tables = export.tables(VOCABULARY, answers.columns, answers.encoding)
        return not all(map(missing_columns, tables))
    return False


def _holds_only_items(repo: Repository) -> bool:
    own = [product for key, product in repo.products().items() if not key.startswith(EXAMPLE)]
    return bool(own) and all(product.closes_on for product in own)
