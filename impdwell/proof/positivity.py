"""Positive definiteness of a matrix polynomial at every point of [0, 1]. No grid is involved."""

from collections.abc import Callable
from math import comb
from typing import Any

from flint import acb, acb_mat, arb_mat, ctx, fmpq

from impdwell.proof.balls import BITS, is_positive_definite, is_positive_semidefinite
from impdwell.proof.bernstein import Polynomial, split
from impdwell.proof.work import spend, spend_on

MOST_HALVINGS = 100
MATRIX_CELLS = 12
SCALAR_CELLS = 2_000


def is_positive(F: Polynomial, weak_start: bool = False) -> bool:
    """True only if the exact, symmetric F(s) is positive definite for every s in [0, 1].

    With `weak_start`, F(0) need only be semidefinite; then F(s) >= c s I for some c > 0.
    """
    spend(30)
    spend_on(F, 3)  # for the exact products that made F
    if not weak_start:
        balls = [arb_mat(M) for M in F]
        answer = _by_halving(balls, is_positive_definite, MATRIX_CELLS)
        return _by_determinant(F) if answer is None else answer
    if not is_positive_semidefinite(F[0]):
        return False
    for _ in range(MOST_HALVINGS):
        if all(is_positive_definite(arb_mat(M)) for M in F[1:] or F):
            return True
        F, rest = split(F, fmpq(1, 2))
        if not is_positive(rest):
            return False
    return False


def _by_halving(F: Polynomial, positive: Callable[[Any], bool], most: int) -> bool | None:
    """Halve until all Bernstein coefficients are positive. None where `most` cells do not do."""
    cells = [F]
    for _ in range(most):
        G = cells.pop()
        if not positive(G[0]) or (len(G) > 1 and not positive(G[-1])):
            return False
        if not all(map(positive, G[1:-1])):
            cells += split(G, fmpq(1, 2))
        if not cells:
            return True
    return None


def _by_determinant(F: Polynomial) -> bool:
    """F is definite throughout if it is so at 0 and its determinant stays positive.

    That needs few cells even where F is nearly singular all along. With t = s / (1 - s), the
    determinant's coefficients in t come from its values at the roots of unity.
    """
    d = len(F) - 1
    order = d * F[0].nrows()
    with ctx.workprec(2 * BITS + 2 * order + 24 * F[0].nrows()):
        terms = [acb_mat(arb_mat(M * comb(d, k))) for k, M in enumerate(F)]
        spend_on(terms, order + 1)
        values = []
        for j in range(order + 1):
            t, value = acb(fmpq(2 * j, order + 1)).exp_pi_i(), terms[-1]
            for term in reversed(terms[:-1]):
                value = value * t + term
            values.append(value.det())
        powers = acb.dft(values)
        determinant = [c.real / ((order + 1) * comb(order, k)) for k, c in enumerate(powers)]
        positive = _by_halving(determinant, lambda c: c > 0, SCALAR_CELLS)
        return bool(positive) and is_positive_definite(arb_mat(F[0]))
