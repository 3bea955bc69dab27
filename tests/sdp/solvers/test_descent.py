"""The cheap first candidate, made to run on small programs."""

import numpy as np
import pytest
from reference import case, motor

from impdwell import analyze, verify
from impdwell.model import limits
from impdwell.sdp.programs.program import Program
from impdwell.sdp.programs.unknowns import symmetric_matrices
from impdwell.sdp.solvers import descent, interface
from impdwell.sdp.solvers.solver import Solver


@pytest.fixture(autouse=True)
def any_order(monkeypatch):
    monkeypatch.setattr(descent, "LEAST_ORDER", 1)


def one_map(M):
    program = Program()
    P = program.unknown(symmetric_matrices(len(M)))
    program.normalise([P])
    for F in (P, P.less_congruent(P, M)):
        program.require(program.with_margin(F))
    return program, P


def test_the_point_is_normalised_and_has_the_margin_that_it_claims():
    M = np.array([[0.9, 3], [0, -0.5]])
    program, unknown = one_map(M)
    solution = Solver("cvxopt").solve(program)
    P = unknown.value(solution.x)[0]
    assert solution.weights is None
    assert np.trace(P) == pytest.approx(2)
    assert np.linalg.eigvalsh([P, P - M.T @ P @ M]).min() > solution.margin > 0


def test_the_checker_accepts_its_function_with_no_solver(monkeypatch):
    monkeypatch.delattr(interface, "run")
    assert verify(analyze(motor(min=0.01, max=1.5), solver="cvxopt").certificate)


def test_where_it_finds_nothing_the_solver_decides():
    assert Solver("cvxopt").solve(one_map(2 * np.eye(2))[0]).margin == pytest.approx(-3, rel=2e-2)


def test_where_it_finds_nothing_and_the_solver_has_no_room_there_is_no_solution(monkeypatch):
    program, _ = one_map(2 * np.eye(20))
    monkeypatch.setattr(limits, "PROGRAM_COEFFICIENTS", 10_000)
    assert Solver("cvxopt").solve(program) is None


def test_higher_degrees_go_to_the_solver(monkeypatch):
    tried, real = [], descent.point
    monkeypatch.setattr(descent, "point", lambda *given: tried.append(given[0]) or real(*given))
    assert analyze(case("output_feedback"), lyapunov_degree=4, solver="cvxopt").verdict == "stable"
    assert {program.groups[0][0].size for program in tried} == {2}
