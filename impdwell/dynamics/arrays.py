"""Operations on stacks of small matrices."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from impdwell.model.pulse import pulse

Array = NDArray[Any]
TAYLOR_ORDER = 13  # its remainder at norm 1/2 is below 1e-15
FLOW_ORDER = 18  # its remainder at norm 1 is below 1e-17
DOUBLINGS = 60
# The log of the largest float. It stands for the growth of a map that has overflowed.
OVERFLOW = 709.0


def transposed(M: Array) -> Array:
    return M.swapaxes(-1, -2)


def expm(M: Array) -> Array:
    """The exponential of each matrix in a stack, by scaling and squaring.

    scipy's loops over a stack in Python, and importing it takes as long as a small bisection.
    """
    stack = M.reshape(-1, *M.shape[-2:])
    with np.errstate(all="ignore"):
        size = np.nan_to_num(np.abs(stack).sum(axis=-1).max(axis=-1))
        halvings = np.maximum(np.frexp(size)[1] + 1, 0)
        small = np.ldexp(stack, -halvings[:, None, None])
        result = identity = np.eye(M.shape[-1])
        for k in range(TAYLOR_ORDER, 0, -1):
            result = identity + small @ result / k
        return _squared(result, halvings).reshape(M.shape)


class Flow:
    """e^{At} for many t. The powers of A are shared, which leaves each t only its squarings."""

    def __init__(self, A: Array) -> None:
        with np.errstate(all="ignore"):
            norm = float(np.nan_to_num(np.abs(A).sum(axis=1).max())) or 1.0
            powers = [np.eye(len(A)), A / norm]
            for _ in range(FLOW_ORDER - 1):
                powers.append(powers[-1] @ powers[1])
            # The high powers grow no faster than the fourth and the fifth allow, which for a dense
            # matrix is far below its norm.
            roots = [np.abs(powers[k]).sum(axis=1).max() ** (1 / k) for k in (4, 5)]
            share = max(1 / 16, *roots)
        self.speed, self.shape = norm * share, A.shape
        scales = np.cumprod([1, *(1 / (share * np.arange(1, FLOW_ORDER + 1)))])
        terms = np.reshape(powers, (len(powers), -1)) * scales[:, None]
        # The small terms come first, so that they are not lost beside the identity.
        self.terms = terms[::-1].copy()

    def at(self, t: Array) -> Array:
        pulse(100 + len(t) * self.terms.shape[1] * (0.03 + self.shape[0] / 2000))
        with np.errstate(all="ignore"):
            halvings = np.maximum(np.frexp(t * self.speed)[1], 0)
            small = np.ldexp(t * self.speed, -halvings)
            result = np.vander(small, FLOW_ORDER + 1) @ self.terms
            return _squared(result.reshape(len(t), *self.shape), halvings)


def _squared(stack: Array, counts: Array) -> Array:
    """Each matrix, squared that many times."""
    least = counts.min() if len(counts) else 0
    for _ in range(least):
        stack = stack @ stack
    for k in range(least, counts.max(initial=0)):
        more = counts > k
        part = stack[more]
        stack[more] = part @ part
    return stack


def chain(maps: Array) -> Array:
    """The product of the maps along the first axis, the first of them acting first."""
    while len(maps) > 1:
        even = len(maps) // 2 * 2
        maps = np.concatenate([maps[1:even:2] @ maps[0:even:2], maps[even:]])
    return np.asarray(maps[0])


def lyapunov(M: Array) -> Array:
    """P = I + M'PM, as the sum over the powers of a stable M, found by doubling."""
    P = np.eye(len(M))
    for _ in range(DOUBLINGS):
        P, M = P + M.T @ P @ M, M @ M
        if not np.abs(M).max() > 1e-9:
            break
    return (P + P.T) / 2


def unit_sized(M: Array) -> Array:
    """Each matrix over its largest entry, so that its factors cannot overflow."""
    M = np.nan_to_num(M)
    return np.asarray(M / np.maximum(np.abs(M).max(axis=(-1, -2), keepdims=True), 1e-300))


def log_radius(M: Array) -> Array:
    """The log of the spectral radius of each matrix in a stack."""
    pulse(60 + M.size * (0.3 + M.shape[-1] / 200))
    finite = np.asarray(np.isfinite(M).all(axis=(-1, -2)))
    radius = np.abs(np.linalg.eigvals(np.where(finite[..., None, None], M, 0))).max(axis=-1)
    return np.where(finite, np.log(np.clip(radius, 1e-300, 1e307)), OVERFLOW)
