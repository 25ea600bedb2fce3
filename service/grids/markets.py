"""The solver's market for what a request or a product says about its channels."""

from functools import lru_cache

from api_schemas.fields import Channels
from api_schemas.options import Offer
from solvers import Market, Menu

two_channels = lru_cache(4096)(Market)
menu_of = lru_cache(1024)(Menu)


def market_of(channels: Channels | Offer) -> Market:
    """The channels, or the options that are ever right, in units of the highest margin."""
    if isinstance(channels, Offer) and channels.options:
        return menu_of(channels.options).market
    if channels.theta_l is None or channels.r_l is None:
        raise ValueError("channels must have theta_l and r_l, or options")
    return two_channels(channels.theta_l, channels.r_l / channels.r_h)
