"""Tests of impdwell.report.c_source: the code is compiled, and compared with the simulation."""

import ctypes
import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from reference import case

import impdwell
from impdwell import Problem, ProblemError, dwell_time, loop
from impdwell.jobs.analysis.code import with_single_precision

PLANT = {"num": [1], "den": [1, 2, 1]}
PID = Problem(loop(PLANT, {"kp": 2, "ki": 1, "kd": 0.5, "tf": 0.05}, sample_time=0.1))
WARNINGS = [f"-W{it}" for it in ("all", "extra", "pedantic", "conversion", "shadow", "error")]
WEIGHTED = "kp: 3, ti: 1, td: 0.3, n: 8, filter: 0.05, setpoint: {p: 0.7, d: 0}"
TWO_LAGS = "plant: 1/(s + 1)^2"
NESTED = "plant: [[1/(s + 1)^2], [1/(s + 1)]]"
CASCADE = "cascade: [{kp: 1, ki: 1}, {kp: 4, ki: 5, setpoint: {p: 0.8}}]"
LOOPS = {
    "weights": f"{TWO_LAGS}, controller: {{{WEIGHTED}, sample_time: 0.1}}",
    "late": f"{TWO_LAGS}, controller: {{{WEIGHTED}, discretize: tustin}}, delay: 0.13, gain: 0.9",
    "series": f"{TWO_LAGS}, controller: {{series: [{{kp: 2, ki: 2}}, 9/(s + 9)], discretize: zoh}}",
    "in z": f"{TWO_LAGS}, controller: {{num: [9, -15.3, 6.48], den: [1, -1.2, 0.2], Ts: 0.1}}",
    "cascade": f"{NESTED}, controller: {{{CASCADE}, sample_time: 0.1}}",
    "lead": f"{TWO_LAGS}, controller: {{transfer: 20 (s + 2)/(s + 9), sample_time: 0.1}}",
    "static": f"{TWO_LAGS}, controller: {{K: 3}}",
    "two inputs": "plant: [[1/(s + 1), 0], [1/(s + 2), 2/(s + 1)]], "
    "controller: {kp: [[2, 0], [0, 1]], ki: [[3, 0], [0, 2]], sample_time: 0.1}",
}


def typed(system, sampling="{period: 0.1}", more=""):
    return impdwell.loads(f"system: {{type: loop, {system}}}\nsampling: {sampling}\n{more}")


class Code:
    """Calls the functions of an export. A list stands for an array, and a float for h or tau."""

    def __init__(self, path, real):
        self.library, self.real = ctypes.CDLL(str(path)), real
        self.state = (real * 16)(*[7] * 16)
        self.library.controller_init(self.state)

    def __call__(self, name, *arguments):
        u = (self.real * 4)()
        given = [
            it
            if isinstance(it, int)
            else self.real(it)
            if np.isscalar(it)
            else (self.real * 4)(*it)
            for it in arguments
        ]
        getattr(self.library, f"controller_{name}")(self.state, *given, *[u] * (name != "start"))
        return list(u)


@pytest.fixture
def compiled(tmp_path):
    if not shutil.which("cc"):
        pytest.skip("there is no C compiler")

    def build(result, precision="double"):
        source = impdwell.export(result, precision=precision)
        (tmp_path / "law.c").write_text(source, encoding="ascii")
        command = [
            "cc",
            "-std=c99",
            *WARNINGS,
            "-Wdouble-promotion",
            "-shared",
            "-fPIC",
            "law.c",
            "-o",
            "law.so",
        ]
        subprocess.run(command, cwd=tmp_path, check=True)
        return Code(tmp_path / "law.so", getattr(ctypes, f"c_{precision}"))

    return build


def samples(run):
    """The rows just after each jump, and the first."""
    return [0, *(1 + np.flatnonzero(np.diff(run.times) == 0))]


def at(run, signals, event):
    """The values just after each such event, a row for each."""
    times = [time for time, kind in run.events if kind == event]
    return np.array([*signals.values()]).T[np.searchsorted(run.times, times, "right") - 1]


