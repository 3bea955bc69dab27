"""Delay, jitter and misses as bounds, against closed forms and a simulation made with scipy."""

import math
from dataclasses import replace

import numpy as np
import pytest
from loop_reference import growth_a_round
from reference import case, data

import impdwell
from impdwell import Problem, ProblemError, analyze, bisect, dwell_time, loop, verify

INTEGRATOR = {"A": 0, "B": 1}


def integrator(gain, dwell=None, plant=INTEGRATOR, **timing):
    return Problem(loop(plant, {"K": gain}, **timing), dwell or dwell_time(period=1))


def test_a_constant_delay_within_one_period_has_its_closed_form():
    """z^2 + (K (1 - d) - 1) z + K d has its roots inside the unit circle while K d < 1."""
    bracket = bisect(integrator(1.25), "delay")
    assert 0.7999 < bracket.proved < 0.8 <= bracket.unstable_at < 0.8001
    assert (bracket.start, bracket.covered) == (0, bracket.proved)
    assert verify(bracket.refutation)


@pytest.mark.parametrize("plant", [INTEGRATOR, {"A": 1, "B": 1, "sample_time": 1}], ids=str)
def test_whole_samples_of_delay_have_their_closed_form(plant):
    """x+ = x - K x(k - n) is stable for K < 2 sin(pi / (4 n + 2)) (Levin and May, 1976)."""
    assert 2 * math.sin(math.pi / 22) < 0.3 < 2 * math.sin(math.pi / 18)
    bracket = bisect(integrator(0.3, plant=plant, delay={"samples": 2}), "delay")
    assert 2 <= bracket.proved < bracket.unstable_at <= 3
    assert bracket.certificate.problem.system.delay.samples == 2


def test_misses_in_a_row_stretch_the_period():
    """Holding the input for m + 1 ticks multiplies by 1 - K (m + 1)."""
    bracket = bisect(integrator(0.3), "misses")
    assert (bracket.proved, bracket.unstable_at, bracket.gap) == (5, 6, 0)


def test_jitter_stretches_every_other_interval():
    """Intervals of 1 + 2j and 1 - 2j in turn multiply by (1 - K)^2 - 4 K^2 j^2."""
    bracket = bisect(integrator(1.8), "jitter")
    assert 0.9 * bracket.unstable_at < bracket.proved < bracket.unstable_at
    assert bracket.unstable_at <= math.sqrt(1 + 0.8**2) / 3.6 * (1 + 1e-6)


@pytest.mark.parametrize(
    ("problem", "bound", "value", "reason"),
    [
        (integrator(0.1, dwell_time(min=1, max=2)), "delay", 1, "at most the shortest"),
        (integrator(0.1), "jitter", 0.5, "half the period"),
        (integrator(0.1, delay=0.2), "jitter", 0.2, "the least delay"),
        (integrator(0.1, misses={"at_most": 1, "out_of": 4}), "misses", 3, "must be met"),
        (integrator(0.1, dwell_time(min=1, max=2), delay=0.3), "tmin", 0.3, "than the delay"),
        (integrator(0.1, jitter=0.1), "tmin", 0.2, "half the period"),
    ],
)
def test_a_search_that_meets_a_limit_of_the_model_says_so(problem, bound, value, reason):
    bracket = bisect(problem, bound)
    assert (bracket.proved, bracket.unstable_at, bracket.unbounded) == (value, None, False)
    assert reason in bracket.limited_by == data(bracket)["limited_by"]
    assert "could go no further" in str(bracket)


@pytest.mark.parametrize("bound", ["jitter", "misses"])
def test_a_loop_that_fails_with_perfect_timing_has_no_bound(bound):
    assert bisect(integrator(2.5), bound).verdict == "unstable"


def test_a_constant_delay_that_fails_at_zero_may_yet_work():
    """With K = 2.5 a delay d is stable just for 0.1 < d < 0.4."""
    assert bisect(integrator(2.5), "delay").proved == pytest.approx(0.4, rel=1e-4)
    assert bisect(integrator(9), "delay").verdict == "inconclusive"


def test_the_witness_is_in_an_engineers_words():
    report = " ".join(str(analyze(case("motor_varying_delay"))).split())
    assert "delays of 0.2 and 0.6 ms in turn: grows 1.15 % every 2 ms" in report


TIMINGS = [
    {"delay": {"min": 0.3, "max": 1.2}},
    {"delay": {"min": 0.4, "max": 0.9, "samples": 1}, "jitter": 0.25},
    {"jitter": 0.3, "misses": {"in_a_row": 1, "job": "skip"}},
    {"delay": {"min": 0, "max": 0.5}, "misses": {"at_most": 1, "out_of": 3, "input": "zero"}},
]


