"""The account of a read: what was assumed, and the totals."""

from collections.abc import Sequence

from service.base.messages import Finding, counted, listing
from service.files.answers import Answers
from service.files.columns import Columns
from service.hotel.exports.peaks import peak, peaks
from service.hotel.exports.records import Reservation


def describe_assumptions(columns: Columns, rows: Sequence[Reservation], answers: Answers) -> None:
    """Tell what stands in for each column that the table lacks."""
    has, every = columns.layout.places.keys(), f"all {counted(len(rows), 'booking')}"
    cancelled = sum(row.cancelled_at is not None for row in rows)
    assumed: list[tuple[str, object, str]] = [
        ("booked_at", True, "the day of booking is the check-in less the lead time"),
        ("check_in", True, "each row is one night"),
        ("channel", True, f"{every} count as {answers.channel!r}"),
        ("status", not has & {"cancelled", "cancelled_at"}, f"{every} count as confirmed"),
        (
            "status",
            "cancelled_at" in has and "cancelled" not in has,
            "bookings with no date of cancelling count as confirmed",
        ),
        (
            "cancelled_at",
            cancelled and "status_date" not in has,
            f"the {cancelled:,} cancelled never held a room",
        ),
        (
            "cancelled_at",
            cancelled and "status_date" in has,
            "a cancelled booking held its room until the date of its status",
        ),
        ("quantity", True, "a row is one room" + ", unless it lists several" * ("room" in has)),
        ("amount", "rate" in has, "a stay costs its rate for each room and night"),
        ("amount", "rate" not in has, "money is left out"),
    ]
    report = columns.report
    report.account += [
        f"no {c} column: {text}" for c, holds, text in assumed if holds and c not in has
    ]
    if columns.table.is_guessed:
        report.account.append(Finding("not UTF-8: read as Windows-1252", "encoding"))
    if "product" not in has and answers.product:
        report.warnings.append(
            f"{columns.table.name} has no column for product, "
            f"so every row counts as {answers.product!r}"
        )


def describe_totals(rows: Sequence[Reservation]) -> list[str]:
    """The totals, and the most rooms held on one night."""
    held, by_product = [row for row in rows if not row.cancelled_at], peaks(rows)
    nights = sum(row.nights * row.quantity for row in held)
    text = f"In all: {counted(len(held), 'stay')} of {counted(nights, 'room night')}"
    if priced := [row for row in held if row.amount is not None]:
        amount, unpriced = sum(row.amount or 0 for row in priced), len(held) - len(priced)
        text += f", worth {amount:,.2f} {priced[0].currency}".rstrip()
        text += f" without the {unpriced:,} that have no amount" * bool(unpriced)
    lines = [f"{text}; {len(rows) - len(held):,} cancelled."]
    if most := peak(rows) if len(by_product) > 1 else next(iter(by_product.values()), None):
        each = listing((f"{name!r} {own.rooms:,}" for name, own in sorted(by_product.items())), 20)
        lines.append(
            f"The most rooms held on one night: {most.rooms:,}, on {most.night}."
            + f" By product: {each}." * (len(by_product) > 1)
        )
    return lines
