"""What `import` stores of a hotel's files: their bookings, and no product."""

from collections.abc import Sequence

from api_schemas.products import Kind, Product, ProductPlace, channel_kinds
from api_schemas.setup import ChannelRead, ProductRead
from service.base.errors import Refusal
from service.base.messages import Track
from service.base.validation import validate
from service.files.answers import Answers
from service.files.listed import Listed
from service.files.report import Report
from service.hotel.exports.importing import Importer
from service.hotel.exports.reading import of_product
from service.hotel.exports.records import Reservation
from service.store.repository import Repository


class BookingsPlan:
    """All the rows or, if the answers name a product, that product's."""

    def __init__(
        self,
        repo: Repository,
        rows: Sequence[Reservation] | None,
        answers: Answers,
        report: Report,
        track: Track,
    ) -> None:
        self._rows, self._left_out, self._track = rows or [], list[Reservation](), track
        if answers.product:
            chosen = of_product(self._rows, answers.product, report.warnings.append)
            spellings = {row.product for row in chosen}
            self._left_out = [row for row in self._rows if row.product not in spellings]
            place = validate(ProductPlace, {"id": answers.product_id or answers.product})
            for row in chosen:
                row.product = place.id
            self._rows = chosen
        kinds: dict[str, Kind] = {n: k for n, k in answers.channels.items() if k != "block"}
        zone, warn = answers.timezone, report.warnings.append
        self._importer = Importer(repo, channel_kinds(kinds), zone, warn, None, answers.drop)
        self.bookings = len(self._rows)
        self.changed: dict[str, Product] = {}
        self.listed = Listed()
        self.refusal: Refusal | None = None

    def store_bookings(self) -> dict[str, int]:
        """Store them, and count what was new."""
        counts = self._importer.run(
            self._rows, self._left_out, lambda chunks: self._track(chunks, "Importing")
        )
        self.listed = self._importer.listed
        return counts

    def products(self) -> list[ProductRead]:
        return []

    def channels(self) -> list[ChannelRead]:
        return []
