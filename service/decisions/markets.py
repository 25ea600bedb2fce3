"""The solver's market for what a request or a product says about its channels.

A salvage value makes the same problem with every margin less that value.
"""

from collections.abc import Iterable
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

from api_schemas.fields import Channels
from api_schemas.options import Offer, Options, Partner
from solvers import Market, Menu

two_channels = lru_cache(4096)(Market)
_NEVER_RIGHT = 1e-9  # The share of the highest margin that stands for one below the salvage value.


class Nested(NamedTuple):
    """Partners as options: direct alone, and then with one more at a time, by falling margin."""

    partners: list[Partner]
    options: Options
    opened: dict[str | None, tuple[str, ...]]
    """By option: the partners that it keeps open."""


def nested(r_h: float, partners: Iterable[Partner]) -> Nested:
    """Partners of one margin open together, in an option named after the last of them."""
    ranked = sorted(partners, key=lambda partner: (partner.commission, partner.name))
    options, theta, income = [("direct", 1.0, r_h)], 1.0, r_h
    names: tuple[str, ...] = ()
    opened: dict[str | None, tuple[str, ...]] = {None: (), "direct": ()}
    for margin, group in groupby(ranked, lambda partner: r_h * (1 - partner.commission)):
        added = {partner.name: partner.volume for partner in group}
        volume = sum(added.values())
        names, theta, income = (*names, *added), theta + volume, income + volume * margin
        options.append((names[-1], theta, income / theta))
        opened[names[-1]] = names
    return Nested(ranked, tuple(options), opened)


@lru_cache(4096)
def menu_of(options: Options, salvage: float = 0.0) -> Menu:
    """The options, at their margins over the salvage value."""
    if not salvage:
        return Menu(options)
    least = _NEVER_RIGHT * (max(r for _, _, r in options) - salvage)
    return Menu((name, theta, max(r - salvage, least)) for name, theta, r in options)


def net_market(theta_l: float, r_l: float, r_h: float, salvage: float) -> Market:
    """Two channels, at their margins over the salvage value."""
    r = (r_l - salvage) / (r_h - salvage)
    return two_channels(theta_l, r if r > 0 else _NEVER_RIGHT)


def market_of(channels: Channels | Offer) -> Market:
    """The channels, or the options that are ever right, in units of the highest margin."""
    salvage = 0.0
    if isinstance(channels, Offer):
        salvage = channels.salvage
        if channels.partners:
            return menu_of(nested(channels.r_h, channels.partners).options, salvage).market
        if channels.options:
            return menu_of(channels.options, salvage).market
    if channels.theta_l is None or channels.r_l is None:
        raise ValueError("channels must have theta_l and r_l, or options")
    return net_market(channels.theta_l, channels.r_l, channels.r_h, salvage)


def floor_of(hurdle: float | None, kept: float) -> float | None:
    """The least price worth taking at a partner that leaves the seller this share of it."""
    return hurdle / kept if hurdle is not None and kept > 0 else None