def sent(run):
    """Each output of the controller. The first to arrive may be from before the run."""
    return (
        at(run, run.inputs, "output")[1:]
        if run.problem.system.delay
        else at(run, run.inputs, "tick")
    )


def test_a_pid_gives_the_inputs_of_the_simulation(compiled):
    run = impdwell.simulate(PID, x0=[1, -2], jumps=30)
    code, rows = compiled(run.analysis), samples(run)
    assert len(rows) == 30
    found = [code("step", [run.outputs["y1"][k]])[0] for k in rows]
    assert found == pytest.approx([run.inputs["u1"][k] for k in rows], rel=1e-9)


@pytest.mark.parametrize("name", LOOPS)
def test_a_clamped_step_gives_the_inputs_of_the_simulation(compiled, name):
    problem = typed(f"{LOOPS[name]}, limits: [-0.3, 1.1]")
    run = impdwell.simulate(problem, response="step", jumps=80)
    code, expected = compiled(run.analysis), sent(run)
    measured = at(run, run.outputs, "tick")
    if len(measured[0]) < problem.system.plant.outputs:
        both = replace(problem, signals={"output": [1, 2]})
        run = impdwell.simulate(both, response="step", jumps=80)
        measured = at(run, run.outputs, "tick")
    found = np.array([code("track", [1], y) for y in measured])
    assert 1 < (expected[:, 0] == 1.1).sum() < 70
    assert found[: len(expected), : len(expected[0])] == pytest.approx(expected, abs=1e-9)


def test_a_clamped_run_with_misses_gives_the_inputs_of_the_simulation(compiled):
    problem = typed(f"{LOOPS['weights']}, limits: [-0.5, 0.5], misses: {{in_a_row: 1}}")
    run = impdwell.simulate(problem, x0=[3, 0], jumps=60)
    code, expected = compiled(run.analysis), sent(run)[:, 0]
    assert 3 < (abs(expected) == 0.5).sum() < len(expected) < 60
    assert [code("step", y)[0] for y in at(run, run.outputs, "tick")] == pytest.approx(expected)


def test_the_clamp_is_conditional_integration(compiled):
    """Against the textbook's PI controller, whose integral stops while it would wind up."""
    system = f"{TWO_LAGS}, controller: {{kp: 1, ki: 1, discretize: euler}}, limits: [-1, 2]"
    code, integral = compiled(impdwell.analyze(typed(system))), 0.0
    for e in 3 * np.sin(np.arange(200) / 15) + np.random.default_rng(0).normal(size=200):
        free = e + integral
        assert code("track", [e], [0])[0] == pytest.approx(np.clip(free, -1, 2))
        integral += 0.1 * e * (not ((free > 2 and e > 0) or (free < -1 and e < 0)))


@pytest.mark.parametrize("name", ["weights", "series", "in z", "cascade"])
def test_nothing_winds_up(compiled, name):
    code = compiled(impdwell.analyze(typed(f"{LOOPS[name]}, limits: [-1, 1]")))
    assert [code("track", [1], [0, 0])[0] for _ in range(2000)][-1] == 1
    assert [code("track", [1], [1.1, 1])[0] for _ in range(10)][-1] < 1


def test_an_outer_integrator_unwinds_while_the_inner_one_is_stopped(compiled):
    code = compiled(impdwell.analyze(typed(f"{LOOPS['cascade']}, limits: [-1, 1]")))
    code("start", [1], [1, 1], [1])
    inputs = [code("track", [1], [1.05, 0.5])[0] for _ in range(300)]
    assert inputs[0] == 1 > inputs[-1]


def test_an_idle_clamp_changes_nothing(compiled):
    clamped = typed(f"{LOOPS['cascade']}, limits: [-50, 50]")
    run = impdwell.simulate(typed(LOOPS["cascade"]), x0=[1, 1], jumps=40)
    code = compiled(impdwell.analyze(clamped))
    found = [code("step", y)[0] for y in at(run, run.outputs, "tick")]
    assert found == pytest.approx(sent(run)[:, 0], rel=1e-9)


