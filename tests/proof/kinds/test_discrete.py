"""Tests of impdwell.proof.kinds.discrete."""

from dataclasses import replace
from fractions import Fraction as F

import numpy as np
import pytest
from reference import scalar

import impdwell
from impdwell import Certificate, Problem, dwell_time, impulsive, verify
from impdwell.model.core.form import Core, Jump, Mode, Vertex
from impdwell.model.core.paths import path_graph
from impdwell.model.evidence.certificates import DiscreteFunction, Piecewise
from impdwell.model.exact.matrices import diagonal, matrix
from impdwell.proof.checker import check_function
from impdwell.proof.exponential import LARGE
from impdwell.proof.path_maps import PathMaps
from proof.forged import NORM, ONE, TWO, altered, constant_norm, polytope, rejection, with_event


def test_an_unstable_period_between_1000_stable_ones_is_found():
    """The map is (1 + 1e-9) cos(T) on the first state, so only T within 5e-5 of pi grows."""

    def problem(gain):
        system = impulsive([[0, 1], [-1, 0]], [[gain, 0], [0, 0]])
        return Problem(system, dwell_time(min=2, max=4))

    assert (np.abs((1 + 1e-9) * np.cos(np.linspace(2, 4, 1000))) < 1).all()
    function = DiscreteFunction(TWO, 2, (ONE,), (F(0),))
    assert not verify(Certificate(problem(1 + 1e-9), function))
    assert verify(Certificate(problem(1 - 1e-9), function))


def test_digits_beyond_double_precision_count():
    """ln 2 = 0.693147180559945309417232..., and both dwell times are the same float."""
    above, below = "0.69314718055994530942", "0.69314718055994530941"
    assert float(above) == float(below)
    assert verify(constant_norm(scalar(-1, 2, min=above)))
    assert not verify(constant_norm(scalar(-1, 2, min=below)))


def test_near_zero_a_jump_may_keep_the_function_level_but_not_raise_it():
    assert verify(constant_norm(scalar(-1, 1, max=1)))
    assert not verify(constant_norm(scalar(-1, 1 + F(1, 10**30), max=1)))


@pytest.mark.parametrize("stride", [0, 1])
def test_a_long_dwell_time_is_covered(stride):
    assert verify(constant_norm(scalar(-0.01, 0.1, min=1), stride))
    assert not verify(constant_norm(scalar(0.01, 0.1, min=1), stride))


def test_finite_dwell_times_are_covered_to_the_end_and_no_further(tmp_path):
    """x+ = (K + (1 - K) e^-T) x. For K = -1.001 it grows only once T is above 7.6."""

    def claim(gain, stride, A=-1, jumps_stop=False):
        dwell = dwell_time(min=1, jumps_stop=jumps_stop)
        function = DiscreteFunction(TWO, 2, (ONE,), (F(stride),))
        return Certificate(Problem(impdwell.sampled_data(A, 1, gain), dwell), function)

    impdwell.save(claim(-0.5, 5), tmp_path / "proof.json")
    assert verify(tmp_path / "proof.json")
    assert not verify(claim(-0.5, 5, jumps_stop=True))
    assert not any(verify(claim(-1.001, stride)) for stride in (0, 1, 5, 50))
    assert not any(verify(claim(-0.01, 5, A)) for A in (0, 0.001))


def test_a_slack_must_not_change_the_function():
    problem = Problem(impulsive(0, [[2, 0], [0, 2]]), dwell_time(period=1))
    slack = Piecewise((F(1), F(2)), ((diagonal(100, 3),),))
    function = DiscreteFunction(TWO, 4, (diagonal(1, 3),), (F(0),), {"jump 0 0": slack})
    assert "slack" in verify(Certificate(problem, function)).reason


def test_a_higher_degree_covers_the_inside_of_a_polytope_of_jumps():
    """Both vertices lower this quartic, which is not convex; their midpoint does not."""
    vertices = [[[0.9, 0], [0, 0]], [[0, 0], [0.9, 0]]]
    P = matrix([[1, 0, 0], [0, 1000, 0], [0, 0, 1]])
    function = DiscreteFunction(TWO, 4, (P,), (F(0),))

    def accepted(J):
        return verify(Certificate(Problem(impulsive(-1e-3, J), dwell_time(min=1)), function))

    assert all(map(accepted, vertices))
    assert not accepted({"vertices": vertices})


def test_the_basis_may_not_hide_a_state_that_jumps_read():
    problem = Problem(impulsive(0, [[2, 0], [2, 0]]), dwell_time(period=1))
    swap = matrix([[0, 1], [1, 1]])
    assert (
        "mixes" in verify(Certificate(problem, DiscreteFunction(swap, 2, (ONE,), (F(0),)))).reason
    )


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"P": ()}, "each mode"),
        ({"P": (((F(1), F(0)),),)}, "wrong size"),
        ({"strides": (F(0), F(0))}, "strides are invalid"),
        ({"strides": (F(-1),)}, "strides are invalid"),
    ],
)
def test_each_mode_needs_one_form_and_one_stride(change, reason):
    assert reason in verify(altered(constant_norm(scalar(-1, 0.5, min=1)), **change)).reason


def test_a_flow_that_grows_slowly_has_not_settled():
    problem = scalar(0.01, 0.1, min=1, jumps_stop=False)
    assert "not settled" in verify(constant_norm(problem, stride=1)).reason


def test_the_precision_that_a_dwell_time_needs_is_limited():
    assert "too long" in verify(constant_norm(scalar(-1, 0.5, min=1, max="1e70"))).reason


def test_an_event_needs_a_latest_time():
    assert "no latest time" in rejection(check_function, with_event((0, None), (2, None)), NORM)


def test_unknown_matrices_are_not_lifted():
    jump = Vertex(matrix([[0.5]]), corners=(matrix([[0.25]]), matrix([[0.75]])))
    core = Core((Mode(None, polytope(-1)),), (Jump(0, 0, (jump,), dwell_time(period=1)),))
    maps = PathMaps(core, path_graph(core), ONE, 4, (F(0),), {})
    assert "not lifted" in rejection(maps.check, None)


@pytest.mark.parametrize(("jump", "stable"), [(2.7, True), (2.72, False)])
def test_a_large_system_is_decided_like_a_small_one(jump, stable):
    """x' = -x for a time of 1 allows any jump below e."""
    system = impulsive(diagonal(-1, LARGE), jump)
    assert bool(verify(constant_norm(Problem(system, dwell_time(period=1))))) == stable


def test_the_form_of_each_mode_must_be_positive():
    """The second mode follows itself and grows, so -x^2 falls there."""
    modes = [{"A": -1, "name": "a", "next": ["a"]}, {"A": 1, "name": "b", "next": ["b"]}]
    problem = Problem(impdwell.switched(modes), dwell_time(period=1))
    function = replace(NORM, P=(ONE, diagonal(-1, 1)), strides=(F(0), F(0)))
    assert "not positive definite" in verify(Certificate(problem, function)).reason
