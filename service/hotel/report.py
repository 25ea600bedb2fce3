"""What a setup read, asks and stored, as the routes answer it."""

from api_schemas.options import BLOCK, MAX_PARTNERS
from api_schemas.problems import FieldError
from api_schemas.setup import ChannelRead, Meaning, OpenQuestion, ProductRead, SetupReport
from service.base.errors import Invalid
from service.files.report import without_flags
from service.hotel.channels import identity
from service.hotel.exports.reading import Reading
from service.hotel.setup import HotelSetup, Outcome
from service.hotel.terms import Room


def hotel_report(reading: Reading | None, setup: HotelSetup | None) -> SetupReport:
    """There is no `setup` while the reading has questions, and no `reading` without files."""
    report = SetupReport(
        business="hotel",
        stored=False,
        questions=[question.wire() for question in reading.questions] if reading else [],
        tables=reading.tables if reading else [],
        channels=[],
        products=[],
        account=list(reading.account) if reading else [],
        warnings=list(reading.warnings) if reading else [],
        bookings=len(reading.rows) if reading else 0,
        accepted=0,
    )
    if not setup:
        return report
    spelled = {identity(name): name for name, _ in reversed(setup.hotel.channels.most_common())}
    report["questions"] += [
        _commission_question(name, spelled.get(identity(name), name)) for name in setup.unpriced
    ]
    report["channels"] = [
        _channel(name, count, setup.hotel.rooms)
        for name, count in setup.hotel.channels.most_common()
        if name != BLOCK
    ]
    report["products"] = [_product(outcome) for outcome in setup.outcomes]
    report["account"] += setup.account + [
        f"{outcome.room.id} keeps its earlier fit. {outcome.skipped}."
        for outcome in setup.outcomes
        if outcome.skipped and outcome.product
    ]
    report["warnings"] += setup.warnings
    if setup.counts:
        report["stored"], report["accepted"] = True, setup.counts["accepted"]
    return report


def for_owner(report: SetupReport) -> SetupReport:
    """The report without its advice on flags, which means nothing in a browser."""
    report["account"] = list(map(without_flags, report["account"]))
    report["warnings"] = list(map(without_flags, report["warnings"]))
    for question in report["questions"]:
        question["text"] = without_flags(question["text"])
    for product in report["products"]:
        product["skipped"] = product["skipped"] and without_flags(product["skipped"])
    return report


def refuse_questions(report: SetupReport) -> SetupReport:
    """The report, unless it has open questions. Each of those is charged to its answer."""
    errors = []
    for question in report["questions"]:
        path = ["answers", question["answer"], question["key"]] if question["answer"] else ["files"]
        field = ".".join(filter(None, path))
        errors.append(FieldError(field=field, rule="open_question", message=question["text"]))
    if errors:
        raise Invalid(errors)
    return report


def _commission_question(partner: str, channel: str) -> OpenQuestion:
    """The key is the partner's name as the list of channels has it."""
    text = f"What commission does {partner} take?"
    if not partner:
        text = (
            f"There are over {MAX_PARTNERS} partners, so they are advised as one. What commission "
            "do they usually take?"
        )
    return OpenQuestion(text=text, answer="commissions", key=channel, choices=[])


def _channel(name: str, bookings: int, rooms: list[Room]) -> ChannelRead:
    """As the first room type with such a booking has it."""
    room = next(r for r in rooms if any(row.channel == name for row in r.type.rows or r.rows))
    source = room.sorting.meanings.get(name)
    meaning: Meaning | None = "direct" if source == "direct" else "partner" if source else None
    if not source and name not in room.sorting.unsorted:
        meaning = "block"
    commission = room.sorting.commissions.get(source or "")
    return ChannelRead(name=name, bookings=bookings, meaning=meaning, commission=commission)


def _product(outcome: Outcome) -> ProductRead:
    room, product = outcome.room, outcome.product
    rate = product.r_h if product and product.r_h != 1 else None
    return ProductRead(
        id=room.id,
        bookings=room.stays,
        capacity=product.capacity if product else room.terms.capacity,
        guessed=room.guessed,
        new=not room.type.stored,
        rate=rate,
        currency=product.currency if product else None,
        skipped=None if product else outcome.skipped or None,
    )
