"""A norm for each node that no frame enlarges, but for what the source adds.

At a node, z = G v and the norm is |v|. Each frame gives |v+| <= factor |v| + push. That bounds z
where the faults are too heavy for boxes alone.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from flint import arb_mat

from impdwell.model.exact.matrices import Matrix
from impdwell.proof.balls import rational, require
from impdwell.proof.performance.doubles import Array, Balls
from impdwell.proof.work import spend, spend_on_elimination

UP = 1 + 1e-8  # covers the roundings of a few sums and roots, and a basis that is nearly orthogonal


def lengths(rows: Balls) -> Array:
    """Upper bounds on the Euclidean lengths along the last axis."""
    return np.sqrt(((abs(rows.mid) + rows.rad + 1e-100) ** 2).sum(axis=-1)) * UP


def _row_sums(M: Balls) -> float:
    return float((abs(M.mid) + M.rad).sum(axis=-1).max())


def spectral_norm(stack: Balls) -> float:
    """An upper bound for all. With V nearly orthogonal, |M|^2 is at most a row sum of V'M'MV."""
    require(np.isfinite(stack.mid).all(), "the enclosure grows beyond all bounds")
    spend(stack.mid.size)
    V = Balls.exact(np.linalg.svd(stack.mid)[2]).turned
    require(_row_sums(V.turned @ V - np.eye(V.mid.shape[-1])) < 1e-9, "a norm was not found")
    return float(np.sqrt(_row_sums((stack @ V).turned @ (stack @ V))) * UP)


class Norms:
    """`maps` has for each link its two nodes and its maps of (1, z). `rows` act on (1, z) too."""

    def __init__(
        self, bases: Sequence[Matrix], maps: Iterable[tuple[int, int, Balls]], rows: Array
    ) -> None:
        n = rows.shape[-1] - 1
        square = (len(G) == n and all(len(row) == n for row in G) for G in bases)
        require(all(square), "a matrix has the wrong size")
        exact = [rational(G) for G in bases]
        for G in exact:
            spend_on_elimination(G)
            require(G.det() != 0, "a norm is singular")
        to_z, self.to_v = (
            Balls.of([arb_mat(it) for it in way]) for way in (exact, [G.inv() for G in exact])
        )
        factors, pushes = [], []
        for source, target, M in maps:
            moved = self.to_v[target] @ M[:, 1:]
            factors.append(spectral_norm(moved[..., 1:] @ to_z[source]))
            pushes.append(lengths(moved[..., 0]).max())
        self.factor, self.push = np.max(factors), np.max(pushes)
        require(self.factor < 1, "the faults are too heavy for a quadratic norm")
        self.levels = np.stack([rows[..., 0], -rows[..., 0]])[:, None]
        self.sizes = np.stack(
            [lengths(Balls.exact(rows[..., 1:]) @ to_z[k]) for k in range(len(bases))]
        )

    def radius(self, node: Array, states: Balls) -> float:
        """Of a stack of columns (1, z), at one node or each at its own."""
        return float(lengths((self.to_v[node] @ states[:, 1:])[..., 0]).max())

    def after(self, radius: float) -> float:
        return float((self.factor * radius + self.push) * (1 + 1e-14))

    def for_ever(self, radius: float) -> float:
        return float(np.maximum(radius, self.push / (1 - self.factor) * UP))

    def bounds(self, radius: float, count: int) -> Array:
        """On each of the first rows and on its negative, by node."""
        levels = self.levels[:, :, :count]
        return levels + (self.sizes[:, :count] * radius * UP + abs(levels) * 1e-14)
