"""Unknown symmetric matrices, held by the entries that may be nonzero and not by n^4 numbers."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from impdwell.sdp.arrays import Array

SPARSE = 80  # entries for each nonzero weight of a variable, from which gathering beats a product


@dataclass(frozen=True, eq=False)
class Basis:
    """A space of symmetric matrices with entries at `rows` <= `columns`, and their mirror images.

    Row k of `weights` has those entries for variable k. Without it, each entry is a variable.
    """

    size: int
    rows: Array
    columns: Array
    weights: Array | None = None

    def __len__(self) -> int:
        return len(self.rows if self.weights is None else self.weights)

    def entries(self, values: Array) -> Array:
        """From values of the variables, along the last axis."""
        return values if self.weights is None else values @ self.weights

    def adjoint(self, entries: Array, axis: int = -1) -> Array:
        """The transpose of `entries`, along the last axis or the one before."""
        if self.weights is None:
            return entries
        if len(self._nonzeros) * SPARSE > len(self.rows):
            return np.asarray(entries @ self.weights.T if axis == -1 else self.weights @ entries)
        total: Array | None = None
        for places, weights in self._nonzeros:
            part = entries.take(places, axis=axis)
            part *= weights if axis == -1 else weights[:, None]
            total = part if total is None else np.add(total, part, out=total)
        return np.asarray(total)

    @cached_property
    def _nonzeros(self) -> list[tuple[Array, Array]]:
        """The place and the weight of each variable's first nonzero, then of its second, ..."""
        assert self.weights is not None
        most = np.count_nonzero(self.weights, axis=1).max()
        places = np.argsort(self.weights == 0, axis=1, kind="stable")[:, :most]
        weights = np.take_along_axis(self.weights, places, axis=1)
        return list(zip(places.T.copy(), weights.T.copy(), strict=True))

    def matrices(self, values: Array) -> Array:
        M = np.zeros((*values.shape[:-1], self.size, self.size))
        entries = self.entries(values)
        M[..., self.rows, self.columns] = entries
        M[..., self.columns, self.rows] = entries
        return M

    def where(self, kept: Array) -> "Basis":
        """The part of a basis without weights that has these of its entries."""
        return Basis(self.size, self.rows[kept], self.columns[kept])


@dataclass(frozen=True, eq=False)
class Unknown:
    basis: Basis
    variables: Array


@cache
def symmetric_matrices(n: int) -> Basis:
    return Basis(n, *np.triu_indices(n))


@cache
def multiples_of_identity(n: int) -> Basis:
    return Basis(n, np.arange(n), np.arange(n), np.ones((1, n)))
