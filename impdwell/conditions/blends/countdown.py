"""Blends for uncertain flows: each layer is a function R(s) of the time until the next jump.

The rows are Bernstein coefficients, as in countdown_program.py, so nothing lies between them. A
flow's weights are constant on each piece, and a jump's are a polynomial in the dwell time.
"""

from fractions import Fraction
from itertools import pairwise

import numpy as np

from impdwell.conditions.blends.search import Blend
from impdwell.conditions.blends.seeds import Conditions
from impdwell.conditions.blends.weights import MOST_RATE, exact_weights
from impdwell.conditions.frame import Frame
from impdwell.dynamics.arrays import Array, expm
from impdwell.dynamics.system import FloatSystem
from impdwell.model.core.form import Core
from impdwell.model.evidence.certificates import BlendFunction, CountdownFunction, Piecewise
from impdwell.model.exact.matrices import matrix
from impdwell.sdp.layers import Layers, Row, positive_row
from impdwell.sdp.programs.bernstein import basis_at, elevation, restriction

FLOW_RATE = 30.0  # the most that a flow's weights add up to, times the longest dwell time


class CountdownLayers:
    """For cores whose jumps are known, with a range of dwell times above 0 for each mode."""

    def __init__(
        self, core: Core, system: FloatSystem, frame: Frame, degree: int, pieces: int
    ) -> None:
        self.core, self.system, self.frame = core, system, frame
        self.degree, self.pieces, self.points = degree, pieces, degree * pieces + 1
        modes = len(core.modes)
        self.unknowns = np.eye(modes * self.points).reshape(modes, self.points, -1)
        ends = [dwell.max or dwell.min for dwell in core.dwells]
        self.knots = [[end * k / pieces for k in range(pieces + 1)] for end in ends]
        self._rows: list[Row] = []
        self._caps: list[float] = []
        self._units: list[float] = []  # of each group's weights, in those of a certificate
        self._groups: dict[str, tuple[list[Fraction], list[list[int]]]] = {}
        for i, mode in enumerate(system.modes):
            for v, A in enumerate(frame.transform(mode.flows)):
                self._flow(f"flow {i} {v}", i, A)
        for k in range(len(core.jumps)):
            self._jump(k)
        self._rows += [positive_row(start, core.states) for start in self.unknowns[:, 0]]
        anchors = range(0, modes * self.points, self.points)
        self.conditions = Conditions(Layers(self._rows, self._caps), anchors, self._spread)

    def _piece(self, i: int, k: int) -> Array:
        return self.unknowns[i, k * self.degree : (k + 1) * self.degree + 1]

    def _group(self, cap: float, unit: float) -> int:
        self._caps.append(cap)
        self._units.append(unit)
        return len(self._caps) - 1

    def _flow(self, key: str, i: int, A: Array) -> None:
        d, end, groups = self.degree, float(self.knots[i][-1]), []
        for R in (self._piece(i, k) for k in range(self.pieces)):
            slopes = elevation(d - 1, d) @ np.diff(R, axis=0) * d * self.pieces
            groups.append([group := self._group(FLOW_RATE, 1 / end)])
            for slope, value in zip(slopes, R, strict=True):
                row = Row(slope, value, np.eye(len(A)), 2 * end * A, value, 0 * value, group)
                self._rows.append(row)
        self._groups[key] = self.knots[i], groups

    def _jump(self, k: int) -> None:
        jump, J = self.core.jumps[k], self.frame.transform(self.system.jumps[k][0])
        start, knots = self.unknowns[jump.source, 0], self.knots[jump.target]
        low, groups = self.core.dwells[jump.target].min, list[list[int]]()
        ends = [low, *(knot for knot in knots[1:-1] if knot > low), knots[-1]]
        for a, b in pairwise(ends):
            piece = min(int(a / knots[1]), self.pieces - 1)
            span = (float(end / knots[1]) - piece for end in (a, b))
            values = restriction(self.degree, *span) @ self._piece(jump.target, piece)
            reaches = np.linspace(float(a), float(b), len(values)) / float(knots[-1])
            shared = groups[-1][-1:] if groups else []  # with the stretch before
            groups.append(list(shared))
            for value, reach in list(zip(values, reaches, strict=True))[len(shared) :]:
                groups[-1].append(group := self._group(min(1 / reach, MOST_RATE), reach))
                self._rows.append(Row(start / reach, value / reach, J, J, start, start, group))
        self._groups[f"jump {k} 0"] = (ends if low < ends[-1] else [low, low + 1]), groups

    def _spread(self, starts: Array) -> Array:
        """Each matrix, carried back along the mean flow."""
        d, points = self.degree, []
        s = (1 - np.cos(np.linspace(0, np.pi, d + 1))) / 2
        basis = basis_at(d, s).T
        for P, mode, knots in zip(starts, self.system.modes, self.knots, strict=True):
            A = self.frame.transform(mode.flows.mean(axis=0)) * float(knots[1])
            for k in range(self.pieces):
                flows = expm(A * (k + s)[:, None, None])
                points += list(np.tensordot(np.linalg.inv(basis), flows.mT @ P @ flows, 1)[k > 0 :])
        return np.array(points)

    def function(self, blend: Blend) -> BlendFunction:
        basis, d = self.frame.basis(self.system.scale), self.degree
        layers, weights = [], []
        for layer, Y in enumerate(self.conditions.layers.packing.unpack(blend.Y)):
            R = []
            for knots, points in zip(self.knots, np.split(Y, len(self.knots)), strict=True):
                exact = [matrix(M.tolist()) for M in points]
                pieces = tuple(tuple(exact[k * d : k * d + d + 1]) for k in range(self.pieces))
                R.append(Piecewise(tuple(knots), pieces))
            layers.append(CountdownFunction(basis, 2, tuple(R), False))
            values = blend.shares[layer] * np.multiply(self._caps, self._units)[:, None]
            weights.append(
                {
                    key: exact_weights(layer, knots, [values[it] for it in groups])
                    for key, (knots, groups) in self._groups.items()
                }
            )
        return BlendFunction(tuple(layers), tuple(weights))
