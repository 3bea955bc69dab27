"""The typed forms of a loop with each other feature: they work together, or are refused by name."""

import math
from fractions import Fraction as F

import control
import numpy as np
import pytest
from reference import ROOT, data

import impdwell
from impdwell import Problem, ProblemError, analyze, bisect, dwell_time, loop
from impdwell.jobs.design.synthesis import synthesize
from impdwell.jobs.timer import Timer
from impdwell.model.loops.controller import running_form
from impdwell.model.loops.ratios import decays
from impdwell.model.loops.realization import transfer_of
from impdwell.report.documents.blocks import block_lines

TYPED = sorted((ROOT / "problems" / "typed").glob("*.yaml"))
COLUMN = "[[exp(-0.25s)/s], [1/(s+1)]]"


def typed(system, sampling="{period: 0.1}", parameters="{}"):
    text = f"system: {{type: loop, {system}}}\nsampling: {sampling}\nparameters: {parameters}"
    return impdwell.loads(text)


@pytest.mark.parametrize("path", TYPED, ids=lambda path: path.stem)
def test_the_evidence_of_each_case_is_verified_from_its_file(tmp_path, path):
    result = analyze(path)
    impdwell.save(result.certificate or result.refutation, tmp_path / "evidence.json")
    verification = impdwell.verify(tmp_path / "evidence.json")
    assert verification
    assert verification.problem.system == result.problem.system


def test_a_dead_time_takes_from_the_delay_margin_and_does_not_move():
    """x+ = x - 0.1 k x two samples before is on the edge for 0.1 k = 2 sin(pi / 10)."""
    gain = 20 * math.sin(math.pi / 10)
    problem = typed(
        f"plant: exp(-0.03s)/s, sensor: {{dead_time: 40 ms}}, controller: {{K: {gain}}}"
    )
    assert problem.fixed_system.dead_time == F("0.07")
    bracket = bisect(problem, "delay")
    assert bracket.proved == pytest.approx(0.13, rel=1e-3)
    assert bracket.certificate.problem.fixed_system.dead_time == F("0.07")


@pytest.mark.parametrize(("gain", "verdict"), [(0.99, "stable"), (1.01, "unstable")])
def test_a_sample_sees_the_input_before_it(gain, verdict):
    """So u+ = -k u."""
    assert analyze(typed(f"plant: 1, controller: {{K: {gain}}}")).verdict == verdict


def test_an_output_that_may_arrive_with_the_next_sample_may_miss_it():
    """An integrator of gain 1.5 bears one sample of delay, and z^2 - z + 1.5 is not stable."""
    system = "plant: 1, controller: {transfer: 1.5/(1 - z^-1), sample_time: 0.1}"
    assert analyze(typed(f"{system}, delay: {{max: 0.099}}")).verdict == "stable"
    result = analyze(typed(f"{system}, delay: {{max: 0.1}}"))
    assert result.verdict == "unstable"
    assert impdwell.verify(result.refutation)


def test_prewarping_and_an_improper_text_agree_with_python_control():
    def running(controller):
        form = running_form(loop("1/s", controller).controller, F(1, 10))
        return np.array(transfer_of(form), float)

    def theirs(system):
        return np.array([system.num[0][0], system.den[0][0]]) / system.den[0][0][0]

    notch = control.c2d(control.tf([1, 1, 400], [1, 20, 400]), 0.1, "tustin", prewarp_frequency=20)
    typed = {"transfer": "(s^2 + s + 400)/(s^2 + 20s + 400)", "discretize": "tustin"}
    assert running(typed | {"prewarp": "20 rad/s"}) == pytest.approx(theirs(notch))
    s = control.tf([1, -1], [0.1, 0], 0.1)
    pid = control.minreal(2 + 3 / s + 0.5 * s, verbose=False)
    assert running({"transfer": "2 + 3/s + 0.5s", "sample_time": 0.1}) == pytest.approx(theirs(pid))


def test_a_matrix_of_dead_times_in_each_of_its_forms():
    forms = [
        "[[2exp(-0.25s)/(3s + 1), 4]]",
        "[2exp(-0.25s)/(3s + 1), 4;]",
        "[[{gain: 2, tau: 3, dead_time: 250 ms}, {transfer: 4}]]",
        "{transfer: [[2/(3s + 1), 4]], dead_time: [250 ms, 0]}",
    ]
    cores = [typed(f"plant: {it}, controller: {{K: [1, 0.1]}}").core for it in forms]
    assert all(core == cores[0] for core in cores)
    column = impdwell.loads("system:\n  type: loop\n  plant:\n    - 1/s^2\n    - 1/s")
    assert (column.system.plant.outputs, column.system.plant.states) == (2, 2)
    assert loop(control.ss([], [], [], [[1, 2]])).plant.direct == ((1, 2),)


