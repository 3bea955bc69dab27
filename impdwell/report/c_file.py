"""The parts of a file of C99, in which `@` stands for the prefix and `$` for double or float."""

import textwrap
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from impdwell.jobs.analysis.code import single
from impdwell.model.exact.matrices import Matrix
from impdwell.model.loops.controller import INTERVAL
from impdwell.model.loops.polynomials import ONE, Polynomial
from impdwell.model.loops.ratios import VARIABLE, Ratio, applied
from impdwell.model.parameters.expressions import Expression, folded
from impdwell.model.systems.kinds import ClockGain

WIDTH = 96
MULTIPLY = """\
/* out += M x, for M with so many rows and columns, stored row by row. */
static void @_add_product(int rows, int columns, const $ *M, const $ *x, $ *out)
{
    for (int i = 0; i < rows; i++)
        for (int j = 0; j < columns; j++)
            out[i] += M[i * columns + j] * x[j];
}
"""
CLOCK_GAIN = """\
/* u = U(s) S(s)^-1 x, where U and S list the coefficients of 1, s, s^2, ... */
static void @_clock_gain(int inputs, int u_terms, const $ *U, int s_terms, const $ *S,
                         $ s, const $ *x, $ *u)
{
    enum { n = @_MEASURED };
    $ M[n * n] = {0}, v[n], power = 1;
    if (s > 1) s = 1;
    for (int k = 0; k < s_terms; k++, power *= s)
        for (int i = 0; i < n * n; i++) M[i] += power * S[k * n * n + i];
    for (int i = 0; i < n; i++) v[i] = x[i];
    for (int p = 0; p < n; p++) /* S(s) is positive definite, so no pivot is zero */
        for (int i = 0; i < n; i++) {
            $ factor = i == p ? 0 : M[i * n + p] / M[p * n + p];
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


class CFile:
    """`functions` has the statements of each signature, and `usage` says how to call them."""

    def __init__(self, real: str, measured: int, inputs: int, states: int = 0) -> None:
        self.real, self.states = real, states
        self.sizes = {"MEASURED": measured, "INPUTS": inputs, "STATES": states}
        self.arrays: list[str] = []
        self.helpers = [MULTIPLY]
        self.usage: list[str] = []
        clear = f"for (int i = 0; i < {max(states, 1)}; i++) state->xc[i] = 0;"
        self.functions = {"void @_init(@_state *state)": [clear]}

    def define(self, name: str, arguments: str, statements: Sequence[str]) -> None:
        signature = f"void @_{name}(@_state *state, {arguments})"
        self.functions[signature] = [*statements, *["(void)state;"] * (not self.states)]

    def number(self, value: Fraction) -> str:
        """With the fewest digits that give the same double or float."""
        if self.real == "double":
            return repr(float(value))
        return f"{float(str(np.float32(float(single(value)))))!r}f"

    def array(self, name: str, M: Matrix) -> str:
        rows = (", ".join(map(self.number, row)) + "," for row in M)
        lines = (line for row in rows for line in textwrap.wrap(row, WIDTH - 4))
        entries = "".join(f"    {line}\n" for line in lines)
        self.arrays.append(f"static const $ @_{name}[] = {{\n{entries}}};\n")
        return f"@_{name}"

    def product(self, name: str, M: Matrix, x: str, out: str) -> list[str]:
        """out += M x. Entries that depend on the measured interval h are computed on the spot."""
        ratios = [[_in_interval(it) for it in row] for row in M]
        if not any(isinstance(it, Ratio) for row in ratios for it in row):
            table = self.array(name, tuple(map(tuple, ratios)))
            return [f"@_add_product({len(M)}, {len(M[0])}, {table}, {x}, {out});"]
        return [
            f"{out}[{i}] += {self._coefficient(it)} * {x}[{j}];"
            for i, row in enumerate(ratios)
            for j, it in enumerate(row)
            if it != 0
        ]

    def _coefficient(self, value: Fraction | Ratio) -> str:
        if not isinstance(value, Ratio):
            return self.number(value)
        above, below = (self._polynomial(it.expanded) for it in (value.above, value.below))
        below = below if value.below.expanded[-1] else f"({below})"  # a sum has its brackets
        return above if value.below.expanded == (ONE,) else f"{above} / {below}"

    def _polynomial(self, p: Polynomial) -> str:
        """In h, by Horner's rule, as a factor."""
        if len(p) == 1:
            return self.number(p[0])
        higher = "h" if p[:-1] == (ONE,) else f"{self._polynomial(p[:-1])} * h"
        return f"({higher} {'+-'[p[-1] < 0]} {self.number(abs(p[-1]))})" if p[-1] else higher

    def gain(self, name: str, K: Matrix | ClockGain) -> str:
        """u += K x."""
        if not isinstance(K, ClockGain):
            return self.product(name, K, "x", "u")[0]
        self.helpers = [MULTIPLY, CLOCK_GAIN]
        U, S = self.array(f"{name}_U", sum(K.U, ())), self.array(f"{name}_S", sum(K.S, ()))
        terms = f"{len(K.U[0])}, {len(K.U)}, {U}, {len(K.S)}, {S}"
        return f"@_clock_gain({terms}, tau / {self.number(K.horizon)}, x, u);"

    def declarations(self) -> str:
        """The source has them too, so that it needs no other file."""
        sizes = ", ".join(f"@_{name} = {size}" for name, size in self.sizes.items())
        return (
            '#ifndef @_DECLARED\n#define @_DECLARED\n#ifdef __cplusplus\nextern "C" {\n#endif\n\n'
            f"enum {{ {sizes} }};\n\n"
            f"typedef struct {{\n    $ xc[{max(self.states, 1)}];\n}} @_state;\n\n"
            + "".join(f"{signature};\n" for signature in self.functions)
            + "\n#ifdef __cplusplus\n}\n#endif\n#endif\n"
        )

    def definitions(self) -> Iterator[str]:
        bodies = [
            f"{signature}\n{{\n" + "".join(f"    {it}\n" for it in statements) + "}\n"
            for signature, statements in self.functions.items()
        ]
        is_used = any("@_add_product" in it for it in (*bodies, *self.helpers[1:]))
        yield from (*self.arrays, *self.helpers[not is_used :], *bodies)


def _in_interval(entry: Fraction) -> Any:
    """A number, or else a ratio of polynomials in the interval."""

    def node(item: Expression, *parts: Any) -> Any:
        value = applied(item.head, *parts)
        if not isinstance(value, Ratio):
            return value
        value = value.lowest_terms()[0]
        is_number = value.above.degree <= 0 and not value.below.degree
        return value.above.gain / value.below.gain if is_number else value

    return folded(entry, lambda it: VARIABLE if it is INTERVAL else it, node, {})
