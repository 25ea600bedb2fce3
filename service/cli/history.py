"""`switchpoint fit` and `backtest`."""

import argparse
import json
import sys
from collections.abc import Callable
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any
from zoneinfo import ZoneInfo

from api_schemas.fields import FIRST_DAY, LAST_DAY, MAX_Q
from api_schemas.products import MAX_HORIZON_DAYS, Product, channel_kinds
from service.cli import exports
from service.cli.common import Commands, add_command, check_destination, show, table, track, warn
from service.errors import Refusal
from service.reservations.files import of_product, read_exports

if TYPE_CHECKING:
    from service.history.demand import History
    from service.history.replay import Advisor


def add_commands(commands: Commands) -> None:
    for run in (fit, backtest):
        parser = add_command(commands, run.__name__, run)
        add = parser.add_argument
        add("files", nargs="+", metavar="FILE", help="a reservation export: CSV or Excel")
        add("--product", required=True, help="the room type, as the files name it")
        add("--capacity", type=_whole(1, MAX_Q), required=True, help="units for each date")
        add("--commission", type=_share, required=True, help="the partner's: 0.18 or 18%%")
        add(
            "--train", type=_period, required=run is backtest, metavar="FIRST:LAST",
            help="the dates of stay to fit on" + ("; default: all past ones" if run is fit else ""),
        )  # fmt: skip
        if run is backtest:
            add("--test", type=_period, required=True, metavar="FIRST:LAST", help="those to replay")
            add("--plot", type=Path, metavar="FILE", help="draw the running gain: .png, .svg, .pdf")
        add("--as-of", type=_date, metavar="DATE", help="when the export was made")
        add(
            "--horizon-days", type=_whole(1, MAX_HORIZON_DAYS), default=365, metavar="N",
            help="how long a date is on sale (default: 365)",
        )  # fmt: skip
        add(
            "--seed", type=_whole(0, 2**53), default=0, metavar="N",
            help="orders the bookings that have no time of day (default: 0)",
        )  # fmt: skip
        exports.add_reading_flags(parser, "of the product and the files' times (default: UTC)")


def fit(arguments: argparse.Namespace) -> None:
    """Estimate a product from past reservations, and print it as PUT /products/{id} takes it."""
    from service.history.demand import period_text

    history, last_booked = _read(arguments)
    # The export may have been made right after its last booking.
    on_sale = (arguments.as_of or min(_today(arguments), last_booked)).toordinal()
    days = _past(arguments.train or history.days, on_sale, "training")
    product, _ = _fit(arguments, history, days)
    print(f"Fitted on {len(days)} dates, {period_text(days)}.", file=sys.stderr)
    document = product.document()
    lines = ",\n".join(f"  {json.dumps(key)}: {json.dumps(v)}" for key, v in document.items())
    show(arguments, document, f"{{\n{lines}\n}}")


def backtest(arguments: argparse.Namespace) -> None:
    """Fit on one period, and replay another under Switchpoint's advice and four other policies."""
    from service.history.backtest import Backtest
    from service.history.demand import period_text
    from service.history.replay import Replay
    from service.plotting import new_figure

    train, test = arguments.train, arguments.test
    if train.start < test.stop and test.start < train.stop:
        raise Refusal("--train and --test overlap, so the fit would see the dates that test it")
    if arguments.plot:
        check_destination(arguments.plot)
        new_figure("", 1)  # Without Matplotlib, refuse before any work.
    history, last_booked = _read(arguments)
    on_sale = (arguments.as_of or _today(arguments)).toordinal()
    train, test = _past(train, on_sale, "training"), _past(test, on_sale, "test")
    if not arguments.as_of and last_booked.toordinal() < max(train.stop, test.stop) - 7:
        warn(
            f"the last booking is of {last_booked}; if later dates were still on sale, see --as-of"
        )
    dates = history.demand(test, arguments.seed)
    if not any(len(demand.times) for demand in dates):
        raise Refusal(f"--test has no bookings; the stays run {period_text(history.days)}")
    product, advise = _fit(arguments, history, train)
    result = Backtest.run(Replay(product, arguments.commission, advise), dates, track)
    report = result.summary() | {
        "train": period_text(train),
        "test": period_text(test),
        "dates": len(test),
        "product": product.document(),
    }
    title = f"{arguments.product}: {product.capacity} units, {arguments.commission:.0%} commission"
    show(arguments, report, f"{title}\n{_describe(report)}")
    if arguments.plot:
        result.plot(title, arguments.plot)


