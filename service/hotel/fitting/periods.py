"""The periods that are fitted or replayed: their limits, and their spelling."""

from datetime import date

MAX_DATES = 3660
MAX_BOOKED_NIGHTS = 20_000_000


def period_text(days: range) -> str:
    """The dates as FIRST:LAST."""
    return f"{date.fromordinal(days[0])}:{date.fromordinal(days[-1])}"
