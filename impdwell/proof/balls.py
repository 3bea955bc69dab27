"""Definiteness of one matrix, proved in ball or rational arithmetic."""

from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np
from flint import arb, arb_mat, ctx, fmpq, fmpq_mat

from impdwell.model.exact.matrices import Matrix
from impdwell.proof.work import spend, spend_on, spend_on_elimination

# python-flint's matrices and numbers, which mix in arithmetic: exact, or enclosed in balls.
Exact = Any
Ball = Any
BITS = 128
QUICK_BITS = 60  # of a first try; fewer bits only make the balls wider
SERIES_PRODUCTS = 12  # what the series of an exponential costs


class RejectedError(Exception):
    """The evidence does not show what it claims."""


def require(condition: object, reason: str) -> None:
    if not condition:
        raise RejectedError(reason)


def number(value: Fraction) -> Exact:
    return fmpq(value.numerator, value.denominator)


def rational(M: Matrix) -> Exact:
    spend(sum(map(len, M)))
    return fmpq_mat([[number(entry) for entry in row] for row in M])


def fractions(M: Exact) -> Matrix:
    return tuple(tuple(Fraction(int(x.p), int(x.q)) for x in row) for row in M.tolist())


def symmetric(M: Matrix, size: int) -> Exact:
    require(len(M) == size and all(len(row) == size for row in M), "a matrix has the wrong size")
    P = rational(M)
    require(P.transpose() == P, "a matrix is not symmetric")
    return P


def identity(size: int) -> Exact:
    M = fmpq_mat(size, size)
    for i in range(size):
        M[i, i] = 1
    return M


def he(M: Any) -> Any:
    return M + M.transpose()


def trace(M: Any) -> Any:
    return sum(M[i, i] for i in range(M.nrows()))


def norm(M: Ball) -> Ball:
    """An upper bound on the Frobenius norm, and so on the spectral norm."""
    spend_on([M])
    return sum((entry.abs_upper() ** 2 for entry in M.entries()), arb(0)).abs_upper().sqrt().upper()


def exponential(M: Ball) -> Ball:
    """e^M. It takes a series, and a squaring for each doubling of the norm."""
    mantissa, exponent = norm(M).man_exp()
    doublings = max(0, int(exponent) + mantissa.bit_length())
    spend_on([M], SERIES_PRODUCTS + doublings)
    return M.exp()


def is_positive_definite(F: Ball) -> bool:
    """True only if every symmetric matrix in the ball is positive definite.

    For any X, |X F X' - I| < 1 makes X F X' positive definite, hence X invertible and F positive
    definite. The inverse of an approximate Cholesky factor is a good X.
    """
    spend(25)
    spend_on([F], 6)  # with those that made F
    n = F.nrows()
    middle = np.fromiter(map(float, F.entries()), float).reshape(n, n)
    try:
        with np.errstate(all="ignore"):
            hint = np.linalg.inv(np.linalg.cholesky(middle))
    except np.linalg.LinAlgError:
        return False
    if not np.isfinite(hint).all():
        return False
    X: Ball = arb_mat(hint.tolist())
    with ctx.workprec(QUICK_BITS):
        if _near_identity(n).contains(X * (F * 1) * X.transpose()):
            return True
    return bool(norm(X * F * X.transpose() - identity(n)) < 1)


@cache
def _near_identity(n: int) -> Ball:
    """I, with each entry off by up to 1 / 2n. So no matrix in it is as far as 1 from I in norm."""
    error = arb(0, fmpq(1, 2 * n))
    return arb_mat([[error + int(i == j) for j in range(n)] for i in range(n)])


def is_positive_semidefinite(F: Exact) -> bool:
    """Exactly: det(tI + F) has no negative coefficient just when the symmetric F is PSD."""
    spend_on_elimination(F)
    return all(coefficient >= 0 for coefficient in (-F).charpoly().coeffs())
