"""The forms of plant and controller, the systems of other libraries, and what is refused."""

import math
import re
from fractions import Fraction as F

import control
import numpy as np
import pytest
from reference import case, data
from scipy import signal

import impdwell
from impdwell import Problem, ProblemError, analyze, bisect, dwell_time, loop
from impdwell.model.loops.controller import running_form

PLANT, LEAD = ([1], [1, 0, 0]), ([70, 140], [1, 10])
START = "system:\n  type: loop\n  plant: {num: [1], den: [1, 1]}\n"


@pytest.mark.parametrize(
    ("method", "limit"),
    [("tustin", 0.213097), ("euler", 0.2), ("backward", 0.158290), ("zoh", 0.141272)],
)
def test_each_discretisation_fails_where_that_of_python_control_does(method, limit):
    system = loop(control.tf(*PLANT), control.tf(*LEAD), discretize=method)
    bracket = bisect(Problem(system, dwell_time(period=0.05)), "tmax")
    assert bracket.proved == pytest.approx(limit, rel=3e-5)
    theirs = {"backward": "backward_diff"}.get(method, method)
    for T, stable in ((bracket.proved, True), (bracket.unstable_at * (1 + 1e-6), False)):
        gain = control.c2d(control.tf(*PLANT), T) * control.c2d(control.tf(*LEAD), T, theirs)
        assert (np.abs(control.feedback(gain).poles()).max() < 1) == stable
    assert ("xc+ = A xc + B e" in str(bracket)) == (method == "zoh")


def test_the_coefficients_of_a_hold_are_rounded_printed_and_proved():
    system = loop(signal.lti(*PLANT), signal.lti(*LEAD), discretize="zoh")
    result = analyze(Problem(system, dwell_time(period="10 Hz")))
    ((pole,),) = running_form(system.controller, F(1, 10)).A
    assert pole == F(f"{math.exp(-1):.15f}")
    assert f"A = [[{float(pole)}]]" in str(result)
    assert data(result)["loop"]["rounded_controller"]["A"] == [[float(pole)]]


@pytest.mark.parametrize(
    "convert",
    [
        control.tf,
        lambda *it: control.ss(control.tf(*it)),
        signal.TransferFunction,
        lambda *it: signal.lti(*it).to_ss(),
        lambda *it: signal.lti(*it).to_zpk(),
    ],
)
def test_systems_of_other_libraries_give_the_same_rate(convert):
    def rate(plant, controller):
        system = loop(plant, controller, delay="10 ms", discretize="tustin")
        return bisect(Problem(system, dwell_time(period=0.05)), "rate").proved

    typed = rate(*({"num": num, "den": den} for num, den in (PLANT, LEAD)))
    assert rate(convert(*PLANT), convert(*LEAD)) == pytest.approx(typed, rel=1e-4)


@pytest.mark.parametrize("make", [control.tf, lambda num, den, dt: signal.dlti(num, den, dt=dt)])
def test_a_discrete_system_brings_its_sample_time(make):
    """x+ = x + u with u = -0.75 x halves the state twice in each step."""
    problem = Problem(loop(make([1], [1, -1], 0.5), make([0.75], [1], 0.5)))
    assert bisect(problem, "rate").proved == pytest.approx(math.log(4) / 0.5, rel=1e-4)


def test_a_matrix_of_transfer_functions_gets_no_second_copy_of_a_shared_pole():
    plant = control.tf([[[1], [2]]], [[[1, -1], [1, -1]]])
    system = loop(plant, {"K": [[1], [1]]})
    assert system.plant.states == 1
    assert analyze(Problem(system, dwell_time(period=0.1))).verdict == "stable"
    with pytest.raises(ProblemError, match="a zero cancels a pole"):
        loop(control.tf([[[1, -1], [2]]], [[[1, 0, -1], [1, 1]]]), {"K": [[1], [1]]})


@pytest.mark.parametrize(
    ("plant", "controller"),
    [
        ({"num": [1, -1], "den": [1, 0, -1]}, {"K": 1}),
        ({"num": [1], "den": [1, -1]}, {"num": [1, -1], "den": [1, 3], "discretize": "tustin"}),
    ],
)
def test_an_unstable_pole_under_a_zero_is_not_hidden(plant, controller):
    result = analyze(Problem(loop(plant, controller), dwell_time(period=0.01)))
    assert result.verdict == "unstable"
    assert re.search("cancels the (plant's )?pole at s = 1", result.notes[0])


def test_an_integral_gain_of_low_rank_leaves_no_idle_integrator():
    plant = {"A": [[-1, 0], [0, -2]], "B": [[1, 0], [0, 1]]}
    pi = {"kp": 1, "ki": [[1, 1], [1, 1]], "sample_time": 0.1}
    assert analyze(Problem(loop(plant, pi))).verdict == "stable"


