"""One customer at a time in plain Python. It shares no code with the solvers."""

import random


def simulate_plainly(theta, r, alpha, tau, policies, seasons, seed):
    """The mean revenue of each policy, given as (thresholds by level, whether it learns)."""
    rng, totals = random.Random(seed), [0.0] * len(policies)
    for _ in range(seasons):
        rate, left, customers = rng.gammavariate(alpha, 1), tau, []
        while (left := left - rng.expovariate(theta * rate)) > 0:
            customers.append((left, rng.random() < 1 / theta))
        for place, (thresholds, learns) in enumerate(policies):
            totals[place] += _season(theta, r, tau, thresholds, learns, customers)
    return [total / seasons for total in totals]


def _season(theta, r, tau, thresholds, learns, customers):
    q, beta, before, revenue = len(thresholds) - 1, 1.0, tau, 0.0
    for left, direct in customers:
        limit = thresholds[q]
        opens = min(before, limit * (before + beta) / (1 + limit) if learns else limit)
        beta += before - left + (theta - 1) * max(opens - left, 0)
        before = left
        if left <= opens or direct:
            revenue += r if left <= opens else 1
            q -= 1
            if not q:
                break
    return revenue
