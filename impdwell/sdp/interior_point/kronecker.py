"""The Schur complement of two-sided inequalities, as a sum of symmetric Kronecker products.

For terms L'ER and K'FS in one inequality, the inner product of their symmetric parts is half of
tr(E RK' F SL') + tr(E RS' F KL'). So a block takes about n^4 operations for each pair of terms,
where stored coefficients take n^6.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import product

import numpy as np

from impdwell.sdp.arrays import Array
from impdwell.sdp.interior_point.fronts import Fronts
from impdwell.sdp.programs.unknowns import Basis, Unknown

CHUNK = 60_000  # numbers that are worked on at once, so that they stay in the cache


class SchurComplement:
    """`inequalities` lists for each one its terms, as their numbers and their unknowns."""

    def __init__(
        self, inequalities: Sequence[Sequence[tuple[int, Unknown]]], places: Array
    ) -> None:
        unknowns = list(dict.fromkeys(X for terms in inequalities for _, X in terms))
        node = {X: k for k, X in enumerate(unknowns)}
        pairs = defaultdict(list)
        for terms in inequalities:
            for (s, X), (t, Y) in product(terms, terms):
                pairs[node[X], node[Y]].append((s, t))
        self.fronts = Fronts([places[X.variables] for X in unknowns], pairs)
        alike = defaultdict(list)
        for (u, v), both in pairs.items():
            if self.fronts.rank[u] <= self.fronts.rank[v]:
                shape = unknowns[u].basis, unknowns[v].basis, len(both)
                alike[shape].append((self.fronts.place(u, v), both))
        self._batches = []
        for (down, across, count), blocks in alike.items():
            step = max(1, CHUNK // (len(down.rows) * _row_size(down.size, count)))
            for k in range(0, len(blocks), step):
                where, numbers = map(np.array, zip(*blocks[k : k + step], strict=True))
                self._batches.append(_Batch(down, across, where, numbers))

    def factor(self, left: Array, right: Array, shift: float) -> None:
        """For terms with these stacks of factors, which hold the solver's scaling."""
        sides = np.concatenate([left, right], axis=1)
        self.fronts.entries[:] = 0
        for batch in self._batches:
            batch.write(sides, self.fronts.entries)
        self.fronts.factor(shift)


def _row_size(n: int, pairs: int) -> int:
    return n * (n + 8 * pairs)


class _Batch:
    """Blocks between unknowns of the same two bases, each with as many pairs of terms."""

    def __init__(self, down: Basis, across: Basis, where: Array, terms: Array) -> None:
        self.down, self.across, n = down, across, down.size
        self.first, self.second = terms[:, :, 0], terms[:, :, 1]
        self.row_starts = (where[:, :1] + where[:, 1:] * np.arange(len(down)))[:, :, None]
        self.ends = np.stack([down.rows, down.columns], axis=1)
        self.upper = across.rows * n + across.columns
        self.lower = across.columns * n + across.rows
        # Adding mirror images counts a diagonal entry twice.
        self.row_shares = np.where(down.rows == down.columns, 0.25, 0.5)[:, None]
        self.column_shares = np.where(across.rows == across.columns, 0.5, 1.0)
        self.step = max(8, CHUNK // (len(terms) * _row_size(n, terms.shape[1])))

    def write(self, sides: Array, entries: Array) -> None:
        (count, pairs), n = self.first.shape, self.down.size
        products = (sides[self.first] @ sides[self.second].mT).reshape(count, pairs, 2, n, 2, n)
        # By rows: LK' and LS' of each pair, and RS' and RK' which go with them.
        lefts = products[:, :, 0].swapaxes(1, 2).reshape(count, n, -1)
        rights = products[:, :, 1, :, ::-1].swapaxes(1, 2).reshape(count, n, -1)
        chunks = [slice(k, k + self.step) for k in range(0, len(self.ends), self.step)]
        columns = np.arange(len(self.across))
        if self.down.weights is None:
            for chunk in chunks:
                entries[self.row_starts[:, chunk] + columns] = self._rows(lefts, rights, chunk)
        else:
            rows = np.concatenate([self._rows(lefts, rights, chunk) for chunk in chunks], axis=1)
            entries[self.row_starts + columns] = self.down.adjoint(rows, axis=-2)

    def _rows(self, lefts: Array, rights: Array, chunk: slice) -> Array:
        ends, n = self.ends[chunk], self.down.size
        shape = len(lefts), len(ends), -1, n
        B = lefts.take(ends, axis=1).reshape(shape)
        A = rights.take(ends[:, ::-1], axis=1).reshape(shape)
        whole = (B.mT @ A).reshape(len(lefts), len(ends), n * n)
        rows = whole.take(self.upper, axis=2)
        rows += whole.take(self.lower, axis=2)
        rows *= self.row_shares[chunk] * self.column_shares
        return self.across.adjoint(rows)