@pytest.mark.parametrize("name", ["weights", "late", "series", "in z", "cascade", "two inputs"])
def test_a_start_has_no_bump(compiled, name):
    code = compiled(impdwell.analyze(typed(LOOPS[name])))
    u = [0.4, -0.2 * (name == "two inputs"), 0, 0]
    code("start", [2, 3], [2, 3], u)
    assert [code("track", [2, 3], [2, 3]) for _ in range(20)] == [pytest.approx(u)] * 20
    code("start", [2, 3], [1, 5], u)
    assert code("track", [2, 3], [1, 5]) == pytest.approx(u)


def test_under_positive_feedback_y_still_tends_to_r(compiled):
    code = compiled(impdwell.analyze(typed("plant: -1/s, controller: {K: 2}, feedback: positive")))
    assert code("track", [5], [4])[0] == code("step", [-1])[0] == -2


@pytest.mark.parametrize(
    "controller",
    ["kp: 2, ki: 2, kd: 0.2", "kp: 2, ki: 2, kd: 0.2, tf: 0.1, discretize: tustin"],
)
def test_a_measured_interval_gives_the_inputs_of_the_simulation(compiled, controller):
    system = f"{TWO_LAGS}, controller: {{{controller}, sample_time: measured}}, limits: [-1, 1]"
    run = impdwell.simulate(typed(system, "{values: [0.05, 0.12]}"), x0=[3, 0], jumps=60)
    ys, expected = at(run, run.outputs, "tick"), sent(run)[:, 0]
    code, errors = compiled(run.analysis), []
    for first in (0.05, 0.12):  # the run does not tell the interval before its start
        code.library.controller_init(code.state)
        found = [code("step", h, y)[0] for h, y in zip([first, *run.dwell_times], ys, strict=False)]
        errors.append(abs(found - expected).max())
    assert min(errors) < 1e-9
    assert 1 < (abs(expected) == 1).sum() < 50


def test_float_has_the_coefficients_that_were_proved_again(compiled):
    problem = typed(f"{LOOPS['late']}, limits: [-0.3, 1.1]")
    run = impdwell.simulate(problem, response="step", jumps=80)
    code = compiled(run.analysis, "float")
    found = [code("track", [1], y)[0] for y in at(run, run.outputs, "tick")]
    assert found[:-2] == pytest.approx(sent(run)[:78, 0], abs=1e-4)
    source = impdwell.export(run.analysis, precision="float")
    for name, M in with_single_precision(problem).system.controller.gains.items():
        rows = re.search(rf"_{name}\[\] = {{\n(.*?)}}", source, re.DOTALL)[1].splitlines()
        written = [[float(np.float32(it)) for it in row.split("f,")[: len(M[0])]] for row in rows]
        assert written == [list(row) for row in M]


@pytest.mark.parametrize(
    "system",
    [
        "{type: loop, plant: 1/s, controller: {K: 1.99999999}}",
        "{type: sampled-data, A: 0, B: 1, K1: -1.99999999}",
    ],
)
def test_a_loop_that_float_makes_unstable_is_refused(system):
    """x+ = (1 - K) x, and the nearest float is 2."""
    result = impdwell.analyze(impdwell.loads(f"system: {system}\nsampling: {{period: 1}}"))
    assert "1.99999999" in impdwell.export(result)
    with pytest.raises(ProblemError, match="rounded to float is unstable"):
        impdwell.export(result, precision="float")


def test_a_result_that_meets_its_requirements_is_exported():
    problem = typed(LOOPS["static"], more="requirements: {peak_input: 4}")
    results = (
        impdwell.performance(problem, "peak_input"),
        impdwell.bisect(problem, "delay", criterion="requirements", tolerance=0.1),
    )
    for result in results:
        assert result.verdict == "met"
        assert "stable for a period of 0.1 s" in impdwell.export(result)


