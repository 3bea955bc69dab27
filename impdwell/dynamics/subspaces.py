"""Subspaces that must be found exactly: what jumps leave unchanged, and what no input reaches."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat

from impdwell.model.exact.matrices import Matrix, add, diagonal, matrix

Exact = Any


def fixed_split(jumps: Sequence[Matrix]) -> tuple[Matrix, int] | None:
    """(T, r) such that each T^-1 J T is block diagonal and starts with the identity of order r.

    Where dwell times go down to 0, a Lyapunov function cannot fall at a jump on those r states,
    so it must stay exactly level there. These coordinates let a program say so.
    """
    n = len(jumps[0])
    moves = [_to_flint(add(J, diagonal(-1, n))) for J in jumps]
    stacked: Exact = fmpq_mat([row for M in moves for row in M.tolist()])
    kernel, r = stacked.numer_denom()[0].nullspace()
    span, rank = fmpq_mat([row for M in moves for row in M.transpose().tolist()]).rref()
    vectors = [*fmpq_mat(kernel).transpose().tolist()[:r], *span.tolist()[:rank]]
    if r == 0 or r + rank != n or fmpq_mat(vectors).det() == 0:
        return None
    columns = ([x / max(vector, key=abs) for x in vector] for vector in _from_flint(vectors))
    return matrix(zip(*columns, strict=True)), int(r)


def uncontrollable_rows(maps: Sequence[Matrix], inputs: Sequence[Matrix]) -> Matrix | None:
    """Rows W that vanish on the smallest invariant subspace that holds all the inputs.

    No feedback through those inputs moves W x. None where that subspace is everything.
    """
    n, duals = len(maps[0]), [_to_flint(M).transpose() for M in maps]
    rows: list[Any] = []
    new = [[0] * n, *(row for B in inputs for row in _to_flint(B).transpose().tolist())]
    while True:
        reduced, rank = fmpq_mat(rows + new).rref()
        if rank == n:
            return None
        if rank == len(rows):
            break
        rows = reduced.tolist()[:rank]
        new = [row for M in duals for row in (fmpq_mat(rows) * M).tolist()]
    kernel, count = reduced.numer_denom()[0].nullspace()
    return _from_flint(fmpq_mat(kernel).transpose().rref()[0].tolist()[:count])


def unmoved(flows: Sequence[Matrix], jumps: Sequence[Matrix]) -> tuple[Fraction, ...] | None:
    """A v with A v = 0 for all these flows and J v = v for all these jumps, if there is one."""
    n = len(flows[0])
    rough = np.concatenate([*np.array(flows, float), *(np.array(jumps, float) - np.eye(n))])
    sizes = np.linalg.svd(rough, compute_uv=False)
    if sizes[-1] > 1e-10 * max(sizes[0], 1):
        return None
    moves = [*flows, *(add(J, diagonal(-1, n)) for J in jumps)]
    stacked = _to_flint(tuple(row for M in moves for row in M))
    kernel, count = stacked.numer_denom()[0].nullspace()
    return _from_flint(fmpq_mat(kernel).transpose().rref()[0].tolist()[:1])[0] if count else None


def _to_flint(M: Matrix) -> Exact:
    return fmpq_mat([[fmpq(x.numerator, x.denominator) for x in row] for row in M])


def _from_flint(rows: Sequence[Sequence[Exact]]) -> Matrix:
    return matrix((Fraction(int(x.p), int(x.q)) for x in row) for row in rows)
