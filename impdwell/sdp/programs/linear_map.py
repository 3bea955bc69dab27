"""Two-sided inequalities of one order as a linear map, from x to the stack of their matrices."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from impdwell.sdp.arrays import Array
from impdwell.sdp.programs.two_sided import TwoSided
from impdwell.sdp.programs.unknowns import Basis, Unknown


class LinearMap:
    """x holds these `variables`. The map and its transpose take `left` and `right`, or scaled ones.

    Those are stacks with an entry for each term, and `owner` has the term's inequality.
    """

    def __init__(self, inequalities: Sequence[TwoSided], variables: Array) -> None:
        self.n, self.count = inequalities[0].size, len(variables)
        self.places = np.zeros(variables[-1] + 1, dtype=int)
        self.places[variables] = np.arange(len(variables))
        terms = [term for F in inequalities for term in F.terms]
        self.left = np.array([term.left for term in terms])
        self.right = np.array([term.right[0] for term in terms])
        self.owner = np.repeat(np.arange(len(inequalities)), [len(F.terms) for F in inequalities])
        self.in_z = (self.owner[:, None] * self.n**2 + np.arange(self.n**2)).ravel()
        self._index_entries([term.unknown for term in terms])

    def _index_entries(self, unknowns: Sequence[Unknown]) -> None:
        """Number the entries of all unknowns, basis by basis, from 1. Entry 0 is a zero."""
        alike: dict[Basis, list[Unknown]] = defaultdict(list)
        for X in dict.fromkeys(unknowns):
            alike[X.basis].append(X)
        self.bases: list[tuple[Basis, Array, slice]] = []
        index: dict[Unknown, Array] = {}
        self.entry_count = 1
        for basis, members in alike.items():
            start = self.entry_count
            self.entry_count += len(members) * len(basis.rows)
            numbers = np.arange(start, self.entry_count).reshape(len(members), -1)
            matrices = Basis(self.n, basis.rows, basis.columns).matrices(numbers).astype(int)
            index |= zip(members, matrices, strict=True)
            in_x = self.places[np.array([X.variables for X in members])]
            self.bases.append((basis, in_x, slice(start, self.entry_count)))
        self.in_entries = np.array([index[X] for X in unknowns])

    def forward(self, x: Array, left: Array, right: Array) -> Array:
        entries = np.zeros(self.entry_count)
        for basis, in_x, part in self.bases:
            entries[part] = basis.entries(x[in_x]).ravel()
        terms = left.mT @ entries[self.in_entries] @ right
        Z = np.bincount(self.in_z, terms.ravel()).reshape(-1, self.n, self.n)
        return np.asarray(Z + Z.mT) / 2

    def backward(self, Z: Array, left: Array, right: Array) -> Array:
        terms = left @ (right @ Z[self.owner]).mT
        entries = np.bincount(self.in_entries.ravel(), terms.ravel())
        x = np.empty(self.count)
        for basis, in_x, part in self.bases:
            x[in_x] = basis.adjoint(entries[part].reshape(len(in_x), -1))
        return x
