"""A witness whose map has an eigenvalue exactly on the unit circle."""

from fractions import Fraction

import pytest

from impdwell import Problem, Refutation, Witness, dwell_time, impulsive, sampled_data, verify
from impdwell.model.evidence.steps import Step

HALVES = ((0, Fraction(1, 2)), (1, Fraction(1, 2)))


def accepted(system, **step):
    witness = Witness((Step(Fraction(1), **step),), 1.0)
    return verify(Refutation(Problem(system, dwell_time(period=1)), witness)).accepted


@pytest.mark.parametrize(("gain", "rings"), [("-2", True), ("-1.99999999999999999999", False)])
def test_a_sampled_integrator_rings_at_a_gain_of_two_and_not_below(gain, rings):
    assert accepted(sampled_data(0, 1, gain)) == rings


def test_a_rotation_by_a_rational_matrix_does_not_decay():
    assert accepted(impulsive([[0, 0], [0, 0]], [[0.6, 0.8], [-0.8, 0.6]]))


def test_a_flow_that_is_not_nilpotent_is_not_cut_off():
    """Its first term alone would leave the eigenvalue -1."""
    assert not accepted(impulsive(-1, -1))


def test_each_vertex_of_the_flow_counts():
    assert not accepted(impulsive({"vertices": [0, -1]}, -1), flow=HALVES)


def test_a_gain_by_the_clock_counts():
    gain = {"horizon": 1, "U": [-1], "S": [1]}
    assert not accepted(impulsive(0, -1, Bc=1, Kc=gain))


def test_a_long_cycle_is_not_multiplied_out():
    assert not accepted(sampled_data(0, 1, -2), repeat=10**12)


def test_long_numbers_are_not_multiplied_out(monkeypatch):
    monkeypatch.setattr("impdwell.proof.unit_circle.MOST_BITS", 1)
    assert not accepted(sampled_data(0, 1, -2))
