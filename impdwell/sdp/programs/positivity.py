"""Two ways to ask that a matrix polynomial be positive semidefinite on [0, 1]."""

from itertools import combinations
from math import comb, sqrt

import numpy as np

from impdwell.sdp.arrays import check_size
from impdwell.sdp.programs.polynomials import MatrixPolynomial
from impdwell.sdp.programs.program import Affine, Program


def sum_of_squares(program: Program, polynomial: Affine) -> None:
    """F >= 0 on [0, 1], with no loss, by the matrix form of the Markov-Lukacs theorem.

    F = S0 + s(1 - s) S1 for an even degree, and (1 - s) S0 + s S1 for an odd one, with sums of
    squares S0 and S1. In the Bernstein basis, coefficient k of F fixes one diagonal block of one
    Gram matrix once the blocks off the diagonal are chosen. Those are the only new variables, and
    no equality remains.
    """
    check_size(polynomial.expanded_size)
    F = polynomial.expanded()
    d, n = F.degree, F.size
    parts = [list(range(parity, d + 1, 2)) for parity in range(min(d + 1, 2))]
    pairs = [pair for part in parts for pair in combinations(part, 2)]
    free = [program.matrix(n, n) for _ in pairs]
    variables = np.concatenate([F.variables, *(X.variables for X in free)])
    grams = [np.zeros((len(variables), len(part), n, len(part), n)) for part in parts]
    for k in range(d + 1):
        grams[k % 2][: len(F.variables), k // 2, :, k // 2] = F.data[:, k]
    for number, ((i, j), X) in enumerate(zip(pairs, free, strict=True)):
        start, k = len(F.variables) + number * n * n, (i + j) // 2
        rows, share = slice(start, start + n * n), sqrt(comb(d, i) * comb(d, j)) / comb(d, k)
        grams[i % 2][rows, i // 2, :, j // 2] = X.data[:, 0]
        grams[i % 2][rows, j // 2, :, i // 2] = X.T.data[:, 0]
        grams[k % 2][rows, k // 2, :, k // 2] = -share * X.he().data[:, 0]
    shaped = (Q.reshape(len(variables), 1, Q.shape[1] * n, -1) for Q in grams)
    program.require(*(MatrixPolynomial(variables, Q) for Q in shaped))


def positive_coefficients(program: Program, F: Affine) -> None:
    """Each Bernstein coefficient >= 0: a sum of squares whose Gram matrices are block diagonal.

    It needs no new variable, and what it loses falls with the square of the piece's length.
    """
    for k in range(F.degree + 1):
        program.require(F.coefficient(k))
