"""A proved controller as one file of C99: its state, and functions to start it and to step it."""

import re
import textwrap
from collections.abc import Iterator, Sequence
from fractions import Fraction

from impdwell.model.errors import ProblemError
from impdwell.model.exact.matrices import Matrix, diagonal
from impdwell.model.exact.numbers import quoted
from impdwell.model.loops.controller import is_discrete, running_form
from impdwell.model.loops.system import LoopSystem
from impdwell.model.problem import Problem
from impdwell.model.systems.kinds import ClockGain, ImpulsiveSystem, Matrices, SampledDataSystem
from impdwell.report.documents.words import claim_words, system_words

WIDTH = 96
PRECISION = (
    "Precision: the proof is about the exact coefficients of the problem file, in exact "
    "arithmetic. Here each is the nearest double, and each operation rounds. That rounding, "
    "quantisation and saturation are not part of the proof."
)
MULTIPLY = """\
/* out += M x, for M with so many rows and columns, stored row by row. */
static void @_add_product(int rows, int columns, const double *M, const double *x, double *out)
{
    for (int i = 0; i < rows; i++)
        for (int j = 0; j < columns; j++)
            out[i] += M[i * columns + j] * x[j];
}
"""
CLOCK_GAIN = """\
/* u = U(s) S(s)^-1 x, where U and S list the coefficients of 1, s, s^2, ... */
static void @_clock_gain(int inputs, int u_terms, const double *U, int s_terms, const double *S,
                         double s, const double *x, double *u)
{
    enum { n = @_MEASURED };
    double M[n * n] = {0}, v[n], power = 1;
    if (s > 1) s = 1;
    for (int k = 0; k < s_terms; k++, power *= s)
        for (int i = 0; i < n * n; i++) M[i] += power * S[k * n * n + i];
    for (int i = 0; i < n; i++) v[i] = x[i];
    for (int p = 0; p < n; p++) /* S(s) is positive definite, so no pivot is zero */
        for (int i = 0; i < n; i++) {
            double factor = i == p ? 0 : M[i * n + p] / M[p * n + p];
            for (int j = 0; j < n; j++) M[i * n + j] -= factor * M[p * n + j];
            v[i] -= factor * v[p];
        }
    for (int i = 0; i < n; i++) v[i] /= M[i * n + i];
    for (int k = 0; k < u_terms; k++) {
        @_add_product(inputs, n, U + k * inputs * n, v, u);
        for (int i = 0; i < n; i++) v[i] *= s;
    }
}
"""


class _File:
    """`@` stands for the prefix, which only text of our own may hold."""

    def __init__(self, measured: int, inputs: int, states: int = 0) -> None:
        self.measured, self.inputs, self.states = measured, inputs, states
        self.arrays: list[str] = []
        self.body: list[str] = []
        self.arguments, self.usage, self.by_clock = "const double *x", "", False

    def array(self, name: str, matrices: Sequence[Matrix]) -> str:
        rows = (", ".join(repr(float(x)) for x in row) + "," for M in matrices for row in M)
        lines = (line for row in rows for line in textwrap.wrap(row, WIDTH - 4))
        entries = "".join(f"    {line}\n" for line in lines)
        self.arrays.append(f"static const double @_{name}[] = {{\n{entries}}};\n")
        return f"@_{name}"

    def product(self, name: str, M: Matrix, x: str, out: str) -> str:
        return f"@_add_product({len(M)}, {len(M[0])}, {self.array(name, [M])}, {x}, {out});"

    def gain(self, name: str, K: Matrix | ClockGain) -> str:
        if not isinstance(K, ClockGain):
            return self.product(name, K, "x", "u")
        self.by_clock = True
        U, S = self.array(f"{name}_U", K.U), self.array(f"{name}_S", K.S)
        terms = f"{len(K.U[0])}, {len(K.U)}, {U}, {len(K.S)}, {S}"
        return f"@_clock_gain({terms}, tau / {float(K.horizon)!r}, x, u);"

    def code(self) -> Iterator[str]:
        sizes = f"@_MEASURED = {self.measured}, @_INPUTS = {self.inputs}, @_STATES = {self.states}"
        yield f"enum {{ {sizes} }};\n"
        yield f"typedef struct {{\n    double xc[{max(self.states, 1)}];\n}} @_state;\n"
        yield from (*self.arrays, MULTIPLY, *[CLOCK_GAIN] * self.by_clock)
        clear = f"for (int i = 0; i < {max(self.states, 1)}; i++) state->xc[i] = 0;"
        yield f"void @_init(@_state *state)\n{{\n    {clear}\n}}\n"
        lines = ["for (int i = 0; i < @_INPUTS; i++) u[i] = 0;", *self.body]
        body = "".join(f"    {line}\n" for line in [*lines, *["(void)state;"] * (not self.states)])
        yield f"void @_step(@_state *state, {self.arguments}, double *u)\n{{\n{body}}}\n"


