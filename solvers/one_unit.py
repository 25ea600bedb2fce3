"""The closed form for the last unit (the paper's Theorem 1, with Eq. 13 and 15 corrected)."""

from math import exp, expm1, log1p

from solvers.market import Market, Solution, check_state


def threshold(market: Market, alpha: float) -> float:
    """τ* = (m^(1/(α+1)) − 1)/θ, where m = r(θ − 1)/(1 − r) = 1 + θc/g."""
    if not market.partner_pays:
        return 0.0
    log_m = log1p(market.theta * market.c / market.g)
    return expm1(log_m / (alpha + 1)) / market.theta


def solve(market: Market, alpha: float, tau: float) -> Solution:
    """φ₁ and V₁ at τ: the stretch in L up to τ*, then the stretch in H beyond it."""
    check_state(1, alpha, tau)
    switch = threshold(market, alpha)
    log_in_l = log1p(market.theta * min(tau, switch))
    value = -market.r * expm1(-alpha * log_in_l)
    if tau < switch:
        gap = log1p(market.theta * (switch - tau) / (1 + market.theta * tau))
        return Solution(switch, market.g / market.theta * expm1((alpha + 1) * gap), value)

    log_p = -log1p((tau - switch) / (1 + switch))
    decay = (alpha + 1) * log_p
    phi = min(market.c, 0.0) * exp(decay) + market.g * expm1(decay)
    return Solution(switch, phi, value - (1 - value) * expm1(alpha * log_p))
