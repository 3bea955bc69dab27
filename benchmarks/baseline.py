"""The script that a user would write without impdwell: Theorem 2.2 (b) of Briat (2013) in CVXPY.

Gram matrices, degree 6, Clarabel with its defaults, 14 bisection steps, and no proof: a dwell
time counts as stable when the solver reports a margin above 1e-8. Time is scaled to [0, 1], as a
careful user would do. The search runs from the file's `min` to three times its `max`.

    python benchmarks/baseline.py PROBLEM.yaml
"""

import json
import sys
import warnings
from typing import Any

import cvxpy as cp
import numpy as np
import yaml

DEGREE = 6
STEPS = 14
ACCEPTED_MARGIN = 1e-8


def gram_polynomial(n: int, half_degree: int) -> list[Any]:
    """The coefficients of Z(s)' Q Z(s), where Q >= 0 and Z stacks I, sI, s^2 I, ..."""
    Q = cp.Variable((n * (half_degree + 1),) * 2, PSD=True)
    coefficients: list[Any] = [0] * (2 * half_degree + 1)
    for i in range(half_degree + 1):
        for j in range(half_degree + 1):
            coefficients[i + j] += Q[i * n : (i + 1) * n, j * n : (j + 1) * n]
    return coefficients


def nonnegative_on(F: list[Any], low: float, high: float, n: int) -> list[Any]:
    """F(s) = S0(s) + (s - low)(high - s) S1(s) with sums of squares S0 and S1."""
    total = gram_polynomial(n, DEGREE // 2)
    for k, S1 in enumerate(gram_polynomial(n, DEGREE // 2 - 1)):
        for shift, weight in enumerate((-low * high, low + high, -1.0)):
            total[k + shift] += weight * S1
    upper = np.triu_indices(n)
    return [(f - t)[upper] == 0 for f, t in zip(F, total, strict=True)]


def feasible(A: np.ndarray, J: np.ndarray, t_min: float, t_max: float) -> bool:
    n = len(A)
    R = [cp.Variable((n, n), symmetric=True) for _ in range(DEGREE + 1)]
    margin = cp.Variable()
    flow = [-t_max * (A.T @ Rk + Rk @ A) for Rk in R]
    for k in range(DEGREE):
        flow[k] -= (k + 1) * R[k + 1]
    jump = [R[0] - J.T @ R[0] @ J - margin * np.eye(n), *R[1:]]
    constraints = [R[0] >> margin * np.eye(n), cp.trace(R[0]) == n]
    constraints += nonnegative_on(flow, 0, 1, n) + nonnegative_on(jump, t_min / t_max, 1, n)
    try:
        cp.Problem(cp.Maximize(margin), constraints).solve(solver=cp.CLARABEL)
    except cp.SolverError:
        return False
    return margin.value is not None and margin.value > ACCEPTED_MARGIN


def main(path: str) -> None:
    warnings.simplefilter("ignore")
    with open(path, encoding="utf-8") as file:
        problem = yaml.safe_load(file)
    A, B, K = (np.array(problem["system"][key], dtype=float) for key in ("A", "B", "K1"))
    n, m = B.shape
    flow = np.block([[A, B], [np.zeros((m, n + m))]])
    jump = np.block([[np.eye(n), np.zeros((n, m))], [K, np.zeros((m, m))]])
    t_min = float(problem["dwell_time"]["min"])
    low, high = t_min, 3 * float(problem["dwell_time"]["max"])
    for _ in range(STEPS):
        middle = (low + high) / 2
        low, high = (middle, high) if feasible(flow, jump, t_min, middle) else (low, middle)
    print(json.dumps({"claimed": low}))


if __name__ == "__main__":
    main(sys.argv[1])
