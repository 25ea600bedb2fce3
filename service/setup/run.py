"""The one way through a setup: files and answers, then the fit, then the store, and a report."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import NamedTuple, Protocol

from api_schemas import setup
from api_schemas.products import Product
from api_schemas.setup import EXAMPLE, Business, ChannelRead, OpenQuestion, ProductRead, SetupReport
from service.base.errors import Refusal
from service.base.messages import Finding, Track, framed
from service.files.answers import Answers
from service.files.columns import without_collection
from service.files.report import Report
from service.files.tables import Export
from service.hotel.exports.records import Reservation
from service.hotel.exports.rows import missing_columns
from service.hotel.exports.vocabulary import VOCABULARY
from service.hotel.setup import HotelPlan
from service.setup.examples import REMOVED, remove_examples
from service.setup.parts import Part, gather, hotel_parts, only_part
from service.shop.setup import ShopPlan
from service.shop.shop import Shop
from service.shop.tables import ITEMS, kind_of
from service.store.repository import Repository


class Files(NamedTuple):
    """A hotel's reservations, or a shop's orders and items. For any that lack, the store serves."""

    business: Business
    exports: Sequence[Export]
    items: Export | None = None


class Plan(Protocol):
    """What a setup would store. Making a plan writes nothing."""

    bookings: int
    """How many were read."""
    changed: dict[str, Product]
    """The products to store, by id."""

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
    """Reads and fits when it is made, and writes nothing until `store` is called."""

    def __init__(
        self,
        repo: Repository,
        files: Files,
        answers: Answers,
        report: Report,
        track: Track,
        planner: HotelPlanner = HotelPlan,
    ) -> None:
        self._repo, self._business, self._report = repo, files.business, report
        self.plans: list[tuple[Part, Plan]] = []
        """One for each property. There is none if a hotel's files have left a question."""
        self.counts = Counter[str]()
        """Of the bookings and events, once they are stored."""
        if files.business == "shop":
            if answers.each_property:
                raise Refusal("A shop's files name no properties; set up one shop at a time")
            part = only_part(repo, answers, report)
            with without_collection():
                shop = Shop(part.repo, files.exports, files.items, part.answers, report, track)
                self.plans = [(part, ShopPlan(part.repo, shop, track))]
            return
        parts = hotel_parts(repo, files.exports, answers, report, track)
        gather(parts, report)
        for part in () if report.questions else parts:
            with _named(part, parts):
                plan = planner(part.repo, part.rows, part.answers, part.report, track)
            self.plans.append((part, plan))
        gather(parts, report)

    def store(self) -> None:
        """Store it all, unless a question is open.

        The bookings go first, since a product without them would advise as if nothing were sold.
        The products go last, all or none. A run that is cut off is completed by the next.
        """
        if self._report.questions:
            return
        parts = [part for part, _ in self.plans]
        for part, plan in self.plans:
            with _named(part, parts):
                self.counts.update(plan.store_bookings())
            part.report.remember(part.repo.store)
            part.repo.put_products(plan.changed)
        if self._report is not parts[0].report:
            self._report.remember(self._repo.store)
        gather(parts, self._report)
        is_real = not all(product["id"].startswith(EXAMPLE) for product in self._products())
        if is_real and remove_examples(self._repo):
            self._report.account.append(REMOVED)

    def wire(self) -> SetupReport:
        """The report in the form that the API gives."""
        report = self._report
        return SetupReport(
            business=self._business,
            stored=bool(self.counts),
            questions=list(map(_open_question, report.questions)),
            tables=report.tables,
            channels=self._channels(),
            products=self._products(),
            account=report.account,
            warnings=report.warnings,
            bookings=sum(plan.bookings for _, plan in self.plans),
            accepted=self.counts["accepted"],
        )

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
