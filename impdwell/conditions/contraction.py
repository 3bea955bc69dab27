"""Quadratic norms, one for each node, that every given map shrinks by a factor."""

from collections.abc import Sequence

import numpy as np

from impdwell.sdp.arrays import Array
from impdwell.sdp.programs.program import Program
from impdwell.sdp.programs.unknowns import symmetric_matrices
from impdwell.sdp.solvers.solver import Solver


def contracting_bases(
    maps: Sequence[tuple[int, int, Array]], factor: float, solver: Solver
) -> list[Array] | None:
    """For each node a G, with |G_j^-1 M G_i| < factor for each map M from i to j."""
    program, n = Program(), len(maps[0][2])
    nodes = 1 + max(max(i, j) for i, j, _ in maps)
    P = [program.unknown(symmetric_matrices(n)) for _ in range(nodes)]
    program.normalise(P)
    for form in P:
        program.require(program.with_margin(form))
    for i, j, M in maps:
        program.require(program.with_margin(P[i] - P[j].congruent(M / factor)))
    if (solution := solver.solve(program)) is None or solution.margin <= 0:
        return None
    forms = (form.expanded().value(solution.x)[0] for form in P)
    return [np.linalg.inv(np.linalg.cholesky(form)).T for form in forms]
