"""Solvers that work, lie, fail or are cut short."""

import json

import numpy as np
import pytest
from reference import case, motor, scalar

import impdwell
from impdwell import Problem, analyze, bisect, dwell_time, synthesize
from impdwell.sdp.programs.program import Answer, Program
from impdwell.sdp.programs.unknowns import symmetric_matrices
from impdwell.sdp.solvers import interface
from impdwell.sdp.solvers.solver import Solver
from sdp.installed import SOLVERS


@pytest.mark.parametrize("solver", SOLVERS)
def test_each_kind_of_program_is_solved(solver):
    assert 1.7293 < bisect(motor(min=0.001), "tmax", solver=solver).proved < 1.729415
    assert analyze(case("uncertain_0_3"), solver=solver).verdict == "stable"
    design = synthesize(case("example3_design"), solver=solver)
    assert (design.verdict, design.run.solver) == ("stable", solver)


@pytest.mark.parametrize(
    "options", [{"lyapunov_degree": 2}, {"degree": 2}, {"lyapunov_degree": 4}], ids=str
)
def test_a_solver_that_claims_success_with_a_wrong_answer_proves_nothing(monkeypatch, options):
    """T_max = 2.11 is beyond every quadratic function, and these points are beyond any other."""
    random = np.random.default_rng(0)

    def lie(program, _):
        return Answer(np.append(0.5, random.uniform(0, 0.1, len(program.unknowns()) - 1)), True)

    monkeypatch.setattr(interface, "run", lie)
    monkeypatch.setattr(
        "impdwell.conditions.discrete_program.DiscreteProgram.violations", lambda *_: []
    )
    problem = Problem(
        impdwell.load(case("output_feedback")).system, dwell_time(min=0.001, max=2.11)
    )
    result = analyze(problem, **options)
    assert (result.verdict, result.certificate) == ("inconclusive", None)
    assert result.run.proof_seconds > 0


@pytest.mark.parametrize("solver", SOLVERS)
def test_an_infeasible_program_has_no_solution(solver):
    program = Program()
    program.require(program.margin - np.ones((1, 1)))
    program.require(program.margin * -1.0)
    assert Solver(solver).solve(program) is None


def test_an_infeasible_design_is_not_blamed_on_the_solver():
    result = synthesize(case("example4_design_50_static"), decay_rate=1, solver="cvxopt")
    assert result.certificate is None
    assert result.run.notices == ()
    assert "solver failed" not in str(result)


def raise_error(*_):
    raise ArithmeticError("singular")


def test_a_solver_that_always_fails_leaves_it_undecided(monkeypatch):
    monkeypatch.setattr(interface, "run", raise_error)
    result, bracket = analyze(scalar(-1, 2, min=1)), bisect(scalar(-1, 2), "tmin")
    assert (result.verdict, bracket.verdict, bracket.proved) == (
        "inconclusive",
        "inconclusive",
        None,
    )
    assert "does not mean infeasible" in result.notes[0]
    assert bracket.unstable_at == pytest.approx(np.log(2))


@pytest.mark.parametrize("failing", [{0}, {0, 1}, {4, 5}, {2, 3, 6, 7, 8, 9}], ids=str)
def test_failed_solves_do_not_spoil_the_bound(monkeypatch, failing):
    calls, real = iter(range(10**6)), interface.run
    monkeypatch.setattr(
        interface, "run", lambda *a: raise_error() if next(calls) in failing else real(*a)
    )
    assert (
        1.1882 < bisect(case("example2_minimum"), "tmin", degree=2, solver="cvxopt").proved < 1.1884
    )


def test_mosek_running_out_of_time_is_no_failure(stand_in, monkeypatch):
    class OutOfTime(BaseException):
        pass

    def tick(*_):
        if len(stalls) == 2:
            raise OutOfTime

    stalls = []
    monkeypatch.setattr("impdwell.sdp.solvers.solver.pulse", tick)
    monkeypatch.setattr(interface, "run", lambda *_: stalls.append(1) or Answer(None, False))
    program, solver = Program(), Solver("auto")
    program.require(program.margin * -1.0)
    with pytest.raises(OutOfTime):
        solver.solve(program)
    assert (solver.name, solver.notices) == ("mosek", [])


def test_ctrl_c_keeps_the_last_proved_bound(monkeypatch):
    calls, real = iter(range(10**6)), interface.run

    def run(*arguments):
        if next(calls) == 6:
            raise KeyboardInterrupt
        return real(*arguments)

    monkeypatch.setattr(interface, "run", run)
    bracket = bisect(case("example2_minimum"), "tmin", degree=2, solver="cvxopt")
    assert (bracket.run.cut_short, bracket.run.solves) == ("interrupted", 7)
    assert bracket.proved > 1.1882
    assert impdwell.verify(bracket.certificate)
    assert "Cut short" in str(bracket)


@pytest.mark.parametrize("degrees", ["2", "2,4"])
def test_the_time_limit_says_that_it_cut_the_work_short(cli, degrees):
    arguments = "bisect", case("example2_minimum"), "--bound", "tmin", "--degree", degrees
    result = json.loads(cli(*arguments, "--time-limit", "1e-9", "--json", status=3).stdout)
    assert (result["cut_short"], result["cut_short_by"], result["proved"]) == (
        True,
        "time limit",
        None,
    )


def two_maps(slow, fast):
    """P > 0, and P - M'PM > 0 for two scalar maps."""
    program = Program()
    P = program.unknown(symmetric_matrices(2))
    program.normalise([P])
    for F in (P, P.less_congruent(P, fast * np.eye(2)), P.less_congruent(P, slow * np.eye(2))):
        program.require(program.with_margin(F))
    return program


@pytest.mark.parametrize("way", [0, 1])
def test_the_weight_is_on_the_inequality_that_holds_the_margin_back(monkeypatch, way):
    real = interface.ways_to_solve
    monkeypatch.setattr(interface, "ways_to_solve", lambda *given: [list(real(*given))[way]])
    solution = Solver("cvxopt").solve(two_maps(slow=0.9, fast=0.5))
    assert solution.margin == pytest.approx(1 - 0.9**2, rel=2e-2)
    assert solution.weights == pytest.approx([0, 0, 1], abs=2e-2)


def test_a_group_has_one_weight():
    program = Program()
    program.require(-program.margin + np.full((1, 1), 5.0))
    program.require(*(program.margin * -np.eye(n) + np.eye(n) for n in (2, 3)))
    assert Solver("cvxopt").solve(program).weights == pytest.approx([0, 1], abs=2e-2)


def test_mosek_gives_no_weights(stand_in):
    assert Solver("mosek").solve(two_maps(slow=0.9, fast=0.5)).weights is None


def test_the_cells_of_parameters_fall_back_from_mosek_too(stand_in, monkeypatch):
    """MOSEK solves the first program, and fails from then on."""
    real, calls = interface.run, []

    def run(program, options):
        calls.append(options["solver"])
        if options["solver"] == "mosek" and calls.count("mosek") > 1:
            raise ArithmeticError("singular")
        return real(program, options)

    monkeypatch.setattr(interface, "run", run)
    monkeypatch.setattr("impdwell.sdp.solvers.solver.obstacle", lambda _: None)
    result = analyze(case("spring_constant"))
    assert (result.verdict, result.run.solver) == ("stable", "cvxopt")
    assert "Going on with CVXOPT: MOSEK failed" in result.run.notices[0]
