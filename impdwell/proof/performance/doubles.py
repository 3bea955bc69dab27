"""Balls in double precision, for whole arrays at once.

A sum of n products is off by at most about n 2^-53 times the sum of their sizes, in any order of
summation (Higham, Accuracy and Stability of Numerical Algorithms, section 3.1). SLACK covers that
for n up to 1,000, and TINY covers underflow. An overflow gives inf or nan, which passes no test.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from impdwell.proof.balls import Ball, require
from impdwell.proof.work import spend

Array = Any
SLACK, TINY, MOST_TERMS = 2.0**-42, 1e-100, 1_000
MOST_ENTRIES = 20_000_000


def above(x: Array) -> Array:
    """More than the exact result of the one operation that gave x."""
    return x + (abs(x) * 2.0**-50 + TINY)


@dataclass(frozen=True)
class Balls:
    mid: Array
    rad: Array

    @classmethod
    def exact(cls, mid: Array) -> "Balls":
        return cls(mid, np.zeros_like(mid))

    @classmethod
    def of(cls, matrices: Sequence[Ball]) -> "Balls":
        """A stack of python-flint's matrices."""
        shape = len(matrices), matrices[0].nrows(), matrices[0].ncols()
        spend(3 * int(np.prod(shape)))
        entries = [x for M in matrices for x in M.entries()]
        mid = np.array([float(x.mid()) for x in entries]).reshape(shape)
        rad = np.array([float(x.rad()) for x in entries]).reshape(shape)
        return cls(mid, above(above(rad) + abs(mid) * 2.0**-50))

    @classmethod
    def between(cls, low: Array, high: Array) -> "Balls":
        mid = (low + high) / 2
        return cls(mid, above(np.maximum(high - mid, mid - low)))

    @classmethod
    def joined(cls, stacks: Sequence["Balls"]) -> "Balls":
        return cls(*map(np.concatenate, zip(*((it.mid, it.rad) for it in stacks), strict=True)))

    def __getitem__(self, index: Any) -> "Balls":
        return Balls(self.mid[index], self.rad[index])

    def __matmul__(self, other: "Balls") -> "Balls":
        *stack, rows, terms = self.mid.shape
        entries = np.prod(np.broadcast_shapes(tuple(stack), other.mid.shape[:-2]), dtype=float)
        entries *= rows * other.mid.shape[-1]
        require(terms <= MOST_TERMS and entries <= MOST_ENTRIES, "the enclosure is too large")
        spend(10 + int(entries * (terms + 10)) // 1_000)
        size = abs(other.mid)
        rad = abs(self.mid) @ (other.rad + SLACK * size) + self.rad @ (size + other.rad)
        return Balls(self.mid @ other.mid, rad * (1 + SLACK) + TINY)

    def __sub__(self, exact: Array) -> "Balls":
        mid = self.mid - exact
        return Balls(mid, above(self.rad + abs(mid) * 2.0**-50))

    def after(self, other: "Balls") -> "Balls":
        """The product of each matrix of this stack with each of the other."""
        both = self[:, None] @ other[None]
        return both.reshaped(-1, *both.mid.shape[2:])

    @property
    def turned(self) -> "Balls":
        """The transpose of each matrix."""
        return Balls(self.mid.swapaxes(-1, -2), self.rad.swapaxes(-1, -2))

    def reshaped(self, *shape: int) -> "Balls":
        return Balls(self.mid.reshape(shape), self.rad.reshape(shape))

    def extremes(self) -> Array:
        """Upper bounds on x and on -x, along a new first axis."""
        return above(np.stack([self.rad + self.mid, self.rad - self.mid]))