@pytest.mark.parametrize("timing", TIMINGS, ids=lambda timing: "+".join(timing))
def test_a_witness_replayed_tick_by_tick_grows_as_it_says(timing):
    parts = {"plant": {"A": 0.2, "B": 1}, "controller": {"kp": 1.3, "ki": 0.1, "kd": 0, "tf": 1}}
    result = analyze(Problem(loop(**parts, **timing), dwell_time(period=1)))
    witness = data(result)["witness"]
    keys = {"missed" if key == "misses" else key for key in timing}
    assert all(set(step) == {"dwell_time", "repeat", *keys} for step in witness["cycle"])
    measured = growth_a_round(parts | timing, witness["cycle"], 40)
    assert measured == pytest.approx(witness["spectral_radius"], rel=0.06)


@pytest.mark.parametrize("timing", TIMINGS, ids=lambda timing: "+".join(timing))
def test_evidence_for_a_loop_is_saved_and_does_not_move_to_worse_timing(tmp_path, timing):
    problem = integrator(0.2, **timing)
    bracket = bisect(problem, "rate", lyapunov_degree=2, tolerance=0.02)
    for evidence in (bracket.certificate, bracket.refutation):
        impdwell.save(evidence, tmp_path / "e.json")
        assert verify(tmp_path / "e.json")
    faster = problem.with_options(decay_rate=bracket.unstable_at)
    assert not verify(replace(bracket.certificate, problem=faster))


def test_a_polytopic_plant_is_ruled_by_its_largest_gain():
    problem = integrator(1, plant={"A": 0, "B": {"vertices": [1, 1.25]}}, delay={"max": 0.1})
    assert analyze(problem).verdict == "stable"
    bracket = bisect(integrator(1, plant={"A": 0, "B": 1, "C": {"vertices": [0.2, 0.3]}}), "misses")
    assert (bracket.proved, bracket.unstable_at) == (5, 6)
    assert {"C": 2} in [step["jump"] for step in data(bracket)["witness"]["cycle"]]


def test_the_map_of_a_loop_starts_at_its_delay():
    result = impdwell.stability_map(integrator(1, delay=0.1), points=5)
    assert result.times[0] == 0.1
    assert {result.cells[0][0], result.cells[0][-1]} == {"proved", "unstable"}


@pytest.mark.parametrize(
    ("job", "cause"),
    [
        (lambda: impdwell.stability_map(integrator(1, jitter=0.1)), "jitter rules out"),
        (lambda: bisect(case("weakly_hard_skip"), "tmax"), "discrete time"),
        (lambda: bisect(case("weakly_hard_skip"), "jitter"), "discrete time"),
        (lambda: bisect(case("delay_and_interval"), "jitter"), "constant period"),
        (lambda: bisect(case("example4_sampled"), "delay"), "type: loop"),
    ],
)
def test_what_does_not_go_together_is_refused_by_name(job, cause):
    with pytest.raises(ProblemError, match=cause):
        job()


def test_a_simulation_marks_ticks_misses_and_late_outputs():
    problem = integrator(0.2, delay={"samples": 1, "time": 0.25}, misses={"in_a_row": 1})
    run = impdwell.simulate(problem, x0=[2], jumps=12, seed=1)
    ticks = {kind: [t for t, what in run.events if what == kind] for kind in ("tick", "miss")}
    assert sorted(ticks["tick"] + ticks["miss"]) == list(range(12))
    assert ticks["miss"]
    arrivals = [t for t, what in run.events if what == "output"]
    assert arrivals == [t + 1.25 for t in ticks["tick"] if t < 11]
    t, u = np.array(run.times), np.array(run.inputs["u1"])
    assert set(t[1:][np.diff(u) != 0]) <= set(arrivals)
    assert run.outputs["y1"][0] == 2


@pytest.mark.parametrize("form", [{"discretize": "zoh"}, {"discretize": "tustin", "prewarp": 2}])
def test_a_controller_that_no_range_of_periods_can_hold_still_gets_its_bound(form):
    system = loop("1/(s + 1)", {"num": [3, 6], "den": [1, 3], **form}, delay=0.25)
    bracket = bisect(Problem(system, dwell_time(period=0.1)), "tmax")
    assert bracket.proved > 0.25
    assert "are not proved" in str(bracket)


def test_a_gain_that_must_rise_is_rounded_up_and_has_one_row():
    """1 / (s - 1) under K = 0.7 needs a factor above 1 / 0.7, which is 3.098 dB."""
    system = loop("1/(s - 1)", {"K": 0.7}, delay=0.02)
    result = impdwell.margins(Problem(system, dwell_time(period=0.1)))
    assert [row.name for row in result.rows if "gain" in row.name] == ["gain"]
    assert "(3.1 dB)." in str(result)
