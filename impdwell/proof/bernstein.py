"""Matrix polynomials on [0, 1] as lists of Bernstein coefficients.

At each point such a polynomial is a convex combination of its coefficients.
"""

from collections.abc import Sequence
from functools import reduce
from itertools import pairwise
from math import comb
from operator import add
from typing import Any

from flint import fmpq

from impdwell.proof.balls import Exact
from impdwell.proof.work import spend, spend_on

Polynomial = list[Any]


def from_powers(coefficients: Sequence[Any]) -> Polynomial:
    """The polynomial with these coefficients of 1, s, s^2, ..."""
    d = len(coefficients) - 1
    F = [c * fmpq(1, comb(d, k)) for k, c in enumerate(coefficients)]
    for start in range(d):
        F[start + 1 :] = [a + b for a, b in zip(F[start:-1], F[start + 1 :], strict=True)]
    return F


def split(F: Polynomial, s: Exact) -> tuple[Polynomial, Polynomial]:
    """F on [0, s] and on [s, 1] (de Casteljau)."""
    spend_on(F, len(F) // 2)
    left, right = [F[0]], [F[-1]]
    while len(F) > 1:
        F = [a * (1 - s) + b * s for a, b in pairwise(F)]
        left.append(F[0])
        right.append(F[-1])
    return left, right[::-1]


def restrict(F: Polynomial, a: Exact, b: Exact) -> Polynomial:
    """F on [a, b], stretched to [0, 1]; a constant where a = b."""
    if a == b:
        return [split(F, a)[1][0]]
    F = F if b == 1 else split(F, b)[0]
    return F if a == 0 else split(F, a / b)[1]


def derivative(F: Polynomial, width: Exact) -> Polynomial:
    """The derivative in time, where [0, 1] stands for a time of `width`."""
    d = len(F) - 1
    return [(b - a) * (d / width) for a, b in pairwise(F)] or [F[0] * 0]


def product(F: Polynomial, G: Polynomial) -> Polynomial:
    spend(4 * len(F) * len(G))
    spend_on([*F, *G], (min(len(F), len(G)) + 1) // 2)
    d, e = len(F) - 1, len(G) - 1
    return [
        reduce(
            add,
            (
                F[i] * G[k - i] * fmpq(comb(d, i) * comb(e, k - i), comb(d + e, k))
                for i in range(max(0, k - e), min(d, k) + 1)
            ),
        )
        for k in range(d + e + 1)
    ]


def total(*terms: Polynomial) -> Polynomial:
    length = max(map(len, terms))
    raised = (F if len(F) == length else product(F, [1] * (length - len(F) + 1)) for F in terms)
    return [reduce(add, column) for column in zip(*raised, strict=True)]


def negated(F: Polynomial) -> Polynomial:
    return [-M for M in F]
