"""The weights of a blend as a certificate holds them."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from impdwell.dynamics.arrays import Array
from impdwell.model.evidence.certificates import Piecewise
from impdwell.model.exact.matrices import Matrix

UNIT = 10**14
MOST_RATE = 200.0  # of leaning on other layers, in the time over which a step changes the state


def exact_weights(layer: int, knots: Sequence[Fraction], pieces: Sequence[Array]) -> Piecewise:
    """Each piece has a row of weights for each Bernstein coefficient. All are rounded down."""

    def row(weights: Array) -> Matrix:
        units = np.maximum(np.floor(weights * UNIT) - 1, 0)
        return (tuple(Fraction(int(it) * (k != layer), UNIT) for k, it in enumerate(units)),)

    return Piecewise(tuple(knots), tuple(tuple(map(row, piece)) for piece in pieces))
