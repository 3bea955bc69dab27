"""Bisection of one bound, or of both, for one degree or for several."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import partial

from impdwell.jobs.axis import Axis, moved_modes
from impdwell.jobs.climb import Climb, relative_gap
from impdwell.jobs.ladder import ladder
from impdwell.jobs.periods import Periods
from impdwell.jobs.prover import Prover
from impdwell.jobs.reach import design_bracket
from impdwell.jobs.watch import Watch
from impdwell.jobs.workers import run_tasks
from impdwell.model.core import core_form
from impdwell.model.dwell import ANY_TIME, DwellTime
from impdwell.model.errors import ProblemError
from impdwell.model.numbers import exact_float, quoted
from impdwell.model.problem import BOUNDS, Problem
from impdwell.model.results import Bracket, Row, Value
from impdwell.sdp.solver import Solver


def bisect(
    problem: Problem, bound: str, mode: str | None, watch: Watch, jobs: int | None = 1
) -> Bracket:
    if bound not in BOUNDS:
        raise ProblemError(f"bound is {quoted(bound)}; use one of {', '.join(BOUNDS)}")
    moved = moved_modes(problem, mode)
    if len(problem.options.degree) < 2:
        bracket = _bracket(bound, moved, watch, problem)
    else:
        if not problem.system.missing_gains:
            ladder(core_form(Axis(problem, bound, moved).typical()), problem.options)
        problems = [problem.with_options(degree=degree) for degree in problem.options.degree]
        work = partial(_bracket, bound, moved, watch.for_tasks())
        bracket = _merged(run_tasks(work, problems, watch, jobs, label="degrees"), watch)
    return replace(bracket, problem=problem, mode=None if mode is None else str(mode))


def _bracket(bound: str, moved: tuple[int, ...], watch: Watch, problem: Problem) -> Bracket:
    if bound == "both":
        return _both_ends(problem, moved, watch)
    axis = Axis(problem, bound, moved)
    if problem.system.missing_gains:
        return design_bracket(axis, watch)
    if axis.periodic and (period := Periods(problem, moved).stable_period()) is not None:
        axis = replace(axis, problem=axis.at(period))
    sized = axis.at(axis.snapped(axis.easiest or 1.0, +1)) if bound == "tmax" else axis.typical()
    rungs = ladder(core_form(sized), problem.options)
    return Climb(axis, rungs, Prover(Solver(problem.options.solver, watch.tick), watch)).bracket()


def _both_ends(problem: Problem, moved: tuple[int, ...], watch: Watch) -> Bracket:
    """First the lower end, from a range that holds; then the upper, with that lower end held."""

    def ranged(low: Fraction, high: Fraction | None) -> Problem:
        return problem.with_dwell_times(dict.fromkeys(moved, DwellTime(low, high)))

    given = problem.dwell_times[moved[0]] or ANY_TIME
    held, lower = given.max, _bracket("tmin", moved, watch, ranged(given.min, given.max))
    runs = [lower.run]
    periods = Periods(problem, moved)
    retry = lower.certificate is None and not watch.cut_short
    if retry and (
        period := periods.hint if problem.system.missing_gains else periods.stable_period()
    ):
        held, lower = period, _bracket("tmin", moved, watch, ranged(period, period))
        runs.append(lower.run)
    upper = None
    if isinstance(lower.proved, float) and held is not None and not watch.cut_short:
        upper = _bracket("tmax", moved, watch, ranged(exact_float(lower.proved), held))
        runs.append(upper.run)
    start = math.inf if held is None else float(held)
    widened = upper is not None and isinstance(upper.proved, float) and upper.proved >= start
    best = upper if upper and widened else lower

    def pair(name: str) -> Value:
        ends = getattr(lower, name), getattr(upper, name, None)
        return None if ends == (None, None) else ends

    def row(it: Row) -> Row:
        ends = (lower.proved, it.proved) if widened else (it.proved, start)
        return replace(
            it, proved=None if it.proved is None else ends, gap=_largest(it.gap, lower.gap)
        )  # type: ignore[arg-type]

    high = best.proved if widened else start
    upper_gap = (
        relative_gap(high, upper.unstable_at)
        if upper and isinstance(upper.unstable_at, float) and isinstance(high, float)
        else None
    )
    return replace(
        best,
        bound="both",
        run=watch.combined(runs),
        proved=None if lower.proved is None else (lower.proved, high),  # type: ignore[arg-type]
        unstable_at=pair("unstable_at"),
        periodic_limit=pair("periodic_limit"),
        gap=_largest(lower.gap, upper_gap),
        unbounded=lower.unbounded and high == math.inf,
        rows=tuple(map(row, best.rows)),
        witness=(upper and upper.witness) or lower.witness,
        lower_witness=lower.witness if upper and upper.witness else None,
    )


def _largest(*gaps: float | None) -> float | None:
    return max((gap for gap in gaps if gap is not None), default=None)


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
            better = {"proved": best.proved, "gap": best.gap, "inherited": best.rung}
            rows.append(row if best is bracket else replace(row, **better))  # type: ignore[arg-type]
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
