"""What reading gives, and what the user can tell it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from service.reservations.dates import Order
from service.reservations.vocabulary import Column

SharedIds = Literal["rooms", "nights", "payments"]


@dataclass(slots=True)
class Reservation:
    """One stay. Times are as the file has them: naive ones are local; midnight is "that day"."""

    booking_id: str
    product: str
    channel: str
    booked_at: datetime
    check_in: int
    """The date's ordinal."""
    nights: int
    quantity: int
    cancelled_at: datetime | None
    """`booked_at` if the file says only that it is cancelled."""
    line: int
    amount: float | None = None
    """What the row costs, for all its rooms and nights. None if the file does not tell."""
    currency: str = ""
    """A code such as EUR, or the file's sign where that has several meanings, as $ has."""
    commission: float | None = None
    """The partner's share of `amount`, from 0 to 1."""
    partial: bool = False
    """Whether --where may have left out other rows of this id."""


@dataclass
class Hints:
    """What the user says about the files."""

    headings: dict[Column, str] = field(default_factory=dict)
    """An empty heading says that the files have no such column."""
    statuses: dict[str, bool] = field(default_factory=dict)
    order: Order | None = None
    encoding: str | None = None
    skip_bad_rows: bool = False
    where: dict[str, list[str]] = field(default_factory=dict)
    """Keep the rows that have, under each of these headings, one of its values."""
    shared_ids: SharedIds | None = None
    tell: Callable[[str], None] = lambda line: None
    """Takes the account of the read, a line at a time."""
