"""Matrix polynomials on [0, 1] whose coefficients are affine in a program's variables."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from impdwell.sdp.arrays import Array
from impdwell.sdp.programs.bernstein import (
    elevation,
    from_power_basis,
    product_weights,
    restriction,
)


@dataclass(frozen=True)
class MatrixPolynomial:
    """The sum over i of x[variables[i]] times the polynomial `data[i]`, where x[0] is always 1.

    `data[i, k]` is Bernstein coefficient k. Degree 0 gives a plain affine matrix. Keeping this
    algebra in numpy, and handing a solver only the finished inequalities, is what makes it quick.
    """

    variables: Array
    data: Array

    __array_ufunc__ = None  # so that `array @ polynomial` comes to __rmatmul__

    @classmethod
    def known(cls, coefficients: Array) -> "MatrixPolynomial":
        """A constant matrix, or the polynomial with this stack of coefficients."""
        return cls(np.zeros(1, dtype=int), coefficients.reshape(1, -1, *coefficients.shape[-2:]))

    @classmethod
    def through(cls, coefficients: Sequence["MatrixPolynomial"]) -> "MatrixPolynomial":
        """The polynomial with these affine matrices as its coefficients."""
        variables = _union(coefficients)
        return cls(variables, np.concatenate([C._over(variables) for C in coefficients], axis=1))

    @property
    def degree(self) -> int:
        return int(self.data.shape[1]) - 1

    @property
    def size(self) -> int:
        return int(self.data.shape[2])

    @property
    def T(self) -> "MatrixPolynomial":
        return self._with(self.data.swapaxes(2, 3))

    def expanded(self) -> "MatrixPolynomial":
        return self

    @property
    def expanded_size(self) -> int:
        return int(self.data.size)

    def _with(self, data: Array) -> "MatrixPolynomial":
        return MatrixPolynomial(self.variables, data)

    def _over(self, variables: Array) -> Array:
        if len(variables) == len(self.variables):
            return self.data
        data = np.zeros((len(variables), *self.data.shape[1:]))
        data[np.searchsorted(variables, self.variables)] = self.data
        return data

    def _mixed(self, weights: Array) -> "MatrixPolynomial":
        """New coefficients as combinations of the old ones."""
        count, length, rows, columns = self.data.shape
        mixed = weights @ self.data.reshape(count, length, rows * columns)
        return self._with(mixed.reshape(count, len(weights), rows, columns))

    def __add__(self, other: "MatrixPolynomial | Array") -> "MatrixPolynomial":
        other = other if isinstance(other, MatrixPolynomial) else self.known(other)
        degree, variables = max(self.degree, other.degree), _union([self, other])
        F, G = self.elevated(degree), other.elevated(degree)
        return MatrixPolynomial(variables, F._over(variables) + G._over(variables))

    def __neg__(self) -> "MatrixPolynomial":
        return self._with(-self.data)

    def __sub__(self, other: "MatrixPolynomial | Array") -> "MatrixPolynomial":
        return self + -other

    def __mul__(self, factor: float | Array) -> "MatrixPolynomial":
        """Entry by entry, so a scalar variable times a matrix is that multiple of the matrix."""
        return self._with(self.data * factor)

    def __matmul__(self, M: Array) -> "MatrixPolynomial":
        return self._with(self.data @ M)

    def __rmatmul__(self, M: Array) -> "MatrixPolynomial":
        return self._with(M @ self.data)

    def __getitem__(self, index: tuple[slice | Array, slice | Array]) -> "MatrixPolynomial":
        return self._with(self.data[:, :, index[0]][:, :, :, index[1]])

    def congruent(self, M: Array) -> "MatrixPolynomial":
        """M'FM."""
        return self._with(M.T @ self.data @ M)

    def he(self) -> "MatrixPolynomial":
        """F + F'."""
        return self._with(self.data + self.data.swapaxes(2, 3))

    def trace(self) -> "MatrixPolynomial":
        return self._with(np.trace(self.data, axis1=2, axis2=3)[:, :, None, None])

    def coefficient(self, k: int) -> "MatrixPolynomial":
        return self._with(self.data[:, k, None]).pruned()

    def pruned(self) -> "MatrixPolynomial":
        """Without the variables that it does not depend on."""
        used = self.data.any(axis=(1, 2, 3))
        return self if used.all() else MatrixPolynomial(self.variables[used], self.data[used])

    def elevated(self, degree: int) -> "MatrixPolynomial":
        if degree == self.degree:
            return self
        return self._mixed(elevation(self.degree, degree))

    def times(self, coefficients: Array) -> "MatrixPolynomial":
        """The product with a known polynomial on the right."""
        weights = product_weights(self.degree, len(coefficients) - 1)
        terms = (self._mixed(weights[:, :, j]).data @ C for j, C in enumerate(coefficients))
        return self._with(reduce(np.add, terms))

    def derivative(self) -> "MatrixPolynomial":
        if self.degree == 0:
            return self * 0.0
        return self._with(self.degree * np.diff(self.data, axis=1))

    def on(self, a: float, b: float) -> "MatrixPolynomial":
        """The polynomial on [a, b], stretched to [0, 1]; its value where a = b."""
        return self if (a, b) == (0, 1) else self._mixed(restriction(self.degree, a, b)).pruned()

    def at(self, s: float) -> "MatrixPolynomial":
        return self.on(s, s)

    def substituted(self, variable: int, value: "MatrixPolynomial") -> "MatrixPolynomial":
        """With one variable replaced by a scalar affine expression in others."""
        here = self.variables == variable
        if not here.any():
            return self
        rest = MatrixPolynomial(self.variables[~here], self.data[~here])
        return rest + value._with(value.data * self.data[here][0])

    def value(self, x: Array) -> Array:
        """The stack of coefficients at a solution."""
        return np.tensordot(x[self.variables], self.data, 1)


def block(rows: Sequence[Sequence[MatrixPolynomial]]) -> MatrixPolynomial:
    parts = [F for row in rows for F in row]
    degree, variables = max(F.degree for F in parts), _union(parts)
    data = np.block([[F.elevated(degree)._over(variables) for F in row] for row in rows])
    return MatrixPolynomial(variables, data)


def from_powers(coefficients: Array) -> MatrixPolynomial:
    """The known polynomial with these coefficients of 1, s, s^2, ..."""
    return MatrixPolynomial.known(
        np.tensordot(from_power_basis(len(coefficients)), coefficients, 1)
    )


def to_powers(coefficients: Array) -> Array:
    return np.tensordot(np.linalg.inv(from_power_basis(len(coefficients))), coefficients, 1)


def _union(parts: Sequence[MatrixPolynomial]) -> Array:
    return np.unique(np.concatenate([F.variables for F in parts]))