def test_tolerances_in_texts_leave_a_shared_integrator_single():
    system = "plant: [[k/(s(T s + 1))], [k/(T s + 1)]], controller: {cascade: [1, 2]}"
    problem = typed(system, parameters="{k: 1 +- 10%, T: 0.5 +- 10%}")
    assert problem.system.plant.states == 2
    assert analyze(problem).verdict == "stable"
    assert analyze(problem, set={"k": {"min": 1, "max": 20}}).verdict == "unstable"


def test_a_state_that_a_text_loses_at_each_value_is_no_witness():
    system = "plant: (2s - 2a)/((s - a)(s + 1)), controller: {K: 1}"
    assert analyze(typed(system, parameters="{a: 1 +- 10%}"), time_limit=3).verdict != "unstable"


def test_a_loop_with_its_values_in_place_is_saved_whole(tmp_path):
    system = "plant: 2k exp(-L s)/(s - p), controller: {kp: 1, ti: k}"
    problem = typed(system, parameters="{k: 1/3, L: 150 ms, p: -2 +- 1}").at_values()
    impdwell.save(problem, tmp_path / "p.yaml")
    assert impdwell.load(tmp_path / "p.yaml").core == problem.core


def test_dead_times_go_to_the_side_that_keeps_an_integrator_single():
    system = "plant: [[exp(-0.25s)/s], [1/s]], controller: {K: [0.5, 0.5]}, delay: {max: 0.05}"
    assert analyze(typed(system)).verdict == "stable"
    row = "plant: [[exp(-0.25s)/s, 1/s]], controller: {K: [0.5, 0.5]}, delay: 0.02, jitter: 0.01"
    assert analyze(typed(row)).verdict == "stable"


@pytest.mark.parametrize("plant", ["1/s", "{transfer: 0.1/(z - 1), sample_time: 0.1}"])
def test_a_run_is_clamped_and_the_report_says_that_no_proof_covers_it(plant):
    problem = typed(f"plant: {plant}, controller: {{K: 5}}, limits: [-0.5, 2]")
    run = impdwell.simulate(problem, x0=[1 if plant == "1/s" else 10], jumps=6)
    assert set(run.inputs["u1"]) == {-0.5}
    assert run.outputs["y1"][-1] == pytest.approx(0.7 if plant == "1/s" else 0.75)
    assert run.lyapunov is None
    assert "no proof covers the clamp" in " ".join(str(analyze(problem)).split())


def test_a_run_shows_the_output_of_the_plant_and_not_of_its_sensor():
    problem = typed("plant: 1/(s + 1), sensor: 7/(0.1s + 1), controller: {K: 0}")
    run = impdwell.simulate(problem, x0=[1, 0])
    assert run.outputs["y1"] == pytest.approx(np.exp(-np.array(run.times)))
    static = impdwell.simulate(typed("plant: 2, controller: {K: 0.25}"), jumps=3)
    assert static.outputs["y1"][-1] == pytest.approx(2 * (-0.5) ** 3)


@pytest.mark.parametrize(
    "system",
    [
        "plant: {gain: 2, time_constant: 1, dead_time: 0.25}, controller: {design: pi}",
        "plant: 2, actuator: exp(-0.1s), controller: {design: pi}",
        "plant: 1/(s + 1), controller: {K: 9, Ti: 1, Td: 0.1, N: 5, filter: 0.02}, limits: [-1, 1]",
        "plant: 1/(s + 1), sensor: 1/(0.1s + 1), controller: (s + 2)/s",
        f"plant: {COLUMN}, controller: {{design: static}}",
    ],
)
def test_a_design_keeps_the_rest_of_the_loop_in_its_file(tmp_path, system):
    problem = typed(system)
    design = synthesize(problem.with_options(redesign=True), Timer())
    impdwell.save(design.controller.closed_loop, tmp_path / "closed.yaml")
    closed = impdwell.load(tmp_path / "closed.yaml")
    assert (closed.system.plant, closed.system.limits) == (
        problem.system.plant,
        problem.system.limits,
    )
    assert closed.system.controller.gains.get("filter") == problem.system.controller.gains.get(
        "filter"
    )
    assert analyze(closed).verdict == "stable"


def test_a_continuous_system_in_a_list_is_not_read_in_z():
    with pytest.raises(ProblemError, match="in continuous time"):
        loop("1/s", {"series": [control.tf([1], [1, 0.5])]}, sample_time=0.1)


