"""Tests of impdwell.proof.kinds.gain."""

from dataclasses import replace
from fractions import Fraction as F

from impdwell import Certificate, Problem, dwell_time, impulsive, verify
from impdwell.model.evidence.certificates import (
    GainFunction,
)
from impdwell.model.exact.matrices import diagonal, matrix
from impdwell.model.systems.kinds import ClockGain


def test_a_gain_with_a_skew_or_indefinite_denominator_is_rejected():
    """The flow has eigenvalues 2 +- 30i, and no input."""
    system = impulsive([[2, -30], [30, 2]], 0.5, Bc=[0, 0])
    for S in ([[1, -0.125], [0.125, 1]], [[-1, 0], [0, -1]]):
        gain = ClockGain(F(1), (diagonal(0, 1, 2),), (matrix(S),))
        problem = Problem(replace(system, clock_gain=gain), dwell_time(min=1))
        assert not verify(Certificate(problem, GainFunction()))
