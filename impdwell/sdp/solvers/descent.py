"""A cheap first candidate for a large program: a point with some margin, though not the best.

The inequalities are homogeneous, so the margin may be fixed at 1. The sum of the squares of their
negative eigenvalues is then convex in x, and a step down it costs n^3 where a solver's costs n^6.
"""

import numpy as np

from impdwell.model.pulse import pulse
from impdwell.sdp.arrays import Array
from impdwell.sdp.programs.linear_map import LinearMap
from impdwell.sdp.programs.program import Program
from impdwell.sdp.programs.unknowns import multiples_of_identity

LEAST_ORDER = 80  # below it, the solver is about as quick
STEPS = 400
KEPT_MARGIN = 0.5


def is_worth_trying(program: Program) -> bool:
    """For large quadratic functions. Higher degrees come into play where margins are thin."""
    inequalities = program.two_sided()
    if not inequalities or inequalities[0].size < LEAST_ORDER:
        return False
    bases = {term.unknown.basis for F in inequalities for term in F.terms}
    margin = multiples_of_identity(inequalities[0].size)
    return all(basis.weights is None for basis in bases - {margin})


def point(program: Program) -> Array | None:
    """The whole of x, normalised, if one is found at which every inequality is definite."""
    from scipy.optimize import OptimizeResult, minimize  # slow to import

    total, wanted = program.normalisation()
    variables = np.union1d(program.unknowns(), total.variables)
    F = LinearMap(program.two_sided(), variables)

    def matrices(margin: float, rest: Array) -> Array:
        return F.forward(np.append(margin, rest), F.left, F.right)

    def shortfall(rest: Array) -> tuple[float, Array]:
        pulse(len(F.left) * F.left.shape[-1] ** 3 / 3000)
        values, vectors = np.linalg.eigh(matrices(1, rest))
        values = np.minimum(values, 0)
        negative = vectors * values[:, None] @ vectors.mT
        return float((values**2).sum()) / 2, F.backward(negative, F.left, F.right)[1:]

    def stop_once_definite(intermediate_result: OptimizeResult) -> None:
        if _are_definite(matrices(KEPT_MARGIN, intermediate_result.x)):
            raise StopIteration

    x = np.zeros(program.count + 1)
    x[total.variables] = 1  # every unknown is the identity
    if program.guess:
        for X in (term.unknown for term in program.guess[0].terms):
            x[X.variables] = program.guess[1][X.basis.rows, X.basis.columns]
    start = x[variables[1:]]
    options = {"maxfun": STEPS, "ftol": 0, "gtol": 0}
    found = minimize(
        shortfall, start, jac=True, method="L-BFGS-B", callback=stop_once_definite, options=options
    )
    if not _are_definite(matrices(KEPT_MARGIN, found.x)):
        return None
    x[variables] = np.append(KEPT_MARGIN, found.x)
    x *= wanted / total.value(x).item()
    x[0] = 1
    return x


def _are_definite(matrices: Array) -> bool:
    try:
        return bool(np.isfinite(np.linalg.cholesky(matrices)).all())
    except np.linalg.LinAlgError:
        return False
