"""Linear maps between the Bernstein coefficients of polynomials on [0, 1]."""

from functools import cache, reduce
from math import comb

import numpy as np

from impdwell.sdp.arrays import Array


@cache
def product_weights(d: int, e: int) -> Array:
    """w[k, i, j]: the share of coefficients i (of degree d) and j (of e) in the product's k."""
    weights = np.zeros((d + e + 1, d + 1, e + 1))
    for i in range(d + 1):
        for j in range(e + 1):
            weights[i + j, i, j] = comb(d, i) * comb(e, j) / comb(d + e, i + j)
    return weights


def basis_at(degree: int, s: float | Array) -> Array:
    """The Bernstein polynomials of this degree at s, along the first axis."""
    return np.array([comb(degree, k) * s**k * (1 - s) ** (degree - k) for k in range(degree + 1)])


def elevation(degree: int, higher: int) -> Array:
    return np.asarray(product_weights(degree, higher - degree).sum(axis=2))


def restriction(degree: int, a: float, b: float) -> Array:
    """To [a, b], stretched to [0, 1]; to the value where a = b."""
    rows = []
    for k in range(1 if a == b else degree + 1):
        factors = [[1 - a, a]] * (degree - k) + [[1 - b, b]] * k
        rows.append(reduce(np.convolve, map(np.array, factors), np.ones(1)))
    return np.array(rows)


def from_power_basis(length: int) -> Array:
    indices = range(length)
    return np.array([[comb(k, j) / comb(length - 1, j) for j in indices] for k in indices])
