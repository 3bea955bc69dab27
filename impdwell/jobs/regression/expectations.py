"""`expect` lines: run each, compare, and hold the result against the eigenvalues."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from impdwell.dynamics.cycles.growth import growth
from impdwell.jobs.analysis.stability import analyze
from impdwell.jobs.bounds.bisection import bisect
from impdwell.jobs.design.synthesis import synthesize
from impdwell.jobs.evidence.prover import Prover
from impdwell.jobs.evidence.refuter import ON_THE_EDGE, Refuter
from impdwell.jobs.performance.measuring import performance
from impdwell.jobs.search.failing_side import breaks
from impdwell.jobs.timer import Timer
from impdwell.jobs.workers import run_tasks
from impdwell.model.claims import Performs
from impdwell.model.errors import InternalError, ProblemError
from impdwell.model.problem import Expectation, Interval, Problem
from impdwell.model.results import (
    Analysis,
    Bracket,
    CheckedLine,
    Design,
    Performance,
    Regression,
    Run,
    Value,
)


def check(
    sources: Sequence[Problem | ProblemError],
    options: Mapping[str, Any],
    timer: Timer,
    jobs: int | None,
    scheduler: str | None,
) -> Regression:
    """A ProblemError among the sources stands for a file that could not be read."""
    sources = [_with_its_requirements(it) if isinstance(it, Problem) else it for it in sources]
    problems = [it for it in sources if isinstance(it, Problem)]
    tasks = [(problem, line) for problem in problems for line in problem.expect]
    if not tasks:
        faults = "".join(f"\n{it}" for it in sources if isinstance(it, ProblemError))
        raise ProblemError(
            f"there is nothing to check: no problem file with `expect` lines was found{faults}"
        )
    outcomes = run_tasks(partial(_line, options), tasks, timer, jobs, scheduler, "expect lines")
    if timer.cut_short:
        raise KeyboardInterrupt
    done, lines = (line for line, _ in outcomes), list[CheckedLine]()
    for source in sources:
        if isinstance(source, ProblemError):
            lines.append(CheckedLine(source.file or "", None, "error", "", faults=(str(source),)))
        else:
            lines += [next(done) for _ in source.expect]
    skipped = tuple(_file(problem) for problem in problems if not problem.expect)
    return Regression(tuple(lines), timer.combined(run for _, run in outcomes if run), skipped)


def _with_its_requirements(problem: Problem) -> Problem:
    """Requirements are a line of their own, unless one says what to expect of them."""
    run = "synthesize" if problem.system.missing_gains else "performance"
    if not problem.requirements or any(it.run == run for it in problem.expect):
        return problem
    place = problem.origin.lines.get(("requirements",)) if problem.origin else None
    return replace(problem, expect=(*problem.expect, Expectation(run, line=place)))


def _file(problem: Problem) -> str:
    return problem.origin.file if problem.origin else problem.name or ""


def _line(
    options: Mapping[str, Any], task: tuple[Problem, Expectation]
) -> tuple[CheckedLine, Run | None]:
    problem, line = task
    timer = Timer()
    result: Analysis | Bracket | Performance
    try:
        problem = problem.with_options(**line.options).with_options(**options)
        timer = Timer(problem.options.time_limit)
        if line.bound:
            result = bisect(problem, line.bound, line.mode, timer)
        elif line.run == "performance":
            result = performance(problem, _asked(problem, line), timer)
        else:
            result = (analyze if line.run == "analyze" else synthesize)(problem, timer)
    except (ProblemError, InternalError, ArithmeticError, ValueError, MemoryError) as error:
        fault = f"{_file(problem)}:{line.line}: {error}"
        return CheckedLine(_file(problem), line, "error", "", timer.seconds, (fault,)), None
    if timer.cut_short == "interrupted" and not Timer.interrupted():
        raise KeyboardInterrupt
    if isinstance(result, Performance):
        faults, found = tuple(_shortfalls(line, result)), _performed(line, result)
    else:
        faults = (*_misses(line, result), *ground_truth_faults(result))
        has_bound = isinstance(result, Bracket) and result.certificate
        found = _text(getattr(result, "proved", None)) if has_bound else _verdicts(result)[-1]
    status = "fail" if faults else "pass"
    return CheckedLine(_file(problem), line, status, found, timer.seconds, faults), result.run


def _asked(problem: Problem, line: Expectation) -> tuple[str, ...]:
    return (line.measure,) if line.measure else tuple(problem.requirements)


def _performed(line: Expectation, result: Performance) -> str:
    measure = result.measures.get(line.measure or "")
    return f"{_text(measure.reached)} to {_text(measure.proved)}" if measure else result.verdict


def _shortfalls(line: Expectation, result: Performance) -> Iterator[str]:
    """A line that expects nothing in particular expects that the requirements are met."""
    good = "met" if result.problem.requirements else "stable"
    verdicts = line.verdict or (() if line.proved or line.reached else (good,))
    if verdicts and result.verdict not in verdicts:
        yield f"the verdict is {result.verdict}, but {' or '.join(verdicts)} was expected"
        yield from _unmet(result)
    if line.measure:
        yield from _outside("reached", result.measures[line.measure].reached, line.reached)
        yield from _outside("proved", result.measures[line.measure].proved, line.proved)


def _unmet(result: Performance) -> Iterator[str]:
    for it in (it for it in result.measures.values() if it.limit and it.verdict != "met"):
        sides = f"{_text(it.reached)} is reached, and {_text(it.proved)} proved"
        yield f"{it.name} may be {it.limit}; {sides}"


def _text(value: Value) -> str:
    return f"[{', '.join(map(_text, value))}]" if isinstance(value, tuple) else str(value).lower()


def _verdicts(result: Analysis | Bracket) -> tuple[str, ...]:
    """A design that meets its requirements is both stable and met."""
    if not isinstance(result, Design):
        return (result.verdict,)
    return (result.outcome, *["met"] * (result.outcome == "stable" and bool(result.requirements)))


def _misses(line: Expectation, result: Analysis | Bracket) -> Iterator[str]:
    """A line that expects nothing in particular expects a proof."""
    good = "met" if isinstance(result.claim, Performs) else "stable"
    verdicts = line.verdict or (
        () if line.proved or line.unstable_at or line.violated_at else (good,)
    )
    if verdicts and not set(found := _verdicts(result)) & set(verdicts):
        yield f"the verdict is {found[-1]}, but {' or '.join(verdicts)} was expected"
        if isinstance(result, Design) and result.performance:
            yield from _unmet(result.performance)
    if isinstance(result, Bracket):
        yield from _outside("proved", result.proved, line.proved)
        yield from _outside("unstable_at", result.unstable_at, line.unstable_at)
        yield from _outside("violated_at", result.violated_at, line.violated_at)


def _outside(name: str, value: Value, intervals: Sequence[Interval]) -> Iterator[str]:
    ends = value if isinstance(value, tuple) else (value,)
    for k, end in enumerate(ends if intervals else ()):
        low, high = intervals[min(k, len(intervals) - 1)]
        if end is None or not low <= end <= high:
            yield f"{name} is {_text(end)}, but a value in [{low}, {high}] was expected"


def ground_truth_faults(result: Analysis | Bracket) -> Iterator[str]:
    """Eigenvalues, computed afresh: no proved period may grow, and a witness must."""
    with np.errstate(all="ignore"):
        if result.certificate:
            proved = result.certificate.problem
            if breaks(Prover(proved, Timer()).glance(proved)):
                yield "a constant period among the proved dwell times is unstable"
        if isinstance(result.claim, Performs):  # whose runs need not grow
            return
        if (refutation := result.refutation) and not refutation.witness.jumps_stop:
            if refutation.witness.frequency is not None or refutation.witness.moments:
                return  # eigenvalues themselves gave it
            refuter = Refuter.behind(refutation)
            least = 0 if refutation.witness.spectral_radius > 1 else -ON_THE_EDGE
            if not growth(refuter.system, refuter.legs(refutation.witness)) > least:
                yield "the eigenvalues of the witness do not show it growing"
