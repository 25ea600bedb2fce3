"""The reports of `backtest`, for people."""

from datetime import date
from pathlib import Path
from textwrap import fill
from typing import Any

import numpy as np

from api_schemas.products import Product
from api_schemas.setup import HotelEstimate
from service.base.messages import counted
from service.cli.common import table
from service.cli.plotting import STYLES, new_figure, save
from service.cli.wording import worded
from service.hotel.replay.earnings import POLICIES, Earnings
from service.hotel.replay.estimate import gain_in_words, unit_of
from service.seasons.partners import Partners
from service.shop import backtest as shop

_WIDTH = 100


def describe_hotel(estimate: HotelEstimate) -> str:
    """A sentence for each control, and then what they rest on."""
    sentences = [_text(own["sentence"]) for own in estimate["controls"]]
    rests_on = (
        f"That is for {', '.join(estimate['products'])}, against leaving every partner open, and "
        f"after commissions. It is fitted on {estimate['train']} and replayed on "
        f"{estimate['test']}."
    )
    limits = [
        fill(f"- {worded(own)}", _WIDTH, subsequent_indent="  ") for own in estimate["limits"]
    ]
    flags = [f"--control {own['control']}" for own in estimate["controls"]]
    choice = f"`switchpoint setup` chooses among them, in that order: {', '.join(flags)}."
    if len(flags) == 1:
        choice = f"`switchpoint setup {flags[0]}` chooses this."
    if estimate["in_use"]:
        choice += f" Yours is {estimate['in_use']}."
    return "\n\n".join(["\n".join(sentences), _text(rests_on), "\n".join(limits), _text(choice)])


def plot_hotel(estimate: HotelEstimate, path: Path) -> None:
    """The running gain under each control."""
    figure = new_figure("The estimated gain over always open", 4.2)
    axes, days = figure.add_subplot(), np.array(estimate["dates"], "datetime64[D]")
    for own, style in zip(estimate["controls"], STYLES, strict=False):
        axes.plot(days, own["running_gain"], label=own["control"], **style)
    unit = unit_of(estimate["money"], estimate["currency"]) or "money"
    axes.set_xlabel("date of arrival")
    axes.set_ylabel(f"gain so far, in {unit}", parse_math=False)
    save(figure, path)


def title(name: str, product: Product) -> str:
    """What was replayed."""
    rates = [f"{p.name} {100 * p.commission:.3g}%" for p in product.partners or ()]
    commission = (
        ", ".join(rates) or f"{100 * (1 - Partners(product).kept['partner']):.3g}% commission"
    )
    return f"{name}: {product.capacity} units, {commission}"


def describe_policies(heading: str, report: dict[str, Any]) -> str:
    """One room type beside other policies: the gain, the replay as booked, and any estimate."""
    booked, estimate = report["as_booked"], report.get("estimated")
    best, money = _in_money(estimate or booked), booked.get("money")
    unit = unit_of(bool(money), money and money["currency"])
    gain, revenue = best["gain_over_always_open"]["learning"]["total"], best["revenue"]
    dates, changes = report["dates"], booked["changes"]
    parts = [
        _text(gain_in_words(booked["control"], gain, revenue["always_open"], changes, dates, unit)),
        f"{heading}\nFitted on {report['train']}, replayed on {report['test']}.",
        f"As booked: whole stays and their cancellations, under {booked['control'][:-1]} control, "
        f"acting {booked['acting'].replace('-', ' ')}.",
        _table(_in_money(booked)),
    ]
    if estimate:
        parts += [
            _text(
                f"{estimate['sold_out_dates']} of these {dates} dates sold out, and an export "
                "cannot show the guests who were turned away. The table above therefore has the "
                "cost of closing a partner, and none of the gain."
            ),
            "An estimate, with the missing guests drawn from a fit of these dates:",
            _table(best, intervals=False),
        ]
    counted_in = f"the stays' amounts{f' in {unit}' if unit else ''}, less commissions"
    parts.append(
        _text(
            f"Revenue is {counted_in if money else 'in room nights, less commissions'}. The "
            f"advice asked for {changes:,} changes, {changes / dates:.1f} a date."
        )
    )
    return "\n\n".join(parts)


def plot_policies(earnings: Earnings, heading: str, path: Path) -> None:
    """The running gain over always open. Direct only would dwarf the rest, and is left out."""
    figure = new_figure(heading, 4.2)
    axes = figure.add_subplot()
    days = np.array([date.fromordinal(day) for day in earnings.days], "datetime64[D]")
    styles = {"always_open": 0, "littlewood": 1, "learning": 2, "hindsight": 4}
    for name, style in styles.items():
        gains = earnings.over_always_open(name).cumsum()
        axes.plot(days, gains, label=POLICIES[name], **STYLES[style])
    axes.set(xlabel="date of stay", ylabel=f"gain over always open so far,\nin {earnings.unit}")
    save(figure, path)


def describe_shop(result: dict[str, Any]) -> str:
    """A shop's revenue under each rule, and what the advice gains."""
    money, gain, weeks = (
        f" {result['currency'] or ''}".rstrip(),
        result["gain"],
        result["weeks_before_end"],
    )
    act = "mark down" if result["price_steps"] else "use partners"
    rows = [f"{'when to ' + act:<22}{'revenue':>14}{'of hindsight':>14}"]
    for name, label in shop.POLICIES.items():
        rows.append(
            f"{label:<22}{result['revenue'][name]:>14,.0f}{result['of_hindsight'][name]:>14.1%}"
        )
    which = "the latest" if result["in_order_of_time"] else "the other"
    rule = f"{result['way']} for the last {counted(weeks, 'week')}" if weeks else "never"
    past = counted(result["fitted_on"], "past item")
    head = f"Fitted on {past}, and replayed {which} {result['replayed']:,}."
    tail = (
        f"The advice earns {abs(gain):,.0f}{money} {'more' if gain >= 0 else 'less'} than the best "
        f"fixed week ({rule}), give or take {2 * result['gain_error']:,.0f}. This is an estimate. "
        "It takes you to act each morning, and no shopper to wait for a lower price. Those who "
        "found an item sold out or not on offer are in no file, so they are drawn from the fitted "
        "demand, which favours the advice."
    )
    return "\n\n".join([head, "\n".join(rows), _text(tail)])


def _in_money(figures: dict[str, Any]) -> dict[str, Any]:
    """Or in room nights, if the stays have no amounts."""
    return figures.get("money") or figures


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
                f"{revenue:,.0f}",
                f"{figures['share_of_hindsight'][name] or 0:.1%}",
                f"{gain['total']:+,.0f} ({gain['total'] / base:+.1%})" if gain and base else "",
                "{:+,.0f} to {:+,.0f}".format(*interval) if interval else "",
            )
        )
    return table(rows if intervals else [row[:-1] for row in rows])
