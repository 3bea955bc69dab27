"""Tests of impdwell.proof.kinds.polygon."""

from fractions import Fraction as F

from impdwell import Certificate, Problem, dwell_time, impulsive, verify
from impdwell.model.evidence.certificates import (
    PolygonFunction,
)
from proof.forged import TWO


def test_a_polygon_must_be_mapped_strictly_inside():
    function = PolygonFunction(TWO, (TWO,), (F(0),))  # the unit ball of the 1-norm

    def accepted(J):
        return verify(Certificate(Problem(impulsive(0, J), dwell_time(period=1)), function))

    assert accepted([[0.5, 0.4], [0.49, -0.5]])
    assert not accepted([[0.5, 0.4], [0.5, -0.5]])
