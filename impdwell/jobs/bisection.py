"""Bisection of one bound, or of both, for one degree or for several."""

import math
from dataclasses import replace
from functools import partial

from impdwell.jobs.advice import require_gains
from impdwell.jobs.axis import Axis, moved_modes
from impdwell.jobs.both import both_ends
from impdwell.jobs.climb import Climb, relative_gap
from impdwell.jobs.ladder import ladder
from impdwell.jobs.periods import Periods
from impdwell.jobs.prover import Prover
from impdwell.jobs.watch import Watch
from impdwell.jobs.workers import run_tasks
from impdwell.model.core import core_form
from impdwell.model.errors import ProblemError
from impdwell.model.numbers import quoted
from impdwell.model.problem import BOUNDS, Problem
from impdwell.model.results import Bracket, Value
from impdwell.sdp.solver import Solver


def bisect(
    problem: Problem, bound: str, mode: str | None, watch: Watch, jobs: int | None = 1
) -> Bracket:
    if bound not in BOUNDS:
        raise ProblemError(f"bound is {quoted(bound)}; use one of {', '.join(BOUNDS)}")
    moved = moved_modes(problem, mode)
    if not problem.system.missing_gains:
        require_gains(problem)
    if len(problem.options.degree) < 2:
        bracket = _bracket(moved, watch, bound, problem)
    else:
        if not problem.system.missing_gains:
            ladder(core_form(Axis(problem, bound, moved).sized()), problem.options)
        problems = [problem.with_options(degree=degree) for degree in problem.options.degree]
        work = partial(_bracket, moved, watch.for_tasks(), bound)
        bracket = _merged(run_tasks(work, problems, watch, jobs, label="degrees"), watch)
    return replace(bracket, problem=problem, mode=None if mode is None else str(mode))


def _bracket(moved: tuple[int, ...], watch: Watch, bound: str, problem: Problem) -> Bracket:
    if bound == "both":
        return both_ends(problem, moved, watch, partial(_bracket, moved, watch))
    axis = Axis(problem, bound, moved)
    if problem.system.missing_gains:
        from impdwell.jobs.reach import design_bracket  # an analysis need not load the designs

        return design_bracket(axis, watch)
    if axis.periodic and (period := Periods(problem, moved).stable_period()) is not None:
        axis = replace(axis, problem=axis.at(period))
    return Climb(axis, Prover(Solver(problem.options.solver, watch.tick), watch)).bracket()


def _reach(bracket: Bracket, value: Value) -> float:
    """How much a value claims, so that the larger is the better."""
    if isinstance(value, tuple):
        return (value[1] or 0) - (value[0] or 0)
    if value is None:
        return -math.inf
    return -value if bracket.bound == "tmin" else value


def _merged(brackets: list[Bracket], watch: Watch) -> Bracket:
    """One row a degree. A degree that did worse than a lower one takes over that one's result."""
    best, rows = brackets[0], []
    for bracket in brackets:
        if _reach(bracket, bracket.proved) >= _reach(best, best.proved):
            best = bracket
        for row in bracket.rows:
            taken = replace(row, proved=best.proved, gap=best.gap, inherited=best.rung)
            rows.append(row if best is bracket else taken)
    refuted = [it for it in brackets if isinstance(it.unstable_at, float)]
    if refuted:
        tightest = min(refuted, key=lambda it: _reach(it, it.unstable_at))
        limit = tightest.unstable_at
        assert isinstance(limit, float)

        def gap(proved: Value) -> float | None:
            return relative_gap(proved, limit) if isinstance(proved, float) else None

        rows = [replace(row, gap=gap(row.proved)) for row in rows]
        best = replace(best, unstable_at=limit, witness=tightest.witness, gap=gap(best.proved))
    return replace(best, rows=tuple(rows), run=watch.combined(it.run for it in brackets))
