"""Bisection of one bound, or of both, for one degree or for several."""

import math
from dataclasses import replace
from functools import partial

from impdwell.jobs.bounds.bracket import bracket_of, searched
from impdwell.jobs.bounds.choice import moved_modes, open_bound, quantity_of
from impdwell.jobs.bounds.widest_range import widest_range
from impdwell.jobs.evidence.advice import require_gains
from impdwell.jobs.evidence.methods import methods_for
from impdwell.jobs.performance.criterion import prover_for, require_requirements
from impdwell.jobs.search.quantity import Quantity
from impdwell.jobs.timer import Timer
from impdwell.jobs.workers import ALONE, Workers, run_tasks
from impdwell.model.claims import Stabilisable
from impdwell.model.errors import ProblemError
from impdwell.model.exact.numbers import quoted
from impdwell.model.problem import BOUNDS, FALLING, Problem
from impdwell.model.results import Bracket, Value, relative_gap


def bisect(
    problem: Problem, bound: str | None, mode: str | None, timer: Timer, jobs: int | None = 1
) -> Bracket:
    bound = bound or open_bound(problem, moved_modes(problem, mode))
    if bound not in BOUNDS:
        raise ProblemError(f"bound is {quoted(bound)}; use one of {', '.join(BOUNDS)}")
    moved = moved_modes(problem, mode)
    if problem.system.missing_gains and problem.system.kind in ("loop", "switched"):
        raise ProblemError(
            f"bisect does not design for `type: {problem.system.kind}`; run `impdwell synthesize "
            "-o closed.yaml`, and bisect that",
            ("system",),
        )
    if not problem.system.missing_gains:
        require_gains(problem)
    if problem.options.criterion == "requirements":
        require_requirements(problem, bound)
    if len(problem.options.degree) < 2 or problem.options.criterion == "requirements":
        bracket = _bracket(moved, timer, bound, problem, Workers(jobs))
    else:
        if not problem.system.missing_gains:
            methods_for(quantity_of(problem, "tmax" if bound == "both" else bound, moved).sized())
        problems = [problem.with_options(degree=degree) for degree in problem.options.degree]
        work = partial(_bracket, moved, timer.for_tasks(), bound)
        bracket = _merged(run_tasks(work, problems, timer, jobs, label="degrees"), timer)
    return replace(bracket, problem=problem, mode=None if mode is None else str(mode))


def _bracket(
    moved: tuple[int, ...], timer: Timer, bound: str, problem: Problem, workers: Workers = ALONE
) -> Bracket:
    if bound == "both":
        return widest_range(problem, moved, timer, partial(_bracket, moved, timer))
    quantity = quantity_of(problem, bound, moved)
    if isinstance(problem.claim, Stabilisable):
        return _design_bracket(quantity, timer)
    prover = prover_for(problem)(problem, timer, workers)
    return bracket_of(searched(quantity, prover), prover)


def _design_bracket(quantity: Quantity, timer: Timer) -> Bracket:
    """Where gains are missing: the widest bound for which a design is found and proved."""
    from impdwell.jobs.design.controllability import sampling_obstacle  # an analysis needs none
    from impdwell.jobs.design.examiner import DesignProver
    from impdwell.jobs.design.synthesis import require_open_loop

    require_open_loop(quantity.problem)
    prover = DesignProver(quantity.sized(), timer)
    bracket = bracket_of(goal := searched(quantity, prover), prover)
    if bracket.verdict == "unstable":
        note = "No gain can help: no input reaches the states that grow."
    elif bracket.certificate is None:
        note = sampling_obstacle(quantity.sized()) or "No design was found at any value tried."
    elif goal.proved.unproved or goal.failing.limit:
        note = "No wider design was found; `synthesize` inside the bound has more margin."
    else:
        note = "There are designs as far as the search went; max_gain sets a real limit."
    return replace(bracket, notes=(note,))


def _extent(bracket: Bracket, value: Value) -> float:
    """How much a value claims, so that the larger is the better."""
    if isinstance(value, tuple):
        return (value[1] or 0) - (value[0] or 0)
    if value is None:
        return -math.inf
    return -value if bracket.bound in FALLING else value


def _merged(brackets: list[Bracket], timer: Timer) -> Bracket:
    """One row a degree. A degree that did worse than a lower one takes over that one's result."""
    best, rows = brackets[0], []
    limits = (_extent(it, it.unstable_at) for it in brackets if isinstance(it.unstable_at, float))
    first_unstable = min(limits, default=math.inf)

    def worth(bracket: Bracket) -> float:
        """A constant value beyond one that another degree found unstable is no bound."""
        extent = _extent(bracket, bracket.proved)
        return -math.inf if extent > first_unstable else extent

    for bracket in brackets:
        if worth(bracket) >= worth(best):
            best = bracket
        for row in bracket.rows:
            taken = replace(row, proved=best.proved, gap=best.gap, inherited=best.rung)
            rows.append(row if best is bracket else taken)
    refuted = [it for it in brackets if isinstance(it.unstable_at, float)]
    if refuted:
        tightest = min(refuted, key=lambda it: _extent(it, it.unstable_at))
        limit = tightest.unstable_at
        assert isinstance(limit, float)

        def gap(proved: Value) -> float | None:
            return relative_gap(proved, limit) if isinstance(proved, float) else None

        rows = [replace(row, gap=gap(row.proved)) for row in rows]
        best = replace(best, unstable_at=limit, gap=gap(best.proved))
        best = replace(best, witness=tightest.witness, refutation=tightest.refutation)
    return replace(best, rows=tuple(rows), run=timer.combined(it.run for it in brackets))
