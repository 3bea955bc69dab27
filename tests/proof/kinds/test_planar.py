"""Tests of impdwell.proof.kinds.planar."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from scipy.linalg import expm

import impdwell
from impdwell import Certificate, Problem, dwell_time, impulsive, switched, verify
from impdwell.model.evidence.certificates import PlanarFunction
from impdwell.model.exact.matrices import diagonal
from impdwell.model.systems.kinds import ClockGain
from proof.forged import TWO, altered


def by_hand(problem, values=(2**20,) * 64, step=Fraction(1, 500)):
    return Certificate(problem, PlanarFunction((diagonal(1, 2),), (tuple(values),), step))


def uncertain(a, b, J, **dwell):
    flows = {"vertices": [np.diag([a, b]), np.diag([b, a])]}
    return Problem(impulsive(flows, J), dwell_time(**dwell))


@pytest.mark.parametrize(
    ("flows", "J", "stable", "unstable"),
    [
        ((-1, -2), 2, {"min": 0.7}, {"min": 0.693}),  # either side of ln 2
        ((1, 0.5), 0.5, {"min": 0.1, "max": 0.68}, {"min": 0.1, "max": 0.6932}),
        ((-1, -2), 2, {"min": 0.71, "max": 2}, {"min": 0.693, "max": 2}),
        ((0.001, -2), 0.5, {"min": 1, "max": 2}, {"min": 1}),
    ],
)
def test_the_square_is_accepted_just_where_the_closed_form_is_stable(flows, J, stable, unstable):
    assert verify(by_hand(uncertain(*flows, J, **stable)))
    assert not verify(by_hand(uncertain(*flows, J, **unstable)))


@pytest.mark.parametrize(
    "step", [Fraction(1), Fraction(1, 10), Fraction(0), Fraction(2), Fraction(1, 10**9)], ids=str
)
def test_long_steps_do_not_hide_growth(step):
    """Euler's steps alone would shrink the state too fast here."""
    assert not verify(by_hand(uncertain(-1, -1, 2, period=0.69), step=step))


@pytest.mark.parametrize(
    "values", [(), (1,) * 6, (0,) * 8, (-1,) * 8, (2**62,) * 8, (np.nan,) * 8], ids=str
)
def test_bad_values_are_rejected(values):
    assert not verify(by_hand(uncertain(-1, -2, 2, min=1), values))


@pytest.mark.parametrize("seed", range(6))
def test_random_flows_are_accepted_below_their_norms_and_rejected_where_one_grows(seed):
    """In the maximum norm, no flow grows faster than the largest a_ii + |a_ij|."""
    random = np.random.default_rng(seed)
    flows = (random.normal(size=(2, 2)) + 0.1 * random.normal(size=(2, 2, 2))).round(2)
    J = random.normal(size=(2, 2)).round(2)
    radius = max(abs(np.linalg.eigvals(expm(A * T) @ J)).max() for A in flows for T in (0.3, 0.4))
    rate = max(A[i, i] + abs(A[i, 1 - i]) for A in flows for i in (0, 1))
    norm = np.linalg.norm(J, np.inf) * np.exp(max(0.3 * rate, 0.4 * rate))

    def scaled(factor):
        system = impulsive({"vertices": list(flows)}, (J * factor).round(6))
        return by_hand(Problem(system, dwell_time(min=0.3, max=0.4)))

    assert verify(scaled(0.99 / norm))
    assert not verify(scaled(1.001 / radius))


def test_a_circle_follows_flows_that_turn_either_way(tmp_path):
    """|x| falls like exp(-t) under both, so doubling is allowed just after ln 2 = 0.6931."""
    system = impulsive({"vertices": [[[-1, 2], [-2, -1]], [[-1, -1], [1, -1]]]}, 2)
    side = [round(2**20 * np.hypot(1, j / 64 - 1)) for j in range(128)]

    def circle(shortest):
        return by_hand(Problem(system, dwell_time(min=shortest)), side * 2, Fraction(1, 50))

    impdwell.save(circle(0.8), tmp_path / "proof.json")
    assert verify(tmp_path / "proof.json")
    assert not verify(circle(0.693))


STABLE = uncertain(-1, -2, 0.5, period=0.01)
GROWING_GAIN = ClockGain(Fraction(1), (diagonal(1000, 2),), (TWO,))


@pytest.mark.parametrize(
    "problem",
    [
        uncertain(-1, -2, 0.5, values=[0.01, 0.02]),
        replace(STABLE, system=replace(impulsive(-1, 0.5, Bc=TWO), clock_gain=GROWING_GAIN)),
        replace(STABLE, system=impulsive(np.diag([-1, -1, 1000]), 0.5)),
    ],
    ids=["values", "gain", "three states"],
)
def test_it_needs_two_states_and_plain_modes(problem):
    assert "two states and plain modes" in verify(by_hand(problem)).reason


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"bases": (TWO, TWO)}, "each mode"),
        ({"bases": (None,)}, "does not fit"),
        ({"step": Fraction(2)}, "the step are invalid"),
        ({"values": ((0,) * 8,)}, "a value is invalid"),
        ({"values": ((9,) * 7 + (-9,),)}, "a value is invalid"),
        ({"values": ((2**32,) * 8,)}, "a value is invalid"),
        ({"values": ((1000.5,) * 8,)}, "a value is invalid"),
    ],
)
def test_it_must_be_well_formed(change, reason):
    assert reason in verify(altered(by_hand(STABLE), **change)).reason


def test_all_modes_have_the_same_rays():
    problem = replace(STABLE, system=switched([{"A": -np.eye(2)}] * 2))
    certificate = altered(by_hand(problem), bases=(TWO, TWO), values=((9,) * 4, (9,) * 8))
    assert "a value is invalid" in verify(certificate).reason


def test_each_mode_has_a_basis():
    problem = replace(STABLE, system=switched([{"A": -np.eye(2)}] * 2))
    certificate = altered(by_hand(problem), bases=(TWO, None), values=((9,) * 4,) * 2)
    assert "does not fit" in verify(certificate).reason


def test_the_function_must_fall_on_every_ray_during_a_long_dwell_time():
    problem = Problem(impulsive(np.diag([-1, 0.01]), 0.5), dwell_time(min=1))
    assert "long dwell time" in verify(by_hand(problem)).reason


def test_no_sum_of_integers_may_overflow():
    huge_jump, fast_flow = uncertain(-1, -2, 2**31, period=0.01), uncertain(9, 9, 0.5, period=1)
    assert "too large" in verify(by_hand(huge_jump)).reason
    assert "too far" in verify(by_hand(fast_flow, step=Fraction(1, 10))).reason


def test_the_images_of_the_rays_are_limited(monkeypatch):
    assert verify(by_hand(STABLE))
    monkeypatch.setattr("impdwell.proof.kinds.planar.MOST_IMAGES", 100)
    assert "too many rays" in verify(by_hand(STABLE)).reason
