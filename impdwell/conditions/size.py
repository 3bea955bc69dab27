"""Estimates of a program, made before any of it is built. Those of its parts add up."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from impdwell.sdp.interior_point.fronts import elimination

# Times in the unit of `work`, as fitted to programs of order 3 to 60.
MICROSECOND = 1.5e4
KRONECKER_ENTRY = 45  # of the N^4 in one block of the Schur complement
CHOLESKY_OPERATION = 0.5


@dataclass(frozen=True)
class Size:
    """`coefficients` are the stored numbers. `work` is a step of the solver, in operations."""

    variables: int = 0
    coefficients: float = 0.0
    work: float = 0.0

    def __add__(self, other: "Size") -> "Size":
        return Size(
            self.variables + other.variables,
            self.coefficients + other.coefficients,
            self.work + other.work,
        )

    @classmethod
    def of_inequalities(cls, count: int, order: int) -> "Size":
        """Two-sided ones: what the solver spends on each, and the products of its terms."""
        work = _overhead(order) + 10 * order**4
        return cls(0, count * 30 * order**2, count * work)

    @classmethod
    def of_blocks(cls, count: int, order: int) -> "Size":
        """Pairs of unknown matrices that meet in some two-sided inequality."""
        return cls(work=count * KRONECKER_ENTRY * order**4)

    @classmethod
    def of_fronts(cls, count: int, own: int, rest: int) -> "Size":
        """Sets of `own` variables, each of which is coupled to `rest` that are eliminated later."""
        operations = own**3 / 3 + own * rest * (own + rest)
        work = CHOLESKY_OPERATION * operations + 50 * (own + rest) ** 2 + 60 * MICROSECOND
        return cls(count * own, count * ((own + rest) ** 2 + rest**2), count * work)

    @classmethod
    def of_graph(cls, nodes: int, edges: frozenset[tuple[int, int]], order: int) -> "Size":
        """An unknown symmetric matrix for each node, with inequalities along the edges."""
        entries = order * (order + 1) // 2
        size = cls.of_blocks(nodes + sum(u != v for u, v in edges), order)
        for own, rest in _fronts(nodes, edges):
            size += cls.of_fronts(1, own * entries, rest * entries)
        return size

    @classmethod
    def of_expanded(cls, count: int, columns: int, orders: Sequence[int]) -> "Size":
        """Groups of inequalities of these orders, with a coefficient for each of `columns`."""
        rows, stored = sum(k * (k + 1) // 2 for k in orders), sum(k * k for k in orders)
        work = columns**2 * (rows + columns / 3) / 2 + 100 * columns * stored
        return cls(0, count * columns * stored, count * (work + sum(map(_overhead, orders))))


def _overhead(order: int) -> float:
    return (25 + 7 * order + 0.6 * order**2) * MICROSECOND


@lru_cache(16)
def _fronts(nodes: int, edges: frozenset[tuple[int, int]]) -> list[tuple[int, int]]:
    """In nodes, for unknowns so large that no two fronts are merged for being small."""
    return [(len(own), len(rest)) for own, rest in elimination([1000] * nodes, edges)]
