"""The paper's tables, and its errors: each printed form is shown to fail (docs/paper.md)."""

from dataclasses import replace

import numpy as np
import pytest
from reference import EXAMPLE_3, MOTOR, augmented, integrate, radius
from scipy.linalg import expm

import impdwell
from impdwell.jobs.regression.paper import PUBLISHED
from impdwell.jobs.regression.reproduction import mark
from impdwell.sdp.programs.polynomials import MatrixPolynomial, block
from impdwell.sdp.programs.positivity import sum_of_squares
from impdwell.sdp.programs.program import Program
from impdwell.sdp.solvers.solver import Solver

A3, J3 = (np.array(M, dtype=float) for M in EXAMPLE_3.values())
B3 = np.array([[1.0], [0]])


def flow_design(A, B, J, T, degree, *, slope, backwards=False, hold=True, positive=True):
    """He(AS + BU) + slope dS/dtau < 0 and the jump inequality, with a bound on U. Gives U, S."""
    program, n = Program(), len(A)
    points = [program.symmetric(n) for _ in range(degree + 1)]
    program.normalise(points[:1])
    S = MatrixPolynomial.through(points)
    U = MatrixPolynomial.through([program.matrix(1, n) for _ in points])
    for k in range(degree + 1):
        size, row = MatrixPolynomial.known(1e3 * np.eye(n + 1)), U.coefficient(k)
        program.require(size + block([[row[:, :1] * 0.0, row], [row.T, points[0] * 0.0]]))
        program.require(points[k] + 1e3 * np.eye(n), -points[k] + 1e3 * np.eye(n))
    flow = (A @ S + B @ U).he() * T
    sum_of_squares(program, program.with_margin(-(flow + S.derivative() * slope)))
    after, before = (points[-1], points[0]) if backwards else (points[0], points[-1])
    program.require(program.with_margin(block([[after, J @ before], [(J @ before).T, before]])))
    if hold:
        program.require(program.with_margin(-flow.at(1)))
    if positive:
        sum_of_squares(program, program.with_margin(S))
    solution = Solver("cvxopt").solve(program)
    return solution.margin, *(lambda s, F=F: F.at(s).value(solution.x)[0] for F in (U, S))


def closed_radius(U, S, T, clock=lambda s: s):
    def flow(tau):
        return A3 + B3 @ U(clock(tau / T)) @ np.linalg.inv(S(clock(tau / T)))

    return radius(integrate(flow, 0, T) @ J3)


def test_error_1_theorem_3_2_has_the_wrong_sign():
    """x' = -x, x+ = 3x, T = 0.1 and no input: the state grows by 3 exp(-0.1) each time."""
    plant = -np.eye(2), np.zeros((2, 1)), 3 * np.eye(2), 0.1, 1
    assert flow_design(*plant, slope=+1)[0] > 0.01
    assert flow_design(*plant, slope=-1)[0] < 0
    printed, corrected = (flow_design(A3, B3, J3, 0.1, 2, slope=slope) for slope in (+1, -1))
    assert min(printed[0], corrected[0]) > 0
    assert closed_radius(*printed[1:], 0.1) > 1 > closed_radius(*corrected[1:], 0.1)


def test_error_2_theorem_3_1_runs_its_clock_backwards():
    margin, U, S = flow_design(A3, B3, J3, 0.3, 2, slope=+1, backwards=True, hold=False)
    assert margin > 0
    assert closed_radius(U, S, 0.3) > 1 > closed_radius(U, S, 0.3, clock=lambda s: 1 - s)


def test_error_3_the_ends_do_not_make_s_positive():
    """With the sign corrected, x' = u, x+ = x and T = 1: S = 1 - 8s + 7.5s^2, U = -5."""
    s = np.linspace(0, 1, 101)
    S, slope, U = 1 - 8 * s + 7.5 * s**2, -8 + 15 * s, -5
    assert (2 * U - slope < 0).all()
    assert 0 < S[-1] < S[0]
    assert S.min() < 0  # so U / S has poles inside the interval
    gain = {"horizon": 1, "U": [U], "S": [1, -8, 7.5]}
    problem = impdwell.Problem(impdwell.impulsive(0, 1, Bc=1, Kc=gain), impdwell.dwell_time(min=1))
    with pytest.raises(impdwell.ProblemError, match="positive definite"):
        impdwell.analyze(problem)


def test_error_4_theorem_4_1_lacks_a_factor():
    """As printed, J0 + B0 Y: S = c e^(-3 tau) I with a large c passes with Y = 0."""
    A, J0 = augmented([[1.0]], [[1.0]], [[0.0]])
    tau, T = np.linspace(0, 1, 11), 1
    S = [100 * np.exp(-3 * t) * np.eye(2) for t in tau]
    assert all(np.linalg.eigvalsh(A @ M + M @ A.T - 3 * M).max() < 0 for M in S)

    def largest(corner):
        return np.linalg.eigvalsh(np.block([[-S[-1], corner], [corner.T, -S[0]]])).max()

    assert largest(J0) < 0 < largest(J0 @ S[0])
    assert radius(expm(A * T) @ J0) > 1


@pytest.mark.parametrize(
    ("delta", "T", "K1", "K2"),
    [
        (5, 10, [-0.0757, -0.7306], -0.0006),
        (5, 20, [-0.0411, -0.3835], -0.0022),
        (20, 10, [-0.0578, -0.5560], -0.0025),
        (20, 20, [-0.0339, -0.3121], -0.0019),
    ],
)
def test_error_5_example_6_has_another_input_matrix(delta, T, K1, K2):
    def worst(B):
        loops = (augmented(np.array(MOTOR["A"]) * k, B, [K1], [[K2]]) for k in (1, delta))
        return max(radius(expm(A * T) @ J) for A, J in loops)

    assert worst([[0], [1]]) > 4
    assert worst([[0], [0.1]]) < 1


def test_every_table_is_reproduced():
    result = impdwell.reproduce()
    assert {row.table for row in result.rows} == {"1", "2", "3", "4", "5", "example3"}
    assert result.passed
    assert all("proved" in row.published for row in result.rows if row.table not in "123")
    by_case = {row.case: row for row in result.rows}
    assert by_case["T_min, 28 linear pieces"].mark == "agrees"
    assert by_case["Example 4, degree 6"].mark == "better"  # error 6: 1.7252 is below degree 4
    assert max(map(len, str(result).splitlines())) <= 80


def test_a_worse_row_is_marked_and_fails_the_command(cli, monkeypatch):
    assert [mark(1, ours, "tmax") for ours in (0.999, 1.0002, 1.001, None)] == [
        "worse",
        "agrees",
        "better",
        "worse",
    ]
    assert mark(1, 1.001, "tmin") == "worse"
    monkeypatch.setattr(
        "impdwell.jobs.regression.reproduction.PUBLISHED", [replace(PUBLISHED[0], value=0.17)]
    )
    assert "worse" in cli("reproduce", "--table", 1, "--jobs", 1, status=1).stdout
