"""A controller that measures its interval: the core holds each run, and a witness is a real one."""

from dataclasses import replace
from fractions import Fraction as F

import numpy as np
import pytest
from reference import ROOT
from scipy.linalg import expm
from scipy.optimize import nnls

import impdwell
from impdwell import Problem, Witness, analyze, dwell_time, loop
from impdwell.model.evidence.steps import Step
from impdwell.model.evidence.witness import Refutation
from impdwell.proof.checker import check_at_every_dwell_time, check_refutation

CASE = ROOT / "problems" / "typed" / "measured_interval.yaml"
PD = {"kp": 20, "kd": 1.2}


def up_to(longest, shortest="0.71 ms"):
    return replace(impdwell.load(CASE), dwell_time=dwell_time(min=shortest, max=longest))


def refutation(problem, *times):
    return Refutation(problem, Witness(tuple(Step(F(it) / 1000) for it in times), 2.0))


def radius(*times):
    """Of u = -20 y - 1.2 (y - last y) / h on 100 / (s^2 + 2 s)."""
    flow, M = np.zeros((4, 4)), np.eye(4)
    flow[0, 1], flow[1, 1:3] = 1, (-2, 100)
    for h in (float(it) / 1000 for it in times):
        tick = np.vstack([np.eye(4)[:2], [-20 - 1.2 / h, 0, 0, 1.2 / h], [1, 0, 0, 0]])
        M = tick @ expm(flow * h) @ M
    return np.abs(np.linalg.eigvals(M)).max()


@pytest.mark.parametrize("longest", ["12.724", "12.726"])
def test_a_witness_counts_just_where_the_true_controller_grows(longest):
    times = "0.71", longest, longest
    accepted = check_refutation(refutation(up_to("13 ms"), *times)).accepted
    assert accepted == (radius(*times) > 1) == (longest == "12.726")


def test_a_witness_with_an_interval_out_of_range_is_rejected():
    assert check_refutation(refutation(up_to("20 ms"), "20"))
    assert not check_refutation(refutation(up_to("19 ms"), "20"))
    assert not check_refutation(refutation(up_to("13 ms", "1 ms"), "0.71", "13", "13"))
    assert not check_refutation(refutation(up_to("13 ms")))


def test_a_witness_says_nothing_of_other_intervals():
    """An integrator of the wrong sign would grow at any of them, were its gain fixed."""
    system = loop("1", {"ki": -1, "sample_time": "measured"})
    found = refutation(Problem(system, dwell_time(values=[0.1, 0.2])), "100")
    assert check_refutation(found)
    assert "changes with the interval" in check_at_every_dwell_time(found).reason


def test_a_certificate_does_not_carry_over_to_a_range_with_a_growing_cycle():
    certificate = analyze(up_to("9 ms")).certificate
    assert impdwell.verify(certificate)
    assert not impdwell.verify(replace(certificate, problem=up_to("12.73 ms")))
    assert analyze(up_to("13 ms")).verdict == "unstable"


@pytest.mark.parametrize(
    "controller",
    [
        PD,
        {"kp": 2, "ki": 3},
        {"kp": 2, "ti": 0.1, "td": 0.02, "n": 8, "filter": 0.003},
        {"series": [PD, "(s + 30)/(s^2 + 200 s + 9e4)"]},
        {"kp": 2, "ki": 3, "kd": 0.1, "tf": 0.002, "discretize": "tustin"},
    ],
)
def test_each_tick_is_a_mix_of_the_vertices_of_its_window(controller):
    system = loop("100/(s^2 + 2s)", controller, sample_time="measured")
    problem = Problem(system, dwell_time(min="1 ms", max="9 ms"))
    windows = [jump.window for jump in problem.core.jumps]
    assert [F("0.001"), *(it.max for it in windows)] == [*(it.min for it in windows), F("0.009")]
    for h in (F(k, 8000) for k in range(8, 73)):
        exact = problem.at_intervals([h]).core
        n, tick = exact.states, np.array(exact.jumps[0].vertices[0].matrix, float)
        copies = expm(np.array(problem.core.modes[0].flows[0].matrix, float) * float(h))[:, :n]
        expected = tick @ expm(np.array(exact.modes[0].flows[0].matrix, float) * float(h))
        jump = next(it for it in problem.core.jumps if it.window.allows(h))
        maps = np.array([np.array(V.matrix, float) @ copies for V in jump.vertices])
        assert not maps[:, n:].any()
        size = np.abs(expected).max()
        columns = [[*(M[:n] - expected).ravel() / size, 1] for M in maps]
        assert nnls(np.array(columns).T, np.eye(n * n + 1)[-1])[1] < 1e-9


def test_it_goes_with_a_delay_and_with_tolerances():
    law = {"kp": "2*g", "ki": "g", "kd": 0.1, "sample_time": "measured"}
    system = loop("k*exp(-0.01s)/(s^2 + 3s + 1)", law, delay={"max": "10 ms"})
    ranges = {"k": "1 +- 5%", "g": "1 +- 5%"}
    problem = Problem(system, dwell_time(min="40 ms", max="60 ms"), parameters=ranges)
    assert analyze(problem, set={"g": 1}).verdict == "stable"
    assert analyze(problem, set={"g": "40 +- 5%"}).verdict == "unstable"
    assert set(impdwell.simulate(problem, set={"g": 1, "k": 1}).dwell_times) >= {0.04, 0.06}
