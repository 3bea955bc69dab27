"""Tests of impdwell.proof.extremes, and of the verdicts that rest on it."""

from fractions import Fraction as F

import pytest
from reference import MOTOR, scalar

from impdwell import Problem, Refutation, Witness, bisect, dwell_time, impulsive, sampled_data
from impdwell.model.evidence.witness import Step
from impdwell.proof.checker import (
    check_at_every_dwell_time,
    check_at_short_dwell_times,
    check_refutation,
)


def growing(problem, time):
    refutation = Refutation(problem, Witness((Step(F(time)),), 2.0))
    assert check_refutation(refutation)
    return refutation


@pytest.mark.parametrize(
    ("system", "always"),
    [
        (impulsive(1, 2), True),
        (impulsive([[1, 0], [0, -5]], -1), True),
        (impulsive(-1, 20), False),
        (impulsive(1, 0.5), False),
        (impulsive([[0, 1], [-1, 0]], [[3, 0], [0, 0]]), False),
    ],
)
def test_growth_at_every_dwell_time_needs_more_than_one_cycle(system, always):
    refutation = growing(Problem(system, dwell_time(period=1)), 1)
    assert bool(check_at_every_dwell_time(refutation)) == always


@pytest.mark.parametrize(
    ("system", "time", "always"),
    [
        (impulsive(-1, "1.000001"), "1e-7", True),
        (impulsive(1, "0.999999"), "1e-5", False),
        (sampled_data(**MOTOR, K1=[3.75, 11.5]), "0.1", True),
        (sampled_data(**MOTOR, K1=[-3.75, -11.5]), "3", False),
        (sampled_data(0, 1, "-1e12"), "1e-9", False),
    ],
)
def test_growth_however_short_the_dwell_times(system, time, always):
    refutation = growing(Problem(system, dwell_time(max=3)), time)
    assert bool(check_at_short_dwell_times(refutation, [0])) == always


def test_a_gain_of_the_wrong_sign_has_no_longest_interval():
    bracket = bisect(Problem(sampled_data(**MOTOR, K1=[3.75, 11.5]), dwell_time(max=1)), "tmax")
    assert bracket.verdict == "unstable"
    assert "no bound" in str(bracket)


def test_a_limit_below_all_that_is_looked_at_is_never_called_no_bound():
    """x' = x, x+ = (1 - 1e-13) x is stable up to 1e-13."""
    bracket = bisect(scalar(1, 1 - F(1, 10**13)), "tmax")
    assert bracket.verdict != "unstable"
    assert "no bound:" not in str(bracket)


def test_periods_that_all_seem_to_grow_are_inconclusive_without_a_proof_of_it():
    problem = Problem(impulsive([[1, 0], [0, -9]], [[2, 0], [0, 0]]), dwell_time(period=1))
    for bound in ("tmin", "tmax", "both"):
        bracket = bisect(problem, bound)
        assert (bracket.verdict, bracket.witness is None) == ("inconclusive", False)
