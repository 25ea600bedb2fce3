"""What reading gives, and what the user can tell it."""

import shlex
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Literal, get_args

from api_schemas.fields import plain
from api_schemas.setup import Answers
from service.files.cells import letters
from service.files.dates import Order
from service.store.identity import Record

SharedIds = Literal["rooms", "nights", "payments", "copies"]
SHARED_IDS: tuple[SharedIds, ...] = get_args(SharedIds)
STATUSES: dict[str, bool | Literal["block"]] = {
    "confirmed": False,
    "cancelled": True,
    "block": "block",
}
"""The meanings of a status, as `Hints.statuses` holds them."""


@dataclass
class Export:
    """A file's bytes, with the product and channel of its rows if it has no column for them."""

    name: str
    data: bytes
    product: str = ""
    channel: str = ""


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
    other_id: str = ""
    """A second id in the file, under which it may have been stored."""

    @property
    def days(self) -> range:
        """The ordinals of its nights."""
        return range(self.check_in, self.check_in + self.nights)

    def record(self) -> Record:
        """The stay as `identity` compares it."""
        booked = self.booked_at.replace(tzinfo=self.booked_at.tzinfo or UTC).timestamp()
        stay = self.check_in, self.nights, self.quantity, not self.cancelled_at
        return Record(self.booking_id, plain(self.product), plain(self.channel), booked, *stay)


@dataclass
class Hints:
    """What the user says about the files."""

    headings: dict[str, str] = field(default_factory=dict)
    """An empty heading says that the files have no such column."""
    statuses: dict[str, bool | Literal["block"]] = field(default_factory=dict)
    """By the `letters` of a status: whether it frees the room, or else that it is a block."""
    order: Order | None = None
    encoding: str | None = None
    skip_bad_rows: bool = False
    where: dict[str, list[str]] = field(default_factory=dict)
    """Keep the rows that have, under each of these headings, one of its values."""
    shared_ids: SharedIds | None = None
    tell: Callable[[str], None] = field(default=lambda line: None, compare=False)
    """Takes the account of the read, a line at a time."""
    product: str = ""
    channel: str = ""
    """These two are for rows that name none. An `Export` may have its own."""

    @classmethod
    def of(cls, answers: Answers) -> "Hints":
        """The hints among the answers of an upload."""
        return cls(
            headings=dict(answers.columns),
            statuses={letters(name): STATUSES[own] for name, own in answers.statuses.items()},
            order=answers.order,
            encoding=answers.encoding,
            skip_bad_rows=answers.skip_bad_rows,
            where={heading: [value] for heading, value in answers.where.items()},
            shared_ids=answers.shared_ids,
        )

    def flags(self) -> list[str]:
        """The hints as the flags that would give them."""
        meanings = {value: name for name, value in STATUSES.items()}
        given = [
            *(("--column", f"{column}={heading}") for column, heading in self.headings.items()),
            *(("--status", f"{name}={meanings[own]}") for name, own in self.statuses.items()),
            *(("--where", f"{name}={value}") for name, own in self.where.items() for value in own),
            *[(f"--{self.order}-first",)] * bool(self.order),
            *[("--skip-bad-rows",)] * self.skip_bad_rows,
            ("--shared-ids", self.shared_ids or ""),
            ("--encoding", self.encoding or ""),
            ("--product", self.product),
            ("--channel", self.channel),
        ]
        return [shlex.join(flag) for flag in given if flag[-1]]
