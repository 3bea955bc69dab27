"""The Cholesky factor of a matrix that is sparse by blocks, as a tree of dense fronts.

A block belongs to two unknown matrices, and is zero unless some inequality holds both. The pieces
of a clock make a band, and the nodes of a graph fill in far less than the whole.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import cvxopt
import numpy as np
from cvxopt import blas, lapack

from impdwell.model.pulse import pulse
from impdwell.sdp.arrays import Array, check_size

SMALL_FRONT = 80  # an order up to which one more front costs more than its zeros do
GROWTH = 1.1  # by which a front may widen to take in one more node


def elimination(
    sizes: Sequence[int], edges: Iterable[tuple[int, int]]
) -> list[tuple[list[int], set[int]]]:
    """By least degree: the nodes that each front eliminates, and the later ones that they touch."""
    near = {v: {v} for v in range(len(sizes))}
    for u, v in edges:
        near[u].add(v)
        near[v].add(u)

    def order(nodes: set[int]) -> int:
        return sum(map(sizes.__getitem__, nodes))

    orders = {v: order(nodes) for v, nodes in near.items()}
    fronts = []
    while orders:
        own = [min(orders, key=orders.__getitem__)]
        front, most = near[own[0]], max(SMALL_FRONT, GROWTH * orders[own[0]])
        for v in sorted(front - set(own), key=lambda v: (orders[v], v)):
            if order(front | near[v]) <= most:
                own.append(v)
                front = front | near[v]
        rest = front - set(own)
        for v in own:
            del orders[v]
        for v in rest:
            near[v] = (near[v] | rest) - set(own)
            orders[v] = order(near[v])
        fronts.append((own, rest))
    return fronts


@dataclass
class _Front:
    """A square at `offset` in the storage. It eliminates the first `own` of its `variables`."""

    variables: Array
    own: int
    offset: int
    in_parent: Array | None = None


class Fronts:
    """Node v stands for the entries `variables[v]` of a vector."""

    def __init__(self, variables: Sequence[Array], edges: Iterable[tuple[int, int]]) -> None:
        sizes = [len(it) for it in variables]
        plan = elimination(sizes, edges)
        self.rank = {v: k for k, v in enumerate(v for own, _ in plan for v in own)}
        self._fronts: list[_Front] = []
        self._home: dict[int, tuple[_Front, dict[int, int]]] = {}
        offset = 0
        for own, rest in plan:
            nodes = own + sorted(rest, key=self.rank.__getitem__)
            starts = np.cumsum([0, *(sizes[v] for v in nodes)]).tolist()
            front = _Front(np.concatenate([variables[v] for v in nodes]), starts[len(own)], offset)
            self._fronts.append(front)
            self._home |= dict.fromkeys(own, (front, dict(zip(nodes, starts, strict=False))))
            offset += starts[-1] ** 2
        check_size(offset)
        for front, (_, rest) in zip(self._fronts, plan, strict=True):
            if nodes := sorted(rest, key=self.rank.__getitem__):
                parent, start = self._home[nodes[0]]
                places = np.concatenate([start[v] + np.arange(sizes[v]) for v in nodes])
                front.in_parent = parent.offset + places[:, None] * len(parent.variables) + places
        diagonals = (it.offset + np.arange(it.own) * (len(it.variables) + 1) for it in self._fronts)
        self._diagonal = [k for diagonal in diagonals for k in diagonal.tolist()]
        # CVXOPT's LAPACK works in place on parts of its own matrices, which numpy can view.
        self._storage = cvxopt.matrix(0.0, (offset + 1, 1))
        self._vector = cvxopt.matrix(0.0, (sum(sizes) + 1, 1))
        self.entries = np.asarray(self._storage)[:, 0]
        self._work = np.asarray(self._vector)[:, 0]

    def place(self, u: int, v: int) -> tuple[int, int]:
        """Where block (u, v) starts in `entries`, and the step between rows. u ranks first."""
        front, start = self._home[u]
        step = len(front.variables)
        return front.offset + start[u] * step + start[v], step

    def places(self, variables: Array) -> Array:
        """For each row of variables, where the entries of their square lie in `entries`.

        One triangle is stored. The other goes to the last entry, which nothing reads.
        """
        order = np.zeros(variables.max(initial=0) + 1, dtype=int)
        places = np.full((*variables.shape, variables.shape[1]), len(self.entries) - 1)
        for front in self._fronts:
            order[:] = -1
            present = front.variables < len(order)
            order[front.variables[present]] = np.flatnonzero(present)
            here = order[variables]
            k, i = np.nonzero((here >= 0) & (here < front.own))
            row = here[k, i, None]
            stored = front.offset + row * len(front.variables) + here[k]
            places[k, i] = np.where(here[k] >= row, stored, places[k, i])
        return places

    def factor(self, shift: float = 0.0) -> None:
        """In place, with the diagonal raised by that share. ArithmeticError if not definite."""
        S = self._storage
        if shift:
            self.entries[self._diagonal] *= 1 + shift
        for front in self._fronts:
            n, own, at = len(front.variables), front.own, front.offset
            pulse(60 + n**2 * (50 + own / 6) / 15_000)
            lapack.potrf(S, n=own, ldA=n, offsetA=at)
            if front.in_parent is None:
                continue
            rest, below, corner = n - own, at + own, at + own * n + own
            blas.trsm(S, S, "R", "L", "T", m=rest, n=own, ldA=n, ldB=n, offsetA=at, offsetB=below)
            blas.syrk(
                S, S, alpha=-1, beta=1, n=rest, k=own, ldA=n, ldC=n, offsetA=below, offsetC=corner
            )
            update = self.entries[at : at + n * n].reshape(n, n)[own:, own:]
            np.add.at(self.entries, front.in_parent.ravel(), update.ravel())

    def solve(self, right: Array) -> Array:
        """Entries that belong to no node stay as they are."""
        x, S, v, work = right.copy(), self._storage, self._vector, self._work
        for front in self._fronts:
            n, own, at = len(front.variables), front.own, front.offset
            work[:n] = x[front.variables]
            blas.trsv(S, v, n=own, ldA=n, offsetA=at)
            if n > own:
                blas.gemv(S, v, v, "N", -1, 1, n - own, own, n, offsetA=at + own, offsety=own)
            x[front.variables] = work[:n]
        for front in reversed(self._fronts):
            n, own, at = len(front.variables), front.own, front.offset
            work[:n] = x[front.variables]
            if n > own:
                blas.gemv(S, v, v, "T", -1, 1, n - own, own, n, offsetA=at + own, offsetx=own)
            blas.trsv(S, v, trans="T", n=own, ldA=n, offsetA=at)
            x[front.variables] = work[:n]
        return x
