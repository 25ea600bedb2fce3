"""`switchpoint fit` and `backtest`."""

import argparse
import json
from contextlib import closing
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, get_args
from zoneinfo import ZoneInfo

from api_schemas.fields import MAX_Q
from api_schemas.setup import Pace
from service.base.errors import Refusal
from service.base.messages import Finding
from service.cli import answers
from service.cli.common import Commands, add_command, check_destination, show, tell, track, warn
from service.cli.files import Given
from service.files.answers import Answers
from service.hotel.exports.peaks import peaks, warn_over_capacity
from service.hotel.exports.reading import of_product

if TYPE_CHECKING:
    from service.hotel.room import Room


def add_commands(commands: Commands) -> None:
    parser = add_command(commands, "fit", fit)
    add = parser.add_argument
    add("--product", required=True, help="the room type, as the files name it")
    add("--capacity", type=answers.whole(1, MAX_Q), required=True, help="units for each date")
    answers.add_flags(parser, needs_files=True)

    parser = add_command(commands, "backtest", backtest)
    add = parser.add_argument
    add("--product", help="only this room type; with files and --capacity, beside other policies")
    answers.add_capacities(parser)
    answers.add_flags(parser, needs_files=False)
    add(
        "--test",
        type=answers.period,
        metavar="FIRST:LAST",
        help="to replay; default: the last year",
    )
    add(
        "--acting",
        choices=get_args(Pace),
        help="how soon the advice is followed (default: daily; beside other policies, at-once)",
    )
    add("--plot", type=Path, metavar="FILE", help="draw the running gain: .png, .svg, .pdf")
    answers.add_property(parser)
    answers.add_shop_flags(parser)


def fit(arguments: argparse.Namespace) -> None:
    """Estimate a product from past reservations, and print it as PUT /products/{id} takes it."""
    from service.hotel.fitting.requests import period_text

    room, said = _one_room(arguments, arguments.capacity)
    days = _past(said.train or room.sold.days, room.on_sale, "training")
    fitted = room.fit(days, warn)
    document = fitted.under(room.terms.control).document()
    tell(f"Fitted on {len(days)} dates, {period_text(days)}. {fitted.account()}")
    lines = ",\n".join(f"  {json.dumps(key)}: {json.dumps(v)}" for key, v in document.items())
    show(arguments, document, f"{{\n{lines}\n}}")


def backtest(arguments: argparse.Namespace) -> None:
    """Estimate what the advice would have earned: fit on one period, and replay a later one."""
    from service.cli.plotting import new_figure

    if arguments.plot:
        check_destination(arguments.plot)
        new_figure("", 1)  # Without Matplotlib, refuse before any work.
    capacities = [units for name, units in arguments.capacity if not name]
    if arguments.product and arguments.files and capacities and not arguments.items:
        _compare_policies(arguments, capacities[-1])
    else:
        _estimate(arguments)


def _estimate(arguments: argparse.Namespace) -> None:
    """A whole hotel or shop, on the stored terms where no flag says otherwise."""
    from service.base.settings import load_settings
    from service.cli.backtest_report import describe_hotel, describe_shop, plot_hotel
    from service.decisions.advisor import Advisor
    from service.hotel.replay.estimate import estimate_hotel
    from service.hotel.terms import Hotel
    from service.shop.backtest import backtest_shop
    from service.shop.shop import Shop
    from service.store.repository import Repository

    with closing(Repository.open(settings := load_settings())) as repo:
        given = Given(arguments, repo)
        files, said = given.sorted_files(repo), given.answers
        own = repo.within(said.property)
        if files.business == "shop":
            with given.telling():
                shop = Shop(own, files.exports, files.items, said, given.report, track)
            result = backtest_shop(shop, Advisor(settings), track, said.seed)
            show(arguments, result, describe_shop(result))
            return
        hotel = Hotel(own, given.reservations() if files.exports else None, said)
    with given.telling():
        given.report.account += hotel.account()
    estimate = estimate_hotel(hotel, settings, track, arguments.acting or "daily")
    show(arguments, estimate, describe_hotel(estimate))
    if arguments.plot:
        plot_hotel(estimate, arguments.plot)


def _compare_policies(arguments: argparse.Namespace, capacity: int) -> None:
    """One room type under one control, on the flags alone."""
    from service._compat.replay import figures_by_night
    from service.base.settings import load_settings
    from service.cli.backtest_report import describe_policies, plot_policies, title
    from service.decisions.advisor import Advisor
    from service.hotel.fitting.requests import period_text
    from service.hotel.replay.replay import Replay

    acting: Pace = arguments.acting or "at-once"
    room, said = _one_room(arguments, capacity)
    train, test = _periods(room, said)
    if not len(room.sold.arriving(test)):
        raise Refusal(f"--test has no bookings; the stays run {period_text(room.sold.days)}")
    fitted = room.fit(train, warn)
    product, advise = fitted.under(room.terms.control), Advisor(load_settings())
    tell(fitted.account())

    replay = Replay(product, test, advise, acting)
    correction = replay.correction(room.requests)
    outcome = replay.run(correction.real(room.requests))
    how = {"control": product.control, "acting": acting, "changes": outcome.changes}
    report = figures_by_night(room, product, test, advise) if arguments.json else {}
    report |= {
        "train": period_text(train),
        "test": period_text(test),
        "dates": len(test),
        "product": product.document(),
        "demand_added": fitted.added(),
        "as_booked": outcome.summary(product.currency) | how,
    }
    if correction.binds:
        outcome = replay.estimate(room.requests, correction, said.seed, count=False)
        sold_out = {"sold_out_dates": outcome.sold_out}
        report["estimated"] = outcome.summary(product.currency) | sold_out
    heading = title(arguments.product, product)
    show(arguments, report, describe_policies(heading, report))
    if arguments.plot:
        plot_policies(outcome.earnings, heading, arguments.plot)


def _one_room(arguments: argparse.Namespace, capacity: int) -> "tuple[Room, Answers]":
    """The room type of --product, from the files and the flags alone."""
    from service.hotel.terms import Hotel

    given = Given(argparse.Namespace(**vars(arguments) | {"capacity": [("", capacity)]}))
    rows = given.reservations()
    own = of_product(rows, arguments.product, warn)
    warn_over_capacity(peaks(own), {arguments.product: capacity}, warn)
    hotel = Hotel(None, rows, given.answers.but(timezone=arguments.timezone or "UTC"))
    with given.telling():
        given.report.account += hotel.account()
        given.report.questions += hotel.questions()
    return hotel.rooms[0], given.answers


def _periods(room: "Room", said: Answers) -> tuple[range, range]:
    """Periods that are given stand up to today, since a quiet export may have no late booking."""
    from service.hotel.replay.estimate import periods

    over = range(room.sold.days.start, room.on_sale.toordinal())
    train, test = periods(over, said.train, said.test)
    on_sale = said.as_of or datetime.now(ZoneInfo(room.zone)).date()
    train, test = _past(train, on_sale, "training"), _past(test, on_sale, "test")
    if over.stop < max(train.stop, test.stop) - 7:
        text = f"the last booking is of {room.on_sale}, so later dates may still have been on sale"
        warn(Finding(text, "as_of"))
    return train, test


def _past(days: range, on_sale: date, which: str) -> range:
    """The dates that were over when the export was made."""
    over = range(days.start, min(days.stop, on_sale.toordinal()))
    since = f"still on sale on {on_sale} (--as-of gives the export's date)"
    if not over:
        raise Refusal(f"All the {which} dates were {since}")
    if len(over) < len(days):
        warn(f"{len(days) - len(over)} {which} dates are left out as {since}")
    return over
