"""A certificate's coordinates and piecewise functions, and the problem's flows, held exactly."""

from bisect import bisect_right
from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import Any

from flint import fmpq, fmpq_mat

from impdwell.model import limits
from impdwell.model.core.form import Core, Mode, Vertex
from impdwell.model.evidence.certificates import Piecewise, Slacks
from impdwell.model.exact.matrices import Matrix
from impdwell.proof import bernstein
from impdwell.proof.balls import Exact, identity, number, rational, require, symmetric
from impdwell.proof.bernstein import Polynomial
from impdwell.proof.lifting import Monomials
from impdwell.proof.work import price, spend, spend_on, spend_on_elimination


class Coordinates:
    """The problem in y, where x = basis y, with the decay rate added to each flow."""

    def __init__(self, core: Core, basis: Matrix | None = None) -> None:
        n = core.states
        require(basis is None or [len(row) for row in basis] == [n] * n, "the basis does not fit")
        self._basis = identity(n) if basis is None else rational(basis)
        spend_on_elimination(self._basis)
        require(self._basis.rank() == n, "the basis is singular")
        self._inverse = self._basis.inv()
        self._known: dict[int, tuple[Vertex, Exact]] = {}
        self._shift = identity(n) * number(core.decay_rate)

    def jump(self, vertex: Vertex) -> Exact:
        if id(vertex) not in self._known:  # many jumps share a vertex, and hashing one is slow
            M = rational(vertex.matrix)
            spend_on([self._inverse, M])
            self._known[id(vertex)] = vertex, self._inverse * M * self._basis
        return self._known[id(vertex)][1]

    def flow(self, vertex: Vertex) -> Exact:
        return self.jump(vertex) + self._shift

    def closed_flow(
        self, mode: Mode, vertex: Vertex, a: Exact, b: Exact
    ) -> tuple[Polynomial, Polynomial]:
        """N and S with y' = N S^-1 y for tau in [a, b], which must not straddle the horizon."""
        assert mode.gain is not None
        assert vertex.input is not None
        T, dual = number(mode.gain.horizon), self._inverse.transpose()
        assert b <= T or a >= T
        a, b = min(a / T, fmpq(1)), min(b / T, fmpq(1))
        spend(len(mode.gain.S) * (len(mode.gain.S) + 4) * price(dual.nrows(), 0))
        U = bernstein.from_powers([rational(M) for M in mode.gain.U])
        S = bernstein.from_powers([symmetric(M, dual.nrows()) for M in mode.gain.S])
        U, S = bernstein.restrict(U, a, b), bernstein.restrict(S, a, b)
        S = [self._inverse * M * dual for M in S]
        A, B = self.flow(vertex), self._inverse * rational(vertex.input)
        return bernstein.total([A * M for M in S], [B * M * dual for M in U]), S


class Function:
    """A piecewise polynomial matrix, which is symmetric unless it is `read` otherwise."""

    def __init__(
        self, function: Piecewise, size: int, read: Callable[[Matrix, int], Exact] = symmetric
    ) -> None:
        require(len(function.pieces) <= 2 * limits.PIECES, "a function has too many pieces")
        require(all(len(F) <= limits.DEGREE + 1 for F in function.pieces), "the degree is too high")
        self.knots = [number(knot) for knot in function.knots]
        self.pieces = [[read(M, size) for M in piece] for piece in function.pieces]
        require(self.pieces and all(self.pieces), "a function has no coefficients")
        require(len(self.knots) == len(self.pieces) + 1, "knots and pieces do not match")
        require(all(a < b for a, b in pairwise(self.knots)), "the knots do not increase")

    def on(self, a: Exact, b: Exact) -> Polynomial:
        """The function on [a, b], which must lie within one piece."""
        spend(40)
        i = min(bisect_right(self.knots, a), len(self.pieces)) - 1
        require(i >= 0 and b <= self.knots[i + 1], "the function does not cover the dwell times")
        start, width = self.knots[i], self.knots[i + 1] - self.knots[i]
        return bernstein.restrict(self.pieces[i], (a - start) / width, (b - start) / width)


class Slack:
    """A function L with z'Lz = 0 throughout; zero where the certificate gives none."""

    def __init__(self, slacks: Slacks, key: str, z: Monomials) -> None:
        self._function = Function(slacks[key], len(z)) if key in slacks else None
        self._zero = fmpq_mat(len(z), len(z))
        self.knots = self._function.knots if self._function else []
        for piece in self._function.pieces if self._function else ():
            require(all(map(z.is_null, piece)), f"the slack of {key} changes the function")

    def on(self, a: Exact, b: Exact) -> Polynomial:
        return self._function.on(a, b) if self._function else [self._zero]


def intervals(low: Exact, high: Exact, knots: Iterable[Exact]) -> list[tuple[Any, Any]]:
    """[low, high], cut at the knots inside it. A single point gives one interval."""
    require(low <= high, "the function does not cover the dwell times")
    return list(pairwise([low, *sorted({knot for knot in knots if low < knot < high}), high]))


def between(a: Exact, b: Exact) -> str:
    return f"at {float(a):.6g}" if a == b else f"on [{float(a):.6g}, {float(b):.6g}]"
