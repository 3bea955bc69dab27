"""Design of a constant gain at the jumps, K1 or Kd: Theorem 4.1 of Briat (2013), corrected.

Z is an ellipsoid of the states that the gain sees, just before a jump, and K = Y Z^-1. For
sampled data those states are x alone, so K2 = 0, which loses nothing (docs/mathematics.md).
"""

import math
from collections.abc import Sequence

import numpy as np

from impdwell.conditions.design.plant import DesignProgram, Plant, Ratio
from impdwell.dynamics.arrays import Array, expm, transposed
from impdwell.dynamics.cycles.peaks import peaks, sharpened
from impdwell.model.results import Rung
from impdwell.sdp.programs.polynomials import MatrixPolynomial, block
from impdwell.sdp.programs.positivity import positive_coefficients, sum_of_squares


def _gain(design: DesignProgram, plant: Plant, Z: MatrixPolynomial) -> list[MatrixPolynomial]:
    """Adds the unknown Y, and gives J Z + B Y at each vertex."""
    Bd, units = plant.inputs(in_flow=False)
    Y = design.program.matrix(len(units), plant.read)
    design.gains.append(Ratio(Y, Z, units, in_flow=False))
    return [J[:, : plant.read] @ Z + B @ Y for J, B in zip(plant.J, Bd, strict=True)]


def design_jump_gain(plant: Plant, rung: Rung, strict: bool) -> DesignProgram:
    """He(A S) + dS/dtau < 0 and [S(theta), J S(0) + B Y; *, S(0)] > 0; tau is the time left."""
    n, T, d, pieces = len(plant.W), plant.horizon, rung.degree or 0, rung.pieces or 1
    design = DesignProgram.start(n, strict)
    program, definite = design.program, design.definite
    positive = sum_of_squares if rung.gram else positive_coefficients
    points = [design.shape, *(program.symmetric(n) for _ in range(d * pieces))]
    Z = design.shape[: plant.read, : plant.read]
    images, low = _gain(design, plant, Z), min(plant.low / T, 1)
    program.require(definite(design.shape))
    for k in range(pieces):
        S = MatrixPolynomial.through(points[k * d : k * d + d + 1])
        for A in plant.A:
            positive(program, definite(-((A @ S).he() * T + S.derivative() * pieces)))
        if (start := max(low * pieces - k, 0)) < 1 or k == pieces - 1:
            shares = np.array([k + start, k + 1][: 2 if d and start < 1 else 1]) / pieces
            weight = (shares if low else np.ones(1))[:, None, None] * np.eye(n + plant.read)
            for image in images:
                positive(program, definite(block([[S.on(start, 1), image], [image.T, Z]]), weight))
    for A in plant.A if plant.high == math.inf else ():
        program.require(definite(-(A @ design.shape).he() * T))
    return design


def design_discrete(plant: Plant, dwell_times: Sequence[float], strict: bool) -> DesignProgram:
    """Z - M Z M' > 0 at these dwell times, where M Z = e^{A theta} (J Z + B Y) is linear.

    With D = (M - I) Z it is posed as [-He(D), D; D', Z] > 0, which can be scaled for short theta.
    """
    r = plant.read
    design = DesignProgram.start(r, strict)
    Z, theta = design.shape, np.array(dwell_times)
    for image in _gain(design, plant, Z):
        for flow, weight in zip(_flows(plant, theta), _weights(plant, theta), strict=True):
            D = (flow @ image - Z) * weight**-0.5
            F = block([[-D.he() * weight**-0.5, D], [D.T, Z]])
            design.program.require(design.definite(F))
    if plant.high == math.inf:
        design.program.require(design.definite(-(plant.A[0] @ Z).he() * plant.horizon))
    return design


def _flows(plant: Plant, theta: Array) -> Array:
    return expm(plant.A[0] * theta[:, None, None])[:, : plant.read]


def _weights(plant: Plant, theta: Array) -> Array:
    return theta / plant.horizon if plant.read < len(plant.W) else np.ones_like(theta)


def violated_times(plant: Plant, design: DesignProgram, x: Array) -> list[float]:
    """The dwell times at which the solution keeps less than half of the extra decay."""
    K, Z = design.gains[0].value(x, 0)
    root, Bd = np.linalg.cholesky(Z), plant.inputs(in_flow=False)[0]
    images = (plant.J[:, :, : plant.read] + Bd @ K) @ root

    def excess(theta: Array) -> Array:
        M = np.nan_to_num(np.linalg.solve(root, _flows(plant, theta) @ images[:, None]))
        sizes = np.linalg.eigvalsh(np.clip(transposed(M) @ M, -1e100, 1e100))[..., -1].max(axis=0)
        return np.asarray((sizes * np.exp(-plant.extra * theta) - 1) / _weights(plant, theta))

    if not plant.low < plant.high < math.inf:
        return []
    theta, values = sharpened(excess, plant.system.paths[0].samples(plant.low, plant.high, 60))
    return [float(theta[i]) for i in peaks(values, 3) if values[i] >= 0]
