"""Homogeneous polynomials z'Pz, where z holds the monomials of degree q, scaled so |z| = |y|^q."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from itertools import combinations_with_replacement, pairwise
from math import factorial, prod, sqrt

import numpy as np

from impdwell.conditions.frame import Frame
from impdwell.dynamics.arrays import Array
from impdwell.model.exact.matrices import Matrix, matrix
from impdwell.sdp.programs.program import Program
from impdwell.sdp.programs.two_sided import TwoSided
from impdwell.sdp.programs.unknowns import Basis, symmetric_matrices


class Forms:
    """Forms of one degree in a frame. For degree 2, z is y itself and there is no slack."""

    def __init__(self, frame: Frame, degree: int) -> None:
        self.frame, self.n, self.q = frame, len(frame.seen), degree // 2
        self.terms = self._terms(self.q)
        self.size = len(self.terms)
        self.fixed = np.array([max(term) < frame.fixed for term in self.terms])
        ways = [factorial(self.q) // prod(map(factorial, Counter(t).values())) for t in self.terms]
        self._scales = np.sqrt(np.outer(np.array(ways, dtype=float), ways))
        self._steps = [self._step(k) for k in range(2, self.q + 1)]

    def _terms(self, q: int) -> list[tuple[int, ...]]:
        return list(combinations_with_replacement(range(self.n), q))

    def _step(self, k: int) -> Array:
        """The isometry U with z_{k-1} (x) y = U z_k."""
        lower, terms = {term: i for i, term in enumerate(self._terms(k - 1))}, self._terms(k)
        U = np.zeros((len(lower), self.n, len(terms)))
        for column, term in enumerate(terms):
            for i, power in Counter(term).items():
                place = term.index(i)
                U[lower[term[:place] + term[place + 1 :]], i, column] = sqrt(power / k)
        return U.reshape(-1, len(terms))

    def flow(self, A: Array) -> Array:
        lifted = A
        for U in self._steps:
            lifted = U.T @ (np.kron(lifted, np.eye(self.n)) + np.kron(np.eye(len(lifted)), A)) @ U
        return lifted

    def mixes(self, vertices: int) -> list[tuple[int, ...]]:
        """The choices of q vertices. A polytope of maps lifts into the hull of their products."""
        return list(combinations_with_replacement(range(vertices), self.q))

    def product(self, maps: Array, mix: Sequence[int] | None = None) -> Array:
        """The symmetric product of `maps[v]` over the mix; with no mix, the lift of `maps`."""
        lifted, *factors = [maps] * self.q if mix is None else [maps[v] for v in mix]
        for U, M in zip(self._steps, factors, strict=True):
            both = lifted[..., :, None, :, None] * M[..., None, :, None, :]
            lifted = U.T @ both.reshape(*M.shape[:-2], len(U), len(U)) @ U
        return np.asarray(lifted)

    @cached_property
    def _classes(self) -> list[list[tuple[int, int]]]:
        """The entries on and above the diagonal, grouped by the monomial that they multiply."""
        classes = defaultdict(list)
        for i, j in combinations_with_replacement(range(self.size), 2):
            classes[tuple(sorted(self.terms[i] + self.terms[j]))].append((i, j))
        return list(classes.values())

    def _basis(self, units: Sequence[dict[tuple[int, int], float]]) -> Basis:
        """The matrices with these entries on and above the diagonal, scaled to a norm of 1."""
        whole = symmetric_matrices(self.size)
        place = np.zeros((self.size, self.size), dtype=int)
        place[whole.rows, whole.columns] = np.arange(len(whole))
        weights = np.zeros((len(units), len(whole)))
        for row, unit in zip(weights, units, strict=True):
            norm = sqrt(sum(w**2 * (1 if i == j else 2) for (i, j), w in unit.items()))
            for entry, weight in unit.items():
                row[place[entry]] = weight / norm
        return Basis(self.size, whole.rows, whole.columns, weights)

    @cached_property
    def _null(self) -> Basis:
        def share(entry: tuple[int, int]) -> float:
            return float(self._scales[entry]) * (1 if entry[0] == entry[1] else 2)

        pairs = [pair for entries in self._classes for pair in pairwise(entries)]
        return self._basis([{a: share(b), b: -share(a)} for a, b in pairs])

    @cached_property
    def _coefficients(self) -> Basis:
        if not self.has_slack:
            return symmetric_matrices(self.size)
        return self._basis([{e: self._scales[e] for e in entries} for entries in self._classes])

    @property
    def has_slack(self) -> bool:
        return self.q > 1 and self.n > 1

    def slack(self, program: Program) -> TwoSided:
        """An unknown L with z'Lz = 0."""
        return program.unknown(self._null)

    def form(self, program: Program) -> TwoSided:
        """An unknown form, with one variable for each of its coefficients."""
        return program.unknown(self._coefficients)

    def positive(self, program: Program, modes: int) -> list[TwoSided]:
        """For each mode an unknown P > 0, normalised, with the blocks that the frame asks for."""
        whole, tied = symmetric_matrices(self.size), self.frame.tied
        in_row, in_column = self.fixed[whole.rows], self.fixed[whole.columns]
        common = program.unknown(whole.where(in_row & in_column))
        free = whole.where(~in_row & ~in_column)
        P = [
            common + program.unknown(free) if i in tied else program.unknown(whole)
            for i in range(modes)
        ]
        program.normalise(P)
        for M in P:
            program.require(program.with_margin(M))
        return P

    def values(self, P: Sequence[TwoSided], x: Array) -> list[Array]:
        """The solution for the matrices of `positive`, their common block equal to the last bit."""
        values, common = [M.value(x)[0] for M in P], np.ix_(self.fixed, self.fixed)
        for i in self.frame.tied[1:]:
            values[i][common] = values[self.frame.tied[0]][common]
        return values

    def exact(self, P: Array) -> Matrix:
        """P for the plain monomials, which is how a certificate holds it."""
        return matrix(((P + P.T) / 2 * self._scales).tolist())

    def exact_slack(self, L: Array) -> Matrix:
        """Like `exact`, with one entry for each monomial mended so that z'Lz is exactly zero."""
        rows = [list(row) for row in self.exact(L)]
        for *others, (i, j) in self._classes:
            total = sum((rows[a][b] * (1 if a == b else 2) for a, b in others), Fraction(0))
            rows[i][j] = rows[j][i] = -total / (1 if i == j else 2)
        return matrix(rows)