def test_the_sign_is_named_and_a_wrong_one_is_pointed_out():
    problem = Problem(loop({"A": 1, "B": 1}, {"K": 2}, feedback="positive"), dwell_time(period=0.1))
    result = analyze(problem)
    assert "positive feedback, e = +y" in str(result)
    assert data(result)["feedback"] == "positive"
    assert "feedback: negative" in result.notes[0]


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("  controller: {num: [1, 0], den: [1]}\nsampling: {period: 1}", 4, "improper"),
        ("  controller: {kp: 1, kd: 1}\nsampling: {period: 1}", 4, "kd needs a filter time"),
        ("  controller: {kd: 1, discretize: euler}\nsampling: {period: 1}", 4, "improper"),
        ("  controller: {K: [1, 2]}\nsampling: {period: 1}", 4, "must be 1x1"),
        ("  controller: {K: 1, kp: 1}\nsampling: {period: 1}", 4, "both K and kp"),
        ("  controller: {K: {vertices: [1, 2]}}\nsampling: {period: 1}", 4, "cannot have vertices"),
        (
            "  controller: {ki: 1, discretize: zoh}\nsampling: {max: 1}",
            4,
            "needs a constant period",
        ),
        ("  controller: {K: 1}\n  delay: 2\nsampling: {min: 1, max: 3}", 5, "shortest interval"),
        (
            "  controller: 1\n  delay: {min: 1, max: 12}\n  jitter: 0.1\nsampling: {period: 1}",
            5,
            "8 periods",
        ),
        (
            "  controller: {K: 1}\n  delay: 1 s\n  jitter: 0.1 ms\nsampling: {period: 1 ms}",
            5,
            "the limit is 200",
        ),
        (
            "  controller: {K: 1}\n  delay: {samples: 1e50}\nsampling: {period: 1}",
            5,
            "limit of 100,000 periods",
        ),
        ("  controller: {K: 1}\n  delay: 3 Hz\nsampling: {period: 1}", 5, "only a period"),
        ("  controller: {K: 1}\n  delay: 3 hours\nsampling: {period: 1}", 5, "the unit 'hours'"),
        ("  controller: {K: 1}\n  delay: -1\nsampling: {period: 1}", 5, "cannot be negative"),
        ("  controller: {K: 1}\n  jitter: 0.1\nsampling: {min: 1, max: 2}", 5, "constant period"),
        ("  controller: {K: 1}\n  jitter: 0.6\nsampling: {period: 1}", 5, "half the period"),
        (
            "  controller: {K: 1}\n  jitter: 0.2\n  delay: 0.1\nsampling: {period: 1}",
            6,
            "before its",
        ),
        (
            "  controller: {K: 1}\n  misses: {at_most: 9, out_of: 20}\nsampling: {period: 1}",
            5,
            "167960 nodes",
        ),
        (
            "  controller: {K: 1}\n  misses: {in_a_row: 1e90}\nsampling: {period: 1}",
            5,
            "the limit is",
        ),
        (
            "  controller: {K: 1}\n  misses: {at_most: 2, out_of: 2}\nsampling: {period: 1}",
            5,
            "every deadline",
        ),
        ("  controller: {K: 1}\n  misses: {at_most: 2}\nsampling: {period: 1}", 5, "out_of: k"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_bad_input_gets_its_line_and_cause(text, line, cause):
    with pytest.raises(ProblemError, match=f":{line}: .*{cause}"):
        analyze(impdwell.loads(START + text))


@pytest.mark.parametrize(
    ("plant", "rest", "cause"),
    [
        ("{A: -1, B: 1, C: 1, D: [1, 2]}", "", "must be 1x1"),
        ("{num: [1, 1, 1], den: [1, 2]}", "", "improper"),
        ("{A: [[0, 1], [0, 0]], B: [0, 1], C: [1, 0, 0]}", "", "C must be 1x2"),
        ("{A: 1, B: 1, sample_time: 0.5}", "", "contradicts"),
        ("{A: 1, B: 1, sample_time: 1}", ", delay: 0.5", "whole samples"),
        ("{A: 1, B: 1, sample_time: 1}", ", jitter: 0.1", "no jitter"),
    ],
)
def test_a_bad_plant_gets_its_cause(plant, rest, cause):
    text = f"system: {{type: loop, plant: {plant}, controller: {{K: 1}}{rest}}}"
    with pytest.raises(ProblemError, match=rf":\d: .*{cause}"):
        analyze(impdwell.loads(text + "\nsampling: {period: 1}"))


@pytest.mark.parametrize("key", ["C: 1", "delay: 0.1", "kp: 1", "misses: {in_a_row: 1}"])
def test_the_keys_of_a_loop_in_another_type_point_to_it(key):
    with pytest.raises(ProblemError, match="`type: loop`"):
        impdwell.loads(f"system: {{type: sampled-data, A: 1, B: 1, K1: -2, {key}}}")


@pytest.mark.parametrize("name", sorted(path.stem for path in case("servo_pd").parent.iterdir()))
def test_a_loop_is_saved_whole(tmp_path, name):
    problem = impdwell.load(case(name))
    impdwell.save(problem, tmp_path / "p.yaml")
    again = impdwell.load(tmp_path / "p.yaml")
    assert (again.system, again.dwell_times) == (problem.system, problem.dwell_times)
