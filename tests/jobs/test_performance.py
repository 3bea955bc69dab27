"""`performance` and `criterion: requirements`, against closed forms and an independent run."""

import json
import math

import numpy as np
import pytest
from click.testing import CliRunner
from reference import ROOT
from scipy.linalg import expm

import impdwell
from impdwell import ProblemError
from impdwell.cli.main import main

FILES = ROOT / "problems" / "performance"
PEAKS = ("overshoot", "settling", "peak_input", "load_peak")


def text(system="plant: 1/s, controller: {K: 0.5}", more="", sampling="{period: 1}"):
    return f"system: {{type: loop, {system}}}\nsampling: {sampling}\n{more}"


def measured(names, *arguments, **keywords):
    return impdwell.performance(impdwell.loads(text(*arguments, **keywords)), names)


def holds(measure, truth, gap=0.02):
    return truth * (1 - gap) <= measure.reached <= truth <= measure.proved <= truth * (1 + gap)


def test_an_integrator_has_its_closed_forms():
    """y_k = 1 - (-1/2)^k after the step, and 2/3 of that after the load."""
    found = measured(PEAKS, "plant: 1/s, controller: {K: 1.5}, limits: [-3, 6]")
    assert holds(found.measures["overshoot"], 0.5)
    assert holds(found.measures["peak_input"], 1.5)
    assert holds(found.measures["load_peak"], 1)
    assert holds(found.measures["settling"], 5 + (1 / 32 - 0.02) / (3 / 64), 0.06)
    assert 1.999 < found.largest_step <= 2


def test_under_positive_feedback_y_still_tends_to_the_set_point():
    loop = impdwell.loop(plant="-1/s", controller={"K": 0.5}, feedback="positive")
    problem = impdwell.Problem(loop, impdwell.dwell_time(period=1))
    run = impdwell.simulate(problem, response="step", jumps=30)
    assert run.outputs["y1"][-1] == pytest.approx(1)


def test_the_signals_scale_and_turn_the_response():
    system = "plant: -1/s, controller: {K: 1.5}, feedback: positive"
    found = measured(PEAKS, system, "signals: {step: -2, load: 3, band: 30%}").measures
    assert holds(found["overshoot"], 0.5)
    assert holds(found["peak_input"], 3)
    assert holds(found["load_peak"], 3)
    assert found["settling"].reached <= 1 + 0.2 / 0.75 <= found["settling"].proved <= 1.5


def run(delays, jitters, missed, load, onset=0.0, gain=1.0):
    """y on a fine grid, for 2 gain/((s + 1)(s + 2)) under kp = 3 and ki = 2, every 0.2 s."""
    A = np.zeros((4, 4))
    A[:2] = [[0, 1, 0, 0], [-2, -3, 2 * gain, 2 * gain]]
    events = [(onset, 0, "load")] + [(t, 0, "") for t in np.arange(0, 0.2 * len(delays), 0.02)]
    for k in (k for k in range(len(delays)) if not missed[k]):
        events += [(0.2 * k + jitters[k], k, "measure"), (0.2 * k + delays[k], k, "send")]
    z, now, total, outputs, ys = np.zeros(4), -1.0, 0.0, {}, []
    for time, k, what in sorted(events):
        z, now = expm(A * (time - now)) @ z, time
        if what == "measure":
            e = (not load) - z[0]
            total += 0.2 * e
            outputs[k] = 3 * e + 2 * total
        z[2] = outputs[k] if what == "send" else z[2]
        z[3] = load if what == "load" else z[3]
        ys.append(z[0])
    return max(ys)


@pytest.mark.parametrize(
    ("low", "high", "jitter", "misses", "dead"),
    [
        (0.04, 0.12, 0.03, 0, 0),
        (0.15, 0.27, 0, 0, 0),
        (0.05, 0.05, 0, 1, 0),
        (0, 0.05, 0, 0, 0.13),
        (0, 0, 0, 0, 0.27),
    ],
)
def test_an_independent_run_reaches_the_witness_and_stays_below_the_bound(
    low, high, jitter, misses, dead
):
    system = (
        f"plant: {{num: [2], den: [1, 3, 2], dead_time: {dead}}}, jitter: {jitter}, "
        f"controller: {{kp: 3, ki: 2, sample_time: 0.2}}, delay: {{min: {low}, max: {high}}}, "
        f"misses: {{at_most: {misses}, out_of: 3}}"
    )
    result = measured(("overshoot", "load_peak"), system, sampling="{period: 0.2}")
    data, random = json.loads(impdwell.render(result, "json")), np.random.default_rng(0)
    for name, load in (("overshoot", 0), ("load_peak", 1)):
        sides = data["measures"][name]
        ticks = [it for it in sides["timing"] for _ in range(it["repeat"])]
        timings = [[[it.get(key, 0) for it in ticks] for key in ("delay", "jitter", "missed")]]
        for k in range(3):
            ends = random.choice([low, high], 20), random.choice([-jitter, jitter], 20)
            timings.append([*ends, (np.arange(20) % 3 == k) * misses])
        peaks = [run(np.add(d, dead), j, m, load, dead) - (not load) for d, j, m in timings]
        assert peaks[0] == pytest.approx(sides["reached"], rel=0.01)
        assert max(peaks) <= sides["proved"] <= 1.15 * sides["reached"]


