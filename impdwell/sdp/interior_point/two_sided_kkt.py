"""The linear algebra of CVXOPT's steps where every inequality is two-sided and of one order.

Nothing of size n^4 is stored but the Schur complement. The margin and the normalisation, which
touch every unknown, stay out of that as a border of two rows.
"""

from collections.abc import Callable, Sequence
from itertools import count
from typing import Any

import numpy as np

from impdwell.sdp.arrays import Array
from impdwell.sdp.interior_point.kkt import Step
from impdwell.sdp.interior_point.kronecker import SchurComplement
from impdwell.sdp.programs.linear_map import LinearMap
from impdwell.sdp.programs.two_sided import TwoSided


class TwoSidedSteps:
    """x holds these `variables`, of which the first is the margin; `row` x is held fixed."""

    def __init__(self, inequalities: Sequence[TwoSided], variables: Array, row: Array) -> None:
        self.A, self.n = row[None], inequalities[0].size
        self.map = LinearMap(inequalities, variables)
        self.left, self.right = self.map.left, -self.map.right  # CVXOPT asks for -Gx >= 0
        places = self.map.places
        numbers = count()
        numbered = [[(next(numbers), term.unknown) for term in F.terms] for F in inequalities]
        inner = [[(k, X) for k, X in terms if places[X.variables[0]]] for terms in numbered]
        self.schur = SchurComplement(inner, places)
        i, j = np.indices((self.n, self.n))
        self.stored = np.minimum(i, j) * self.n + np.maximum(i, j)  # CVXOPT keeps one triangle

    def _matrices(self, z: Array) -> Array:
        return np.asarray(z.reshape(-1, self.n**2).take(self.stored, axis=1))

    def times(self, x: Array) -> Array:
        return self.map.forward(x, self.left, self.right).ravel()

    def transposed_times(self, z: Array) -> Array:
        return self.map.backward(self._matrices(z), self.left, self.right)

    def factor(self, scalings: list[Any], shift: float) -> Step:
        r = np.array(scalings)
        left, right = self.left @ r[self.map.owner], self.right @ r[self.map.owner]
        self.schur.factor(left, right, shift)
        return Step(
            lambda z: r.mT @ self._matrices(z) @ r,
            lambda Z, z: np.copyto(z, Z.ravel()),
            lambda x: self.map.forward(x, left, right),
            lambda Z: self.map.backward(Z, left, right),
            self._bordered(left, right),
        )

    def _bordered(self, left: Array, right: Array) -> Callable[[Array, Array], tuple[Array, Array]]:
        margin = np.zeros(self.A.shape[1])
        margin[0] = 1
        column = self.map.backward(self.map.forward(margin, left, right), left, right)
        border, inner = np.array([column, self.A[0]]), self.schur.fronts.solve
        border[:, 0] = 0
        solved = np.array([inner(side) for side in border])
        (p, q), (_, s) = (border @ solved.T).tolist()
        pivot = float(column[0]) - p
        corner = np.array([[s, -q], [-q, -pivot]]) * (1 / (pivot * s + q * q))

        def solve(b: Array, c: Array) -> tuple[Array, Array]:
            x = inner(b)
            outer = corner @ (np.array([b[0], c[0]]) - border @ x)
            x -= outer @ solved
            x[0] = outer[0]
            return x, outer[1:]

        return solve
