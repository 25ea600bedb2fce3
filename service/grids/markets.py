"""The solver's market for what a request or a product says about its channels."""

from functools import lru_cache

from api_schemas.fields import Channels
from solvers import Market

two_channels = lru_cache(4096)(Market)


def market_of(channels: Channels) -> Market:
    """The channels in units of the H margin."""
    return two_channels(channels.theta_l, channels.r_l / channels.r_h)
