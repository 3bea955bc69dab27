"""How much a system can take of each thing in turn: a bracket for each, in one search."""

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from impdwell.dynamics.frequency import classical_delay_margin
from impdwell.dynamics.response import Response
from impdwell.jobs.analysis.stability import analysis_of, verdict_goal
from impdwell.jobs.bounds.bracket import bracket_of
from impdwell.jobs.bounds.choice import moved_modes, quantity_of
from impdwell.jobs.evidence.advice import require_gains
from impdwell.jobs.evidence.prover import Prover
from impdwell.jobs.performance.criterion import NOT_MOVED, prover_for, require_requirements
from impdwell.jobs.search import settings
from impdwell.jobs.search.bracketing import Bracketing
from impdwell.jobs.search.loop import search
from impdwell.jobs.timer import Timer
from impdwell.jobs.workers import Workers
from impdwell.model.errors import ProblemError
from impdwell.model.exact.numbers import exact_float
from impdwell.model.loops.opened import delay_of, is_open_to_frequency, nominal, opened
from impdwell.model.loops.system import LoopSystem
from impdwell.model.options import Options
from impdwell.model.problem import Problem
from impdwell.model.results import Design, FrequencyMargins, Margin, Margins, relative_gap

USUAL = 1e-4  # the default tolerance of a row, which shows five digits
ROUGH = 0.005  # the tolerance of margins that are only compared


def margins(problem: Problem, timer: Timer, jobs: int | None) -> Margins:
    require_gains(problem)
    workers, bounds = Workers(jobs), _bounds(problem)
    if problem.options.criterion == "requirements":
        require_requirements(problem)
        bounds = {name: bound for name, bound in bounds.items() if bound not in NOT_MOVED}
    examiner = prover_for(problem)
    first = examiner(problem, timer, workers)
    verdict = verdict_goal(problem, first)
    usual = problem.options.tolerance == Options.tolerance
    moved = problem.with_options(tolerance=USUAL if usual else None)
    provers = {name: examiner(problem, timer, workers, first.memory) for name in bounds}
    goals, rows = dict[str, Bracketing](), dict[str, Margin]()
    dearness = settings.A_PARAMETER ** (len(problem.ranges) + problem.is_random)
    weight = min(settings.TABLE_WEIGHT * dearness, 1)
    for name, bound in bounds.items():
        try:
            quantity = quantity_of(moved, bound, moved_modes(problem, None))
            goals[name] = Bracketing(quantity, provers[name], timer, weight)
            goals[name].verdict, goals[name].turns = verdict, True
            goals[name].needs_limit = bound == "least-gain"
        except ProblemError as error:
            rows[name] = Margin(name, None, obstacle=error.cause.split(";")[0])
    if repeats := "added delay" in goals and delay_of(problem).constant:
        del goals["added delay"]
    effort = problem.options.effort
    search([verdict, *goals.values()], timer, effort, weight)
    if not any(verdict.ends()):  # it gets all that `analyze` would try
        search([verdict], timer, effort)
    fails_now = verdict.failing.limit is not None  # the row of the gain then heads either way
    for name, goal in goals.items():
        if not goal.needs_limit or (goal.failing.limit and not fails_now):
            rows[name] = _row(name, goal, provers[name], fails_now)
    if repeats:
        rows["added delay"] = _added_delay(rows["delay"], delay_of(problem).max)
    analysis, loop, classical = analysis_of(verdict, first), problem.at_values().system, None
    if isinstance(loop, LoopSystem):
        dwell = problem.known_dwell_times[0]
        classical = classical_delay_margin(loop, dwell.min if dwell.periodic else None)
    run = timer.combined(it.run() for it in (first, *provers.values()))
    table = tuple(rows[name] for name in bounds if name in rows)
    return Margins(
        problem, analysis.verdict, table, run, analysis, classical, _by_frequency(problem)
    )


def _row(name: str, goal: Bracketing, prover: Prover, fails_now: bool) -> Margin:
    bracket, now, best = bracket_of(goal, prover), goal.quantity.now, goal.proved.best
    change = None
    if fails_now and now is not None and best and best.value is not None:
        change = float(best.value - now)
    return Margin(name, float(now) if now else None, bracket, change=change)


def _added_delay(row: Margin, now: Fraction) -> Margin:
    """To add to a constant delay is to move it, so that row says it all."""
    bracket = row.bracket
    if bracket is None or row.change or (bracket.start or 0) < float(now):
        return Margin("added delay", None, obstacle="see the row of the delay, which is constant")

    def added(value: Any) -> Any:
        return None if value is None else float(exact_float(value) - now)

    keys = ("proved", "unstable_at", "violated_at", "periodic_limit", "start", "covered")
    shifted = replace(bracket, **{key: added(getattr(bracket, key)) for key in keys})
    gap = bracket.gap and relative_gap(added(bracket.proved), added(bracket.fails_at))
    return Margin("added delay", None, replace(shifted, bound="added-delay", gap=gap, rows=()))


def _by_frequency(problem: Problem) -> FrequencyMargins | None:
    with suppress(ProblemError), np.errstate(all="ignore"):
        if (steady := nominal(problem)) and is_open_to_frequency(steady):
            found = Response(opened(steady, delay_of(steady).max)).margins()
            return found if found.stable or problem.options.converges_to == "zero" else None
    return None


def _bounds(problem: Problem) -> dict[str, str]:
    """For the name of each row, the bound that moves in it."""
    if problem.system.kind == "loop":
        names = {"period": "tmax", "delay": "delay", "jitter": "jitter", "misses": "misses"}
        if getattr(getattr(problem.system, "misses", None), "probability", None) is not None:
            del names["misses"]
            names["probability"] = "probability"
    elif problem.system.kind == "sampled-data":
        names = {"period": "tmax"}
    else:
        names = {"shortest dwell time": "tmin", "longest dwell time": "tmax"}
    names["decay rate"] = "rate"
    names |= {"tolerances": "uncertainty"} if problem.ranges else {}
    if problem.system.kind == "loop":
        names |= {"added delay": "added-delay", "gain": "gain", "least gain": "least-gain"}
    return names


def with_margins(design: Design, timer: Timer) -> Design:
    """The redesign of a loop, with the margins of its old and of its new controller."""
    old = design.problem
    if not isinstance(old.system, LoopSystem) or old.system.missing_gains or not design.controller:
        return design
    before, after = (
        margins(
            it.with_options(decay_rate=0, tolerance=ROUGH, criterion="stability"),
            timer.for_tasks(),
            1,
        )
        for it in (old, design.controller.closed_loop)
    )
    run = timer.combined([design.run, before.run, after.run])
    return replace(design, run=run, margins_before=before, margins_after=after)
