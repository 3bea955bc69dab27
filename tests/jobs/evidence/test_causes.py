"""A hint names a cause only where that was tested."""

import pytest
from reference import case

import impdwell
from impdwell import Problem, analyze, dwell_time, loop


def report(problem):
    result = analyze(problem)
    assert result.verdict == "unstable"
    assert impdwell.verify(result.refutation)
    return " ".join(str(result).split())


@pytest.mark.parametrize(
    ("name", "said", "unsaid"),
    [
        ("common_factor", "plant's num and den share the factor s,", "[1, 0"),
        ("delay_not_sign", "without the delay, no cycle", "sign:"),
        ("pole_at_minus_one", "a pole at z = -1,", "PID"),
        ("short_numerator", "Read in powers of z^-1", "sign:"),
        ("unstable_now", "without the delay, no cycle", "sign:"),
    ],
)
def test_a_common_mistake_gets_its_true_cause(name, said, unsaid):
    assert said in (text := report(case(name)))
    assert unsaid not in text


@pytest.mark.parametrize(
    ("plant", "controller", "timing", "said"),
    [
        ({"A": 0, "B": 1}, {"K": -0.5}, {"delay": 0.1}, "with `feedback: positive`"),
        ({"A": 0, "B": 1}, {"K": 1.2}, {"delay": 0.1, "misses": {"in_a_row": 2}}, "the missed"),
        ({"num": [1, 0], "den": [1, 2, 1]}, {"kp": 1, "ki": 0.1}, {}, "controller's pole at s = 0"),
        ({"num": [1, -1], "den": [1, 0, -1]}, {"K": 0.1}, {}, "share the factor (s - 1)"),
        ({"A": 0, "B": 1}, {"K": 1}, {"delay": {"samples": 1}}, "z = 0.5 ± 0.86603j"),
    ],
)
def test_other_loops_get_theirs(plant, controller, timing, said):
    assert said in report(Problem(loop(plant, controller, **timing), dwell_time(period=1)))


def test_no_cause_is_named_where_none_of_the_remedies_helps():
    problem = Problem(loop({"A": 0, "B": 1}, {"K": 9}, delay=0.1), dwell_time(period=1))
    assert analyze(problem).notes == ()


@pytest.mark.parametrize(("num", "notices"), [("[1]", 1), ("[0, 1]", 0), ("[1, 0]", 0)])
def test_a_short_numerator_in_z_gets_a_notice_unless_its_zeros_are_typed(num, notices):
    law = f"{{num: {num}, den: [1, 0.5], sample_time: 1}}"
    problem = impdwell.loads(f"system:\n type: loop\n plant: {{A: -1, B: 1}}\n controller: {law}")
    assert len(problem.origin.notices) == notices
    assert all(":4: " in it and "adds a sample of delay" in it for it in problem.origin.notices)


def test_a_constant_delay_moves_from_zero():
    bracket = impdwell.bisect(case("delay_from_zero"), "delay", tolerance=0.01)
    assert impdwell.verify(bracket.certificate)