def test_state_feedback_remembers_its_last_input(compiled):
    system = impdwell.sampled_data([[0, 1], [0, -0.1]], [0, 0.1], [-3.75, -11.5], 0.1)
    run = impdwell.simulate(Problem(system, dwell_time(min=0.1, max=0.5)), x0=[1, 1])
    code, rows = compiled(run.analysis), samples(run)
    found = [code("step", run.states[k])[0] for k in rows]
    assert found == pytest.approx([run.inputs["u1"][k] for k in rows])


def test_a_gain_by_the_clock_gives_the_inputs_of_the_simulation(compiled):
    design = impdwell.synthesize(case("example3_design"))
    run = impdwell.simulate(design.controller.closed_loop, jumps=1)
    code = compiled(design)
    found = [code("step", 0, t, x)[0] for t, x in zip(run.times, run.states, strict=True)]
    assert found == pytest.approx(run.inputs["uc1"], rel=1e-6, abs=1e-9)
    with pytest.raises(ProblemError, match="float is for loops"):
        impdwell.export(design, precision="float")


def test_names_stay_text(compiled):
    name = "*/ int broken( /* ??/\n#error \\\n\u00e9 @ $"
    result = impdwell.analyze(replace(PID, name=name))
    assert compiled(result)("step", [0.0])[0] == 0
    assert impdwell.export(result).count("*/\n\n#ifndef") == 1
    assert "stable for a period of 0.1 s" in impdwell.export(result)


def test_what_code_cannot_do_is_refused():
    flowing = Problem(loop(PLANT, {"kp": 1, "ki": 0.5}), dwell_time(period=0.1))
    with pytest.raises(ProblemError, match="continuous time"):
        impdwell.export(impdwell.analyze(flowing))
    with pytest.raises(ProblemError, match="proved stable"):
        impdwell.export(impdwell.analyze(replace(PID, dwell_time=dwell_time(period=9))))
    measured = typed(f"{TWO_LAGS}, controller: {{kp: 1, ki: 1, sample_time: measured}}")
    with pytest.raises(ProblemError, match="float does not go with `sample_time: measured`"):
        impdwell.export(impdwell.analyze(measured), precision="float")


# As it was written for release 0.2. The first u is -(kp + ki T + kd / (tf + T)) y.
PROGRAM = """
int main(void) {
    oven_state state;
    double y[oven_MEASURED] = {30}, u[oven_INPUTS];
    oven_init(&state);
    oven_step(&state, y, u);
    return sizeof state != 2 * sizeof(double) || u[0] < -163.001 || u[0] > -162.999;
}
"""


@pytest.mark.parametrize(
    ("compiler", "name", "files"),
    [("cc", "main.c", "oven.c"), ("cc", "main.c", "oven.h oven.c"), ("c++", "main.cc", "oven.h")],
)
def test_a_program_can_include_the_source_or_the_header(cli, compiler, name, files):
    if not shutil.which(compiler):
        pytest.skip("there is no such compiler")
    impdwell.save(PID, "oven.yaml")
    cli("analyze", "oven.yaml", "--export", "c")
    Path(name).write_text("".join(f'#include "{it}"\n' for it in files.split()) + PROGRAM)
    subprocess.run(["cc", "-c", "oven.c"], check=True)
    subprocess.run([compiler, *WARNINGS, name, *["oven.o"] * (".c" not in files)], check=True)
    assert subprocess.run(["./a.out"]).returncode == 0


def test_the_command_writes_over_no_code_but_its_own(cli, tmp_path):
    impdwell.save(PID, "oven.yaml")
    for flags in ([], ["--float"]):
        cli("analyze", "oven.yaml", "--export", "c", *flags)
    for name in ("oven.c", "oven.h"):
        assert "void oven_step(oven_state *state, const float *y" in (tmp_path / name).read_text()
    (tmp_path / "oven.h").write_text("int mine;")
    assert "left as it is" in cli("analyze", "oven.yaml", "--export", "c").stderr
    (tmp_path / "oven.c").write_text("int mine;")
    cli("analyze", "oven.yaml", "--export", "c", status=2)
    assert (tmp_path / "oven.c").read_text() == (tmp_path / "oven.h").read_text() == "int mine;"
    assert "goes with --export" in cli("analyze", "oven.yaml", "--float", status=2).stderr
