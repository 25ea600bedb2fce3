"""A reservation, as reading gives it."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal, get_args

from api_schemas.fields import plain
from service.store.identity import Record

SharedIds = Literal["rooms", "nights", "payments", "copies"]
SHARED_IDS: tuple[SharedIds, ...] = get_args(SharedIds)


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
    """Whether a selection may have left out other rows of this id."""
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
