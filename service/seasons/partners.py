"""A product's partners or price steps, their margins, and the prices at which they sell."""

from collections.abc import Iterable
from functools import lru_cache
from math import ceil, log2

import numpy as np

from api_schemas.decisions import Decision
from api_schemas.fields import plain
from api_schemas.options import BLOCK, Options
from api_schemas.products import Product
from service.base.words.channels import known_channel
from service.decisions.markets import market_of, menu_of, nested

Names = tuple[str, ...]
"""Some partners, by falling margin."""
WHOLE_PRICES = 20
"""From this rate up, floors are whole numbers."""
_plain = lru_cache(1024)(plain)  # A fold asks about the same few channels for each booking.
_STEP = 0.1  # A floor that is set stays until it is off by this share of the rate.
_RUNGS = 8  # More classes than this are merged, since each takes as long to solve as a partner.
_FIRMER = 0.25  # A belief may be made this much firmer, so that dates share grids.


class Partners:
    """A product's partners. One with `options` has none, and all its sales count as direct."""

    def __init__(self, product: Product) -> None:
        self._all_open = product.control == "rates"
        self.teach = product.learn_from == "both" and not self._all_open
        """Whether the bookings of an open partner teach about demand."""
        self.options: Options | None = product.options
        """What to choose among, unless it is the paper's two channels."""
        self.steps = {name: (theta, r) for name, theta, r in product.options or ()}
        """By price step: its volume and its margin."""
        self.first_step = menu_of(product.options).first.name if product.options else ""
        self.rate = self.steps[self.first_step][1] if self.steps else product.r_h
        """The highest margin, which a date has unless it has a rate of its own."""
        self.volumes: dict[str, float] = {}
        self.kept: dict[str, float] = {}
        """By partner: the share of a price that the seller keeps."""
        self._opened: dict[str | None, Names] = {}
        if product.partners:
            ranked, self.options, self._opened = nested(product.r_h, product.partners)
            self.volumes = {partner.name: partner.volume for partner in ranked}
            self.kept = {partner.name: 1 - partner.commission for partner in ranked}
        elif not self.steps:
            market = market_of(product)
            self.volumes, self.kept = {"partner": market.theta - 1}, {"partner": market.c}
        self.margins = {name: self.rate * kept for name, kept in self.kept.items()}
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
        """The partners among these names. The word `partner` means all of them."""
        sources = {self.source(channel) or plain(channel) for channel in channels}
        return tuple(name for name in self.names if name in sources or "partner" in sources)

    def is_part(self, channel: str) -> bool:
        """Whether this is one of several channels that the product blends into one partner."""
        if self.names != ("partner",) or plain(channel) == "partner":
            return False
        blended = [name for name, meaning in self._sources.items() if meaning == "partner"]
        distinct = {known.name if (known := known_channel(name)) else name for name in blended}
        return len(distinct - {"partner", "Partner"}) > 1

    def exposure(self, opened: Names) -> float:
        """What a day adds to β while these are open."""
        return 1 + sum(self.volumes[name] for name in opened) if self.teach and opened else 1.0

    def advised(self, decision: Decision) -> Names:
        """The partners that a decision keeps open. Under rate control that is all of them."""
        if decision["channel"] != "L":
            return self.names if self._all_open and decision["channel"] == "H" else ()
        return (
            self._opened[decision["option"]] if self._opened and not self._all_open else self.names
        )

    def _meaning(self, channel: str) -> str | None:
        """What the channel counts as. A well-known one may be spelled another way."""
        if found := self._sources.get(channel) or self._sources.get(_plain(channel)):
            return found
        if self.steps:
            return "direct"
        known = known_channel(channel) if self._well_known else None
        return self._well_known.get(known.name) if known else None


def _sources(product: Product) -> dict[str, str]:
    """The meaning of each plain channel name. `partner` has one only if there is one partner."""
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


class Ladder:
    """A product's classes of price. A channel that has none sells at the date's rate."""

    def __init__(self, product: Product, partners: Partners) -> None:
        given = product.forecast.prices if product.forecast else {}
        self._prices = {name: given.get(name, [1.0]) for name in ("direct", *partners.names)}
        volumes, self._kept = {"direct": 1.0} | partners.volumes, {"direct": 1.0} | partners.kept
        classes = [
            (partners.rate * price * self._kept[name], volumes[name] / len(prices))
            for name, prices in self._prices.items()
            for price in prices
        ]
        margins, added = np.array(sorted(classes, reverse=True)).T
        thetas, incomes = added.cumsum(), (added * margins).cumsum()
        rungs = np.arange(len(classes))
        if len(classes) > _RUNGS:
            rungs = np.unique(thetas.searchsorted(np.linspace(0, thetas[-1], _RUNGS + 1)[1:]))
        self.options: Options = tuple(
            (str(rung), float(thetas[rung]), float(incomes[rung] / thetas[rung])) for rung in rungs
        )
        """Nested by falling margin, at the product's `r_h`. Volumes are of direct demand."""
        self._prior_alpha = product.prior.gamma()[0]
        self._spacing = 2 ** int(log2(max(self._prior_alpha * _FIRMER, 1)))

    def shared_belief(self, q: int, alpha: float, beta: float) -> tuple[float, float]:
        """A belief with the same mean, whose α + q is one of a few. Each of those needs a grid."""
        firmer = alpha + -(round(alpha - self._prior_alpha) + q) % self._spacing
        return firmer, beta * (firmer / alpha)

    def floor_to_set(self, partner: str, floor: float, current: float, rate: float) -> float:
        """The floor that a person should have entered, which is `current` if that will do."""
        is_idle = floor <= min(self._prices[partner]) * rate
        wanted = 0.0 if is_idle else float(rounded_up(floor, rate))
        return wanted if abs(wanted - current) > _STEP * rate else current

    def loss(self, partner: str, floor: float, current: float, rate: float) -> float:
        """What the `current` floor costs against the right one, for each request to the partner."""
        prices = [price * rate for price in self._prices[partner]]
        wrong = [abs(price - floor) for price in prices if (price < floor) != (price < current)]
        return self._kept[partner] * sum(wrong) / len(prices)


def rounded_up(price: float, rate: float) -> float:
    """A floor as a person would enter it: whole, or to the cent where the rate is low."""
    return ceil(price) if rate >= WHOLE_PRICES else ceil(price * 100) / 100