def c_source(problem: Problem, prefix: str) -> str:
    """`problem` is that of a certificate, so its claim is what was proved."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,30}", prefix):
        raise ProblemError(f"the prefix {quoted(prefix)} is no name in C")
    file = _file_for(problem)
    paragraphs = [
        *filter(None, [problem.name]),
        f"{system_words(problem)}.",
        f"Proved by impdwell: stable for {claim_words(problem)}.",
        f"Call {prefix}_init once. {file.usage.replace('@', prefix)} No two arrays may overlap.",
        PRECISION,
    ]
    comment = "\n *\n".join(
        "\n".join(f" * {line}" for line in textwrap.wrap(_as_text(it), WIDTH)) for it in paragraphs
    )
    return f"/*\n{comment}\n */\n\n" + "\n".join(file.code()).replace("@", prefix)


def _as_text(words: str) -> str:
    """Plain ASCII that can neither end a comment nor join two lines, by a trigraph or otherwise."""
    plain = "".join(c if " " <= c <= "~" and c != "\\" else f"<U+{ord(c):04X}>" for c in words)
    return re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", plain)


def _file_for(problem: Problem) -> _File:
    """Raises ProblemError where the problem has no controller with fixed numbers."""
    system = problem.fixed_system
    if isinstance(system, LoopSystem):
        return _loop(problem, system)
    if isinstance(system, SampledDataSystem):
        return _sampled(system)
    if isinstance(system, ImpulsiveSystem):
        Kc, Kd = system.clock_gain or _gain(system.matrices, "Kc"), _gain(system.matrices, "Kd")
        usage = "@_step sets u to uc where at_jump is 0, and to ud where it is 1."
        return _by_case("int at_jump", [Kc, Kd], usage)
    gains = [mode.clock_gain or _gain(mode.matrices, "K") for mode in system.modes]
    numbers = ", ".join(
        f"{i} for {mode.name.replace('@', '(at)')}" for i, mode in enumerate(system.modes)
    )
    return _by_case("int mode", gains, f"@_step sets u from x and the mode: {numbers}.")


def _gain(matrices: Matrices, name: str) -> Matrix | None:
    if name not in matrices:
        return None
    if len(matrices.vertices(name)) > 1:
        raise ProblemError(f"{name} is uncertain, so there is no one gain to export", ("system",))
    return _fixed(matrices.first(name))


def _fixed(M: Matrix) -> Matrix:
    if not all(isinstance(entry, Fraction) for row in M for entry in row):
        raise ProblemError(
            "the controller depends on a parameter with a range; fix it with --set", ("system",)
        )
    return M


def _loop(problem: Problem, loop: LoopSystem) -> _File:
    dwell, outermost = problem.known_dwell_times[0], loop.controller.leaves[0].gains
    lacking = {
        "sample_time: measured": loop.controller.measured,
        "limits": loop.limits,
        "gain": loop.gain != 1,
        "setpoint": outermost.get("setpoint", ((1, 1),)) != ((1, 1),),
    }
    for key in (key for key, used in lacking.items() if used):
        raise ProblemError(
            f"the C code cannot apply `{key}`; export the loop without it",
            ("system", key if key in ("limits", "gain") else "controller"),
        )
    form = running_form(loop.controller, dwell.min if dwell.periodic else None)
    if form.A and not is_discrete(loop.controller):
        raise ProblemError(
            "this controller integrates in continuous time, which code cannot; give it "
            "`discretize` or a `sample_time`, and prove that",
            ("system", "controller"),
        )
    file = _File(loop.plant.outputs, loop.plant.inputs, len(form.A))
    sign = "-" if loop.feedback == "negative" else ""
    file.arguments = "const double *y"
    file.usage = "At each tick, @_step takes the measured y, less any set point, and sets u."
    if any(it.cascade for it in (loop.controller, *loop.controller.blocks)):
        file.usage += " Only y[0] has a set point; the cascade sets the others."
    if misses := loop.misses:
        held = "keep the last u" if misses.input == "hold" else "apply u = 0"
        job = "leave the state as it was" if misses.job == "kill" else "let the job run on"
        file.usage += f" Where a deadline is missed, {held}, and {job}."
    file.body = [
        f"double e[@_MEASURED]{', next[@_STATES] = {0}' * bool(form.A)};",
        f"for (int i = 0; i < @_MEASURED; i++) e[i] = {sign}y[i];",
        file.product("D", _fixed(form.D), "e", "u"),
    ]
    if form.A:
        file.body += [
            file.product("C", _fixed(form.C), "state->xc", "u"),
            file.product("A", _fixed(form.A), "state->xc", "next"),
            file.product("B", _fixed(form.B), "e", "next"),
            "for (int i = 0; i < @_STATES; i++) state->xc[i] = next[i];",
        ]
    return file


def _sampled(system: SampledDataSystem) -> _File:
    K1 = _gain(system.matrices, "K1")
    assert K1 is not None
    K2 = _gain(system.matrices, "K2") or diagonal(0, len(K1))
    file = _File(len(K1[0]), len(K1), len(K1))
    file.usage = "At each sample, @_step takes the state x and sets u, to be held until the next."
    file.body = [
        file.product("K1", K1, "x", "u"),
        file.product("K2", K2, "state->xc", "u"),
        "for (int i = 0; i < @_INPUTS; i++) state->xc[i] = u[i];",
    ]
    return file


def _by_case(argument: str, gains: Sequence[Matrix | ClockGain | None], usage: str) -> _File:
    shapes = [K.U[0] if isinstance(K, ClockGain) else K for K in gains if K]
    if not shapes:
        raise ProblemError("the system has no gain to export", ("system",))
    file = _File(len(shapes[0][0]), max(map(len, shapes)))
    file.arguments = f"{argument}, double tau, const double *x"
    file.usage = (
        f"{usage} tau is the time since the last jump. The proof has this feedback act at every "
        "instant, and does not cover sampling it."
    )
    case = argument.split()[1]
    file.body = [f"if ({case} == {i}) {file.gain(f'K{i}', K)}" for i, K in enumerate(gains) if K]
    file.body.append("(void)tau;")
    return file
