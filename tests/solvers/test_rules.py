"""The two rules for large q, against their formulas written out in t and β."""

import math

import pytest
from pytest import approx

from solvers import Market, fluid, heuristic


@pytest.mark.parametrize("q", [1, 7, 10**9])
def test_heuristic_is_one_unit_at_the_rescaled_belief(q):
    alpha, beta, t, theta, r = 2 * q**0.5, 3 * q**1.5, 0.1 * q, 4, 0.6
    solution = heuristic.solve(Market(theta, r), q, 2, t / 3)
    m = r * (theta - 1) / (1 - r)
    assert 3 * solution.threshold == approx(beta / theta * (m ** (1 / (alpha + 1)) - 1))
    assert solution.phi == approx(
        r * (beta / (beta + t * theta)) ** (alpha + 1) - (1 - r) / (theta - 1)
    )
    assert solution.value is None


def test_fluid_rule_gives_a_threshold_alone():
    assert fluid.solve(Market(4, 0.6), 300, 9.5, 1.0) == (approx(10 * math.log(4)), None, None)


@pytest.mark.parametrize("rule", [heuristic, fluid])
def test_a_partner_that_does_not_pay_is_never_used(rule):
    assert rule.threshold(Market(2, 0.5), 100, 3) == 0
