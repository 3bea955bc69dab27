"""The options with which each solver is called, and the one door to them all."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from impdwell.sdp.interior_point import conelp
from impdwell.sdp.programs.program import Answer, Program

MOST_ITERATIONS = 50  # a solve that needs more has stalled
DENSE_RETRY_LIMIT = 3_000_000  # coefficients, up to which CVXOPT's own dense steps are affordable
ABSOLUTE_GAP, RELATIVE_GAP = 1e-9, 1e-2  # two digits of the objective are plenty
# With the gap closed, the residual of our inequalities is far below the margin. The dual one,
# which in CVXOPT shares its tolerance, is slow to fall and does not matter to a margin.
RESIDUAL, MARGIN_RESIDUAL = 1e-7, 1e-3


def ways_to_solve(
    solver: str, program: Program, deadline: float | None = None
) -> Iterator[dict[str, Any]]:
    """The first choice of options, then those to retry with: CVXOPT's own, or those of PICOS."""
    residual = MARGIN_RESIDUAL if program.objective is program.margin else RESIDUAL
    if solver == "cvxopt":
        yield from _ways_of_cvxopt(program, residual)
        return
    common: dict[str, Any] = {
        "solver": solver,
        "primals": None,  # take what there is, whatever its status: the checker judges it
        "duals": False,
        "apply_solution": False,
        "verify_prediction": False,
        "license_warnings": False,
        "max_iterations": MOST_ITERATIONS,
    }
    if solver == "mosek":
        # MOSEK does not dualize a semidefinite program itself. As posed, it would get a
        # constraint for each entry of each inequality; dualized, it gets one for each unknown.
        common |= {"dualize": True}
        yield common | {"mosek_params": _mosek_parameters(residual, deadline)}
        no_presolve = {"MSK_IPAR_PRESOLVE_USE": 0}
        yield common | {"mosek_params": _mosek_parameters(residual, deadline) | no_presolve}
    else:
        yield common


def _ways_of_cvxopt(program: Program, residual: float) -> Iterator[dict[str, Any]]:
    common = {"solver": "cvxopt", "show_progress": False, "maxiters": MOST_ITERATIONS}
    common |= {"abstol": ABSOLUTE_GAP, "reltol": RELATIVE_GAP, "feastol": residual}
    yield common | {"steps": "structured", "refinement": 0}  # they refine themselves
    rows = sum(F.size**2 for group in program.groups for F in group)
    if rows * len(program.unknowns()) <= DENSE_RETRY_LIMIT:
        yield common | {"steps": "qr"}


def _mosek_parameters(residual: float, deadline: float | None) -> dict[str, float]:
    """By MOSEK's own names, as it ignores most of the general options of PICOS."""
    parameters = {
        "MSK_IPAR_NUM_THREADS": 1,  # so that results repeat and parallel jobs do not fight
        # This gap is relative only to an objective above 1, and margins are far smaller.
        "MSK_DPAR_INTPNT_CO_TOL_REL_GAP": ABSOLUTE_GAP,
        "MSK_DPAR_INTPNT_CO_TOL_PFEAS": residual,
        "MSK_DPAR_INTPNT_CO_TOL_DFEAS": RESIDUAL,  # its dual side holds our inequalities
    }
    if deadline is not None:
        # To MOSEK, a negative time means no limit.
        parameters["MSK_DPAR_OPTIMIZER_MAX_TIME"] = max(deadline - time.time(), 0.0)
    return parameters


def run(program: Program, options: dict[str, Any]) -> Answer:
    if options["solver"] == "cvxopt":
        answer = conelp.run(program, options)
    else:
        from impdwell.sdp.solvers import through_picos  # PICOS is slow to import

        answer = through_picos.run(program, options)
    is_broken = answer.point is not None and not np.isfinite(answer.point).all()
    return Answer(None, False) if is_broken else answer
