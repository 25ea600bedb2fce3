"""`switchpoint fit` and `backtest`."""

import argparse
import json
from contextlib import closing
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args
from zoneinfo import ZoneInfo

from api_schemas.fields import MAX_Q
from api_schemas.products import Product
from api_schemas.setup import Pace
from service.base.errors import Refusal
from service.cli import answers as terms
from service.cli import files as exports
from service.cli import shop as items
from service.cli.common import Commands, add_command, check_destination, show, tell, track, warn
from service.hotel.exports.reading import of_product

if TYPE_CHECKING:
    from service.base.settings import Settings
    from service.decisions.advisor import Advisor
    from service.store.repository import Repository


def add_commands(commands: Commands) -> None:
    parser = add_command(commands, "fit", fit)
    add = parser.add_argument
    add("--product", required=True, help="the room type, as the files name it")
    add("--capacity", type=terms.whole(1, MAX_Q), required=True, help="units for each date")
    terms.add_flags(parser, needs_files=True)

    parser = add_command(commands, "backtest", backtest)
    add = parser.add_argument
    add("--product", help="only this room type; with files and --capacity, beside other policies")
    terms.add_capacities(parser)
    terms.add_flags(parser, needs_files=False)
    add("--test", type=terms.period, metavar="FIRST:LAST", help="to replay; default: the last year")
    add(
        "--acting",
        choices=get_args(Pace),
        help="how soon the advice is followed (default: daily; beside other policies, at-once)",
    )
    add("--plot", type=Path, metavar="FILE", help="draw the running gain: .png, .svg, .pdf")
    items.add_flags(parser)


def fit(arguments: argparse.Namespace) -> None:
    """Estimate a product from past reservations, and print it as PUT /products/{id} takes it."""
    from service.hotel.fitting.periods import period_text

    files = _Files(arguments, arguments.capacity)
    days = _past(arguments.train or files.room.days, files.on_sale, "training")
    fitted = files.room.fit(days, files.terms)
    tell(f"Fitted on {len(days)} dates, {period_text(days)}. {fitted.account()}")
    document = fitted.product.document()
    lines = ",\n".join(f"  {json.dumps(key)}: {json.dumps(v)}" for key, v in document.items())
    show(arguments, document, f"{{\n{lines}\n}}")


def backtest(arguments: argparse.Namespace) -> None:
    """Estimate what the advice would have earned: fit on one period, and replay a later one."""
    from service.base.settings import load_settings
    from service.cli.plotting import new_figure
    from service.store.repository import Repository

    if arguments.plot:
        check_destination(arguments.plot)
        new_figure("", 1)  # Without Matplotlib, refuse before any work.
    capacities = [units for name, units in arguments.capacity if not name]
    if arguments.product and arguments.files and capacities and not arguments.items:
        _compare_policies(arguments, capacities[-1])
        return
    settings = load_settings()
    with closing(Repository.open(settings)) as repo:
        if shop := items.files_of_shop(arguments, repo):
            items.backtest(arguments, repo, shop)
        else:
            _estimate_hotel(arguments, repo, settings)


def _estimate_hotel(
    arguments: argparse.Namespace, repo: "Repository", settings: "Settings"
) -> None:
    """Every control, on the stored terms where no flag says otherwise."""
    from service.cli.backtest_report import describe_hotel, plot_hotel
    from service.hotel.replay.estimate import estimate_hotel
    from service.hotel.terms import Hotel

    said = terms.choices(arguments)
    rows = exports.read(arguments, repo.store).rows if arguments.files else None
    hotel = Hotel(repo, rows, said)
    for line in hotel.account():
        tell(line)
    estimate = estimate_hotel(hotel, settings, track, arguments.acting or "daily", arguments.test)
    show(arguments, estimate, describe_hotel(estimate))
    if arguments.plot:
        plot_hotel(estimate, arguments.plot)


