"""The clock conditions for a gain or an rms: a function z'R(tau)z + h(tau) with the least level.

Time is in units of a frame, and the signals are scaled so that a level that is reached becomes 1.
"""

from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from math import ceil

import numpy as np

from impdwell.model.core.form import Jump, Vertex
from impdwell.model.evidence.measures import Box, Storage, Stored
from impdwell.model.exact.matrices import matrix
from impdwell.model.exact.numbers import rounded
from impdwell.model.performance.driven import ZERO, Driven, hull_of
from impdwell.model.performance.signals import Signals
from impdwell.sdp.arrays import Array
from impdwell.sdp.programs.polynomials import MatrixPolynomial
from impdwell.sdp.programs.program import Program
from impdwell.sdp.solvers.solver import Solver

GRID = 2.0**36  # the coefficients are whole multiples of its inverse
LEAST_MARGIN = 3e-7  # above the solver's residual
SCALAR_MARGIN = 1e-5
MOST_PIECES = 12


@dataclass(frozen=True)
class Shape:
    """R has this `degree` on pieces in which the fastest motion turns by `turn` at most.

    The inequalities hold with the share `margin` of the decay to spare.
    """

    degree: int
    turn: float
    margin: float


@dataclass(frozen=True)
class Scales:
    """R is about I for x = `basis` z. Also the slowest `rate`, a `frame`, and a reached `level`."""

    basis: Array
    rate: float
    frame: float
    level: float


def _matrices(polytope: tuple[Vertex, ...]) -> list[Array]:
    return [np.array(M, float) for M in hull_of(polytope)]


def knots_of(system: Driven, shape: Shape, frame: float) -> list[list[Fraction]]:
    core, found = system.core, []
    flows = {id(mode.flows): mode.flows for mode in core.modes}
    speeds = {k: abs(np.linalg.eigvals(_matrices(it))).max() for k, it in flows.items()}
    for i, start in enumerate(core.earliest):
        end = core.dwells[i].max or max(core.jumps[k].window.min for k in core.leaving[i])
        width = max(end - start, rounded(frame / 1_000, 1))
        count = ceil(float(width) * speeds[id(core.modes[i].flows)] / shape.turn)
        count = min(max(count, 1), MOST_PIECES)
        found.append([start + width * k / count for k in range(count + 1)])
    return found


