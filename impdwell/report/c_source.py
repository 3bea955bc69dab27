"""A proved controller as C99: its state, and functions to start it and to step it."""

import re
import textwrap
from collections.abc import Sequence

from impdwell.dynamics.windup import Integrators
from impdwell.jobs.analysis.code import coded_form, gain_of, start_map, usual
from impdwell.model.errors import ProblemError
from impdwell.model.exact.matrices import Matrix, diagonal, is_zero, matrix
from impdwell.model.loops.realization import StateSpace
from impdwell.model.loops.system import LoopSystem
from impdwell.model.problem import Problem
from impdwell.model.systems.kinds import ClockGain, ImpulsiveSystem, SampledDataSystem
from impdwell.report.c_file import WIDTH, CFile
from impdwell.report.documents.words import claim_words, system_words

PRECISION = {
    "double": "Precision: the proof is about the exact coefficients of the problem file, in exact "
    "arithmetic. Here each is the nearest double, and each operation rounds. That rounding, "
    "quantisation and saturation are not part of the proof.",
    "float": "Precision: the proof was made again for these coefficients, as float holds them. "
    "The rounding of each operation, quantisation and saturation are not part of the proof.",
}
CLEAR = "for (int i = 0; i < @_INPUTS; i++) u[i] = 0;"
CLAMP = """\
/* Clamps u. Each entry of beyond is 1 where it was too high, -1 where too low, and else 0. */
static void @_clamp($ *u, $ *beyond)
{
    for (int i = 0; i < @_INPUTS; i++) {
        $ low = @_limits[2 * i], high = @_limits[2 * i + 1];
        beyond[i] = ($)((u[i] > high) - (u[i] < low));
        u[i] = u[i] > high ? high : u[i] < low ? low : u[i];
    }
}
"""
HOLD = """\
/* Anti-windup: takes back the step of each integrator that would push a clamped u farther out. */
static void @_hold(int integrators, const $ *beyond, const $ *xc, $ *next)
{
    $ change[@_STATES];
    for (int j = 0; j < @_STATES; j++) change[j] = next[j] - xc[j];
    for (int k = 0; k < integrators; k++) {
        $ step = 0;
        int stops = 0;
        @_add_product(1, @_STATES, @_reads + k * @_STATES, change, &step);
        for (int i = 0; i < @_INPUTS; i++)
            stops |= step * @_pushes[k * @_INPUTS + i] * beyond[i] > 0;
        for (int j = 0; stops && j < @_STATES; j++)
            next[j] -= step * @_moves[k * @_STATES + j];
    }
}
"""


def c_source(problem: Problem, prefix: str, real: str, is_header: bool) -> str:
    """`problem` is proved stable, and for float also with its coefficients rounded.

    The header makes no claim.
    """
    file = _file_for(problem, real)
    file.usage[0] = f"Call @_init once. {file.usage[0]} No two arrays may overlap."
    usage = [it.replace("@", prefix) for it in file.usage]
    if is_header:
        paragraphs, code = ["Written by impdwell. The .c file says what was proved.", *usage], []
    else:
        proved = f"Proved by impdwell: stable for {claim_words(problem)}."
        paragraphs = [f"{system_words(problem)}.", proved, *usage, PRECISION[real]]
        code = list(file.definitions())
    comment = "\n *\n".join(
        "\n".join(f" * {line}" for line in textwrap.wrap(_as_text(it), WIDTH))
        for it in filter(None, [problem.name, *paragraphs])
    )
    text = "\n".join([file.declarations(), *code])
    return f"/*\n{comment}\n */\n\n" + text.replace("@", prefix).replace("$", real)


def _as_text(words: str) -> str:
    """Plain ASCII that can neither end a comment nor join two lines, by a trigraph or otherwise."""
    plain = "".join(c if " " <= c <= "~" and c != "\\" else f"<U+{ord(c):04X}>" for c in words)
    return re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", plain)


def _file_for(problem: Problem, real: str) -> CFile:
    """Raises ProblemError where the problem has no controller with fixed numbers."""
    system = problem.fixed_system
    if isinstance(system, LoopSystem):
        return _loop(problem, system, real)
    if isinstance(system, SampledDataSystem):
        return _sampled(system, real)
    if isinstance(system, ImpulsiveSystem):
        Kc, Kd = system.clock_gain or gain_of(system.matrices, "Kc"), gain_of(system.matrices, "Kd")
        usage = "@_step sets u to uc where at_jump is 0, and to ud where it is 1."
        return _by_case("int at_jump", [Kc, Kd], usage, real)
    gains = [mode.clock_gain or gain_of(mode.matrices, "K") for mode in system.modes]
    numbers = ", ".join(
        f"{i} for {mode.name.replace('@', '(at)')}" for i, mode in enumerate(system.modes)
    )
    return _by_case("int mode", gains, f"@_step sets u from x and the mode: {numbers}.", real)