def test_a_plant_in_discrete_time():
    """y+ = y + u with u = (r - y)/2. One sample late, y is 0, 0, 1/2, 1, 5/4."""
    system = "plant: {num: [1], den: [1, -1], sample_time: 1}, controller: {K: 0.5}"
    assert holds(measured("overshoot", system + ", delay: 1").measures["overshoot"], 0.25)
    varying = measured("overshoot", system + ", delay: {min: 0, max: 1}").measures["overshoot"]
    assert varying.nominal == pytest.approx(0, abs=1e-9)
    assert 0.249 < varying.reached <= varying.proved


def test_a_tolerance_is_covered_and_its_worst_value_is_named():
    """The overshoot of g/s under K = 1.3 is 1.3 g - 1."""
    more = "parameters: {g: 1 +- 10%}"
    result = measured("overshoot", "plant: g/s, controller: {K: 1.3}", more)
    assert holds(result.measures["overshoot"], 0.43, 0.05)
    assert "g = 1.1" in impdwell.render(result)


def test_a_load_acts_after_the_actuator_and_y_is_before_the_sensor():
    """At rest, y = 1 + u and u = -(1/2) 3 (1/3) y. The loop's poles are real, and y has no zero."""
    system = "plant: 1/(9*s + 1), actuator: 3, sensor: 1/3, controller: {K: 0.5}"
    assert holds(measured("load_peak", system).measures["load_peak"], 2 / 3)


def test_misses_that_zero_the_input_never_let_y_settle():
    system = "plant: 1/(s + 1), controller: {kp: 0.2, ki: 0.5, sample_time: 0.5}, "
    system += "misses: {at_most: 1, out_of: 4, input: zero}"
    result = measured("overshoot", system, "requirements: {settling: 1 min}", "{period: 0.5}")
    assert result.measures["settling"].reached == math.inf
    assert result.verdict == "violated"
    assert impdwell.verify(result.refutation)


@pytest.mark.parametrize("A", ["-2", "{vertices: [[[-2]], [[-3]]]}"])
def test_other_systems_have_a_gain_and_an_rms(A):
    """The jumps do nothing, so this is 1/(s + 2) at worst."""
    problem = impdwell.loads(
        f"system: {{type: impulsive, A: {A}, J: 1}}\ndwell_time: {{min: 0.2, max: 0.5}}\n"
        "signals: {E: 1, C: 1, load_noise: 4}"
    )
    found = impdwell.performance(problem).measures
    assert list(found) == ["load_gain", "rms"]
    assert holds(found["load_gain"], 0.5)
    assert holds(found["rms"], 1)


def test_switched_and_sampled_systems():
    modes = "system: {type: switched, modes: [{A: -1}, {A: -4}]}\ndwell_time: {min: 1}\n"
    gain = impdwell.performance(impdwell.loads(modes + "signals: {E: 1, C: 1}"), "load_gain")
    assert 0.9 < gain.measures["load_gain"].reached <= 1 <= gain.measures["load_gain"].proved < 1.1
    held = "system: {type: sampled-data, A: 0, B: 1, K1: -1}\ndwell_time: {period: 1}\n"
    rms = impdwell.performance(impdwell.loads(held + "signals: {E: 1, C: 1, load_noise: 1}"), "rms")
    assert holds(rms.measures["rms"], math.sqrt(1 / 3 + 1 / 2))


@pytest.mark.parametrize(
    ("system", "name", "words"),
    [
        ("plant: 1/s, controller: {K: 3}", "load_peak", "unstable"),
        ("plant: s/(s + 1)^2, controller: {K: 0.1}", "overshoot", "final value"),
        ("plant: (s + 2)/(s + 1), controller: {K: 0.1}", "rms", "straight through"),
    ],
)
def test_a_measure_without_meaning_says_why(system, name, words):
    measure = measured(name, system, "signals: {load_noise: 1}").measures[name]
    assert measure.verdict == "no meaning"
    assert words in measure.note
    assert measure.proved is None


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("signals: {output: 2}", "no output 2"),
        ("signals: {band: 2}", "between 0 and 1"),
        ("signals: {stepp: 1}", "did you mean step"),
        ("requirements: {rms: 1}", "no noise"),
        ("requirements: {settling: -1}", "must be positive"),
    ],
)
def test_bad_signals_and_requirements_are_refused_with_their_line(more, words):
    with pytest.raises(ProblemError, match=f":3: .*{words}"):
        measured((), more=more)


def test_pairs_that_are_refused():
    with pytest.raises(ProblemError, match="overtake"):
        measured((), "plant: 1/s, controller: {K: 0.1}, delay: {min: 0, max: 2}")
    with pytest.raises(ProblemError, match="needs some"):
        impdwell.bisect(impdwell.loads(text()), "delay", criterion="requirements")


