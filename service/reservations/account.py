"""The account of a read: which heading served as which column, what was assumed, and the totals."""

from collections.abc import Sequence

from service.reservations.layout import Layout
from service.reservations.messages import counted, listing
from service.reservations.peaks import peak, peaks
from service.reservations.records import Reservation
from service.reservations.vocabulary import COLUMNS, Column


def describe_columns(layout: Layout) -> list[str]:
    """The headings that serve, and those that do not."""
    used = (f"{column} = {layout.heading(column)}" for column in COLUMNS if column in layout.places)
    unused = listing(map(layout.heading_at, layout.unused()), 200)
    return [f"columns: {', '.join(used)}", f"unused headings: {unused or 'none'}"]


def describe_assumptions(layout: Layout, rows: Sequence[Reservation], channel: str) -> list[str]:
    """What stands in for each column that the table lacks."""
    has, every = layout.places.keys(), f"all {counted(len(rows), 'booking')}"
    cancelled = sum(row.cancelled_at is not None for row in rows)
    assumed: list[tuple[Column, object, str]] = [
        ("booked_at", True, "the day of booking is the check-in less the lead time"),
        ("check_in", True, "each row is one night"),
        ("channel", True, f"{every} count as {channel!r}"),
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
    return [f"no {own} column: {text}" for own, holds, text in assumed if holds and own not in has]


def describe_totals(rows: Sequence[Reservation]) -> list[str]:
    """The stays, the room nights and the most rooms held on one night."""
    held = [row for row in rows if not row.cancelled_at]
    nights = sum(row.nights * row.quantity for row in held)
    totals = f"In all: {counted(len(held), 'stay')} of {counted(nights, 'room night')}"
    if priced := [row for row in held if row.amount is not None]:
        money = f"{sum(row.amount or 0 for row in priced):,.2f} {priced[0].currency}".strip()
        unpriced = len(held) - len(priced)
        totals += f", worth {money}" + f" without the {unpriced:,} that have no amount" * bool(
            unpriced
        )
    lines = [f"{totals}; {len(rows) - len(held):,} cancelled."]
    by_product = peaks(held)
    if most := peak(held) if len(by_product) > 1 else next(iter(by_product.values()), None):
        each = listing((f"{name!r} {own.rooms:,}" for name, own in sorted(by_product.items())), 20)
        lines.append(
            f"The most rooms held on one night: {most.rooms:,}, on {most.night}."
            + f" By product: {each}." * (len(by_product) > 1)
        )
    return lines
