"""The closed form for the last unit (the paper's Theorem 1, with Eq. 13 and 15 corrected)."""

from math import exp, expm1, log1p

from solvers.market import Market, Solution, check_state


def threshold(market: Market, alpha: float) -> float:
    """τ* of L. With two channels it is (m^(1/(α+1)) − 1)/θ, where m = 1 + θc/g."""
    return rung_thresholds(market, alpha)[0]


def rung_thresholds(market: Market, alpha: float) -> list[float]:
    """τ* of L and of each further option. On a rung, ρ falls like (1 + θτ)^−(α+1) to its mark."""
    if not market.partner_pays:
        return [0.0]
    top = market.rungs[-1]
    found, tau, fall = [], 0.0, top.theta * top.breakpoint
    for theta, _, _, mark, gap in market.rungs[:0:-1]:
        tau += (1 + theta * tau) * expm1(log1p(fall / mark) / (alpha + 1)) / theta
        found.append(tau)
        fall = gap
    return found[::-1]


def solve(market: Market, alpha: float, tau: float) -> Solution:
    """φ₁ and V₁ at τ: a stretch on each rung up to its τ*, then the stretch in H beyond it."""
    check_state(1, alpha, tau)
    thresholds = rung_thresholds(market, alpha)
    switch, start, value = thresholds[0], 0.0, 0.0
    for rung in range(len(thresholds), 0, -1):
        (theta, r, _, mark, _), end = market.rungs[rung], thresholds[rung - 1]
        gone = log1p(theta * (min(tau, end) - start) / (1 + theta * start))
        value -= (r - value) * expm1(-alpha * gone)
        if tau < end:
            to_go = log1p(theta * (end - tau) / (1 + theta * tau))
            psi = (mark - market.g) + mark * expm1((alpha + 1) * to_go)
            return Solution(switch, market.phi(rung, psi), value)
        start = end

    log_p = -log1p((tau - switch) / (1 + switch))
    decay = (alpha + 1) * log_p
    phi = min(market.c, 0.0) * exp(decay) + market.g * expm1(decay)
    return Solution(switch, phi, value - (1 - value) * expm1(alpha * log_p))
