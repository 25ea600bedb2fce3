"""The exact expected revenue of any threshold policy.

The stock is a pure death process: at level k, in channel a, a unit sells at the rate
α_k θ_a/(1 + θ_a τ) under a Gamma belief, or at u·θ_a if λβ = u is known. Its distribution is
carried from τ down to 0 in Taylor steps. This is the adjoint of the equation for v, and unlike
that one it can drop the levels that hold no probability and stop once all is sold.
"""

from math import exp, expm1, log, log1p, sqrt

import numpy as np
from scipy.integrate import quad

from solvers.compiled import Floats, kernel
from solvers.market import Market, check_two_channels

_ORDER = 18
_SALES_PER_STEP = 2.0
_NEGLIGIBLE = 1e-14


def revenue(market: Market, alpha: float, tau: float, thresholds: Floats) -> float:
    """For a seller who learns: level k is in L while t/β ≤ thresholds[k], as β grows."""
    check_two_channels(market, "a valuation")
    shapes = alpha + np.arange(len(thresholds), dtype=np.float64)[::-1]
    return _carry(shapes, 1.0, thresholds, float(market.theta), market.r, float(tau))


def revenue_by_clock(market: Market, alpha: float, tau: float, thresholds: Floats) -> float:
    """For a seller who does not: thresholds[k] is a fixed time, over the starting β.

    Given u = λβ the rate is known, so this is an integral over u ~ Gamma(α, 1). It is taken as
    α·E[revenue/u] under Gamma(α + 1, 1), whose density is bounded, in z = ln(u/(α + 1)).
    """
    check_two_channels(market, "a valuation")

    def at_rate(u: float) -> float:
        rates = np.full(len(thresholds), u)
        return _carry(rates, 0.0, thresholds, float(market.theta), market.r, float(tau))

    if alpha > 1e12 or tau == 0:
        return at_rate(alpha)
    shape = alpha + 1

    def density(z: float) -> float:
        return exp(shape * (z - expm1(z)))

    def integrand(z: float) -> float:
        u = shape * exp(z)
        return at_rate(u) / u * density(z)

    # Beyond these ends lies a share of under e^−20, by the density or because nothing sells.
    high = log1p(25 / shape + sqrt(50 / shape))
    first_sale = -log(shape) - log(market.theta * tau)
    low = max(-log1p(1 / alpha) - 25 / alpha - sqrt(50 / alpha), min(first_sale, 0) - 21)
    points = np.linspace(low, high, 6)[1:-1]
    total, mass = (
        quad(f, low, high, points=points, epsabs=0, epsrel=1e-7, limit=200)[0]
        for f in (integrand, density)
    )
    return float(alpha * total / mass)


@kernel
def _carry(
    shapes: Floats, learns: float, thresholds: Floats, theta: float, r: float, tau: float
) -> float:
    top = low = len(shapes) - 1
    chance, term, flow = np.zeros(top + 1), np.zeros(top + 1), np.zeros(top + 2)
    own, carried, margin = np.zeros(top + 1), np.zeros(top + 1), np.zeros(top + 1)
    chance[top], earned = 1.0, 0.0
    while tau > 0 and top > 0:
        low = max(1, low - _ORDER)
        window = range(np.uint64(low), np.uint64(top + 1))
        speed_h, speed_l = 1 / (1 + learns * tau), theta / (1 + learns * theta * tau)
        fastest = stop = 0.0
        for k in window:
            in_l = tau <= thresholds[k]
            speed, margin[k] = (speed_l, r) if in_l else (speed_h, 1.0)
            own[k], carried[k] = shapes[k] * speed, learns * speed
            fastest = max(fastest, own[k], 8 * carried[k])
            stop = stop if in_l else max(stop, thresholds[k])
        step = min(_SALES_PER_STEP / fastest, tau - stop)

        # `term` and `flow` are the latest Taylor terms of each level's chance and of its sales.
        for k in window:
            term[k], flow[k] = chance[k], 0.0
        flow[top + 1] = 0.0
        for n in range(1, _ORDER + 1):
            gained, share = 0.0, 1 / n
            for k in window:
                flow[k] = step * (own[k] * term[k] + carried[k] * flow[k])
                gained += margin[k] * flow[k]
            for k in window:
                term[k] = (flow[k + np.uint64(1)] - flow[k]) * share
                chance[k] += term[k]
            earned += gained * share
        tau = stop if step == tau - stop else tau - step

        while top >= low and abs(chance[top]) < _NEGLIGIBLE:
            top -= 1
        while low < top and abs(chance[low]) <= _NEGLIGIBLE * min(1.0, earned):
            chance[low] = 0.0
            low += 1
    return earned
