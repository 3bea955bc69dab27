"""What MOSEK is given, and how its answer is read. No test here runs MOSEK's optimiser."""

import time

import numpy as np
import pytest
from reference import case, motor

import impdwell
from impdwell.sdp.programs.program import Program
from impdwell.sdp.solvers import interface, through_picos
from impdwell.sdp.solvers.solver import Solver


def margin_between(low, high):
    program = Program()
    program.require(program.margin - np.full((1, 1), low))
    program.require(program.margin * -1.0 + np.full((1, 1), high))
    return program


def test_mosek_gets_a_constraint_for_each_unknown_and_every_option_exists(
    programs, mosek, stand_in
):
    for program in programs:
        for options in interface.ways_to_solve("mosek", program, time.time() + 1e6):
            for name in options["mosek_params"]:
                kind, parameter = name.lower().removeprefix("msk_").split("_", 1)
                assert hasattr({"ipar": mosek.iparam, "dpar": mosek.dparam}[kind], parameter)
            through_picos.picos_problem(program)[0].solve(**options, strict_options=True)
            task = stand_in.tasks[-1]
            assert task.getnumbarvar() == sum(map(len, program.groups))
            assert task.getnumcon() == len(program.unknowns())
            assert task.getintparam(mosek.iparam.num_threads) == 1
    assert len(stand_in.tasks) >= 20


def test_moseks_task_has_the_optimum_of_the_program(programs, stand_in):
    margins = [it for it in programs if it.objective is it.margin]
    for program in margins:
        expected = Solver("cvxopt").solve(program).margin
        assert Solver("mosek").solve(program).margin == pytest.approx(expected, rel=2e-2, abs=1e-8)
    assert len(stand_in.tasks) >= len(margins) >= 8


@pytest.mark.parametrize(
    ("job", "problem", "options"),
    [
        (impdwell.analyze, motor(min=0.001, max=1.7), {}),
        (impdwell.analyze, motor(max=0.5), {"degree": 3}),
        (impdwell.analyze, case("uncertain_0_3"), {}),
        (impdwell.synthesize, case("example3_design"), {}),
    ],
    ids=["discrete", "clock", "uncertain", "design"],
)
def test_the_answer_to_moseks_task_is_proved(stand_in, job, problem, options):
    result = job(problem, **options)
    assert (result.verdict, result.run.solver, result.run.notices) == ("stable", "mosek", ())
    assert impdwell.verify(result.certificate)
    assert len(stand_in.tasks) >= result.run.solves > 0


def test_a_certificate_of_infeasibility_from_mosek_is_not_taken_for_a_point(stand_in):
    assert Solver("mosek").solve(margin_between(1.0, 0.0)) is None
    assert len(stand_in.tasks) == 1


def test_mosek_gets_our_tolerances(mosek, stand_in):
    assert Solver("mosek").solve(margin_between(0.0, 2.0)).margin == pytest.approx(2, rel=1e-2)
    (task,) = stand_in.tasks
    assert task.getdouparam(mosek.dparam.intpnt_co_tol_rel_gap) == 1e-9
    assert task.getdouparam(mosek.dparam.intpnt_co_tol_pfeas) == 1e-3
    assert task.getdouparam(mosek.dparam.intpnt_co_tol_dfeas) == 1e-7
    assert task.getintparam(mosek.iparam.intpnt_max_iterations) == 50


@pytest.mark.parametrize(("deadline", "limit"), [(None, -1), (1012.5, 12.5), (990, 0)])
def test_mosek_gets_the_time_that_remains(mosek, stand_in, monkeypatch, deadline, limit):
    monkeypatch.setattr(time, "time", lambda: 1000.0)
    Solver("mosek", deadline=deadline).solve(margin_between(0.0, 2.0))
    assert stand_in.tasks[0].getdouparam(mosek.dparam.optimizer_max_time) == limit
