"""Tests of the search for blends, in impdwell.conditions.blends."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from reference import case, data
from scipy.linalg import block_diag, expm

import impdwell
from impdwell import Problem, dwell_time, impulsive, switched, verify
from impdwell.jobs.evidence.ladder import rungs_for
from impdwell.jobs.evidence.prover import Prover
from impdwell.jobs.timer import Timer

# After Dayawansa and Martin (1999): stable under any switching, with no common quadratic function.
SPIRALS = [np.array(A) for A in ([[-1, -1], [1, -1]], [[-1, -8], [1 / 8, -1]])]
PAIR = np.array([[[1, 0], [1, 0]], [[0, 1], [0, -1]]])  # of Ando and Shih; stable below a gain of 1


def padded(M, corner):
    return block_diag(M, corner)


def blend_of(problem):
    """Where a quadratic function fails."""
    first, *rest = rungs_for(problem)
    prover = Prover.of(problem, Timer())
    assert not prover.attempt(problem, first)
    return prover.attempt(problem, next(it for it in rest if it.function == "blend")).certificate


def forms(function):
    inverse = np.linalg.inv(np.array(function.layers[0].basis, dtype=float))
    return inverse.T @ np.array([it.P for it in function.layers], dtype=float) @ inverse


def largest(P, x):
    return np.einsum("si,lij,sj->ls", x, P, x).max(axis=0)


def jumping(gain):
    flow = np.array([[-0.01, 0.05, 0], [0, -0.01, 0], [0.1, 0, -1]])
    jumps = [padded(gain * J, 0.5) for J in PAIR]
    return Problem(impulsive(flow, {"vertices": jumps}), dwell_time(min=0.1, max=1)), flow, jumps


def test_the_largest_layer_falls_at_every_step(tmp_path):
    problem, flow, jumps = jumping(0.85)
    certificate = blend_of(problem)
    P, x = forms(certificate.function)[:, 0], np.random.default_rng(0).normal(size=(2000, 3))
    for J, T in product(jumps, np.linspace(0.1, 1, 19)):
        assert (largest(P, x @ (expm(flow * T) @ J).T) < largest(P, x)).all()
    impdwell.save(certificate, tmp_path / "proof.json")
    assert verify(tmp_path / "proof.json")


def test_none_is_found_for_an_unstable_system():
    assert blend_of(jumping(1.02)[0]) is None


def test_each_mode_has_its_layers():
    flows = [padded(A, -1) for A in SPIRALS]
    flows.append(padded(sum(SPIRALS) / 2, -2))
    problem = Problem(switched([{"A": A} for A in flows]), dwell_time(min=0.01))
    P, x = forms(blend_of(problem).function), np.random.default_rng(0).normal(size=(2000, 3))
    for i, j, T in product(range(3), range(3), (0.01, 0.1, 0.5, 3)):
        assert i == j or (largest(P[:, j], x @ expm(flows[j] * T).T) < largest(P[:, i], x)).all()


def test_uncertain_flows_are_blended_by_the_countdown(tmp_path):
    system = impulsive({"vertices": SPIRALS}, 0.95 * np.eye(2))
    certificate = blend_of(
        Problem(system, dwell_time(min=0.2, max=0.5)).with_options(effort="high")
    )
    assert {it.kind for it in certificate.function.layers} == {"countdown"}
    impdwell.save(certificate, tmp_path / "proof.json")
    assert verify(tmp_path / "proof.json")


@pytest.mark.parametrize("options", [{"lyapunov_degree": 2}, {"method": "sos"}])
def test_a_function_that_was_asked_for_is_not_blended(options):
    problem = jumping(0.85)[0].with_options(**options)
    assert "blend" not in {rung.function for rung in rungs_for(problem)}


def test_analyze_reaches_a_blend_and_simulate_shows_it_falling():
    problem = replace(impdwell.load(case("six_states")), dwell_time=dwell_time(min=0.01, max=5.7))
    result = impdwell.analyze(problem)
    assert result.certificate.function.kind == data(result)["function"] == "blend"
    values = np.array(impdwell.simulate(problem, dwell="random").lyapunov, dtype=float)
    at_jumps = values[np.isfinite(values)]
    assert len(at_jumps) > 3
    assert (np.diff(at_jumps) < 0).all()
