"""`switchpoint import` of reservation files."""

import argparse
from contextlib import closing

from service.base.errors import Refusal
from service.cli.answers import EACH_IN_FILE, add_drop, add_property, add_reading_flags
from service.cli.common import show, track
from service.cli.files import Given


def add_flags(parser: argparse.ArgumentParser) -> None:
    """The flags for reservation files. A backup uses only --encoding of them."""
    parser.add_argument("--product", help="import only this one; names the rows that name none")
    parser.add_argument("--product-id", metavar="ID", help="store that product under this id")
    add_drop(parser)
    add_property(parser, EACH_IN_FILE)
    add_reading_flags(parser, "of the files' times (default: the product's, else UTC)")


def run(arguments: argparse.Namespace) -> None:
    """Store the bookings of the files as events."""
    from service.base.settings import load_settings
    from service.hotel.bookings_only import BookingsPlan
    from service.setup.run import Files, Setup
    from service.store.repository import Repository

    if arguments.product_id and not arguments.product:
        raise Refusal("--product-id needs --product, the name that the files use")
    with closing(Repository.open(load_settings())) as repo:
        given = Given(arguments, repo)
        with given.telling():
            files = Files("hotel", given.exports)
            load = Setup(repo, files, given.answers, given.report, track, BookingsPlan)
            given.check_not_a_shops()
            given.store(load)
    text = "Read {bookings} bookings: {accepted} new events; {duplicates} were there already."
    show(arguments, dict(load.counts), text.format(**load.counts))
