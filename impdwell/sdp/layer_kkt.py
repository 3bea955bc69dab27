"""The linear system of one Newton step for layers, with the weights eliminated group by group.

The rows' derivative J is taken in x, which holds Y and then the margin, and in the weights that a
layer gives to the others. The matrix of the system is J'WJ, plus terms of the weights' own.
"""

import numpy as np
from scipy.linalg import blas, lapack
from scipy.sparse import csr_array

from impdwell.sdp.arrays import Array
from impdwell.sdp.layers import Layers, Point


def other_layers(count: int) -> Array:
    """Row l lists all layers but l."""
    return np.nonzero(~np.eye(count, dtype=bool))[1].reshape(count, count - 1)


class Derivative:
    def __init__(self, layers: Layers, point: Point, margin: float) -> None:
        self.layers, self.point, self.margin = layers, point, margin
        Y, count = point.Y, len(point.Y)
        mine = np.eye(count)[:, None, :, None]
        plain = layers.shares(point.weights)[..., None] * layers.carried[:, None]
        plain = plain + mine * (layers.own - margin * layers.rated)[:, None]
        # At [layer, row], the factors of all the unknowns: as they are, and under the row's map.
        self.plain = plain.reshape(count, len(layers.own), -1)
        self.mapped = (mine * layers.moved[:, None]).reshape(self.plain.shape)
        carried = layers.carried @ Y
        self.by_weight = (carried[other_layers(count)] - carried[:, None]).swapaxes(1, 2)
        self.by_margin = -(layers.rated @ Y)
        self.members = np.eye(len(layers.caps))[:, layers.group]

    def times(self, x: Array, weights: Array) -> Array:
        moved = Point(x[:-1].reshape(self.point.Y.shape), self.point.weights)
        leaning = (weights[:, self.layers.group, None] @ self.by_weight)[:, :, 0]
        return np.asarray(self.layers.values(moved, self.margin) + leaning + x[-1] * self.by_margin)

    def transposed_times(self, Z: Array) -> tuple[Array, Array]:
        back = (Z[:, :, None] @ self.layers.maps)[:, :, 0]
        in_Y = (self.plain.mT @ Z - self.mapped.mT @ back).sum(axis=0)
        in_weights = self.members @ (self.by_weight @ Z[..., None])[..., 0]
        return np.append(in_Y, (Z * self.by_margin).sum()), in_weights


class Newton:
    """`W` scales the rows. Added are `on_weights`, and for x, `on_x`' `on_x` and a `ridge` in Y."""

    def __init__(
        self, J: Derivative, W: Array, on_weights: Array, on_x: Array, ridge: float
    ) -> None:
        scaled = J.by_weight @ W
        H = on_weights + _by_group(J.members, scaled @ J.by_weight.mT)
        self._root = np.linalg.inv(np.linalg.cholesky(H))
        self._coupling = _coupling(J, self._root[:, J.layers.group] @ scaled)
        H = _lower_triangle(J, W).T  # as LAPACK stores it, this is the upper one
        for rows, sign in ((on_x, 1.0), (self._coupling, -1.0)):
            H = blas.dsyrk(sign, rows.T, 1.0, H, overwrite_c=True) if len(rows) else H
        H[np.diag_indices_from(H)] *= 1 + 1e-12
        H[range(len(H) - 1), range(len(H) - 1)] += ridge
        self._factor, failed = lapack.dpotrf(H, clean=False, overwrite_a=True)
        if failed:
            raise np.linalg.LinAlgError("the Newton system is singular")

    def solve(self, for_x: Array, for_weights: Array) -> tuple[Array, Array]:
        half = (self._root @ for_weights[..., None]).ravel()
        x = lapack.dpotrs(self._factor, for_x - half @ self._coupling)[0]
        rest = (half - self._coupling @ x).reshape(for_weights.shape)
        return x, (self._root.mT @ rest[..., None])[..., 0]


def _by_group(members: Array, items: Array) -> Array:
    sums = members @ items.reshape(*items.shape[:2], -1)
    return np.asarray(sums.reshape(*sums.shape[:2], *items.shape[2:]))


def _coupling(J: Derivative, scaled: Array) -> Array:
    """A row for each weight, and a column for each entry of x."""
    count, _, others, length = scaled.shape
    C = np.empty((count, len(J.members), others, J.plain.shape[-1] * length + 1))
    mapped = scaled @ J.layers.maps
    for group, rows in enumerate(map(np.flatnonzero, J.members)):
        factors = np.concatenate([J.plain[:, rows], -J.mapped[:, rows]], axis=1)
        parts = np.concatenate([scaled[:, rows], mapped[:, rows]], axis=1)
        products = factors.mT[:, None] @ parts.swapaxes(1, 2)
        C[:, group, :, :-1] = products.reshape(count, others, C.shape[-1] - 1)
    C[..., -1] = J.members @ (scaled @ J.by_margin[..., None])[..., 0]
    return C.reshape(-1, C.shape[-1])


def _lower_triangle(J: Derivative, W: Array) -> Array:
    """J'WJ in x, from a block for each pair of unknowns that meet in some row."""
    length, unknowns = W.shape[-1], J.plain.shape[-1]
    p, q = J.plain.reshape(-1, unknowns).T, -J.mapped.reshape(-1, unknowns).T
    present = ((p != 0) | (q != 0)) * 1.0
    u, v = np.nonzero(np.tril(present @ present.T))
    WM = W @ J.layers.maps
    terms = (p, p, W), (p, q, WM), (q, p, WM.mT), (q, q, J.layers.maps.mT @ WM)
    factors = csr_array(np.hstack([a[u] * b[v] for a, b, _ in terms]))
    blocks = factors @ np.concatenate([M for _, _, M in terms]).reshape(-1, length**2)
    H = np.zeros((unknowns * length + 1,) * 2)
    by_blocks = H[:-1, :-1].reshape(unknowns, length, unknowns, length)
    by_blocks[u, :, v] = blocks.reshape(-1, length, length)
    H[-1] = J.transposed_times((W @ J.by_margin[..., None])[..., 0])[0]
    return H
