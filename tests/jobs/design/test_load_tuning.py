"""Tests of impdwell.jobs.design.load_tuning, against a simulation that shares nothing with it."""

import json
import math

import numpy as np
import pytest
from reference import ROOT
from scipy import signal

import impdwell
from impdwell import Problem, ProblemError, dwell_time, loop, verify
from impdwell.jobs.design.load_tuning import LoadTuning
from impdwell.jobs.design.synthesis import synthesize
from impdwell.jobs.timer import Timer

TUNING = ROOT / "problems" / "tuning"
TANK = "2/(s^2 + 3s + 2)"


def in_z(gains, T):
    """The controller's numerator and denominator. A PID has s = (z - 1) / (T z)."""
    if "A" in gains:
        num, den = signal.ss2tf(*(np.array(gains[name], float) for name in "ABCD"))
        return num[0], den
    kp, ki, kd, tf = (float(gains.get(name, [[0]])[0][0]) for name in ("kp", "ki", "kd", "tf"))
    step, lag = np.array([1, -1]), np.array([tf + T, -tf])
    num = np.convolve(kp * step + [ki * T, 0], lag) + kd * np.convolve(step, step)
    return num, np.convolve(step, lag)


def figures(num, den, T, samples, gains, ticks=4000):
    """The integral of |y| after a unit load, in quarters of a tick; and the peak sensitivity."""
    plant, (b, a) = signal.tf2ss(num, den), in_z(gains, T)
    A, B, C, _, _ = signal.cont2discrete(plant, T / 4)
    x, memory, queue, error = np.zeros(len(A)), np.zeros(len(a) - 1), [0.0] * samples, 0.0
    for _ in range(ticks):
        u, memory = signal.lfilter(b, a, -C @ x, zi=memory)
        queue.append(u[0])
        held = queue.pop(0)
        for _ in range(4):
            x = A @ x + B[:, 0] * (held + 1)
            error += abs(C[0] @ x) * T / 4
    assert abs(C[0] @ x) * T * ticks < 1e-3 * error
    A, B, C, _, _ = signal.cont2discrete(plant, T)
    z = np.exp(1j * np.geomspace(1e-4, math.pi, 5000))
    P = (C @ np.linalg.solve(z[:, None, None] * np.eye(len(A)) - A, B[None]))[:, 0, 0]
    return error, np.abs(1 / (1 + P * z**-samples * np.polyval(b, z) / np.polyval(a, z))).max()


def tuned(plant, controller, period=0.1, requirements=None, timing=None, **options):
    system = loop(plant, controller, **timing or {})
    problem = Problem(system, dwell_time(period=period), requirements=requirements or {})
    return synthesize(problem.with_options(**options), Timer())


@pytest.mark.parametrize(
    ("name", "plant", "limit", "known"),
    [
        ("current", ([1], [0.001, 0.5], 5e-5, 1), 1.6, (4.995, 14880, 0, 0)),
        ("oven", ([2], [3000, 310, 1], 2, 3), 1.6, (8.457, 0.2366, 76.5, 0.9046)),
        ("third_order", ([1], [1, 3, 3, 1], 0.02, 0), 1.4, (0.622, 0.322, 0, 0)),
    ],
)
def test_the_error_is_near_the_least(name, plant, limit, known):
    """`known` is the best PI or PID that a separate optimisation found."""
    design = impdwell.synthesize(TUNING / f"{name}.yaml")
    error, peak = figures(*plant, design.controller.gains)
    gains = {name: [[it]] for name, it in zip(("kp", "ki", "kd", "tf"), known, strict=True)}
    assert error < 1.05 * figures(*plant, gains)[0]
    assert peak <= limit
    assert design.rejection.error == pytest.approx(error, rel=0.02)
    assert design.rejection.sensitivity == pytest.approx(peak, rel=1e-3)
    assert verify(design.certificate)


@pytest.mark.parametrize(
    ("typed", "timing", "plant"),
    [
        ("exp(-2s)/s", {}, ([1], [1, 0], 0.1, 20)),
        ("-4/(s^2 - 1)", {}, ([-4], [1, 0, -1], 0.1, 0)),
        ("1/(s + 1)", {"sensor": "exp(-0.3s)"}, ([1], [1, 1], 0.1, 3)),
    ],
    ids=["integrator", "unstable", "sensor"],
)
def test_a_pid_keeps_the_limit_and_has_a_filter(typed, timing, plant):
    design = tuned(typed, {"design": "pid"}, timing=timing)
    kp, ki, kd, tf = (design.controller.gains[name][0][0] for name in ("kp", "ki", "kd", "tf"))
    assert min(ki / kp, kd / kp) > 0
    assert tf == pytest.approx(kd / kp / 10, rel=0.1)
    error, peak = figures(*plant, design.controller.gains)
    assert 1.55 < peak <= 1.6
    assert design.rejection.error == pytest.approx(error, rel=0.02)


