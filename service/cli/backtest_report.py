"""The report of a backtest, for people."""

from textwrap import fill
from typing import Any

from api_schemas.products import Product
from service.cli.common import table
from service.history.backtest import POLICIES
from service.history.replay import blended

_WIDTH = 100


def title(name: str, product: Product) -> str:
    """What was replayed."""
    rates = [f"{p.name} {100 * p.commission:.3g}%" for p in product.partners or ()]
    commission = ", ".join(rates) or f"{100 * blended(product)[1]:.3g}% commission"
    return f"{name}: {product.capacity} units, {commission}"


def describe(report: dict[str, Any]) -> str:
    """The replay as booked, any estimate, and last the replay by the night."""
    booked, estimate = report["as_booked"], report.get("estimated")
    changes = f"{booked['changes']:,} changes, {booked['changes'] / report['dates']:.1f} a date"
    parts = [
        f"Fitted on {report['train']}, replayed on {report['test']}.",
        f"As booked: whole stays and their cancellations, under {booked['control'][:-1]} control, "
        f"acting {booked['acting'].replace('-', ' ')}.",
        _table(booked),
        _text(f"The advice asked for {changes}. {_money(booked)}"),
    ]
    if estimate:
        parts += [
            _text(
                f"{estimate['sold_out_dates']} of these {report['dates']} dates sold out, and an "
                "export cannot show the guests who were turned away. The table above therefore "
                "has the cost of closing a partner, and none of the gain."
            ),
            "An estimate, with the missing guests drawn from a fit of these dates:",
            _table(estimate, intervals=False),
            _text(_money(estimate)),
        ]
    gain = report["gain_over_always_open"]["learning"]["total"]
    parts.append(
        _text(
            "Revenue is in direct margins: a room night sold direct earns 1. With each night sold "
            f"by itself and no cancellations, Switchpoint's gain on the file is {gain:+,.1f}."
        )
    )
    return "\n\n".join(filter(None, parts))


def _text(sentences: str) -> str:
    return fill(sentences, _WIDTH)


def _table(figures: dict[str, Any], intervals: bool = True) -> str:
    rows = [("policy", "revenue", "of hindsight", "gain over always open", "95% interval")]
    base = figures["revenue"]["always_open"]
    for name, revenue in sorted(figures["revenue"].items(), key=lambda item: -item[1]):
        gain = figures["gain_over_always_open"].get(name, {})
        interval = gain.get("interval_95")
        rows.append(
            (
                POLICIES[name],
                f"{revenue:,.1f}",
                f"{figures['share_of_hindsight'][name] or 0:.1%}",
                f"{gain['total']:+,.1f} ({gain['total'] / base:+.1%})" if gain and base else "",
                "{:+,.1f} to {:+,.1f}".format(*interval) if interval else "",
            )
        )
    return table(rows if intervals else [row[:-1] for row in rows])


def _money(figures: dict[str, Any]) -> str:
    if not (money := figures.get("money")):
        return ""
    unit, revenue = f" {money['currency']}" if money["currency"] else "", money["revenue"]
    gain = revenue["learning"] - revenue["always_open"]
    return (
        f"At the file's amounts, less commissions, Switchpoint earns {revenue['learning']:,.0f}"
        f"{unit} and always open {revenue['always_open']:,.0f}{unit}: {gain:+,.0f}{unit}."
    )
