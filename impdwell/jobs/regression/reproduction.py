"""The paper's tables, computed now, beside the published values and the eigenvalues."""

from functools import partial

import numpy as np

from impdwell.dynamics.cycles.periodic import Periodic
from impdwell.dynamics.modes import FloatGain
from impdwell.dynamics.system import FloatSystem
from impdwell.jobs.analysis.stability import analyze
from impdwell.jobs.bounds.bisection import bisect
from impdwell.jobs.design.gains import peak_of
from impdwell.jobs.design.synthesis import synthesize
from impdwell.jobs.regression.paper import PUBLISHED, PublishedBound, PublishedDesign
from impdwell.jobs.timer import Timer
from impdwell.jobs.workers import run_tasks
from impdwell.model.errors import ProblemError
from impdwell.model.exact.numbers import exact_text, quoted
from impdwell.model.problem import Problem
from impdwell.model.results import Comparison, Reproduction, Run
from impdwell.model.systems.kinds import ImpulsiveSystem, SampledDataSystem

SOLVER_NOISE = 3e-4  # of the published bounds
TABLES = ("1", "2", "3", "4", "5", "example3")


def reproduce(
    table: str | None, solver: str | None, timer: Timer, jobs: int | None
) -> Reproduction:
    if table is not None and table not in TABLES:
        raise ProblemError(f"there is no table {quoted(table)}; use one of {', '.join(TABLES)}")
    items = [item for item in PUBLISHED if table in (None, item.table)]
    outcomes = run_tasks(partial(_compare, solver), items, timer, jobs, label="rows of the paper")
    if timer.cut_short:
        raise KeyboardInterrupt
    return Reproduction(
        tuple(row for row, _ in outcomes), timer.combined(run for _, run in outcomes)
    )


def mark(published: float, ours: float | None, bound: str) -> str:
    if ours is None:
        return "worse"
    gain = published - ours if bound == "tmin" else ours - published
    return "better" if gain > SOLVER_NOISE else "worse" if gain < -SOLVER_NOISE else "agrees"


def _compare(solver: str | None, item: PublishedBound | PublishedDesign) -> tuple[Comparison, Run]:
    timer = Timer()
    compared = (
        _bound(item, solver, timer)
        if isinstance(item, PublishedBound)
        else _design(item, solver, timer)
    )
    if timer.cut_short and not Timer.interrupted():
        raise KeyboardInterrupt
    return compared


def _bound(item: PublishedBound, solver: str | None, timer: Timer) -> tuple[Comparison, Run]:
    bracket = bisect(
        item.problem.with_options(solver=solver, **item.options or {}), item.bound, None, timer
    )
    ours = bracket.proved if item.options else bracket.periodic_limit
    assert not isinstance(ours, tuple)
    text = "none" if ours is None else str(ours) if item.options else f"{ours:.7g}"
    row = Comparison(
        item.table,
        item.case,
        f"{item.value:.4f}",
        text,
        str(bracket.unstable_at),
        mark(item.value, ours, item.bound),
    )
    return row, bracket.run


def _design(item: PublishedDesign, solver: str | None, timer: Timer) -> tuple[Comparison, Run]:
    """Gains are not unique: a row agrees where ours is proved, and better where theirs diverges."""
    design = synthesize(item.plant.with_options(solver=solver), timer)
    theirs = analyze(item.closed_loop.with_options(solver=solver), timer)
    published = f"{_gains(item.closed_loop)}\n{'proved' if theirs.certificate else theirs.verdict}"
    if design.controller is None:
        return Comparison(item.table, item.case, published, "none", "", "worse"), design.run
    closed = design.controller.closed_loop
    ours = f"{_gains(closed)}\nproved, rate {design.controller.decay_rate:g}"
    truth = f"{_radius(item.closed_loop):.4f} theirs\n{_radius(closed):.4f} ours"
    verdict = "better" if theirs.witness else "agrees"
    return Comparison(item.table, item.case, published, ours, truth, verdict), design.run


def _gains(problem: Problem) -> str:
    system = problem.system
    if isinstance(system, ImpulsiveSystem) and system.clock_gain:
        return f"Kc(tau), peak {peak_of({'Kc': FloatGain.of(system.clock_gain)}):.3g}"
    assert isinstance(system, SampledDataSystem)
    K1, K2 = (" ".join(map(exact_text, system.matrices.first(name)[0])) for name in ("K1", "K2"))
    return f"K1 [{K1}]\nK2 {K2}"


def _radius(problem: Problem) -> float:
    """The spectral radius at the end of the range that the design is about, over the vertices."""
    system = FloatSystem.of(problem.core)
    return float(np.exp(Periodic(system).log_radii(np.array([system.modes[0].time]))[0]))
