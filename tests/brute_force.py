"""Independent solutions to hold the solvers against. They share no code with them."""

import numpy as np
from scipy.integrate import solve_ivp


def backward_induction(q, alpha, beta, t, theta, r, steps):
    """V and φ by dynamic programming on (t, β), straight from the paper's Eq. 3.

    It knows nothing of τ or of thresholds. After n steps of which j were in L, the rate
    parameter is β + (n + (θ − 1)j)·dt. The error is of order 1/steps.
    """
    dt = t / steps
    shapes = (alpha + np.arange(q)[::-1])[:, None]
    value = np.zeros((q + 1, steps + 1))
    for n in range(steps - 1, -1, -1):
        sale = shapes * (dt / (beta + (n + (theta - 1) * np.arange(n + 1)) * dt))
        in_h, in_l = value[:, : n + 1], value[:, 1 : n + 2]
        direct = in_h[1:] + sale * (1 + in_h[:-1] - in_h[1:])
        partner = in_l[1:] + theta * sale * (r + in_l[:-1] - in_l[1:])
        value[1:, : n + 1] = np.maximum(direct, partner)
    return value[q, 0], (partner[-1, 0] - direct[-1, 0]) / ((theta - 1) * sale[-1, 0])


def extrapolated_induction(q, alpha, beta, t, theta, r, steps=400):
    """The induction with its first-order error removed."""
    coarse = backward_induction(q, alpha, beta, t, theta, r, steps)
    fine = backward_induction(q, alpha, beta, t, theta, r, 2 * steps)
    return tuple(2 * b - a for a, b in zip(coarse, fine, strict=True))


def runge_kutta(q, alpha, theta, r, taus):
    """Thresholds, and φ and V by level at each τ, from SciPy's integrator on both equations."""
    c = (theta * r - 1) / (theta - 1)
    g = theta * (1 - r) / (theta - 1)
    shapes = alpha + np.arange(q)[::-1]
    thresholds, found = [] if c > 0 else [0.0] * q, {}

    def slope(tau, y):
        in_l = np.arange(q) >= len(thresholds)
        size, margin = np.where(in_l, theta, 1), np.where(in_l, r, 1)
        psi, v = np.append(-g, size * y[:q]), np.append(0, shapes * y[q:])
        rates = np.append(-(shapes + 1) * np.diff(psi), size * (margin - np.diff(v)))
        return rates / np.tile(1 + size * tau, 2)

    def crossing(tau, y):
        return y[len(thresholds)] if len(thresholds) < q else 1

    crossing.terminal = True
    start, y = 0.0, np.append(np.full(q, c), np.zeros(q))
    while start < max(taus):
        run = solve_ivp(
            slope,
            (start, max(taus)),
            y,
            "DOP853",
            events=crossing,
            dense_output=True,
            rtol=1e-11,
            atol=np.repeat([1e-100 if c else 1e-14, 1e-12 * min(taus)], q),
        )
        found |= {tau: run.sol(tau) for tau in taus if start <= tau <= run.t[-1]}
        start, y = run.t[-1], run.y[:, -1]
        if run.status == 1:
            thresholds.append(start)
    table = np.array([found[tau] for tau in taus])
    return thresholds, table[:, :q], shapes * table[:, q:]