def test_the_command_writes_evidence_that_verify_checks(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def status(*words):
        return CliRunner().invoke(main, words).exit_code

    system = "plant: 1/s, controller: {K: 1.5}"
    for limit, expected in (("51%", 0), ("49%", 1), ("50%", 3)):
        (tmp_path / "a.yaml").write_text(text(system, f"requirements: {{overshoot: {limit}}}"))
        assert status("performance", "a.yaml", "--measure", "overshoot") == expected
        assert status("check", "a.yaml", "-j", "1", "--junit", "a.xml") == min(expected, 1)
        assert ("<failure" in (tmp_path / "a.xml").read_text()) == bool(expected)
    files = "--certificate", "c.json", "--witness", "w.json", "--plot", "a.svg"
    assert status("performance", "a.yaml", *files) == 3
    assert status("verify", "c.json") == status("verify", "w.json") == 0
    assert "proved envelope" in (tmp_path / "a.svg").read_text()
    for name, gain in (("c.json", '"1.6"'), ("w.json", '"1.4"')):
        (tmp_path / name).write_text(
            (tmp_path / name).read_text().replace('[["1.5"]]', f"[[{gain}]]")
        )
        assert status("verify", name) == 1


def test_the_longest_period_that_meets_a_requirement():
    """The overshoot of 1/s under K = 1 is T - 1."""
    problem = impdwell.loads(
        text("plant: 1/s, controller: {K: 1}", "requirements: {overshoot: 30%}")
    )
    bracket = impdwell.bisect(problem, "tmax", criterion="requirements", tolerance=1e-3)
    assert 1.28 < bracket.proved <= 1.3 < bracket.violated_at < 1.31
    assert bracket.verdict == "met"
    assert bracket.unstable_at is None
    assert impdwell.verify(bracket.certificate)
    assert impdwell.verify(bracket.refutation)


def test_the_misses_that_a_requirement_allows():
    """With m misses at the start, the load moves 1/s by m + 1 before any answer."""
    problem = impdwell.loads(
        text("plant: 1/s, controller: {K: 0.3}", "requirements: {load_peak: 4.5}")
    )
    result = impdwell.margins(problem, criterion="requirements", tolerance=0.05)
    misses = next(row.bracket for row in result.rows if row.name == "misses")
    assert result.verdict == "met"
    assert 1 <= misses.proved < misses.violated_at <= 4
    assert "load_peak <= 4.5" in impdwell.render(result)


def test_a_simulated_step_is_clamped():
    problem = impdwell.loads(text("plant: 1/s, controller: {K: 1}, limits: [-0.25, 0.25]"))
    run = impdwell.simulate(problem, response="step", jumps=6)
    assert np.allclose(run.outputs["y1"], np.minimum(np.array(run.times) / 4, 1))
    run = impdwell.simulate(problem, response="load", dwell="worst", jumps=6)
    assert run.outputs["y1"][-1] == pytest.approx(1 + 5 * 0.75)


@pytest.mark.parametrize("name", ["ball_and_beam", "minimum_variance", "slow_sampling_gain"])
def test_published_values(name):
    assert impdwell.check(FILES / f"{name}.yaml").passed


@pytest.mark.parametrize("command", [impdwell.bisect, impdwell.margins])
def test_the_requirements_as_a_criterion_refuse_a_decay_rate(command):
    more = "requirements: {overshoot: 20%}\ncriterion: requirements\ndecay_rate: 100"
    problem = impdwell.loads(text(more=more))
    with pytest.raises(ProblemError, match="does not go with a decay_rate"):
        command(problem, *["delay"] * (command is impdwell.bisect))


def test_no_largest_step_is_taken_from_the_middle_of_uncertain_limits():
    system = "plant: 1/s, controller: {K: 0.5}, limits: [-m, m]"
    assert 1.999 < measured("peak_input", system, "parameters: {m: 1}").largest_step <= 2
    with pytest.raises(ProblemError, match="`limits` that hold a parameter"):
        measured("peak_input", system, "parameters: {m: {min: 1, max: 3}}")


@pytest.mark.parametrize("name", ["sensor_noise", "output", "input"])
def test_the_signals_of_a_loop_are_not_ignored_in_another_system(name):
    problem = impdwell.loads(
        "system: {type: sampled-data, A: 0, B: 1, K1: -0.5}\ndwell_time: {period: 1}\n"
        f"signals: {{E: 1, C: 1, load_noise: 1, {name}: 2}}"
    )
    with pytest.raises(ProblemError, match=f":3: .*{name} is for `type: loop` only"):
        impdwell.performance(problem, "rms")


def test_a_second_sensor_is_no_second_output():
    system = "plant: 1/s, sensor: [[1], [1]], controller: {K: [[0.2, 0.2]]}"
    with pytest.raises(ProblemError, match="no output 2"):
        measured("load_peak", system, "signals: {output: 2}")