def _compare_policies(arguments: argparse.Namespace, capacity: int) -> None:
    """One room type under one control, on the flags alone."""
    from service.base.settings import load_settings
    from service.cli.backtest_report import describe, title
    from service.decisions.advisor import Advisor
    from service.hotel.fitting.periods import period_text
    from service.hotel.fitting.requests import OTHER
    from service.hotel.replay.replay import AsBooked

    acting: Pace = arguments.acting or "at-once"
    files = _Files(arguments, capacity)
    train, test = _periods(arguments, files)
    requests = files.room.requests
    if not (tested := requests.arriving(test)).stayed[tested.channel != OTHER].any():
        raise Refusal(f"--test has no bookings; the stays run {period_text(files.room.days)}")
    fitted = files.room.fit(train, files.terms)
    tell(fitted.account())
    product, advise = fitted.product, Advisor(load_settings())

    replay = AsBooked(product, test, advise, acting)
    correction = replay.correction(requests)
    if correction.what_if:  # The capacity is not the real one, so it is for these channels alone.
        requests = requests[requests.channel != OTHER]
    outcome = replay.run(requests)
    how = {"control": product.control, "acting": acting, "changes": outcome.changes}
    report = files.by_night(product, test, advise) | {
        "train": period_text(train),
        "test": period_text(test),
        "dates": len(test),
        "product": product.document(),
        "demand_added": fitted.added(),
        "as_booked": outcome.summary(product.currency) | how,
    }
    if correction.binds:
        outcome = replay.estimate(requests, correction, arguments.seed)
        sold_out = {"sold_out_dates": correction.sold_out}
        report["estimated"] = outcome.summary(product.currency) | sold_out
    heading = title(arguments.product, product)
    show(arguments, report, describe(heading, report))
    if arguments.plot:
        (outcome.money or outcome.margins).plot(heading, arguments.plot)


class _Files:
    """The files, read for one product."""

    def __init__(self, arguments: argparse.Namespace, capacity: int) -> None:
        from service.hotel.channels import Sorter
        from service.hotel.exports.peaks import peaks, warn_over_capacity
        from service.hotel.exports.sense import booked_after_stays
        from service.hotel.fitting.fit import Terms
        from service.hotel.fitting.room import RoomHistory
        from service.hotel.terms import first_on_sale

        named, zone = terms.named_channels(arguments), arguments.timezone or "UTC"
        commissions = terms.named_values("--commission", arguments.commission)
        self.all_rows = exports.read(arguments).rows
        self.on_sale = arguments.as_of or first_on_sale(self.all_rows, zone)
        """The first date that was not over when the export was made."""
        self._rows, self._seed = of_product(self.all_rows, arguments.product, warn), arguments.seed
        if cause := booked_after_stays(self._rows):
            raise Refusal(cause)
        warn_over_capacity(peaks(self._rows), {arguments.product: capacity}, warn)
        sorter = Sorter(self.all_rows)
        sorter.check(commissions)
        self._sorting = sorting = sorter.sort(named, commissions)
        sorting.check()
        for line in sorting.account():
            tell(line)
        self.room = RoomHistory(self._rows, sorting, zone, arguments.seed, warn)
        self.terms = Terms(
            capacity=capacity,
            commission=sorting.commissions,
            horizon_days=arguments.horizon_days or Terms.horizon_days,
            timezone=zone,
            channels=sorting.channels(named),
            control=arguments.control or "nights",
            currency=self.room.currency,
        )

    def by_night(self, product: Product, days: range, advise: "Advisor") -> dict[str, Any]:
        """The figures of a replay that sells each night by itself."""
        from service._compat.demand import History
        from service._compat.replay import Replay, blended
        from service.hotel.replay.earnings import Backtest

        rows = [row for row in self._rows if row.channel in self._sorting.meanings]
        history = History(rows, self._sorting.kinds(), ZoneInfo(product.timezone), warn)
        dates = history.demand(days, self._seed)
        return Backtest.run(Replay(*blended(product), advise), dates, track).summary()


def _periods(arguments: argparse.Namespace, files: _Files) -> tuple[range, range]:
    """Periods that are given stand up to today, since a quiet export may have no late booking."""
    from service.hotel.replay.estimate import periods

    over = range(files.room.days.start, files.on_sale.toordinal())
    train, test = periods(over, arguments.train, arguments.test)
    on_sale = arguments.as_of or datetime.now(ZoneInfo(files.terms.timezone)).date()
    train, test = _past(train, on_sale, "training"), _past(test, on_sale, "test")
    if over.stop < max(train.stop, test.stop) - 7:
        last = files.on_sale
        warn(f"the last booking is of {last}; if later dates were still on sale, see --as-of")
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
