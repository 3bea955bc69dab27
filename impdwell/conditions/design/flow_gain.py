"""Design of Kc(tau), and of Kd with it: Theorems 3.1 and 3.2 of Briat (2013), corrected.

tau is the time since the last jump, and V = x' S(tau)^-1 x. docs/paper.md lists the corrections.
"""

import math

import numpy as np

from impdwell.conditions.design.plant import DesignProgram, Plant, Ratio
from impdwell.dynamics.arrays import Array
from impdwell.sdp.programs.polynomials import MatrixPolynomial, block
from impdwell.sdp.programs.positivity import sum_of_squares


def closed_flow(S: MatrixPolynomial, U: MatrixPolynomial, A: Array, B: Array) -> MatrixPolynomial:
    """He(AS + BU). The flow inequality is that this, minus dS/dtau, is negative definite."""
    return (S @ A.T + U.T @ B.T).he()


def lands_inside(
    start: MatrixPolynomial, image: MatrixPolynomial, Z: MatrixPolynomial
) -> MatrixPolynomial:
    """[S(0), JZ + Bd Ud; *, Z] > 0: the jump takes the ellipsoid of Z into that of S(0)."""
    return block([[start, image], [image.T, Z]])


def design_flow_gain(plant: Plant, degree: int, strict: bool) -> DesignProgram:
    n, T = len(plant.W), plant.horizon
    design = DesignProgram.start(n, strict)
    program, definite = design.program, design.definite
    Bc, units = plant.inputs(in_flow=True)
    S = MatrixPolynomial.through([design.shape, *(program.symmetric(n) for _ in range(degree))])
    U = MatrixPolynomial.through([program.matrix(len(units), n) for _ in range(degree + 1)])
    design.gains.append(Ratio(U, S, units, in_flow=True))
    sum_of_squares(program, definite(S))
    for A, B in zip(plant.A, Bc, strict=True):
        sum_of_squares(program, definite(S.derivative() - closed_flow(S, U, A, B) * T))
        if plant.high == math.inf:
            program.require(definite(-closed_flow(S.at(1), U.at(1), A, B) * T))
    _require_jump(design, plant, S.on(min(plant.low / T, 1), 1))
    return design


def _require_jump(design: DesignProgram, plant: Plant, before: MatrixPolynomial) -> None:
    """`before` is S(theta) over the dwell times. Some of the extra decay makes this strict too."""
    program, definite, n = design.program, design.definite, len(plant.W)
    start = design.shape * math.exp(-plant.extra * (plant.low or plant.horizon / 100) / 4)
    Bd, units = plant.inputs(in_flow=False)
    if not len(units):
        for J in plant.J:
            share = np.array([plant.low / plant.horizon, 1][: before.degree + 1])[:, None, None]
            weight = (share if plant.low else 1) * np.eye(n)
            sum_of_squares(program, definite(start - before.congruent(J.T), weight))
        return
    Z, Ud = program.symmetric(n) if before.degree else before, program.matrix(len(units), n)
    design.gains.append(Ratio(Ud, Z, units, in_flow=False))
    if before.degree:
        sum_of_squares(program, definite(Z - before))
    for J, B in zip(plant.J, Bd, strict=True):
        program.require(definite(lands_inside(start, J @ Z + B @ Ud, Z)))
