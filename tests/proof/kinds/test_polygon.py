"""Tests of impdwell.proof.kinds.polygon."""

from fractions import Fraction as F

import pytest

from impdwell import Certificate, Problem, dwell_time, impulsive, verify
from impdwell.model.evidence.certificates import PolygonFunction
from impdwell.model.exact.matrices import diagonal, matrix
from proof.forged import TWO


def test_a_polygon_must_be_mapped_strictly_inside():
    function = PolygonFunction(TWO, (TWO,), (F(0),))  # the unit ball of the 1-norm

    def accepted(J):
        return verify(Certificate(Problem(impulsive(0, J), dwell_time(period=1)), function))

    assert accepted([[0.5, 0.4], [0.49, -0.5]])
    assert not accepted([[0.5, 0.4], [0.5, -0.5]])


@pytest.mark.parametrize(
    ("states", "corners", "reason"),
    [
        (2, [], "one polygon for each mode"),
        (2, [[[1, 0]]], "two corners"),
        (2, [[[1, 0, 0], [0, 1, 0]]], "two states"),
        (2, [[[1, 0], [0, 1, 0]]], "two states"),
        (2, [[[1, 0], [2, 0]]], "on one line"),
        (3, [TWO], "two states"),
    ],
)
def test_a_polygon_must_span_the_plane_of_two_states(states, corners, reason):
    identity = diagonal(1, states)
    function = PolygonFunction(
        identity, tuple(tuple(matrix([row])[0] for row in it) for it in corners), (F(0),)
    )
    problem = Problem(impulsive(-1, identity), dwell_time(period=1))
    assert reason in verify(Certificate(problem, function)).reason


def test_near_zero_no_corner_may_be_mapped_outside():
    function = PolygonFunction(TWO, (TWO,), (F(0),))
    problem = Problem(impulsive(-1, [[1, 0], [0, 1.001]]), dwell_time(max=1))
    assert "near 0" in verify(Certificate(problem, function)).reason
