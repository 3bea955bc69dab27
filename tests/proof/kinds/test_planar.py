"""Tests of impdwell.proof.kinds.planar, and of the search for its functions."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from reference import case
from scipy.linalg import expm

import impdwell
from impdwell import Problem, dwell_time, impulsive, verify
from impdwell.jobs.evidence.prover import Prover
from impdwell.jobs.timer import Timer
from impdwell.model.evidence.certificates import Certificate, PlanarFunction
from impdwell.model.exact.matrices import diagonal
from impdwell.model.results import Rung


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
def test_a_function_is_found_below_the_growth_of_frozen_flows_and_rejected_above(seed):
    random = np.random.default_rng(seed)
    flows = (random.normal(size=(2, 2)) + 0.1 * random.normal(size=(2, 2, 2))).round(2)
    J = random.normal(size=(2, 2)).round(2)
    radius = max(abs(np.linalg.eigvals(expm(A * T) @ J)).max() for A in flows for T in (0.3, 0.4))

    def problem(growth):
        system = impulsive({"vertices": list(flows)}, (J * growth / radius).round(6))
        return Problem(system, dwell_time(min=0.3, max=0.4))

    rung = Rung("sos", function="planar", corners=512)
    certificate = Prover.of(problem(0.5), Timer()).attempt(problem(0.5), rung).certificate
    assert verify(certificate)
    assert not verify(replace(certificate, problem=problem(1.001)))


def test_it_is_saved_and_does_not_move_to_where_a_cycle_grows(tmp_path):
    problem = replace(impdwell.load(case("uncertain_1_3")), dwell_time=dwell_time(min=2))
    rung = Rung("sos", function="planar", corners=1024)
    certificate = Prover.of(problem, Timer()).attempt(problem, rung).certificate
    impdwell.save(certificate, tmp_path / "proof.json")
    assert verify(tmp_path / "proof.json")
    assert not verify(
        replace(certificate, problem=replace(problem, dwell_time=dwell_time(min=0.9)))
    )
