"""`switchpoint import` of reservation files."""

import argparse
from contextlib import closing

from api_schemas.products import ProductPlace, channel_kinds
from service.base.errors import Refusal
from service.base.validation import validate
from service.cli.answers import add_reading_flags, named_channels
from service.cli.common import show, track, warn
from service.cli.files import Given
from service.files.cells import tidy
from service.hotel.exports.reading import of_product
from service.hotel.exports.records import Reservation


def add_flags(parser: argparse.ArgumentParser) -> None:
    """The flags for reservation files. A backup uses only --encoding of them."""
    parser.add_argument("--product", help="import only this one; names the rows that name none")
    parser.add_argument("--product-id", metavar="ID", help="store that product under this id")
    add_reading_flags(parser, "of the files' times (default: the product's, else UTC)")


def run(arguments: argparse.Namespace) -> None:
    """Store the bookings of the files as events."""
    from service.base.settings import load_settings
    from service.hotel.exports.importing import Importer
    from service.store.repository import Repository

    if arguments.product_id and not arguments.product:
        raise Refusal("--product-id needs --product, the name that the files use")
    kinds = channel_kinds(named_channels(arguments))
    with closing(Repository.open(load_settings())) as repo:
        given = Given(arguments, repo)
        rows, left_out = given.reservations(), list[Reservation]()
        if arguments.product:
            chosen = of_product(rows, arguments.product, warn)
            spellings = {row.product for row in chosen}
            rows, left_out = chosen, [row for row in rows if row.product not in spellings]
            place = validate(ProductPlace, {"id": arguments.product_id or tidy(arguments.product)})
            for row in rows:
                row.product = place.id
        importer = Importer(repo, kinds, arguments.timezone, warn)
        counts = importer.run(rows, left_out, lambda chunks: track(chunks, "Importing"))
        given.report.remember(repo.store)
    text = "Read {bookings} bookings: {accepted} new events; {duplicates} were there already."
    show(arguments, counts, text.format(**counts))
