"""Programs to solve, and MOSEK where it is installed."""

import pytest
from reference import EXAMPLE_3, case, motor

from impdwell import Problem, analyze, dwell_time, impulsive, synthesize
from impdwell.sdp.solvers.solver import Solver
from sdp.stand_in import StandIn


@pytest.fixture
def programs(monkeypatch):
    """One program of each kind that impdwell builds."""
    seen, real = [], Solver.solve
    with monkeypatch.context() as patch:
        patch.setattr(
            Solver, "solve", lambda self, program: seen.append(program) or real(self, program)
        )
        for options in (
            {},
            {"degree": 3, "pieces": 2},
            {"lyapunov_degree": 4},
            {"lyapunov_degree": 4, "degree": 2},
        ):
            analyze(motor(max=0.5), solver="cvxopt", **options)
        analyze(case("uncertain_0_3"), solver="cvxopt")
        synthesize(
            Problem(impulsive(**EXAMPLE_3, Bc=[1, 0], Bd=[0, 1]), dwell_time(min=0.2, max=0.3)),
            solver="cvxopt",
        )
        for options in ({}, {"degree": 2}):
            synthesize(motor(K1=None, min=0.1, max=1), solver="cvxopt", **options)
    return seen


@pytest.fixture
def mosek():
    return pytest.importorskip("mosek")


@pytest.fixture
def stand_in(mosek, monkeypatch):
    """MOSEK seems licensed and takes its tasks, but CVXOPT solves them."""
    return StandIn(mosek, monkeypatch)
