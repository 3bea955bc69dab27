"""Tests of impdwell.proof.cycles."""

from fractions import Fraction as F

import numpy as np
from reference import scalar

import impdwell
from impdwell import Problem, dwell_time, impulsive, switched
from impdwell.model.evidence.witness import Refutation, Step, Witness
from impdwell.proof.checker import check_refutation


def test_witnesses_must_grow_and_keep_to_the_rules():
    def accepted(problem, *steps, **how):
        return bool(check_witness(problem, Witness(steps, 2.0, **how)))

    problem = scalar(-1, 2, min=0.5, max=1)
    assert accepted(problem, Step(F("0.6931")))
    assert not accepted(problem, Step(F("0.6932")))
    assert not accepted(problem, Step(F("0.4")))
    assert not accepted(scalar(1, 0, min=1, max=2), Step(F(1)), jumps_stop=True)
    assert not accepted(scalar(0, 1, period=1), Step(F(1)))
    modes = Problem(switched([{"A": 1}, {"A": -5}]), dwell_time(min=1, max=2))
    assert not accepted(modes, Step(F(1), mode=0))
    assert not accepted(modes, Step(F(2), repeat=9, mode=0), Step(F(1), mode=1))
    held = Problem(impdwell.sampled_data(-1, 1, 0), dwell_time(min=1)).with_options(decay_rate=0.1)
    assert not accepted(held, Step(F(1)), jumps_stop=True, decay_rate=F(1, 10))


def test_growth_shows_even_where_every_squared_power_has_trace_zero():
    cycle = 1.001 * np.roll(np.eye(3), 1, axis=0)
    assert check_witness(
        Problem(impulsive(0, cycle), dwell_time(period=1)), Witness((Step(F(1)),), 1)
    )


def check_witness(problem, witness):
    return check_refutation(Refutation(problem, witness))
