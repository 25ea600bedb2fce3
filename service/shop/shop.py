"""A shop as its files and the store show it together. `setup` and `backtest` begin with this."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from api_schemas.fields import plain
from api_schemas.setup import EXAMPLE
from service.base.messages import Finding, Track, counted, listing, tally
from service.files.answers import Answers
from service.files.report import Report
from service.files.tables import Export
from service.seasons.order import END_OF_TIME, held_bookings
from service.seasons.template import DAY
from service.shop.fitting import Demand, measure_volumes
from service.shop.history import History
from service.shop.importing import ItemEvents
from service.shop.items import Item, read_items, stored_items, with_earlier
from service.shop.orders import Line, describe_orders, read_orders
from service.shop.tables import TableReader
from service.shop.terms import SellingOptions, ShopTerms
from service.store.repository import Repository
from solvers.items import Seen

_CODE = re.compile("[A-Z]{3}")
_OFF_STEP, _MANY = 0.075, 0.1
"""A price this far from every step is another price. It matters for this share of the units."""


class Shop:
    """Each stage is made only if those before it left no question in `report`."""

    def __init__(
        self,
        repo: Repository,
        orders: Sequence[Export],
        items: Export | None,
        answers: Answers,
        report: Report,
        track: Track,
    ) -> None:
        self.report, reader = report, TableReader(answers, report, repo.store)
        listed = read_items(items, reader) if items else []
        self.is_example = any(item.sku.startswith(EXAMPLE) for item in listed)
        """An example neither takes the shop's terms, nor leaves its own."""
        self.terms = ShopTerms.load(None if self.is_example else repo.store).updated(answers)
        earlier = stored_items(repo.store, self.terms.items) if self.terms.items else []
        self.items = with_earlier(listed, earlier)
        self._listed = set(listed or earlier)
        if not (items or earlier):
            report.ask(
                "A shop's orders need its list of items, with the columns sku, stock, price, "
                "first_day and last_day",
                "items",
            )
        zone = ZoneInfo(self.terms.timezone or "UTC")
        as_of = answers.as_of
        self.now = datetime.combine(as_of, time(), zone) if as_of else datetime.now(UTC)
        self.lines = self._in_one_currency(read_orders(track(orders, "Reading"), reader, zone))
        self.ways = SellingOptions(self.terms, Counter(line.channel for line in self.lines))
        self.histories: list[History] = []
        if report.questions:
            return
        self.events = ItemEvents(repo, (item.sku for item in self.items), self.lines)
        self._tell_of_orders()
        events = [self.events.by_item[name] for name in {plain(item.sku) for item in self.items}]
        held = (event for own in events for event in held_bookings(own, END_OF_TIME))
        self.ways = SellingOptions(self.terms, Counter(sorted(event.channel for event in held)))
        self.ways.check(answers, report)
        if report.questions:
            return
        self._follow(track)
        self._check_sales()
        self.demand = self._volumes()

    def _in_one_currency(self, lines: list[Line]) -> list[Line]:
        """That of the list, else that of most orders. A sign such as $ gives way to a code."""
        listed = Counter(item.currency for item in self._listed if item.currency)
        if len(listed) > 1:
            self.report.ask(f"The items' prices are in several currencies: {tally(listed)}")
        paid = Counter(line.currency for line in lines if line.currency)
        named = [*listed, *(name for name, _ in paid.most_common()), self.terms.currency]
        self.terms.currency = code = next(filter(_CODE.fullmatch, named), named[0])
        if others := {name for name in paid if _CODE.fullmatch(name) and name != code}:
            self.report.warnings.append(f"prices in {listing(others)} are not {code}, and unused")
        return [line._replace(price=None) if line.currency in others else line for line in lines]

    def _tell_of_orders(self) -> None:
        account, warnings = self.report.account, self.report.warnings
        account += [describe_orders(self.lines)] if self.lines else []
        if not self.terms.timezone:
            account.append(Finding("The time zone is taken as UTC.", "timezone"))
        self.events.report(warnings.append)
        if ahead := [line.order for line in self.lines if line.at > self.now + timedelta(1)]:
            warnings.append(f"these orders are dated after today, and wait: {listing(ahead)}")
        listed = {plain(item.sku) for item in self.items}
        if others := Counter(line.item for line in self.lines if plain(line.item) not in listed):
            warnings.append(f"these ordered items are not in the list: {tally(others, 5)}")

    def _follow(self, track: Track) -> None:
        """A season counts only if the shop has some order, of any item, in its first quarter."""
        ones = dict.fromkeys(self.ways.cuts, 1.0)
        shape = Demand(self.terms, self.ways, ones).product(self.items[0])
        last_days: dict[str, date] = {}
        for item in track(self.items, "Fitting"):
            events, after = self.events.by_item[key := plain(item.sku)], last_days.get(key)
            own = History(item, events, shape, self.ways, self.now, after)
            if own.sales or item in self._listed:  # Else it may have been dropped as a mistake.
                self.histories.append(own)
                last_days[key] = item.last_day
        if kept := sum(own.item not in self._listed for own in self.histories):
            self.report.account.append(f"Kept {counted(kept, 'item')} of earlier lists too.")
        events = [event for own in self.events.by_item.values() for event in own if event.quantity]
        times = np.sort([(event.booked_at or event.timestamp).timestamp() for event in events])
        until = min(times[-1] if len(times) else 0, self.now.timestamp())
        self.seen: list[tuple[History, Seen]] = []
        unseen: dict[bool, list[str]] = {True: [], False: []}
        for own in self.histories:
            quarter = own.opens + (own.closes - own.opens) / 4
            if np.ptp(np.searchsorted(times, [own.opens, quarter])) and own.item.stock:
                self.seen.append((own, own.seen(until)))
            elif quarter < self.now.timestamp() and own.item.stock:
                unseen[own.is_over].append(own.item.sku)
        self.past: list[tuple[Item, Seen]] = [(h.item, seen) for h, seen in self.seen if h.is_over]
        early = [own.item.sku for own, _ in self.seen if own.opens < times[0] - 7 * DAY]
        self.warn("orders may be missing, as the first is over a week after the start of", early)
        why = "the orders do not seem to reach back to the first day of these items, so"
        self.warn(f"{why} they teach nothing", unseen[True])
        self.warn(f"{why} less may be left than is counted", unseen[False])

    def _check_sales(self) -> None:
        self.warn(
            "these items sold more than their stock, which should count all the season's units, "
            "sold or not",
            [own.item.sku for own in self.histories if own.is_oversold],
        )
        self.warn(
            "these items have orders before their first day, which take from the stock; if those "
            "were of an earlier season, give it a row of its own",
            [own.item.sku for own in self.histories if own.sales and own.sales[0].at < own.opens],
        )
        steps = [0, *self.ways.cuts.values()] if self.ways.are_steps else [0]
        units, others = 0, Counter[str]()
        for sale in (sale for own in self.histories for sale in own.sales):
            if sale.discount is not None and sale.way is not None and sale.way < len(steps):
                units += sale.units
                if abs(sale.discount - steps[sale.way]) > _OFF_STEP:
                    others[f"{round(20 * (1 - sale.discount)) / 20:.0%}"] += sale.units
        if others.total() > _MANY * units:
            usual = listing((share for share, _ in others.most_common(3)))
            counts = "the nearest step" if self.ways.are_steps else "full price"
            text = (
                f"{counted(others.total(), 'unit')} of {units:,} sold at other prices, mostly at "
                f"{usual} of the list's. They count as sales at {counts}, which distorts the "
                "forecast; check the prices, or name each price step"
            )
            self.report.warnings.append(Finding(text, "markdowns"))

    def _volumes(self) -> Demand:
        """What the user said, or else what the history shows."""
        terms, ways, volumes = self.terms, self.ways, {}
        measured = measure_volumes([seen for _, seen in self.seen], ways)
        said = {plain(name): volume for name, volume in terms.volumes.items()}
        for name, cut in ways.cuts.items():
            what = f"At {100 * cut:g}% off, an item sells" if ways.are_steps else f"{name} adds"
            base = "as fast as at full price" if ways.are_steps else "your direct sales"
            if volume := said.get(plain(name)) or measured.get(name):
                volumes[name], source = volume, "as the orders show"
                if plain(name) in said:
                    shown = f"; the orders show {measured[name]:g}" if name in measured else ""
                    source = f"as you said{shown}"
                self.report.account.append(f"{what} {volume:g} times {base}, {source}.")
            else:
                text = f"{what} how many times {base}? The orders do not show it."
                self.report.ask(text, "volumes", name)
        if not ways.are_steps and sum(volumes.values()) > 999:
            self.report.ask("The partners' volumes should add up to at most 999")
        return Demand(terms, ways, volumes)

    def warn(self, text: str, skus: list[str]) -> None:
        """Warn of these items, if there are any."""
        if skus:
            self.report.warnings.append(f"{text}: {listing(map(repr, skus))}")
