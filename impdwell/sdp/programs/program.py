"""A semidefinite program in one standard form: maximise c'x subject to F_i(x) >= 0.

The one equality, a normalisation, is eliminated: its last variable is none of the unknowns.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from impdwell.sdp.arrays import Array, check_size
from impdwell.sdp.programs.polynomials import MatrixPolynomial
from impdwell.sdp.programs.two_sided import TwoSided, identity
from impdwell.sdp.programs.unknowns import Basis, Unknown, multiples_of_identity, symmetric_matrices

Affine = MatrixPolynomial | TwoSided
Either = TypeVar("Either", MatrixPolynomial, TwoSided)
Group = tuple[MatrixPolynomial, ...]


class Answer(NamedTuple):
    """A solver's values for the unknowns, if any. No point, but `finished`: infeasible."""

    point: Array | None
    finished: bool
    weights: Array | None = None


class Program:
    """Its inequalities come in groups; a variable that one group alone uses costs little."""

    def __init__(self) -> None:
        self.groups: list[tuple[Affine, ...]] = []
        self.count = 0
        self.margin = self.matrix(1, 1)
        self.objective = self.margin
        self.stored = 0
        self.guess: tuple[TwoSided, Array] | None = None  # of an unknown, for a margin of 1
        self._expanded: list[Group] = []
        self._margins: dict[int, Unknown] = {}
        self._normalised: tuple[MatrixPolynomial, float] | None = None
        self._eliminated: tuple[int, MatrixPolynomial] | None = None

    def _new_variables(self, count: int) -> Array:
        self.count += count
        return np.arange(self.count - count, self.count) + 1

    def unknown(self, basis: Basis) -> TwoSided:
        """An unknown symmetric matrix, for inequalities that only multiply it from both sides."""
        return TwoSided.of(Unknown(basis, self._new_variables(len(basis))))

    def matrix(self, rows: int, columns: int) -> MatrixPolynomial:
        units = np.eye(rows * columns).reshape(rows * columns, 1, rows, columns)
        return MatrixPolynomial(self._new_variables(rows * columns), units)

    def symmetric(self, n: int) -> MatrixPolynomial:
        check_size(2 * n**4)  # the least that the inequalities of a design then store
        return self.unknown(symmetric_matrices(n)).expanded()

    def normalise(self, matrices: Sequence[Affine]) -> None:
        """Give these a mean eigenvalue of 1, as homogeneous conditions leave the scale open."""
        weights = np.zeros(self.count + 1)
        for trace in (M.trace() for M in matrices):
            weights[trace.variables] += trace.data.ravel()
        variables = np.flatnonzero(weights)
        total = MatrixPolynomial(variables, weights[variables].reshape(-1, 1, 1, 1))
        size, pivot = float(sum(M.size for M in matrices)), int(variables[-1])
        rest = MatrixPolynomial(total.variables[:-1], total.data[:-1])
        self._normalised = total, size
        self._eliminated = pivot, (rest - np.array([[size]])) * (-1 / weights[pivot])

    def normalisation(self) -> tuple[MatrixPolynomial, float]:
        """The sum of the traces, and the value that it must have."""
        assert self._normalised
        return self._normalised

    def require(self, *inequalities: Affine) -> None:
        """Each of these affine matrices must be positive semidefinite."""
        group = [F.pruned() if isinstance(F, TwoSided) else self._reduced(F) for F in inequalities]
        self.groups.append(tuple(group))
        for F in group:
            self.stored += 2 * len(F.terms) * F.size**2 if isinstance(F, TwoSided) else F.data.size
        check_size(self.stored)

    def _reduced(self, F: MatrixPolynomial) -> MatrixPolynomial:
        return (F.substituted(*self._eliminated) if self._eliminated else F).pruned()

    def with_margin(self, F: Either, weight: Array | None = None) -> Either:
        """F - margin I: where that is semidefinite and the margin positive, F is definite."""
        weight = identity(F.size) if weight is None else weight
        if isinstance(F, MatrixPolynomial):
            return F - self.margin * weight
        if F.size not in self._margins:
            self._margins[F.size] = Unknown(multiples_of_identity(F.size), self.margin.variables)
        return F + TwoSided.of(self._margins[F.size], -weight)

    def two_sided(self) -> list[TwoSided]:
        """The inequalities, if all are two-sided and of one order, with a normalised margin."""
        inequalities = [F for group in self.groups for F in group]
        found = [F for F in inequalities if isinstance(F, TwoSided) and F.size in self._margins]
        usual = self._normalised and len(self._margins) == 1 and self.objective is self.margin
        return found if usual and len(found) == len(inequalities) else []

    @property
    def expanded_size(self) -> int:
        return sum(F.expanded_size for group in self.groups for F in group)

    def expanded(self) -> list[Group]:
        """The groups, with a coefficient for each of their unknowns."""
        if new := self.groups[len(self._expanded) :]:
            check_size(self.expanded_size)
            self._expanded += [tuple(self._reduced(F.expanded()) for F in group) for group in new]
        return self._expanded

    def unknowns(self) -> Array:
        """The variables that some inequality uses."""
        used = np.zeros(self.count + 1, dtype=bool)
        holders: list[Unknown | MatrixPolynomial]
        if inequalities := self.two_sided():
            holders = list({term.unknown for F in inequalities for term in F.terms})
        else:
            holders = [F for group in self.expanded() for F in group]
        used[np.concatenate([it.variables for it in holders])] = True
        used[[0, self._eliminated[0] if self._eliminated else 0]] = False
        return np.flatnonzero(used)

    def completed(self, values: Array) -> Array:
        """The whole of x, from the values of the unknowns."""
        x = np.zeros(self.count + 1)
        x[0], x[self.unknowns()] = 1, values
        if self._eliminated:
            x[self._eliminated[0]] = self._eliminated[1].value(x).item()
        return x
