"""A program as a PICOS problem, for every solver but CVXOPT."""

from typing import Any

import cvxopt
import numpy as np
import picos
from picos.expressions import AffineExpression
from picos.modeling.solution import PS_INFEASIBLE, SS_OPTIMAL

from impdwell.sdp.arrays import Array
from impdwell.sdp.programs.polynomials import MatrixPolynomial
from impdwell.sdp.programs.program import Answer, Program


def picos_problem(program: Program) -> tuple[Any, Any]:
    """The problem and its one vector variable, which holds the program's unknowns in order."""
    unknowns = program.unknowns()
    x = picos.RealVariable("x", len(unknowns))
    problem = picos.Problem()
    problem.set_objective("max", _expression(program.objective, x, unknowns))
    for F in (F for group in program.expanded() for F in group):
        problem.add_constraint(_expression(F.he() * 0.5, x, unknowns) >> 0)
    return problem, x


def _expression(F: MatrixPolynomial, x: Any, unknowns: Array) -> Any:
    data, unknown = F.data.reshape(len(F.data), F.size**2), F.variables > 0
    places = np.searchsorted(unknowns, F.variables[unknown]).tolist()
    # By way of a dense matrix: from triplets, CVXOPT takes a hundred times as long.
    dense = cvxopt.matrix(data[unknown].T, (F.size**2, len(places)))
    spread = cvxopt.spmatrix(1.0, range(len(places)), places, (len(places), len(unknowns)))
    coefficients = (
        cvxopt.sparse(dense) if len(places) == len(unknowns) else cvxopt.sparse(dense) * spread
    )
    constant = cvxopt.matrix(data[~unknown].sum(axis=0))
    return AffineExpression("F(x)", (F.size, F.size), {(x,): coefficients, (): constant})


def run(program: Program, options: dict[str, Any]) -> Answer:
    problem, x = picos_problem(program)
    solution = problem.solve(**options)
    if solution.problemStatus == PS_INFEASIBLE:
        return Answer(None, True)  # any values are then a certificate of that, and not a point
    values = solution.primals.get(x)
    if values is None:
        return Answer(None, False)
    return Answer(np.array(values, dtype=float).ravel(), solution.primalStatus == SS_OPTIMAL)