def test_the_report_restates_the_loop():
    system = loop(
        {"gain": 2, "time_constant": 5, "dead_time": "300 ms"},
        {"Kp": 2, "Ti": 4},
        sensor={"poles": ["-3+4j"], "gain": 25},
        sample_time=0.1,
    )
    assert data(analyze(Problem(system, dwell_time(period=0.1))))["loop"]["blocks"] == [
        "  controller kp = 2, ki = 0.5",
        "             u[k] = u[k-1] + 2.05 e[k] - 2 e[k-1]",
        "  plant      2 / (5 s + 1), dead time 0.3 s",
        "  sensor     25 / (s^2 + 6 s + 25)",
    ]


PI = "controller: {kp: 1, ki: 1, sample_time: measured}"
RANGE = "{min: 0.1, max: 0.2}"


@pytest.mark.parametrize(
    ("system", "sampling", "cause"),
    [
        (
            "plant: exp(-L s)/s, controller: 1",
            None,
            "dead time cannot hold a parameter with a range",
        ),
        ("plant: exp(-s)/s, controller: 1, jitter: 0.01", None, "jitter with a dead time needs"),
        ("plant: exp(-s)/s, controller: 1", RANGE, "dead time .* shortest interval"),
        (
            "plant: exp(-30s)/s, controller: 1, misses: {in_a_row: 1}",
            None,
            "its dead time .* the limit is 200",
        ),
        ("plant: 1, controller: 1, delay: 0.1", RANGE, "must be below the shortest"),
        (f"plant: {COLUMN}, controller: {{K: [1, 1]}}", RANGE, "need a constant period"),
        (
            f"plant: {COLUMN}, controller: {{K: [1, 1]}}, jitter: 0.01, "
            "delay: {min: 0.02, max: 0.03}",
            None,
            "does not go with these dead times",
        ),
        (
            f"plant: 1/s, {PI}, jitter: 0.01",
            None,
            "jitter does not go with `sample_time: measured`",
        ),
        (f"plant: 1/s, {PI}, misses: {{in_a_row: 1}}", None, "misses do not go with"),
        (f"plant: 1/s, {PI}", "{max: 1}", "a shortest and a longest"),
        ("plant: [1/s, 1/s]", None, "a row or a column"),
        ("plant: {poles: [-1+2j, -1-3j], gain: 1}", None, "one pair or two"),
        ("plant: {poles: [-1]}", None, "gain is missing"),
        ("plant: {num: 1, den: [1, 1], gain: 2}", None, "both num and gain"),
        ("plant: {transfer: 1/s, sample_time: 0.1}", None, "in s; drop its sample_time"),
        (f"plant: {COLUMN}, sensor: [[1, 1, 1]]", None, "sensor's inputs"),
        ("plant: 1/s, controller: {kp: 1, ki: 1, ti: 1}", None, "both ki and ti"),
        ("plant: 1/s, controller: {kp: 1, kd: 1, n: 10}", None, "n could mean"),
        ("plant: 1/s, controller: {kp: 1, ti: 0}", None, "ti is 0"),
        ("plant: 1/s, controller: exp(-s)", None, "a controller has no dead time"),
        ("plant: 1/s, controller: 1/(z - 1)", None, "needs a fixed sample_time"),
        ("plant: 1/s, controller: {cascade: [1, 2]}", None, "one block for each output"),
        (
            "plant: 1/s, controller: {series: [{ki: 1, discretize: euler}, 1/s]}",
            None,
            "another is not",
        ),
        (
            "plant: 1/s, controller: {series: [{ki: 1, Ts: 1}, {ki: 1, Ts: 2}]}",
            None,
            "several rates",
        ),
        (
            "plant: 1/s, controller: {series: [{ki: 1, Ts: 1}, {num: 1, den: [1, 0.5]}]}",
            None,
            "in s or in z",
        ),
        ("plant: 1/s, controller: {ki: 1, prewarp: 1}", None, "goes with `discretize: tustin`"),
        ("plant: 1/s, controller: {ki: 1, discretize: tustin, prewarp: 6 Hz}", None, "below half"),
        ("plant: 1/s, controller: 1, limits: [10, 90]", None, "operating point"),
    ],
    ids=lambda it: it if it and " " in it and ":" not in it else "",
)
def test_what_cannot_be_is_refused_by_name(system, sampling, cause):
    with pytest.raises(ProblemError, match=rf":\d: .*{cause}"):
        analyze(typed(system, sampling or "{period: 0.1}", "{L: 1 +- 10%}"))


@pytest.mark.parametrize("controller", [PI, "controller: {series: [1, 2]}"])
def test_what_cannot_be_redesigned_is_named(controller):
    with pytest.raises(ProblemError, match="cannot be designed"):
        impdwell.synthesize(typed(f"plant: 1/s, {controller}"), redesign=True)