def test_requirements_are_met_by_the_digits_in_the_file(tmp_path):
    design = impdwell.synthesize(TUNING / "requirements.yaml")
    assert (design.verdict, design.requirements, design.outcome) == ("stable", "met", "stable")
    impdwell.save(design.controller.closed_loop, tmp_path / "closed.yaml")
    assert impdwell.load(tmp_path / "closed.yaml").system == design.performance.problem.system
    assert verify(design.performance.certificate)
    assert json.loads(impdwell.render(design, "json"))["requirements"] == "met"
    assert "the requirements are met" in str(design)


def test_a_requirement_out_of_reach_is_named_and_the_other_is_met():
    """Nothing settles before the dead time has passed."""
    asked = {"overshoot": 0.05, "settling": 0.9}
    design = tuned("exp(-s)/(5s + 1)", {"design": "pi"}, 0.5, asked)
    assert (design.requirements, design.outcome) == ("violated", "inconclusive")
    assert design.performance.measures["overshoot"].verdict == "met"
    assert "does not meet settling <= 0.9 s" in " ".join(str(design).split())


def test_a_sensitivity_out_of_reach_is_said_and_fails_only_if_it_was_asked_for():
    """Under a gain k, 1 / (s - 2) has S(0) = 2 / (k - 2)."""
    usual = tuned("1/(s - 2)", {"design": "static"}, 0.05, max_gain=3)
    assert usual.rejection.sensitivity == pytest.approx(2, rel=0.06)
    assert "peak sensitivity of 1.6" in usual.notes[0]
    assert usual.outcome == "stable"
    asked = tuned("1/(s - 2)", {"design": "static"}, 0.05, max_gain=3, max_sensitivity=1.6)
    assert (asked.verdict, asked.outcome) == ("stable", "inconclusive")


def test_the_limit_holds_at_each_end_of_a_tolerance_and_the_proof_under_misses():
    text = """
    parameters: {k: {min: 1, max: 2}}
    system: {type: loop, plant: k/(s + 1), controller: {design: pi}, misses: {in_a_row: 1}}
    sampling: {period: 0.1}
    """
    design = impdwell.synthesize(impdwell.loads(text))
    for k in (1, 2):
        assert figures([k], [1, 1], 0.1, 0, design.controller.gains, 400)[1] <= 1.6
    proved = design.certificate.problem
    assert (proved.system.misses.at_most, list(proved.ranges)) == (1, ["k"])
    assert verify(design.certificate)


def test_full_has_no_integrator_if_that_is_asked_or_the_plant_has_a_zero_at_the_origin():
    without = tuned("1/(s + 1)", {"design": "full", "integral": False})
    assert without.rejection.offset > 0
    assert not without.notes
    assert tuned("s/(s + 1)^2", {"design": "full"}).verdict == "stable"


def test_a_redesign_keeps_the_standard_form_and_shows_both(tmp_path):
    """A response that keeps its sign has the integral ti / kp."""
    typed = {"kp": 8, "ti": 2, "td": 0.0625, "n": 8, "setpoint": {"d": 0}, "sample_time": 0.1}
    design = tuned(TANK, typed, timing={"delay": 0.04}, redesign=True)
    gains = design.controller.closed_loop.system.controller.gains
    assert set(gains) == {"kp", "ti", "td", "n", "setpoint"}
    assert (gains["n"], gains["setpoint"]) == (((8,),), ((1, 0),))
    assert design.rejection_before.error == pytest.approx(2 / 8, rel=1e-3)
    assert design.rejection_before.sensitivity > 1.6 >= design.rejection.sensitivity
    assert "kp td s / (td s / 8 + 1)" in " ".join(str(design).split())
    data = json.loads(impdwell.render(design, "json"))
    assert data["measures"]["overshoot"]["proved"] < data["measures_before"]["overshoot"]["proved"]
    figure = impdwell.plot(design, tmp_path / "both.svg")
    assert [it.get_label() for it in figure.axes[2].lines] == ["before", "after"]


def test_a_controller_that_cannot_be_bettered_is_kept():
    """Under a gain k, 1 / s has the offset 1 / k and the peak 2 / (2 - k T), so k <= 7.5."""
    design = tuned("1/s", {"K": 7.499}, redesign=True)
    assert float(design.controller.gains["K"][0][0]) == 7.499
    assert design.rejection == design.rejection_before
    assert "is kept" in design.notes[0]


