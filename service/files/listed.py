"""What some files list, in the store's own names, whether or not the store has it already."""

from dataclasses import dataclass, field
from datetime import datetime


@dataclass
class Listed:
    """A load is held against the stored bookings by this."""

    products: set[str] = field(default_factory=set)
    channels: set[str] = field(default_factory=set)
    bookings: set[str] = field(default_factory=set)
    arrivals: range = range(0)
    """From the first date of arrival to the last, as ordinals."""
    latest: datetime | None = None
    """The last time of booking or cancelling. None if they list nothing."""