class StorageProgram:
    def __init__(
        self, system: Driven, signals: Signals, measure: str, shape: Shape, scales: Scales
    ) -> None:
        self.system, self.signals, self.measure, self.scales = system, signals, measure, scales
        self.program, self.n, self.is_gain = Program(), len(scales.basis), measure == "load_gain"
        self.inverse, self.square = np.linalg.inv(scales.basis), self.program.matrix(1, 1)
        self.margin = max(shape.margin * scales.rate * scales.frame, LEAST_MARGIN)
        self.knots = knots_of(system, shape, scales.frame)
        self.R = [self._function(it, shape.degree, self.n) for it in self.knots]
        self.h = [self._function(it, shape.degree, 1) for it in self.knots]
        first = int(self.h[0][0].variables[0])  # only the differences of h count
        self.h[0][0] = self.h[0][0].substituted(first, MatrixPolynomial.known(np.zeros((1, 1))))
        for mode in range(len(self.knots)):
            self._flow(mode)
        for jump in system.core.jumps:
            self._jump(jump)
        # The solver's gap is relative, so the objective is the excess over what is reached.
        self.program.objective = -self.square + np.array([[0.99]])

    def _function(self, knots: list[Fraction], degree: int, size: int) -> list[MatrixPolynomial]:
        points = [self.program.symmetric(size) for _ in range(degree * (len(knots) - 1) + 1)]
        starts = range(0, len(points) - 1, degree)
        return [MatrixPolynomial.through(points[k : k + degree + 1]) for k in starts]

    def _on(self, mode: int, a: Fraction, b: Fraction) -> list[MatrixPolynomial]:
        for k, (low, high) in enumerate(pairwise(self.knots[mode])):
            if low <= a and b <= high:
                ends = (float((a - low) / (high - low)), float((b - low) / (high - low)))
                return [F[mode][k].on(*ends) for F in (self.R, self.h)]
        return [F[mode][-1].at(1) for F in (self.R, self.h)]

    def _blocks(self, M: Array) -> tuple[Array, Array, Array]:
        """The columns of w, of the noises, and of z."""
        inputs, sources = self.system.inputs, self.system.sources
        size = self.scales.level * np.sqrt(self.scales.frame)
        return M[:, :inputs] / size, M[:, inputs:sources] / size, M[:, sources:] @ self.scales.basis

    def _own(self, M: Array) -> tuple[Array, Array, Array]:
        return self._blocks(self.inverse @ M[self.system.sources :])

    def _positive(self, F: MatrixPolynomial, margin: float) -> list[MatrixPolynomial]:
        return [F.coefficient(k) - margin * np.eye(F.size) for k in range(F.degree + 1)]

    def _flow(self, mode: int) -> None:
        core, knots, frame = self.system.core, self.knots[mode], self.scales.frame
        rows = self.system.rows(self.measure)
        pairs = [
            (
                self._own(np.array(A, float) * frame),
                self._blocks(np.array(C, float)[rows] * frame**0.5),
            )
            for A, C in self.system.flows_watched(mode)
        ]
        for a, b in pairwise([*knots, *[knots[-1] + 1] * (core.dwells[mode].max is None)]):
            R, h = self._on(mode, a, b)
            dR, dh = (F.derivative() * (frame / float(b - a)) for F in (R, h))
            group = []
            for (E, _, A), (D, _, C) in pairs:
                if self.is_gain:
                    Z, W = np.split(np.eye(self.n + len(E.T)), [self.n])
                    rise = (Z.T @ R @ np.hstack([A, E])).he() + dR.congruent(Z)
                    supply = self.square * (W.T @ W) - np.hstack([C, D]).T @ np.hstack([C, D])
                    group += self._positive(supply - rise, self.margin)
                else:
                    group += self._positive(-((R @ A).he() + dR + C.T @ C), self.margin)
                    fed = R.congruent(E).trace() * (float(self.signals.load_noise) / frame)
                    group += self._positive(self.square - fed - dh, SCALAR_MARGIN)
            self.program.require(*group)

    def _jump(self, jump: Jump) -> None:
        source, target = self.knots[jump.source], self.knots[jump.target]
        low = max(jump.window.min, source[0])
        high = max(low, source[-1]) if jump.window.max is None else jump.window.max
        knots = sorted({t for t in (*source, *target * (not jump.resets)) if low < t < high})
        for a, b in pairwise([low, *knots, high] if low <= high else []):
            R, h = self._on(jump.source, a, b)
            S, g = self._on(jump.target, *((ZERO, ZERO) if jump.resets else (a, b)))
            group = []
            for _, N, J in map(self._own, _matrices(jump.vertices)):
                group += self._positive(R - S.congruent(J), self.margin)
                if not self.is_gain:
                    fed = (
                        S.congruent(N * float(self.signals.sensor_noise)).trace()
                        if N.size
                        else g * 0
                    )
                    group += self._positive(h - g - fed, SCALAR_MARGIN)
            self.program.require(*group)

    def solved(self, solver: Solver, box: Box) -> Storage | None:
        if (solution := solver.solve(self.program)) is None:
            return None
        square, scales = self.square.value(solution.x).item(), self.scales
        unit = rounded(scales.level**2 * scales.frame, 12)

        def exact(F: MatrixPolynomial) -> tuple[tuple[tuple[Fraction, ...], ...], ...]:
            return tuple(map(matrix, (np.round(F.value(solution.x) * GRID) / GRID).tolist()))

        modes = tuple(
            Stored(
                tuple(knots),
                tuple(map(exact, R)),
                tuple(tuple(M[0][0] * unit for M in exact(piece)) for piece in h),
            )
            for knots, R, h in zip(self.knots, self.R, self.h, strict=True)
        )
        level = rounded(scales.level * np.sqrt(max(square, 1e-12)), 5, +1)
        return Storage(self.measure, box, level, matrix(scales.basis.tolist()), modes)