def test_a_direct_term_in_discrete_time_gets_a_notice_of_what_is_proved():
    """z^2 - 0.3 z + 0.5 is stable, and z^3 - 1.5 z^2 + 2.3 z - 0.6 is not."""

    def discrete(plant, controller):
        blocks = (f"{{transfer: {it}, sample_time: 1}}" for it in (plant, controller))
        return typed("plant: {}, controller: {}".format(*blocks), "{period: 1}")

    direct = discrete("z/(z - 0.5)", "1.2/(z - 1)")
    (notice,) = direct.origin.notices
    assert notice.startswith("<text>:1: ")
    assert "(1.5 z - 0.5)/(z^2 - 0.5 z), and not for G(z)" in notice
    assert "acts as (1.5 z - 0.5) / (z^2 - 0.5 z)" in block_lines(direct)[-1]
    assert analyze(direct).verdict == "unstable"
    moved = discrete("1/(z - 0.5)", "1.2 z/(z - 1)")
    assert (moved.origin.notices, analyze(moved).verdict) == ((), "stable")


def shared_pole(pole, delay="{min: 0.001, max: 0.0011}", parameters="{}"):
    plant = f"[[1/({pole}), exp(-0.1*s)/({pole})]]"
    system = f"plant: {plant}, controller: {{K: [[1], [1]]}}, delay: {delay}"
    return typed(system, parameters=parameters)


def test_a_decay_rate_that_a_spare_copy_cannot_keep_up_is_refused():
    assert analyze(shared_pole("s+0.1", delay=0.001), decay_rate=0.5).verdict == "stable"
    assert analyze(shared_pole("s+0.1"), decay_rate=0.05).verdict == "stable"
    with pytest.raises(ProblemError, match=r":1: .*spare copy .*\(s \+ 0.1\).*decay_rate 0.5"):
        analyze(shared_pole("s+0.1"), decay_rate=0.5)


@pytest.mark.parametrize(
    ("pole", "ends", "rate", "refused"),
    [
        ("s+a", "min: 0.1, max: 0.3", 0.09, False),
        ("s+a", "min: 0.1, max: 0.3", 0.11, True),
        ("s+a", "min: -0.01, max: 0.3", 0, True),
        ("s-a", "min: -0.3, max: -0.1", 0, False),
        ("s+a^2-0.01", "min: -1, max: 2", 0, True),
        ("s+a", "min: 1, max: 2, varies: true", 0, False),
        ("s^2+0.1s+a", "min: 1, max: 2", 0, False),
        ("s^2+0.1s+a", "min: 1, max: 2, varies: true", 0, True),
    ],
)
def test_a_spare_copy_must_decay_throughout_the_ranges(pole, ends, rate, refused):
    problem = shared_pole(pole, parameters=f"{{a: {{{ends}}}}}").with_options(decay_rate=rate)
    if refused:
        with pytest.raises(ProblemError, match="spare copy"):
            _ = problem.core
    else:
        assert problem.core.decay_rate == F(str(rate))


def test_a_copy_that_a_range_gives_a_plain_matrix_is_no_witness():
    system = "plant: [[1/(s+a), 1/(s+a)], [1/(s+a), 1/(s+a)]], controller: 2"
    problem = typed(system, parameters="{a: {min: 0.1, max: 0.2}}").with_options(decay_rate=0.5)
    assert analyze(problem, time_limit=2).verdict != "unstable"
    assert analyze(problem, set={"a": 0.15}).verdict == "stable"


@pytest.mark.parametrize("as_text", [True, False])
def test_a_pole_that_is_shared_up_to_rounding_must_keep_up_the_rate(as_text):
    def problem(pole):
        texts = [["1/(s+0.1)", f"1/(s+{pole})"]]
        plant = texts if as_text else control.tf([[[1], [1]]], [[[1, 0.1], [1, pole]]])
        return Problem(loop(plant, {"K": [[1], [1]]}), dwell_time(period=0.1))

    assert analyze(problem(0.1), decay_rate=0.5).verdict == "stable"
    assert analyze(problem(0.1 + 1e-15), decay_rate=0.05).verdict == "stable"
    with pytest.raises(ProblemError, match=r"up to rounding.*decay_rate 0.5"):
        analyze(problem(0.1 + 1e-15), decay_rate=0.5)


@pytest.mark.parametrize("discrete", [False, True])
def test_the_test_of_decay_agrees_with_the_roots(discrete):
    rng, answers = np.random.default_rng(1), set()
    for _ in range(300):
        p = (F(1), *(F(int(c), 7) for c in rng.integers(-3, 9, rng.integers(1, 6))))
        roots = np.roots(np.array(p, float))
        growth = (np.abs(roots) - 1 if discrete else roots.real).max()
        answers.add(answer := decays(p, F(1, 11), discrete, {}))
        assert answer == (growth < -1 / 11)
    assert answers == {True, False}
