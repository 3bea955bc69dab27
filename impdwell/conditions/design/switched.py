"""Design of a gain K(tau) = U(tau) S(tau)^-1 for each mode that has an input.

In mode i, V = x' S_i(tau)^-1 x, where tau is the time since the switch. It falls along the flow if
dS_i/dtau - He(A_i S_i + B_i U_i) > 0, and at a switch to mode j after the time theta if
S_j(0) - J_j S_i(theta) J_j' > 0. Briat (2015) has these with the other sign of dS/dtau.
"""

import math
from collections.abc import Iterator

import numpy as np

from impdwell.conditions.design.flow_gain import closed_flow
from impdwell.conditions.design.gain_size import SPREAD
from impdwell.conditions.design.plant import DesignProgram, Ratio
from impdwell.dynamics.arrays import Array
from impdwell.dynamics.modes import FloatGain
from impdwell.dynamics.system import FloatSystem
from impdwell.model.core.form import Core
from impdwell.sdp.programs.polynomials import MatrixPolynomial, block, to_powers
from impdwell.sdp.programs.positivity import sum_of_squares
from impdwell.sdp.solvers.solver import Solver

LEAST_MARGIN = 1e-9


class SwitchedDesign:
    """At degree 0 all modes share one S, as they must where a dwell time may be 0."""

    def __init__(self, core: Core, solver: Solver) -> None:
        self.core, self.system, self.solver = core, FloatSystem.of(core), solver

    def gains(self, degree: int, extra: float) -> Iterator[dict[int, Array | FloatGain]]:
        """By mode: small gains for that extra decay, and then those of most margin."""
        widest = self._program(degree, 2 * extra, strict=True)
        solution = self.solver.solve(widest.program)
        if solution is None or solution.margin < LEAST_MARGIN:
            return iter(())
        small = self._program(degree, extra, strict=False)
        solved = ((small, self.solver.solve(small.program)), (widest, solution))
        return (self._in_user_units(design, it.x) for design, it in solved if it)

    def _program(self, degree: int, extra: float, strict: bool) -> DesignProgram:
        n, modes = self.core.states, self.system.modes
        design = DesignProgram.start(n, strict)
        program, definite = design.program, design.definite
        shapes = []
        for i, mode in enumerate(modes):
            first = program.symmetric(n) if i and degree else design.shape
            S = MatrixPolynomial.through([first, *(program.symmetric(n) for _ in range(degree))])
            sizes = np.linalg.norm(mode.inputs, axis=1).max(axis=0) * mode.time
            units = 1 / np.where(sizes > 0, sizes, 1)
            U = MatrixPolynomial.through(
                [program.matrix(len(units), n) for _ in range(degree + 1)] if len(units) else [S]
            )
            design.gains.append(Ratio(U, S, units, in_flow=True))
            shapes.append(S)
            sum_of_squares(program, definite(S))
            for A, B in zip(mode.flows + extra * np.eye(n), mode.inputs * units, strict=True):
                flow = closed_flow(S, U, A, B) if len(units) else (S @ A.T).he()
                sum_of_squares(program, definite(S.derivative() - flow * mode.time))
                if mode.high == math.inf and degree:
                    program.require(definite(-flow.at(1) * mode.time))
        for jump, vertices in zip(self.core.jumps, self.system.jumps, strict=True):
            mode = modes[jump.source]
            ends = (min(float(it) / mode.time, 1) for it in (jump.window.min, jump.window.max or 0))
            low, high = next(ends), next(ends) or 1
            start = shapes[jump.target].at(0) * math.exp(-extra * mode.low / 4)
            for J in (J for J in vertices if degree or not np.array_equal(J, np.eye(n))):
                before = shapes[jump.source].on(low, high)
                sum_of_squares(program, definite(start - before.congruent(J.T)))
        if not strict:
            _minimise_norm(design)
        return design

    def _in_user_units(self, design: DesignProgram, x: Array) -> dict[int, Array | FloatGain]:
        d, found = self.system.scale, dict[int, Array | FloatGain]()
        unit = np.abs(design.shape.value(x) * np.outer(d, d)).max()  # one for all, as S is shared
        for i, gain in enumerate(design.gains):
            if len(gain.units):
                U = gain.units[:, None] * gain.U.value(x) * d / unit
                S = gain.S.value(x) * np.outer(d, d) / unit
                by_clock = FloatGain(self.system.modes[i].time, to_powers(U), to_powers(S))
                found[i] = by_clock if len(S) > 1 else U[0] @ np.linalg.inv(S[0])
        return found


def _minimise_norm(design: DesignProgram) -> None:
    """Minimise g with [gI, U; U', S] >= 0 and S >= I, so that |K|^2 <= g in balanced units."""
    program = design.program
    g = program.matrix(1, 1)
    for gain in design.gains:
        identity = np.eye(gain.S.size)
        for s in gain.places:
            U, S = gain.U.at(s), gain.S.at(s)
            program.require(S - identity, -S + SPREAD * identity)
            if len(gain.units):
                program.require(block([[g * np.eye(len(gain.units)), U], [U.T, S]]))
    program.objective = -g