@pytest.mark.parametrize(
    ("plant", "typed"),
    [("1/(s + 1)", {"K": 0}), ("exp(-30s)/(5s + 1)", {"kp": 0.01, "ti": 10})],
)
def test_a_redesign_needs_neither_a_gain_nor_measures_to_start_from(plant, typed):
    design = tuned(plant, typed | {"sample_time": 0.1}, redesign=True)
    before, after = design.rejection_before, design.rejection
    assert (after.error, after.offset) < (before.error, before.offset)
    assert after.sensitivity <= 1.6


def test_y_follows_the_set_point_and_u_has_its_gain_factor():
    """y = -u at the end. A gain below 1 leaves room under a limit on u, which is used."""
    timing = {"feedback": "positive", "gain": 0.5}
    design = tuned("-1/(s + 1)", {"design": "pi"}, 0.1, {"peak_input": 3}, timing)
    _, y, u, _ = design.rejection.curves
    assert (y[-1], u[-1]) == pytest.approx((1, -1), rel=1e-3)
    assert 2.8 < abs(u).max() <= design.performance.measures["peak_input"].proved <= 3


def test_a_loop_that_is_not_stable_has_its_responses():
    """With no feedback, 1 / s answers a unit load with y = t."""
    times, _, _, loaded = tuned("1/s", {"K": 0}, redesign=True).rejection_before.curves
    assert loaded == pytest.approx(times)


def test_a_time_limit_never_leaves_a_worse_controller_than_the_given_one():
    """The time may end as soon as one design stands."""
    system = loop("1/s", {"K": 7.499})
    tuning = LoadTuning(Problem(system, dwell_time(period=0.1)), Timer())
    tuning.tune()
    assert float(tuning.designs[0].controller.gains["K"][0][0]) == 7.499


def test_a_kept_controller_is_printed_whole_and_says_that_its_tolerance_is_gone():
    text = """
    parameters: {k: {min: 0.1, max: 0.3}}
    system: {type: loop, plant: 1/(s + 1), controller: {A: 0, B: 1, C: k, D: 0, sample_time: 1}}
    sampling: {period: 1}
    """
    tuning = LoadTuning(impdwell.loads(text), Timer())
    tuning.consider_given()
    design = tuning.chosen()
    assert [float(design.controller.gains[name][0][0]) for name in "ABCD"] == [0, 1, 0.2, 0]
    assert "middle of their ranges" in design.notes[1]


def test_a_derivative_under_a_hold_has_a_filter_that_the_samples_see():
    gains = tuned(TANK, {"design": "pid", "discretize": "zoh"}).controller.gains
    assert float(gains["tf"][0][0]) >= 0.05


def test_a_pole_that_no_gain_moves_is_not_said_to_decay():
    """A derivative alone leaves one of the two integrators."""
    design = tuned("1/s^2", {"kd": 1, "sample_time": 0.1}, redesign=True)
    assert design.notes[0].startswith("The search found no such controller")


def test_a_plant_beyond_floating_point_is_refused():
    with pytest.raises(ProblemError, match="sample it faster"):
        tuned("1/(s - 9000)", {"design": "pi"})


def test_options_in_the_wrong_place_are_refused():
    with pytest.raises(ProblemError, match="goes with `design: full`"):
        loop(TANK, {"design": "pi", "integral": False})
    with pytest.raises(ProblemError, match="above 1"):
        tuned(TANK, {"design": "pi"}, max_sensitivity=1)
    plant = Problem(impdwell.sampled_data([[1]], [1]), dwell_time(period=0.1))
    with pytest.raises(ProblemError, match="goes with `type: loop`"):
        impdwell.synthesize(plant, max_sensitivity=2)


def test_check_holds_a_design_to_its_requirements(tmp_path):
    text = """
    system: {type: loop, plant: 1/(s + 1), controller: {design: static}}
    sampling: {period: 0.1}
    requirements: {load_peak: LIMIT}
    expect: [{run: synthesize, verdict: stable}]
    """
    for name, limit in (("easy", "0.5"), ("hard", "0.05")):  # one tick lets y reach 0.095
        (tmp_path / f"{name}.yaml").write_text(text.replace("LIMIT", limit))
    easy, hard = impdwell.check(tmp_path, jobs=1).lines
    assert (easy.status, easy.found, hard.status) == ("pass", "met", "fail")
    assert "load_peak may be 0.05" in hard.faults[1]


def test_with_no_design_there_is_no_picture_and_no_error(cli, tmp_path):
    system = "{type: loop, plant: 1/(s^3 - 1), controller: {design: static}}"
    (tmp_path / "it.yaml").write_text(f"system: {system}\nsampling: {{period: 0.1}}")
    assert "was not written" in cli("synthesize", "it.yaml", "--plot", "it.png", status=3).stderr