def _loop(problem: Problem, loop: LoopSystem, real: str) -> CFile:
    form, measured = coded_form(problem, loop), loop.plant.outputs
    file = CFile(real, measured, loop.plant.inputs, len(form.A))
    file.sizes["SETPOINTS"] = form.inputs - measured
    h = "$ h, " * loop.controller.measured
    file.usage = [_tick_usage(loop, form.inputs - measured)]
    r, y = ("r[i]", "-y[i]") if loop.feedback == "negative" else ("-r[i]", "y[i]")
    errors = [
        f"for (int i = 0; i < @_MEASURED; i++) in[i] = {y};",
        f"for (int i = 0; i < @_SETPOINTS; i++) in[@_MEASURED + i] = {r};",
        "for (int i = 0; i < @_SETPOINTS; i++) in[i] += in[@_MEASURED + i];",
    ]
    statements = ["$ in[@_MEASURED + @_SETPOINTS]; /* the errors, then the set points */", *errors]
    statements += _law(file, form, loop.limits, usual(form, problem))
    statements += ["(void)h;"] * bool(h)
    file.define("track", f"{h}const $ *r, const $ *y, $ *u", statements)
    call = f"@_track(state, {'h, ' * bool(h)}r, y, u);"
    file.define("step", f"{h}const $ *y, $ *u", ["const $ r[@_SETPOINTS] = {0};", call])
    if start := start_map(usual(form, problem)):
        statements = ["$ in[@_MEASURED + @_SETPOINTS + @_INPUTS];", *errors]
        statements += [
            "for (int i = 0; i < @_INPUTS; i++) in[@_MEASURED + @_SETPOINTS + i] = u[i];",
            "@_init(state);",
            *file.product("S", start, "in", "state->xc"),
        ]
        file.define("start", "const $ *r, const $ *y, const $ *u", statements)
        file.usage.append(
            "To take over from a given u without a bump, call @_start in place of @_init. With "
            f"the same r and y{', and h in the middle of its range' * bool(h)}, the next tick "
            "then gives that u" + (", if it is within the limits." if loop.limits else ".")
        )
    return file


def _tick_usage(loop: LoopSystem, set_points: int) -> str:
    usage = (
        "At each tick, @_track takes the set point r and the measured y, and sets u. All three "
        "count from the operating point. @_step is the same with r = 0."
    )
    if set_points < loop.plant.outputs:
        usage += " Only y[0] has a set point; the cascade sets the others."
    if loop.controller.measured:
        usage += " h is the time since the last tick, in seconds; at the first, give a usual one."
    if misses := loop.misses:
        held = "keep the last u" if misses.input == "hold" else "apply u = 0"
        job = "leave the state as it was" if misses.job == "kill" else "let the job run on"
        usage += f" Where a deadline is missed, {held}, and {job}."
    return usage


def _law(file: CFile, form: StateSpace, limits: Matrix | None, typical: StateSpace) -> list[str]:
    """The statements that set u and move the state, from the errors and set points `in`."""
    errors = file.sizes["MEASURED"]
    has_weights = not is_zero(tuple(row[errors:] for row in typical.B + typical.D))
    B, D = (tuple(row if has_weights else row[:errors] for row in M) for M in (form.B, form.D))
    statements = [CLEAR, *file.product("D", D, "in", "u")]
    if form.A:
        statements += [
            *file.product("C", form.C, "state->xc", "u"),
            "$ next[@_STATES] = {0};",
            *file.product("A", form.A, "state->xc", "next"),
            *file.product("B", B, "in", "next"),
        ]
    if limits:
        file.array("limits", limits)
        file.helpers.append(CLAMP)
        statements += ["$ beyond[@_INPUTS];", "@_clamp(u, beyond);"]
        stopped = "The controller has no integrator to stop, and its states run on meanwhile."
        if integrators := Integrators.of(typical, limits):
            for name in ("reads", "moves", "pushes"):
                file.array(name, matrix(getattr(integrators, name)))
            file.helpers.append(HOLD)
            statements.append(f"@_hold({len(integrators.reads)}, beyond, state->xc, next);")
            stopped = "Meanwhile no integrator pushes it farther out; all other states run on."
        file.usage.append(f"u is clamped to its limits, which no proof covers. {stopped}")
    moved = "for (int i = 0; i < @_STATES; i++) state->xc[i] = next[i];"
    return statements + [moved] * bool(form.A)


def _sampled(system: SampledDataSystem, real: str) -> CFile:
    K1 = gain_of(system.matrices, "K1")
    assert K1 is not None
    K2 = gain_of(system.matrices, "K2") or diagonal(0, len(K1))
    file = CFile(real, len(K1[0]), len(K1), len(K1))
    file.usage = ["At each sample, @_step takes the state x and sets u, to be held until the next."]
    statements = [
        CLEAR,
        *file.product("K1", K1, "x", "u"),
        *file.product("K2", K2, "state->xc", "u"),
        "for (int i = 0; i < @_INPUTS; i++) state->xc[i] = u[i];",
    ]
    file.define("step", "const $ *x, $ *u", statements)
    return file


def _by_case(
    argument: str, gains: Sequence[Matrix | ClockGain | None], usage: str, real: str
) -> CFile:
    shapes = [K.U[0] if isinstance(K, ClockGain) else K for K in gains if K]
    if not shapes:
        raise ProblemError("the system has no gain to export", ("system",))
    file = CFile(real, len(shapes[0][0]), max(map(len, shapes)))
    file.usage = [
        f"{usage} tau is the time since the last jump. The proof has this feedback act at every "
        "instant, and does not cover sampling it."
    ]
    case = argument.split()[1]
    cases = [f"if ({case} == {i}) {file.gain(f'K{i}', K)}" for i, K in enumerate(gains) if K]
    file.define("step", f"{argument}, $ tau, const $ *x, $ *u", [CLEAR, *cases, "(void)tau;"])
    return file
