"""The linear system of one step of CVXOPT, given the Schur complement H of the scaled G.

    H x + y row = b + G'z,    row x = c,    and then z becomes Gx - z.

Vectors z are as CVXOPT stores them: matrix after matrix, of which only the lower triangles count.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

from impdwell.sdp.arrays import Array

# Relative shifts of the diagonal, tried in turn when rounding makes a Cholesky factor fail.
SHIFTS = (0.0, 1e-14, 1e-12, 1e-10)
REFINEMENTS = 2
ACCURACY = 1e-6  # the share of b that a solution may miss without being refined


@dataclass(frozen=True)
class Step:
    """G under one scaling. Its results are in a layout of its own, between `read` and `write`."""

    read: Callable[[Array], Array]
    write: Callable[[Array, Array], None]
    forward: Callable[[Array], Array]
    backward: Callable[[Array], Array]
    reduced: Callable[[Array, Array], tuple[Array, Array]]

    def solve(self, A: Array, x: Array, y: Array, z: Array) -> None:
        """In place: x and y come as b and c, and A has the row, if there is one."""
        scaled = self.read(z)
        step, multiplier = self.reduced(x + self.backward(scaled), y)
        scaled = self.forward(step) - scaled
        for _ in range(REFINEMENTS):
            residual = x - self.backward(scaled) - multiplier @ A
            if residual @ residual <= ACCURACY**2 * (x @ x):
                break
            more, extra = self.reduced(residual, y - A @ step)
            step, multiplier = step + more, multiplier + extra
            scaled += self.forward(more)
        x[:], y[:] = step, multiplier
        self.write(scaled, z)


class Steps(Protocol):
    A: Array

    def times(self, x: Array) -> Array: ...

    def transposed_times(self, z: Array) -> Array: ...

    def factor(self, scalings: list[Any], shift: float) -> Step:
        """For G with each matrix F turned into r'Fr. ArithmeticError where H is not definite."""
