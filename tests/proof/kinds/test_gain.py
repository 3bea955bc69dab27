"""Tests of impdwell.proof.kinds.gain."""

from dataclasses import replace
from fractions import Fraction as F

import pytest
from reference import scalar

from impdwell import Certificate, Problem, dwell_time, impulsive, switched, verify
from impdwell.model.evidence.certificates import GainFunction
from impdwell.model.exact.matrices import diagonal, matrix
from impdwell.model.systems.kinds import ClockGain
from impdwell.proof.checker import check_function
from proof.forged import rejection, with_event, with_gain


def test_a_gain_with_a_skew_or_indefinite_denominator_is_rejected():
    """The flow has eigenvalues 2 +- 30i, and no input."""
    system = impulsive([[2, -30], [30, 2]], 0.5, Bc=[0, 0])
    for S in ([[1, -0.125], [0.125, 1]], [[-1, 0], [0, -1]]):
        gain = ClockGain(F(1), (diagonal(0, 1, 2),), (matrix(S),))
        problem = Problem(replace(system, clock_gain=gain), dwell_time(min=1))
        assert not verify(Certificate(problem, GainFunction()))


def claim(problem):
    return verify(Certificate(problem, GainFunction()))


@pytest.mark.parametrize(
    ("problem", "reason"),
    [
        (with_gain(1, 0.5, U=[-0.5], min=1), "along the flow"),
        (with_gain(1, 3, U=[-2], min=1), "at a jump"),
        (with_gain(1, 2, U=[0], S=[-1], min=1), "not positive definite"),
        (scalar(-1, 0.5, min=1), "no clock-dependent gain"),
    ],
)
def test_each_inequality_is_needed(problem, reason):
    assert claim(with_gain(1, 0.5, U=[-2], min=1))
    assert reason in claim(problem).reason


def test_a_jump_that_leaves_the_clock_running_is_not_covered():
    mode = with_gain(1, 0.5, U=[-2], min=1).core.modes[0]
    core = replace(with_event(), modes=(mode, mode))
    assert "no clock-dependent gain" in rejection(check_function, core, GainFunction())


def test_each_mode_needs_a_gain():
    mode = with_gain(1, 0.5, U=[-2], min=1).core.modes[0]
    core = Problem(switched([{"A": -1}, {"A": 1}]), dwell_time(min=1)).core
    core = replace(core, modes=(mode, core.modes[1]))
    assert "no clock-dependent gain" in rejection(check_function, core, GainFunction())
