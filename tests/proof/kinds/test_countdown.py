"""Tests of impdwell.proof.kinds.countdown."""

import math
from dataclasses import replace
from fractions import Fraction as F

import numpy as np
import pytest
from reference import case, data

import impdwell
from impdwell import Certificate, Problem, dwell_time, impulsive, switched, verify
from impdwell.model.evidence.certificates import CountdownFunction, Piecewise
from impdwell.model.exact.matrices import diagonal, matrix
from proof.forged import with_gain

QUARTER = {"min": 0.1, "max": 0.25}


def scalar(a=1, j=0.5, **dwell):
    return Problem(impulsive({"vertices": [[[0]], [[a]]]}, j), dwell_time(**dwell or QUARTER))


def line(end, first, last):
    return Piecewise((F(0), F(end)), ((((F(first),),), ((F(last),),)),))


def forged(problem, *R):
    return Certificate(problem, CountdownFunction(diagonal(1, 1), 2, R, False))


# R(s) = 1 + 5s has R' > 2R up to s = 0.3, and R(0.25) = 2.25.
RISING = line(0.25, 1, 2.25)


def test_a_function_made_by_hand_is_accepted():
    assert verify(forged(scalar(), RISING))


@pytest.mark.parametrize(
    ("problem", "R", "reason"),
    [
        (scalar(a=1.2), RISING, "along the flow"),
        (scalar(j=0.67), RISING, "at a jump"),
        (scalar(j={"vertices": [[[0.5]], [[-0.67]]]}), RISING, "at a jump"),
        (scalar(min=0.1, max=0.26), RISING, "does not cover"),
        (scalar(min=0.1), RISING, "bounded range"),
        (scalar(values=[0.1, 0.25]), RISING, "bounded range"),
        (scalar(), line(0.25, 2.25, 1), "along the flow"),
        (scalar(j=2), line(0.25, -1, -0.9), "not positive"),
    ],
)
def test_each_inequality_is_needed(problem, R, reason):
    assert reason in verify(forged(problem, R)).reason


def test_a_jump_answers_for_the_dwell_times_of_the_mode_that_it_enters():
    def two_modes(j):
        modes = [
            {"A": {"vertices": [[[0]], [[-1]]]}, "dwell_time": dwell_time(min=0.01, max=0.02)},
            {"A": 1, "J": j, "dwell_time": dwell_time(**QUARTER)},
        ]
        return forged(Problem(switched(modes)), line(F(1, 50), 0.9, 0.91), RISING)

    assert verify(two_modes(0.63))  # 0.63^2 * 2.25 < 0.9
    assert "at a jump" in verify(two_modes(0.64)).reason


def test_a_polytope_of_jumps_needs_a_positive_matrix_and_not_just_a_positive_form():
    """Both R are matrices of |x|^4 at s = 1, and the slack takes the difference off the flow."""
    jumps = {"vertices": [0.1 * np.eye(2), 0.2 * np.eye(2)]}
    flows = {"vertices": [-np.eye(2), -2 * np.eye(2)]}
    problem = Problem(impulsive(flows, jumps), dwell_time(min=0.5, max=1))
    start, null = np.diag([1, 2, 1]), np.array([[0, 0, 1], [0, -2, 0], [1, 0, 0]])

    def certificate(c):
        def between(*ends):
            return Piecewise((F(0), F(1)), (tuple(matrix(M.tolist()) for M in ends),))

        slacks = {f"flow 0 {v}": between(-c * null, -c * (5 + 4 * v) * null) for v in (0, 1)}
        R = between(start, start + c * null)
        return Certificate(problem, CountdownFunction(diagonal(1, 2), 4, (R,), False, slacks))

    assert verify(certificate(0))
    assert "not positive after a jump" in verify(certificate(3)).reason


@pytest.mark.parametrize("shortest", [0, 0.1])
def test_the_bound_of_a_scalar_system_is_reached(shortest):
    result = impdwell.bisect(scalar(min=shortest, max=0.2), "tmax")
    assert result.certificate.function.kind == "countdown"
    assert 0.999 * math.log(2) < result.proved < math.log(2)


@pytest.mark.parametrize("shortest", [0, 0.01])
def test_it_proves_more_of_a_sampled_loop_than_the_clock_of_the_same_size(shortest, tmp_path):
    system = impdwell.load(case("uncertain_sampled")).system
    problem = Problem(system, dwell_time(min=shortest, max=0.6))
    result = impdwell.analyze(problem)
    assert (data(result)["function"], result.rung.pieces) == ("countdown", 1)
    assert impdwell.analyze(problem, method="sos", degree=4).verdict == "inconclusive"
    impdwell.save(result.certificate, tmp_path / "proof.json")
    assert verify(tmp_path / "proof.json")
    longer = replace(problem, dwell_time=dwell_time(min=shortest, max=0.74))  # a vertex diverges
    assert not verify(replace(result.certificate, problem=longer))
    values = np.array(impdwell.simulate(problem, dwell="random").lyapunov)
    assert (values[1:] <= values[:-1] * (1 + 1e-9)).all()


def test_each_mode_needs_a_function_and_no_gain():
    assert "each mode" in verify(forged(scalar())).reason
    assert "bounded range" in verify(forged(with_gain(0, 0.5, U=[100], **QUARTER), RISING)).reason
