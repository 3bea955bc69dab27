"""Tests of impdwell.proof.kinds.settling."""

from dataclasses import replace
from fractions import Fraction

import pytest
from reference import scalar

import impdwell
from impdwell import Certificate, Problem, dwell_time, sampled_data, verify
from impdwell.model.evidence.certificates import SettlingFunction
from impdwell.model.exact.matrices import diagonal
from impdwell.proof.checker import check_function
from proof.forged import ONE, piecewise, rejection, with_event, with_gain


def lag(gain, **dwell):
    """x' = -a x + u with a in [1, 2]. Held for long, x goes to u / a, so |gain| < 1 is needed."""
    plant = sampled_data({"vertices": [[[-1]], [[-2]]]}, 1, gain)
    return Problem(plant, dwell_time(**{"min": 0.1, "jumps_stop": False} | dwell))


@pytest.fixture(scope="module")
def certificate():
    return impdwell.analyze(lag(-0.8)).certificate


def test_every_finite_interval_is_proved(certificate, tmp_path):
    assert certificate.function.kind == "settling"
    impdwell.save(certificate, tmp_path / "proof.json")
    assert verify(tmp_path / "proof.json")


@pytest.mark.parametrize(
    "other", [lag(-1.01), lag(-0.8, jumps_stop=True), lag(-0.8).with_options(decay_rate=0.001)]
)
def test_it_does_not_move_to_what_is_unstable(certificate, other):
    assert not verify(replace(certificate, problem=other))


def test_the_level_must_be_held_and_below_the_start(certificate):
    function = certificate.function
    (H,) = function.H
    moving = ((Fraction(1, 10**6), H[0][1]), H[1])
    high = tuple(tuple(x * 10**6 for x in row) for row in H)
    for change in ({"H": (moving,)}, {"H": (high,)}, {"rates": (Fraction(0),)}):
        assert not verify(replace(certificate, function=replace(function, **change)))


FINITE = {"min": 1, "jumps_stop": False}
FALLING = SettlingFunction(
    ONE, 2, (piecewise((0, 1), (1, 0.5)),), True, H=(diagonal(0, 1),), rates=(Fraction(1),)
)


def test_the_function_must_fall_towards_its_level():
    assert verify(Certificate(scalar(-1, 0.1, **FINITE), FALLING))
    assert "long dwell time" in verify(Certificate(scalar(0.01, 0.1, **FINITE), FALLING)).reason


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"degree": 4}, "must be quadratic"),
        ({"waits_at_end": False}, "must be quadratic"),
        ({"rates": ()}, "each mode"),
        ({"rates": (Fraction(0),)}, "changes the level"),
    ],
)
def test_it_must_be_well_formed(change, reason):
    certificate = Certificate(scalar(-1, 0.1, **FINITE), replace(FALLING, **change))
    assert reason in verify(certificate).reason


def test_a_gain_that_grows_once_the_clock_has_ended_is_not_overlooked():
    problem = with_gain(-1, 0.1, U=[0, 1.25], **FINITE)
    assert "may stop" in verify(Certificate(problem, FALLING)).reason


def test_a_mode_that_settles_is_entered_by_resets_alone():
    twice = {name: getattr(FALLING, name) * 2 for name in ("R", "H", "rates")}
    core = with_event(reset=(1, None))
    assert "an event enters" in rejection(check_function, core, replace(FALLING, **twice))
    also_reset = replace(core, jumps=(*core.jumps, replace(core.jumps[1], target=1)))
    assert "an event enters" in rejection(check_function, also_reset, replace(FALLING, **twice))
