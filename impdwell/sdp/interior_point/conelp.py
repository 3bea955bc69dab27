"""A program as CVXOPT's `conelp` takes it: minimise c'x subject to h - Gx >= 0 and Ax = b.

G and the solution of each step's linear system are functions of ours ("Exploiting structure" in
CVXOPT's user's guide).
"""

from collections.abc import Callable
from typing import Any

import cvxopt
import numpy as np
from cvxopt import solvers

from impdwell.model.pulse import pulse
from impdwell.sdp.arrays import Array
from impdwell.sdp.interior_point.expanded_kkt import ExpandedSteps
from impdwell.sdp.interior_point.kkt import SHIFTS, Step, Steps
from impdwell.sdp.interior_point.two_sided_kkt import TwoSidedSteps
from impdwell.sdp.programs.polynomials import MatrixPolynomial
from impdwell.sdp.programs.program import Answer, Program


def run(program: Program, options: dict[str, Any]) -> Answer:
    """With `options["steps"]` as "qr", CVXOPT does its own linear algebra."""
    unknowns = variables = program.unknowns()
    sizes = [F.size for group in program.groups for F in group]
    if options["steps"] == "qr":
        G, h = _dense(program, unknowns)
        given = {"G": cvxopt.matrix(G), "h": cvxopt.matrix(h), "kktsolver": "qr"}
    elif two_sided := program.two_sided():
        total, wanted = program.normalisation()
        variables = np.union1d(unknowns, total.variables)
        row = _row(total, variables) / wanted
        given = _functions(TwoSidedSteps(two_sided, variables, row), sizes)
        given["h"] = cvxopt.matrix(0.0, (sum(n * n for n in sizes), 1))
        given |= {"A": cvxopt.matrix(row[None]), "b": cvxopt.matrix(1.0)}
    else:
        given = _functions(ExpandedSteps(program.expanded(), unknowns), sizes)
        given["h"] = cvxopt.matrix(_constants(program))
    c = cvxopt.matrix(-_row(program.objective, variables))
    result = solvers.conelp(c, dims={"l": 0, "q": [], "s": sizes}, options=options, **given)
    if result["status"].endswith("infeasible"):
        return Answer(None, result["status"] == "primal infeasible")
    point = _view(result["x"])[np.searchsorted(variables, unknowns)]
    return Answer(point, result["status"] == "optimal", _traces(program, _view(result["z"])))


def _view(vector: Any) -> Array:
    return np.frombuffer(vector) if len(vector) else np.zeros(0)


def _functions(steps: Steps, sizes: list[int]) -> dict[str, Any]:
    shifts = list(SHIFTS)  # one that has failed is dropped, as later steps are conditioned worse

    def factor(scalings: list[Any]) -> Step:
        while shifts:
            try:
                return steps.factor(scalings, shifts[0])
            except ArithmeticError:
                shifts.pop(0)
        raise ArithmeticError("singular KKT matrix")  # on which CVXOPT returns its last iterate

    def G(u: Any, v: Any, alpha: float = 1.0, beta: float = 0.0, trans: str = "N") -> None:
        product = (steps.times if trans == "N" else steps.transposed_times)(_view(u))
        target = _view(v)
        target[:] = alpha * product + beta * target if beta else alpha * product

    def kktsolver(W: dict[str, Any]) -> Callable[[Any, Any, Any], None]:
        pulse(600 + sum(45 + 8 * n + 0.6 * n**2 + n**4 / 400 for n in sizes))
        step = factor(W["rti"])
        return lambda x, y, z: step.solve(steps.A, _view(x), _view(y), _view(z))

    return {"G": G, "kktsolver": kktsolver}


def _row(scalar: MatrixPolynomial, variables: Array) -> Array:
    row, unknown = np.zeros(len(variables)), scalar.variables > 0
    row[np.searchsorted(variables, scalar.variables[unknown])] = scalar.data[unknown].ravel()
    return row


def _constants(program: Program) -> Array:
    inequalities = (F for group in program.expanded() for F in group)
    return np.concatenate([F.data[F.variables == 0].sum(axis=0).ravel() for F in inequalities])


def _dense(program: Program, unknowns: Array) -> tuple[Array, Array]:
    blocks = []
    for F in (F for group in program.expanded() for F in group):
        block, unknown = np.zeros((F.size**2, len(unknowns))), F.variables > 0
        places = np.searchsorted(unknowns, F.variables[unknown])
        block[:, places] = -F.data[unknown].reshape(len(places), F.size**2).T
        blocks.append(block)
    return np.vstack(blocks), _constants(program)


def _traces(program: Program, z: Array) -> Array:
    """For each group, the trace of its part of the dual solution."""
    traces, start = np.zeros(len(program.groups)), 0
    for k, group in enumerate(program.groups):
        for n in (F.size for F in group):
            traces[k] += z[start : start + n * n : n + 1].sum()
            start += n * n
    return traces
