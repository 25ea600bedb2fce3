"""A product's partners: their names, their margins, and the options that they make."""

import sys
from collections.abc import Iterable
from itertools import groupby
from math import inf, nan

from api_schemas.decisions import Decision
from api_schemas.products import BLOCK, Product, plain
from service.grids.markets import market_of, menu_of
from service.words.channels import known_channel
from solvers import Menu

Names = tuple[str, ...]
"""Some partners, by falling margin."""


class Partners:
    """The options are nested: direct alone, then with one more partner at a time."""

    def __init__(self, product: Product) -> None:
        self.teach = product.learn_from == "both"
        """Whether the bookings of an open partner teach about demand."""
        self.menu: Menu | None = None
        self._opened: dict[str | None, Names] = {}
        if product.partners:
            ranked = sorted(product.partners, key=lambda p: (p.commission, p.name))
            self.volumes = {p.name: p.volume for p in ranked}
            self.margins = {p.name: product.r_h * (1 - p.commission) for p in ranked}
            self.menu = self._nested_options(product.r_h)
            self.market = self.menu.market
        else:
            self.market = market_of(product)
            self.volumes = {"partner": self.market.theta - 1}
            self.margins = {"partner": self.market.c * product.r_h}
        self.names: Names = tuple(self.volumes)
        self._sources = _sources(product)
        self._well_known = _by_known_channel(self._sources)

    def source(self, channel: str) -> str | None:
        """Whose demand a channel shows: direct, a partner's name, or None if unknown or a block."""
        meaning = self._meaning(channel)
        return None if meaning == BLOCK else meaning

    def knows(self, channel: str) -> bool:
        """Whether the name needs no further entry in `channels`."""
        return self._meaning(channel) is not None

    def named(self, channels: Iterable[str]) -> Names:
        """The partners among these names."""
        sources = set(map(self.source, channels))
        return tuple(name for name in self.names if name in sources)

    def exposure(self, opened: Names) -> float:
        """What a day adds to β while these are open."""
        if not (self.teach and opened):
            return 1.0
        return 1 + sum(self.volumes[name] for name in opened) if self.menu else self.market.theta

    def advised(self, decision: Decision) -> Names:
        """The partners that a decision keeps open."""
        if decision["channel"] != "L":
            return ()
        return self._opened[decision["option"]] if self.menu else self.names

    def surpluses(self, decision: Decision) -> list[float]:
        """Each partner's margin less the hurdle: at least 0 exactly where it is advised.

        It is NaN on a night that is sold out or past, and −∞ where a rule with no hurdle closes it.
        """
        if decision["channel"] == "closed":
            return [nan] * len(self.names)
        opened, hurdle, phi = self.advised(decision), decision["hurdle"], decision["phi"]
        if hurdle is None or phi is None:
            return [0.0 if name in opened else -inf for name in self.names]
        if not self.menu:
            return [phi]
        return [
            max(margin - hurdle, 0) if name in opened else min(margin - hurdle, -sys.float_info.min)
            for name, margin in self.margins.items()
        ]

    def _meaning(self, channel: str) -> str | None:
        """A well-known channel may be spelled another way than the product spells it."""
        if found := self._sources.get(channel) or self._sources.get(plain(channel)):
            return found
        known = known_channel(channel) if self._well_known else None
        return self._well_known.get(known.name) if known else None

    def _nested_options(self, r_h: float) -> Menu:
        """Partners of one margin open together, in an option named after the last of them."""
        options, theta, income = [("direct", 1.0, r_h)], 1.0, r_h
        opened: Names = ()
        for margin, group in groupby(self.margins, self.margins.__getitem__):
            added = tuple(group)
            volume = sum(self.volumes[name] for name in added)
            opened, theta, income = opened + added, theta + volume, income + volume * margin
            options.append((opened[-1], theta, income / theta))
            self._opened[opened[-1]] = opened
        return menu_of(tuple(options))


def _sources(product: Product) -> dict[str, str]:
    """By plain name. The word `partner` means a partner only where there is no choice of one."""
    names = product.partner_names()
    meanings = {name: name for name in ("direct", BLOCK, *names)}
    if len(names) == 1:
        meanings["partner"] = names[0]
    spelled = {name: meanings.get(meaning) for name, meaning in product.channels.items()}
    return {plain(name): meaning for name, meaning in (meanings | spelled).items() if meaning}


def _by_known_channel(sources: dict[str, str]) -> dict[str, str]:
    """The meaning of each well-known partner that the product names. Its first spelling counts."""
    names = [name for name in reversed(sources) if name not in ("direct", "partner")]
    found = {name: known_channel(name) for name in names}
    return {k.name: sources[name] for name, k in found.items() if k and k.kind == "partner"}
