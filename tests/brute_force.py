"""Independent solutions to hold the solvers against. They share no code with them."""

from fractions import Fraction
from itertools import pairwise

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


def induction_with_options(q, alpha, beta, t, points, steps=800):
    """The hurdle and V by dynamic programming on (t, β), trying every (θ, r) at every step.

    Each θ is a multiple of ½, so β stays on a lattice. An option gains θ(r − h) for each sale
    expected at θ = 1, so the first and the last give h. First-order errors are removed.
    """

    def induction(steps):
        dt, strides = t / steps, [round(2 * theta) for theta, _ in points]
        shapes = (alpha + np.arange(q)[::-1])[:, None]
        value = np.zeros((q + 1, steps * max(strides) + 1))
        for n in range(steps - 1, -1, -1):
            width = n * max(strides) + 1
            sale = shapes * dt / (beta + np.arange(width) * dt / 2)
            earned = []
            for (theta, r), stride in zip(points, strides, strict=True):
                after = value[:, stride : stride + width]
                earned.append(after[1:] + theta * sale * (r + after[:-1] - after[1:]))
            value[1:, :width] = np.max(earned, axis=0)
        (a, r), (b, s) = points[0], points[-1]
        gain = (earned[-1] - earned[0])[-1, 0] / sale[-1, 0]
        return np.array([(b * s - a * r - gain) / (b - a), value[q, 0]])

    return 2 * induction(2 * steps) - induction(steps)


def runge_kutta_with_options(q, alpha, points, taus):
    """Thresholds by level and option, and h and V by level at each τ, from SciPy's integrator.

    `points` are (θ, r), all on the hull. The rate R(h) is integrated once for each breakpoint,
    less its value there, so that each crossing is a root near 0. V has its own equation.
    """
    exact = [(Fraction(theta), Fraction(r)) for theta, r in points]
    marks = [a * b * (r - s) / (b - a) for (a, r), (b, s) in pairwise(exact)]
    first = [float(exact[-1][0] * exact[-1][1] - mark) for mark in marks]
    marks, (thetas, margins) = np.array(marks, float), np.array(points).T
    shapes, count = alpha + np.arange(q)[::-1], len(marks)
    rungs, thresholds, found = np.full(q, count), np.zeros((q, count)), {}

    def slope(tau, y):
        size, y = thetas[rungs], y.reshape(-1, q)
        pulls = -(shapes + 1) * np.diff(y[:-1], prepend=-marks[:, None])
        gains = margins[rungs] - np.diff(shapes * y[-1], prepend=0)
        return (np.vstack([pulls, gains]) * size / (1 + size * tau)).ravel()

    def above_marks(y):
        return np.where(rungs > 0, y.reshape(-1, q)[rungs - 1, np.arange(q)], np.inf)

    def crossing(tau, y):
        return min(above_marks(y).min(), 1.0)

    crossing.terminal = True
    scale = min(taus)  # SciPy finds a root to an absolute tolerance, so keep time well above it.
    start, y = 0.0, np.repeat([*first, 0.0], q)
    while start < max(taus):
        run = solve_ivp(
            lambda s, y: scale * slope(scale * s, y),
            (start / scale, max(taus) / scale * 1.001),
            y,
            "DOP853",
            events=crossing,
            dense_output=True,
            rtol=1e-11,
            atol=np.repeat([1e-30] * count + [1e-12 * scale], q),
        )
        end, y = run.t[-1] * scale, run.y[:, -1]
        for tau in taus[(start <= taus) & (taus <= end)]:
            rows = run.sol(tau / scale).reshape(-1, q)
            found[tau] = margins[rungs] - (rows[0] + marks[0]) / thetas[rungs], shapes * rows[-1]
        start = end
        if run.status == 1:
            k = above_marks(y).argmin()
            rungs[k] -= 1
            thresholds[k, rungs[k]] = end
    table = np.array([found[tau] for tau in taus])
    return thresholds, table[:, 0], table[:, 1]
