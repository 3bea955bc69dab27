"""Symmetric matrix polynomials that are sums of terms L'XR, each with one unknown matrix X.

That takes n^2 numbers a term where a MatrixPolynomial takes n^4, and it makes the solver's linear
system a sum of Kronecker products.
"""

from collections.abc import Iterable, Sequence
from functools import cache, reduce
from operator import add
from typing import NamedTuple

import numpy as np

from impdwell.sdp.arrays import Array
from impdwell.sdp.programs.bernstein import elevation, restriction
from impdwell.sdp.programs.polynomials import MatrixPolynomial
from impdwell.sdp.programs.unknowns import Unknown


class Term(NamedTuple):
    """The symmetric part of left' X right, where `right` is a stack of Bernstein coefficients."""

    unknown: Unknown
    left: Array
    right: Array


@cache
def identity(n: int) -> Array:
    """Always the same array, by which terms that can be merged are known."""
    return np.eye(n)


class TwoSided:
    def __init__(self, terms: Iterable[Term], size: int, degree: int = 0) -> None:
        self.terms, self.size, self.degree = list(terms), size, degree

    @classmethod
    def of(cls, unknown: Unknown, factor: Array | None = None) -> "TwoSided":
        """X itself, or X times a known matrix or polynomial."""
        n = unknown.basis.size
        right = (identity(n) if factor is None else factor).reshape(-1, n, n)
        terms = [Term(unknown, identity(n), right)] if len(unknown.variables) else []
        return cls(terms, n, len(right) - 1)

    @classmethod
    def through(cls, coefficients: Sequence["TwoSided"]) -> "TwoSided":
        """The polynomial with these matrices as its coefficients."""
        units = np.eye(len(coefficients))
        return reduce(add, (C._mixed(units[:, k, None]) for k, C in enumerate(coefficients)))

    def _with(self, rights: Iterable[Array], degree: int) -> "TwoSided":
        terms = (Term(X, L, R) for (X, L, _), R in zip(self.terms, rights, strict=True))
        return TwoSided(terms, self.size, degree)

    def _mixed(self, weights: Array) -> "TwoSided":
        """New coefficients as combinations of the old ones."""
        n = self.size
        rights = (weights @ term.right.reshape(-1, n * n) for term in self.terms)
        return self._with((R.reshape(-1, n, n) for R in rights), len(weights) - 1)

    def __add__(self, other: "TwoSided") -> "TwoSided":
        degree = max(self.degree, other.degree)
        terms: dict[tuple[Unknown, int], Term] = {}
        for X, L, R in self.elevated(degree).terms + other.elevated(degree).terms:
            key = X, id(L)
            terms[key] = Term(X, L, R + terms[key].right if key in terms else R)
        return TwoSided(terms.values(), self.size, degree)

    def __neg__(self) -> "TwoSided":
        return self * -1.0

    def __sub__(self, other: "TwoSided") -> "TwoSided":
        return self + -other

    def __mul__(self, factor: float) -> "TwoSided":
        return self._with((term.right * factor for term in self.terms), self.degree)

    def congruent(self, M: Array) -> "TwoSided":
        """M'FM, for a square M."""
        return TwoSided((Term(X, L @ M, R @ M) for X, L, R in self.terms), self.size, self.degree)

    def along(self, A: Array) -> "TwoSided":
        """A'F + FA, where F is a combination of unknowns with scalar weights."""
        return self._with((term.right @ (2 * A) for term in self.terms), self.degree)

    def less_congruent(self, other: "TwoSided", M: Array) -> "TwoSided":
        """F - M'GM, where F and G are sums of unknowns.

        For one in both, X - M'XM is taken as (I - M)'X(I + M), which loses no digit near M = I.
        """
        one = identity(self.size)
        ours, theirs = ([term.unknown for term in F.terms] for F in (self, other))
        terms = [Term(X, one - M, (one + M)[None]) for X in ours if X in theirs]
        terms += [term for term in self.terms if term.unknown not in theirs]
        terms += [Term(X, M, -M[None]) for X in theirs if X not in ours]
        return TwoSided(terms, self.size)

    def coefficient(self, k: int) -> "TwoSided":
        return self._with((term.right[k, None] for term in self.terms), 0)

    def pruned(self) -> "TwoSided":
        """Without the terms that vanish."""
        terms = (term for term in self.terms if np.count_nonzero(term.right))
        return TwoSided(terms, self.size, self.degree)

    def elevated(self, degree: int) -> "TwoSided":
        return self if degree == self.degree else self._mixed(elevation(self.degree, degree))

    def derivative(self) -> "TwoSided":
        if self.degree == 0:
            return self * 0.0
        return self._mixed(self.degree * np.diff(np.eye(self.degree + 1), axis=0))

    def on(self, a: float, b: float) -> "TwoSided":
        """The polynomial on [a, b], stretched to [0, 1]; its value where a = b."""
        return self if (a, b) == (0, 1) else self._mixed(restriction(self.degree, a, b)).pruned()

    def value(self, x: Array) -> Array:
        """The stack of coefficients at a solution."""
        total = np.zeros((self.degree + 1, self.size, self.size))
        for X, L, R in self.terms:
            total += L.T @ X.basis.matrices(x[X.variables]) @ R
        return np.asarray(total + total.mT) / 2

    def trace(self) -> MatrixPolynomial:
        parts = []
        for X, L, R in self.terms:
            both, rows, columns = R @ L.T + L @ R.mT, X.basis.rows, X.basis.columns
            weights = X.basis.adjoint(both[:, rows, columns] / np.where(rows == columns, 2, 1))
            parts.append(MatrixPolynomial(X.variables, weights.T[:, :, None, None]))
        return reduce(add, parts)

    def expanded(self) -> MatrixPolynomial:
        """With a coefficient for each variable."""
        variables = np.unique([v for term in self.terms for v in term.unknown.variables.tolist()])
        data = np.zeros((len(variables), self.degree + 1, self.size, self.size))
        for X, L, R in self.terms:
            units = X.basis.matrices(np.eye(len(X.basis)))
            data[np.searchsorted(variables, X.variables)] += (L.T @ units)[:, None] @ R
        return MatrixPolynomial(variables.astype(int), (data + data.mT) / 2)

    @property
    def expanded_size(self) -> int:
        """How many numbers `expanded` holds."""
        variables = sum(len(X.variables) for X in {term.unknown for term in self.terms})
        return variables * (self.degree + 1) * self.size**2
