"""Objectives that make a design's gains small. Maximising a margin makes them huge."""

import numpy as np

from impdwell.conditions.design.plant import DesignProgram, Plant
from impdwell.dynamics.arrays import Array
from impdwell.sdp.programs.polynomials import MatrixPolynomial, block

# How far S may be from the identity, either way, in the frame. That keeps the design well
# conditioned even where the user's units are far apart.
SPREAD = 1e5


def minimise_norm(design: DesignProgram, plant: Plant) -> None:
    """Minimise g with [gI, U; U', S] >= 0 and S >= I in the user's units: then |K|^2 <= g."""
    program, inverse = design.program, np.linalg.inv(plant.to_user)
    floor = inverse @ inverse.T
    floor = floor / np.linalg.norm(floor, 2) + np.eye(len(floor)) / SPREAD
    for gain in design.gains:
        g = program.matrix(1, 1)
        rows = np.diag(np.maximum(gain.units / gain.units.max(), SPREAD**-0.5))
        for s in gain.places:
            U, S = rows @ gain.U.at(s), gain.S.at(s)
            bound = block([[g * np.eye(len(rows)), U], [U.T, S]])
            program.require(bound, S - floor, -S + SPREAD * np.eye(S.size))
        program.objective = -g if gain is design.gains[0] else program.objective - g


def minimise_peak(
    design: DesignProgram, plant: Plant, x: Array, peak: float, radius: float
) -> None:
    """Lower the largest entry from `peak`, its value at x, with S kept within `radius` of there.

    The entries are linearised: U S^-1 is near K0 + (U - K0 S) S0^-1. Stability is not.
    """
    program, inverse = design.program, np.linalg.inv(plant.to_user)
    previous = [[(s, *gain.value(x, s)) for s in gain.places] for gain in design.gains]
    g = program.matrix(1, 1)
    for gain, values in zip(design.gains, previous, strict=True):
        for s, K0, S0 in values:
            U, S = gain.U.at(s), gain.S.at(s)
            K = np.diag(gain.units / peak) @ ((U - K0 @ S) @ np.linalg.inv(S0) + K0) @ inverse
            root = np.linalg.inv(np.linalg.cholesky(S0))
            change, identity = root @ (S - S0) @ root.T, radius * np.eye(S.size)
            program.require(change + identity, -change + identity)
            for row in range(len(K0)):
                entries = _diagonal(K[row : row + 1, :])
                program.require(*(g * np.eye(S.size) + entries * sign for sign in (1, -1)))
    program.objective = -g


def _diagonal(row: MatrixPolynomial) -> MatrixPolynomial:
    return row * np.eye(row.data.shape[-1])
