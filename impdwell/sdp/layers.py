"""Several copies of one set of matrix inequalities, in which each copy may lean on the others.

Layer l has its own symmetric unknowns Y^l. With weights w >= 0, each row asks that

    own(Y^l) - sym(left' moved(Y^l) right) + sum_k w_k carried(Y^k - Y^l) - t rated(Y^l) > 0,

where own, moved, carried and rated are sums of the unknowns with known factors, and t is the
margin. The weights multiply the unknowns, so this is no semidefinite program.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from impdwell.sdp.arrays import Array


class Row(NamedTuple):
    """The rows of one `group` share their weights."""

    own: Array
    moved: Array
    left: Array
    right: Array
    carried: Array
    rated: Array
    group: int


def positive_row(unknown: Array, size: int) -> Row:
    """That this sum of the unknowns is positive definite."""
    zero = 0 * unknown
    return Row(unknown, zero, np.eye(size), np.eye(size), zero, zero, 0)


class Point(NamedTuple):
    """Y[layer, unknown] is a packed matrix. weights[layer, group] adds up to the group's cap."""

    Y: Array
    weights: Array


class Packing:
    """Symmetric matrices as vectors with the same inner products."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._rows, self._columns = np.triu_indices(size)
        self._scales = np.where(self._rows == self._columns, 1, np.sqrt(2))
        self.length = len(self._rows)

    def pack(self, M: Array) -> Array:
        return np.asarray(M[..., self._rows, self._columns] * self._scales)

    def unpack(self, v: Array) -> Array:
        M = np.zeros((*v.shape[:-1], self.size, self.size))
        M[..., self._rows, self._columns] = M[..., self._columns, self._rows] = v / self._scales
        return M

    def congruence(self, R: Array) -> Array:
        """The matrix of X -> RXR'."""
        i, j = self._rows, self._columns
        upper, lower = R[..., i, :] * self._scales[:, None], R[..., j, :]
        product = upper.take(i, axis=-1) * lower.take(j, axis=-1)
        product += upper.take(j, axis=-1) * lower.take(i, axis=-1)
        product *= self._scales / 2
        return np.asarray(product)


class Layers:
    """The weights of group g add up to `caps[g]`, of which a layer's own takes up the rest."""

    def __init__(self, rows: Sequence[Row], caps: Sequence[float]) -> None:
        parts = [np.array(column) for column in zip(*rows, strict=True)]
        self.own, self.moved, left, right, self.carried, self.rated, self.group = parts
        self.caps, self.packing = np.array(caps, dtype=float), Packing(left.shape[-1])
        units = self.packing.unpack(np.eye(self.packing.length))
        images = left.mT[:, None] @ units @ right[:, None]
        self.maps = self.packing.pack(images + images.mT).mT / 2
        self.has_margin = self.rated.any(axis=1)

    def shares(self, weights: Array) -> Array:
        """At [l, row, k], the factor of carried(Y^k)."""
        own = np.eye(len(weights))[:, None] * weights.sum(axis=-1, keepdims=True)
        return np.asarray((weights - own)[:, self.group])

    def values(self, point: Point, margin: float = 0.0) -> Array:
        """The packed left side, at [layer, row]. It is linear in Y."""
        Y = point.Y
        moved = (self.maps @ (self.moved @ Y)[..., None])[..., 0]
        leaning = np.einsum("lsk,ksm->lsm", self.shares(point.weights), self.carried @ Y)
        return np.asarray((self.own - margin * self.rated) @ Y - moved + leaning)

    def margins(self, point: Point) -> Array:
        """At [layer, row], the largest t that it allows: infinite either way if it has no t."""
        F = self.packing.unpack(self.values(point))
        rated = self.packing.unpack(self.rated[self.has_margin] @ point.Y)
        root = np.linalg.inv(np.linalg.cholesky(rated))
        F[:, self.has_margin] = root @ F[:, self.has_margin] @ root.mT
        least = np.linalg.eigvalsh(F)[..., 0]
        return np.where(self.has_margin, least, np.copysign(np.inf, least))
