"""The exact solver against backward induction, and the simulator against a plain loop."""

from solvers import Market, solve_grid
from solvers.policies import NAMES, policy
from solvers.simulation import simulate
from tests.benchmarks.measure import figure, medians, target
from tests.brute_force import backward_induction
from tests.plain_simulation import simulate_plainly

THETA, R, ALPHA = 4.0, 0.6, 1.25
MARKET = Market(THETA, R)


def run():
    _grids()
    _simulator()


def _grids():
    def repeated(q, times):
        return lambda: [solve_grid(MARKET, q, ALPHA).q for _ in range(times)]

    induction, small, large, largest = medians(
        lambda: backward_induction(100, ALPHA, 1, 40, THETA, R, 2000),
        *(repeated(100, 50), repeated(1000, 2), repeated(2000, 1)),
        rounds=5,
    )
    small, large = small / 50, large / 2
    figure("NumPy backward induction, q = 100, 2,000 steps", induction * 1e3, "ms")
    for q, seconds in ((100, small), (1000, large), (2000, largest)):
        size = solve_grid(MARKET, q, ALPHA).nbytes / q / 1000
        figure(f"grid, q = {q:,} ({size:.1f} KB a level)", seconds * 1e3, "ms")
    target("induction over grid, q = 100", induction / small, least=500)
    target("q = 1,000 over q = 100", large / small, most=150)


def _simulator(q=20, alpha=2.0, tau=6.0, seasons=20_000):
    policies = [policy(name, MARKET, q, alpha) for name in NAMES]
    lists = [(thresholds.tolist(), learns) for thresholds, learns in policies]
    plain, compiled = medians(
        lambda: simulate_plainly(THETA, R, alpha, tau, lists, seasons, 0),
        lambda: simulate(MARKET, alpha, tau, policies, seasons, 0),
        rounds=5,
    )
    figure("simulator, five policies, q = 20", seasons / compiled, "seasons/s")
    target("plain Python loop over simulator", plain / compiled, least=20)
