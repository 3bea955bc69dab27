"""The plane of (T_min, T_max). A part of a stable range is stable, so a row needs few solves."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

from impdwell.jobs.analysis.periods import Periods
from impdwell.jobs.bounds.choice import moved_modes
from impdwell.jobs.bounds.dwell_times import DwellBound, require_ranges, with_varying_intervals
from impdwell.jobs.evidence.advice import require_gains
from impdwell.jobs.evidence.methods import methods_for
from impdwell.jobs.evidence.prover import Prover
from impdwell.jobs.search import settings
from impdwell.jobs.search.bracketing import Bracketing
from impdwell.jobs.search.loop import search
from impdwell.jobs.search.quantity import Restriction
from impdwell.jobs.timer import Timer
from impdwell.jobs.workers import run_tasks
from impdwell.model.errors import InternalError, ProblemError
from impdwell.model.exact.numbers import rounded
from impdwell.model.problem import Problem
from impdwell.model.results import Run, StabilityMap
from impdwell.model.systems.dwell import DwellTime, dwell_time

MOST_POINTS = 500


@dataclass(frozen=True)
class _Row:
    """For one T_min, by index: the last T_max that is proved, and the first that is unstable."""

    proved: int
    unstable: int
    run: Run


@dataclass(frozen=True)
class _OnGrid(DwellBound):
    """T_max, at the times of a map."""

    times: tuple[Fraction, ...] = ()

    def restriction(self) -> Restriction:
        return Restriction(self.times[-1], "the map ends there")

    def inside(self, value: Fraction) -> Fraction:
        return self.times[max(bisect_left(self.times, value) - 1, 0)]

    def snapped(self, difficulty: float, room: float = 0.0, way: int = 0) -> Fraction:
        on_that_side = [T for T in self.times if way * (T - difficulty) >= 0] or self.times
        return min(on_that_side, key=lambda T: abs(T - difficulty))


def stability_map(
    problem: Problem,
    points: int,
    span: tuple[object, object] | None,
    mode: str | None,
    timer: Timer,
    jobs: int | None,
    scheduler: str | None,
) -> StabilityMap:
    require_gains(problem)
    if not 2 <= points <= MOST_POINTS:
        raise ProblemError(f"points is {points}; it must be from 2 to {MOST_POINTS}")
    moved = moved_modes(problem, mode)
    require_ranges(problem, moved)
    problem = with_varying_intervals(problem, "a map")
    times = _times(problem, moved, points, span)
    whole = problem.with_dwell_times(dict.fromkeys(moved, DwellTime(times[0], times[-1])))
    method = methods_for(whole)[0].rung.method
    work = partial(_row, whole, moved, times, timer.for_tasks())
    order = sorted(range(points), key=lambda i: f"{i:010b}"[::-1])  # coarse first, if cut short
    found = run_tasks(work, order, timer, jobs, scheduler, "rows of the map")
    rows = [found[order.index(i)] for i in range(points)]
    cells = []
    for i in range(points):
        proved = max(row.proved for row in rows[: i + 1])
        unstable = min(row.unstable for row in rows[i:])
        if unstable <= proved:
            raise InternalError(
                "a range was both proved and refuted. This is a bug; please report it."
            )
        kinds = (
            "proved" if j <= proved else "unstable" if j >= unstable else "undecided"
            for j in range(i, points)
        )
        cells.append((None,) * i + tuple(kinds))
    run = timer.combined(row.run for row in rows)
    return StabilityMap(problem, tuple(map(float, times)), tuple(cells), method, run, mode)


def _times(
    problem: Problem, moved: Sequence[int], points: int, span: tuple[object, object] | None
) -> list[Fraction]:
    if span is None:
        periods = Periods(problem, moved)
        step = rounded((periods.window() - periods.shortest) / points, 2, +1)
        return [(periods.shortest or step) + step * k for k in range(points)]
    ends = dwell_time(min=span[0], max=span[1])
    if ends.max is None or ends.max == ends.min:
        raise ProblemError("the range of a map needs two different finite ends")
    step = (ends.max - ends.min) / (points - 1 if ends.min else points)
    digits = 4 + math.ceil(math.log10(ends.max / step))
    return [rounded(ends.max - step * k, digits) for k in reversed(range(points))]


def _row(
    whole: Problem, moved: tuple[int, ...], times: list[Fraction], timer: Timer, i: int
) -> _Row:
    problem = whole.with_dwell_times(dict.fromkeys(moved, DwellTime(times[i], times[-1])))
    quantity, prover = _OnGrid(problem, "tmax", moved, times=tuple(times)), Prover(whole, timer)
    goal = Bracketing(quantity, prover, timer, settings.TABLE_WEIGHT, thorough=True)
    search([goal], timer, whole.options.effort, settings.TABLE_WEIGHT)
    best, limit = goal.ends()
    unstable = len(times)
    if limit:
        unstable = i if limit.rules_out_all else max(i, bisect_left(times, limit.value))
    return _Row(times.index(best.value) if best and best.value else -1, unstable, prover.run())