def _read(arguments: argparse.Namespace) -> tuple["History", date]:
    from service.history.demand import History

    kinds = channel_kinds(exports.named_channels(arguments))
    rows = read_exports(exports.exports(arguments), exports.hints(arguments), warn)
    history = History(of_product(rows, arguments.product, warn), kinds, _zone(arguments), warn)
    return history, max(row.booked_at.date() for row in rows)


def _fit(
    arguments: argparse.Namespace, history: "History", days: range
) -> tuple[Product, "Advisor"]:
    from service.history import fit
    from service.history.demand import period_text
    from service.history.replay import Advisor
    from service.settings import load_settings

    if days.start < history.days.start - 31:
        warn(f"the stays run {period_text(history.days)}; earlier dates count as unbooked")
    advise = Advisor(load_settings())
    terms = fit.Terms(
        arguments.capacity, arguments.commission, arguments.horizon_days, _zone(arguments).key,
        exports.named_channels(arguments),
    )  # fmt: skip
    return fit.fit(history.demand(days, arguments.seed), terms, advise, warn, track), advise


def _zone(arguments: argparse.Namespace) -> ZoneInfo:
    return ZoneInfo(arguments.timezone or "UTC")


def _today(arguments: argparse.Namespace) -> date:
    return datetime.now(_zone(arguments)).date()


def _past(days: range, on_sale: int, which: str) -> range:
    past = range(days.start, min(days.stop, on_sale))
    since = f"still on sale on {date.fromordinal(on_sale)} (--as-of gives the export's date)"
    if not past:
        raise Refusal(f"All the {which} dates were {since}")
    if len(past) < len(days):
        warn(f"{len(days) - len(past)} {which} dates are left out as {since}")
    return past


def _describe(report: dict[str, Any]) -> str:
    from service.history.backtest import POLICIES

    rows = [("policy", "revenue", "of hindsight", "gain over always open", "95% interval")]
    base = report["revenue"]["always_open"]
    for name, revenue in sorted(report["revenue"].items(), key=lambda item: -item[1]):
        gain = report["gain_over_always_open"].get(name, {})
        interval = gain.get("interval_95")
        rows.append(
            (
                POLICIES[name],
                f"{revenue:,.1f}",
                f"{report['share_of_hindsight'][name]:.1%}",
                f"{gain['total']:+,.1f} ({gain['total'] / base:+.1%})" if gain else "",
                "{:+,.1f} to {:+,.1f}".format(*interval) if interval else "",
            )
        )
    return (
        f"Fitted on {report['train']}, replayed on {report['test']}.\n\n{table(rows)}\n\n"
        f"Revenue is in direct margins, summed over {report['dates']} dates."
    )


def _whole(least: int, most: int) -> Callable[[str], int]:
    def read(word: str) -> int:
        if not (word.isdecimal() and least <= int(word) <= most):
            raise argparse.ArgumentTypeError(f"should be a whole number from {least} to {most}")
        return int(word)

    return read


def _share(word: str) -> float:
    try:
        share = float(word.removesuffix("%").replace(",", ".")) / (100 if "%" in word else 1)
    except ValueError:
        share = 0
    if not 0.001 <= share <= 0.999:
        raise argparse.ArgumentTypeError("should lie between 0.001 and 0.999, as 0.18 or 18% does")
    return share


def _date(word: str) -> date:
    try:
        if FIRST_DAY <= (day := date.fromisoformat(word)) <= LAST_DAY:
            return day
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{word!r} is not a date such as 2025-09-01")


def _period(word: str) -> range:
    first, colon, last = word.partition(":")
    if not colon or _date(last) < _date(first):
        raise argparse.ArgumentTypeError("should run forwards, as 2025-09-01:2026-08-31 does")
    return range(_date(first).toordinal(), _date(last).toordinal() + 1)
