"""Tests of impdwell.model.core.equilibria, and of verdicts on states that nothing moves."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from reference import case

import impdwell
from impdwell import Problem, ProblemError, dwell_time, impulsive, verify

PAIR = impdwell.sampled_data(0, [[1, 0], [0, 1]], [[-1, 1], [1, -1]])  # agrees for periods below 1


def test_agents_that_agree_do_not_go_to_zero(tmp_path):
    result = impdwell.analyze(case("consensus"))
    assert result.verdict == "unstable"
    assert result.witness.equilibrium == (1, 1, 1, 1, 0, 0, 0, 0)
    assert "[1, 1, 1, 1, 0, 0, 0, 0]" in " ".join(str(result).split())
    impdwell.save(result.refutation, tmp_path / "witness.json")
    assert verify(tmp_path / "witness.json")


@pytest.mark.parametrize("bound", ["tmax", "rate"])
def test_a_state_at_rest_leaves_no_bound(bound):
    assert impdwell.bisect(case("consensus"), bound).verdict == "unstable"


def test_a_constant_that_drives_the_rest_is_named():
    system = impulsive([[-1, 1], [0, 0]], [[0.5, 0], [0, 1]])
    witness = impdwell.analyze(Problem(system, dwell_time(min=1, max=2))).witness
    assert (witness.equilibrium, witness.conserved) == (None, (0, 1))


@pytest.mark.parametrize("vector", [(0,) * 8, (1, 1, 1, 0, 0, 0, 0, 0), (1, 1, 1, 1)])
def test_a_direction_that_moves_is_rejected(vector):
    refutation = impdwell.analyze(case("consensus")).refutation
    witness = replace(refutation.witness, equilibrium=tuple(map(Fraction, vector)))
    assert not verify(replace(refutation, witness=witness))


def test_agreement_is_proved_up_to_its_limit(tmp_path):
    problem = Problem(PAIR, dwell_time(min=0.1, max=0.5))
    result = impdwell.bisect(problem, "tmax", converges_to="equilibrium")
    assert 0.9999 < result.proved < 1 <= result.unstable_at < 1.0001
    impdwell.save(result.certificate, tmp_path / "proof.json")
    assert verify(tmp_path / "proof.json")
    to_zero = result.certificate.problem.with_options(converges_to="zero")
    assert not verify(replace(result.certificate, problem=to_zero))


def test_a_run_ends_at_the_mean():
    problem = Problem(PAIR, dwell_time(min=0.3, max=0.6))
    run = impdwell.simulate(problem, x0=[1, 3], converges_to="equilibrium")
    assert run.states[-1] == pytest.approx((2, 2))
    values = np.array(run.lyapunov)
    values = values[np.isfinite(values)]
    assert values[-1] < 1e-6 * values[0]


def test_a_common_drift_is_no_equilibrium():
    drifting = Problem(impulsive([[0, 1], [0, 0]], 1), dwell_time(period=1))
    assert impdwell.analyze(drifting, converges_to="equilibrium").verdict == "unstable"


def test_a_state_that_may_be_held_for_ever_longer_may_drift():
    """x2 halves at each jump, and x1 gains x2 T: its sum diverges where T doubles."""
    system = impulsive([[0, 1], [0, 0]], [[1, 0], [0, 0.5]])
    bounded = Problem(system, dwell_time(min=1, max=2)).with_options(converges_to="equilibrium")
    assert impdwell.analyze(bounded).verdict == "stable"
    unbounded = replace(bounded, dwell_time=dwell_time(min=1, jumps_stop=False))
    assert impdwell.analyze(unbounded).verdict != "stable"


def test_a_design_is_refused_by_name():
    with pytest.raises(ProblemError, match="converges_to"):
        impdwell.synthesize(case("example4_design_10"), converges_to="equilibrium")


def disturbed(**timing):
    """x' = -x + u + d with a constant d, and u = -x. It comes to rest at x = -u = d / 2."""
    plant = {"A": [[-1, 1], [0, 0]], "B": [1, 0], "C": [1, 0]}
    return Problem(impdwell.loop(plant, {"K": 1}, **timing), dwell_time(period=0.1))


@pytest.mark.parametrize(
    "timing",
    [
        {"delay": 0.01},
        {"delay": {"min": 0.05, "max": 0.12}},
        {"delay": 0.13, "misses": {"in_a_row": 1}},
        {"misses": {"in_a_row": 1, "job": "skip"}},
    ],
    ids=str,
)
def test_a_loop_may_rest_with_an_input_that_is_not_zero(timing):
    assert impdwell.analyze(disturbed(**timing), converges_to="equilibrium").verdict == "stable"


def test_a_loop_cannot_rest_if_misses_drop_the_input_that_it_needs():
    problem = disturbed(misses={"in_a_row": 1, "input": "zero"})
    assert impdwell.analyze(problem, converges_to="equilibrium").verdict == "unstable"
