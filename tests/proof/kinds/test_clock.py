"""Tests of impdwell.proof.kinds.clock."""

import math
from dataclasses import replace
from fractions import Fraction as F
from itertools import pairwise

import numpy as np
import pytest
from flint import fmpq, fmpq_mat
from reference import MOTOR, MOTOR_GAIN, augmented, motor, scalar

import impdwell
from impdwell import dwell_time, verify
from impdwell.model.core.form import Jump
from impdwell.model.evidence.certificates import ClockFunction
from impdwell.proof.checker import check_function
from proof.forged import ONE, altered, clock, piecewise, polytope, rejection, with_event, with_gain


def test_a_clock_function_must_be_continuous_positive_and_long_enough():
    """x' = 0, x+ = x / 2: any R that falls from 1 and stays above 1/4 will do."""
    problem = scalar(0, 0.5, min=0.5, max=1)
    assert verify(clock(problem, (0, 0.5, 1), (1, 0.75), (0.75, 0.5)))
    assert "continuous" in verify(clock(problem, (0, 0.5, 1), (1, 0.75), (1, 0.5))).reason
    assert "cover" in verify(clock(problem, (0, 0.5), (1, 0.75))).reason
    assert "positive" in verify(clock(scalar(0, 2, period=1), (0, 1), (-1, -2))).reason


def test_a_bound_above_the_published_one_holds_in_a_second_check(tmp_path):
    """Table 3 has 1.7279 for degree 4. Ours is checked here again, on a grid and exactly."""
    bracket = impdwell.bisect(motor(min=0.001), "tmax", degree=4)
    assert bracket.proved > 1.7279
    function, T = bracket.certificate.function, F(str(bracket.proved))
    exact = np.vectorize(lambda x: F(str(x)), otypes=[object])
    basis = np.array(function.basis)
    inverse = exact(
        np.array(
            fmpq_mat([[fmpq(*x.as_integer_ratio()) for x in row] for row in basis]).inv().tolist()
        )
    )
    A, J = (inverse @ exact(M) @ basis for M in augmented(**MOTOR, K1=MOTOR_GAIN))
    R = [np.array(M) for M in function.R[0].pieces[0]]

    def at(coefficients, s):
        d = len(coefficients) - 1
        return sum(
            C * math.comb(d, k) * s**k * (1 - s) ** (d - k) for k, C in enumerate(coefficients)
        )

    def definite(M):
        return M[0, 0] > 0 and (
            len(M) == 1 or definite(M[1:, 1:] - np.outer(M[1:, 0], M[0, 1:]) / M[0, 0])
        )

    slope = [(b - a) * 4 / T for a, b in pairwise(R)]
    for s in (F(k, 200) for k in range(201)):
        assert definite(-(A.T @ at(R, s) + at(R, s) @ A + at(slope, s)))
        assert definite(at(R, max(s, F(1, 1000) / T)) - J.T @ R[0] @ J)


def test_each_mode_has_one_function_that_starts_with_it():
    problem = scalar(-1, 0.5, period=1)
    assert "each mode" in verify(altered(clock(problem, (0, 1), (1,)), R=())).reason
    late = clock(scalar(1, 0.5, period=1), (0.875, 1), (1, 0.5))  # e / 2 > 1
    assert "does not start" in verify(late).reason


@pytest.mark.parametrize("waits_at_end", [False, True])
def test_the_flow_must_lower_the_function_while_the_clock_waits(waits_at_end):
    def claim(a):
        return verify(clock(scalar(a, 0.1, min=1), (0, 1), (1, 0.5), waits_at_end=waits_at_end))

    assert claim(-0.01)
    assert "long dwell time" in claim(0.01).reason


def test_a_clock_that_waits_at_zero_runs_for_the_least_dwell_time_of_a_plain_mode():
    reason = "does not end at the minimum"
    assert reason in verify(clock(scalar(-1, 0.5, min=1), (0, 2), (1,))).reason
    turns_to_growth = with_gain(0, 0.01, U=[-1, 1.25], min=1)
    assert reason in verify(clock(turns_to_growth, (0, 1), (1, 0.25))).reason
    core = scalar(-1, 0.5, min=1).core
    early = Jump(0, 0, polytope(0.5), dwell_time(period=1))
    function = ClockFunction(ONE, 2, (piecewise((0, 1), (1,)),), False)
    assert reason in rejection(check_function, replace(core, jumps=(*core.jumps, early)), function)


def test_the_clock_may_not_stop_before_the_gain_does():
    """The flow is stable up to tau = 0.8, and grows from then on."""
    problem = with_gain(0, 0.5, U=[-1, 1.25], min=0.5)
    assert "before the gain" in verify(clock(problem, (0, 0.5), (1,), waits_at_end=True)).reason


def test_a_gain_needs_a_quadratic_function_and_a_positive_denominator():
    certificate = clock(with_gain(0, 0.5, U=[-1], period=1), (0, 1), (1,))
    assert verify(certificate)
    assert "quadratic" in verify(altered(certificate, degree=4)).reason
    with_pole = replace(certificate, problem=with_gain(0, 0.5, U=[-1], S=[1, -2], period=1))
    assert "singular" in verify(with_pole).reason


def test_a_jump_must_lower_the_function_strictly_at_a_positive_time():
    def claim(j):
        return verify(clock(scalar(-1, j, min=0.5, max=1), (0, 1), (1, "1.42")))

    assert claim("1.0999")
    assert "at a jump" in claim("1.1").reason  # R(0.5) = 1.1^2


@pytest.mark.parametrize(
    ("core", "second", "reason"),
    [
        (with_event(), (1, 0.5), "at a jump"),
        (with_event(a=0), (0.5, -2), "not positive after an event"),
        (with_event((0, None), (2, None)), (0.875, 0.5), "no latest time"),
    ],
)
def test_an_event_needs_a_latest_time_and_a_positive_function_that_falls(core, second, reason):
    R = piecewise((0, 1), (1, 0.875)), piecewise((0, 2), second)
    function = ClockFunction(ONE, 2, R, True)
    assert reason in rejection(check_function, core, function)
