"""A pole that the entries of a transfer matrix share, but only up to rounding.

In exact arithmetic such a pole gets more states than the system that it was computed from has. The
spare ones are all but cut off from the inputs or the outputs, so no feedback holds them. Floating
point serves here only to refuse a system, and no proof rests on it.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from impdwell.model.errors import ProblemError
from impdwell.model.exact.matrices import Matrix
from impdwell.model.loops.polynomials import Polynomial

Entries = Sequence[Sequence[tuple[Polynomial, Polynomial]]]

# Shares of the fastest pole's size. Rounding moves a fourfold pole by about the first.
ALIKE, AT_REST = 1e-4, 1e-7
POINTS = 64  # on a circle around the pole


def require_no_spare_states(entries: Entries, A: Matrix, discrete: bool, gap: float = 0) -> None:
    """`A` is that of the exact minimal form. Poles over `gap` inside the edge may have spares."""
    used = [den for row in entries for num, den in row if num]
    poles = np.concatenate([np.roots(np.array(den, float)) for den in used])
    scale = np.abs(poles - discrete).max() or 1.0
    growth = np.abs(poles) - 1 if discrete else poles.real
    states = np.linalg.eigvals(np.array(A, float))
    for pole in poles[growth + gap > -AT_REST * scale]:
        radius = _free_radius(np.sort(np.abs(poles - pole)), scale)
        count = int((np.abs(states - pole) < radius).sum())
        if count > 1 and _clear_degree(entries, pole, radius, count) < count:
            place = np.round(pole / scale, 6) * scale + 0
            raise ProblemError(
                f"the entries of this transfer matrix share the pole at {'sz'[discrete]} = "
                f"{place if place.imag else place.real:.6g} only up to rounding. It does not "
                "decay, so the spare copies would make any loop unstable; give the state-space "
                "form that the matrix came from"
            )


def _free_radius(distances: Any, scale: float) -> float:
    """Of a circle around the poles that are alike, which keeps well away from every pole."""
    apart = distances[1:] > np.maximum(8 * distances[:-1], ALIKE * scale)
    return float(distances[1:][apart][0] / 2 if apart.any() else 4 * max(distances[-1], scale))


def _clear_degree(entries: Entries, pole: complex, radius: float, most: int) -> int:
    """The states that the poles in a circle need, if half of a float's digits are to be trusted.

    That is the rank of the Hankel matrix of the moments of G on the circle.
    """
    turns = np.exp(2j * np.pi * np.arange(POINTS) / POINTS)
    s = pole + radius * turns
    G, noise = np.zeros((len(entries), len(entries[0]), POINTS), complex), 0.0
    for i, j in np.ndindex(G.shape[:2]):
        num, den = (np.array(it or [0], float) for it in entries[i][j])
        G[i, j] = np.polyval(num, s) / np.polyval(den, s)
        noise = max(noise, (np.polyval(np.abs(den), np.abs(s)) / np.abs(np.polyval(den, s))).max())
    for axes in ((1, 2), (0, 2)):  # so that the units of outputs and of inputs do not matter
        G /= np.maximum(np.abs(G).max(axis=axes, keepdims=True), 1e-300)
    moments = [G @ turns ** (k + 1) / POINTS for k in range(2 * most - 1)]
    hankel = np.block([moments[k : k + most] for k in range(most)])
    return int(np.linalg.matrix_rank(hankel, tol=np.sqrt(noise * np.finfo(float).eps)))
