"""One room type of an export, ready to be fitted and replayed."""

from collections import Counter
from collections.abc import Sequence
from zoneinfo import ZoneInfo

from api_schemas.fields import plain
from service.base.errors import Refusal
from service.base.messages import Warn, tally
from service.hotel.channels import Sorting
from service.hotel.exports.records import Reservation
from service.hotel.fitting.fit import Fit, Terms, fit_requests
from service.hotel.fitting.periods import period_text
from service.hotel.fitting.requests import OTHER, Requests
from solvers.exposure import OnSale


class RoomHistory:
    """The bookings of one product, with their channels sorted."""

    def __init__(
        self, rows: Sequence[Reservation], sorting: Sorting, zone: str, seed: int, warn: Warn
    ) -> None:
        self._warn = warn
        counts = Counter([row.channel for row in rows if not row.cancelled_at])
        if others := Counter({n: count for n, count in counts.items() if n in sorting.unsorted}):
            unsorted = f"{tally(others)}; --direct, --partner and --block NAME sort them"
            kinds = sorting.kinds()
            if len({kinds.get(plain(name)) for name in counts} - {None}) < 2:
                raise Refusal(f"Both direct and partner bookings are needed. Unsorted: {unsorted}")
            warn(f"bookings of other channels only hold rooms, and are left out: {unsorted}")
        self.requests = Requests.of(rows, sorting.numbers(), ZoneInfo(zone), seed)
        stays = self.requests[self.requests.stayed & (self.requests.channel != OTHER)]
        if 0 < (unpriced := len(stays) - (stays.amount >= 0).sum()) < len(stays):
            warn(
                f"{unpriced:,} of {len(stays):,} stays have no amount. They count at the mean rate "
                "of the others, and a rate or a sum of money is left out where most have none"
            )
        self.days = stays.days
        """From the first night booked to the last."""
        if not self.days:
            raise Refusal("Every booking of the product is cancelled")
        self.currency = next((row.currency for row in rows if row.currency), "")

    def fit(self, days: range, terms: Terms, on_sale: OnSale | None = None) -> Fit:
        """The product that these dates suggest."""
        if days.start < self.days.start - 31:
            self._warn(f"the stays run {period_text(self.days)}; earlier dates count as unbooked")
        return fit_requests(self.requests, days, terms, self._warn, on_sale)
