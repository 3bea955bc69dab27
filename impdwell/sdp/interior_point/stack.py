"""Groups of inequalities that have one shape, and the elimination of their own variables."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from impdwell.sdp.arrays import Array
from impdwell.sdp.programs.program import Group


class Member(NamedTuple):
    """A group, its variables' places in x with its own first, and where its matrices start."""

    group: Group
    in_x: Array
    block: int
    offset: int


class _Block:
    """The inequality at one place in each of the groups."""

    def __init__(self, members: Sequence[Member], k: int, unknowns: Array) -> None:
        n, before = members[0].group[k].size, sum(F.size**2 for F in members[0].group[:k])
        self.numbers = [member.block + k for member in members]
        self.G = np.zeros((len(members), len(members[0].in_x), n, n))
        position = np.zeros(unknowns[-1] + 1, dtype=int)
        for G, member in zip(self.G, members, strict=True):
            F = member.group[k]
            position[unknowns[member.in_x]] = np.arange(len(G))
            G[position[F.variables[F.variables > 0]]] = -F.data[F.variables > 0, 0]
        i, j = np.indices((n, n)).reshape(2, -1)
        starts = np.array([[member.offset + before] for member in members])
        self.stored = starts + np.minimum(i, j) * n + np.maximum(i, j)
        self.half = np.flatnonzero(i <= j)
        self.weights = np.where(i == j, 1, np.sqrt(2))[self.half]

    def packed(self, M: Array) -> Array:
        """Triangles as vectors, with the inner products of the whole matrices."""
        triangles = M.reshape(*M.shape[:-2], self.stored.shape[1]).take(self.half, axis=-1)
        triangles *= self.weights
        return np.asarray(triangles)

    def scaled(self, r: Array) -> Array:
        once = self.G.reshape(len(r), -1, r.shape[-1]) @ r
        return self.packed(r.mT[:, None] @ once.reshape(self.G.shape))


class Stack:
    def __init__(self, members: Sequence[Member], own: int, unknowns: Array) -> None:
        self.in_x = np.array([member.in_x for member in members])
        self.own, self.shared = self.in_x[:, :own], self.in_x[:, own:]
        self.blocks = [_Block(members, k, unknowns) for k in range(len(members[0].group))]
        self.in_z = _beside([block.stored[:, block.half] for block in self.blocks])
        self.weights = _beside([block.weights for block in self.blocks])
        self.G = _beside([block.packed(block.G) for block in self.blocks])

    def factor(self, scalings: list[Any], shift: float) -> Array:
        """What is left of each group's Schur complement, for its shared variables."""
        self.r = [(it, np.array([scalings[k] for k in it.numbers])) for it in self.blocks]
        self.scaled = _beside([block.scaled(r) for block, r in self.r])
        H, own = self.scaled @ self.scaled.mT, self.own.shape[1]
        if not own:
            return np.asarray(H)
        H[:, range(own), range(own)] *= 1 + shift
        try:
            self.root = _inverse(np.linalg.cholesky(H[:, :own, :own]))
        except np.linalg.LinAlgError as error:
            raise ArithmeticError from error
        self.coupling = self.root @ H[:, :own, own:]
        return np.asarray(H[:, own:, own:] - self.coupling.mT @ self.coupling)

    def read(self, z: Array) -> Array:
        return _beside([it.packed(r.mT @ z[it.stored].reshape(r.shape) @ r) for it, r in self.r])

    def eliminate(self, x: Array) -> None:
        """Take the own variables out of a right-hand side."""
        if self.own.size:
            forward = self.root @ x[self.own][:, :, None]
            x[self.own] = forward[:, :, 0]
            np.subtract.at(x, self.shared.ravel(), (self.coupling.mT @ forward).ravel())

    def substitute(self, x: Array) -> None:
        """Complete x, once its shared variables are solved for."""
        if self.own.size:
            rest = x[self.own][:, :, None] - self.coupling @ x[self.shared][:, :, None]
            x[self.own] = (self.root.mT @ rest)[:, :, 0]


def _beside(parts: Sequence[Array]) -> Array:
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1)


def _inverse(L: Array) -> Array:
    """Of lower triangles, in place. numpy has no triangular solve, and scipy is slow to import."""
    k = L.shape[-1] // 2
    if k < 6:
        L[...] = np.linalg.inv(L)
        return L
    top, bottom = _inverse(L[..., :k, :k]), _inverse(L[..., k:, k:])
    L[..., k:, :k] = -bottom @ (L[..., k:, :k] @ top)
    return L
