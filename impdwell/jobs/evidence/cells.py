"""A proof for a box of parameters: a function for each cell, halving the cells that have none."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, partial

import numpy as np

from impdwell.jobs.evidence.enclosure import enclosing_core
from impdwell.jobs.evidence.functions import find_function
from impdwell.jobs.evidence.learnt import Learnt, Place, values_at
from impdwell.jobs.timer import Timer
from impdwell.jobs.workers import run_tasks
from impdwell.model.evidence.certificates import Box, Cell, CellFunctions, LyapunovFunction
from impdwell.model.problem import Problem
from impdwell.model.results import Rung
from impdwell.proof.checker import check_cell, check_cover
from impdwell.sdp.solvers.solver import Solver, UndecidedError

MOST_CELLS = {"normal": 600, "high": 6_000}
# Once one value of a bound is proved, the cells that all better ones together may cost.
FURTHER_CELLS = {"normal": 250, "high": 6_000}
LONG_SHOT = 20  # a bisection's try for every finite interval gets this many times fewer
WAVE = 8  # cells that are tried side by side, the least promising first
NARROWEST = Fraction(1, 2**24)


@dataclass(frozen=True)
class Workers:
    jobs: int | None = 1
    scheduler: str | None = None


ALONE = Workers()


@dataclass(frozen=True)
class _Part:
    """A cell, in places from -1 to 1, with a function that has worked on it, and its promise."""

    ends: tuple[tuple[Fraction, Fraction], ...]
    function: LyapunovFunction | None = None
    margin: float = 0.0

    @property
    def outermost(self) -> Place:
        """The middle, moved to the ends of the ranges that the cell touches on one side."""
        return tuple(
            a if a == -1 and b < 1 else b if b == 1 and a > -1 else (a + b) / 2
            for a, b in self.ends
        )

    @property
    def share(self) -> Fraction:
        return math.prod(((b - a) / 2 for a, b in self.ends), start=Fraction(1))

    def box(self, problem: Problem) -> Box:
        pairs = zip(problem.box.items(), self.ends, strict=True)
        return {name: (it.at(a), it.at(b)) for (name, it), (a, b) in pairs}


@dataclass
class _Outcome:
    """`part` has a function if the checker accepted one. `hopeful` is false if a point fails."""

    part: _Part
    solver: Solver
    hopeful: bool = True
    variables: int | None = None
    proof_seconds: float = 0.0


class CellSearch:
    def __init__(
        self,
        problem: Problem,
        rung: Rung,
        solver: Solver,
        learnt: Learnt,
        timer: Timer,
        workers: Workers,
    ) -> None:
        self.problem, self.rung, self.solver, self.learnt = problem, rung, solver, learnt
        self.timer, self.workers = timer, workers
        self.proof_seconds = 0.0
        self.variables: int | None = None

    def cover(self) -> CellFunctions | None:
        """Cells that the checker has accepted, one by one and as a cover."""
        problem, whole = self.problem, _Part(((Fraction(-1), Fraction(1)),) * len(self.problem.box))
        places = [*self.learnt.hard_places, whole.outermost] if problem.box else []
        for place in places:
            if not _seems_provable(problem, place, self.rung, self.solver, self.learnt):
                return None
        waiting, done = list(self.learnt.cells.get(self.rung) or [whole]), list[_Part]()
        effort = problem.options.effort
        endless = any(it.max is None and not it.may_last for it in problem.core.dwells)
        most = MOST_CELLS[effort] // (LONG_SHOT if endless and self.learnt.cells else 1)
        while waiting:
            spent = self.learnt.cells_tried > FURTHER_CELLS[effort] and bool(self.learnt.cells)
            if spent or len(waiting) + len(done) > most:
                return None
            waiting.sort(key=lambda part: part.margin)
            wave, waiting = waiting[:WAVE], waiting[WAVE:]
            self.learnt.cells_tried += len(wave) * bool(self.learnt.cells and problem.box)
            for outcome in self._outcomes(wave, done):
                if outcome.part.function:
                    done.append(outcome.part)
                elif outcome.hopeful and (halves := self._halves(outcome.part)):
                    waiting += halves
                else:
                    self.learnt.learn_hard_place(outcome.part.outermost)
                    return None
        self.learnt.cells[self.rung] = done
        cells = tuple(Cell(it.box(problem), it.function) for it in done if it.function)
        return CellFunctions(cells) if check_cover(problem, cells) else None

    def _outcomes(self, wave: list[_Part], done: list[_Part]) -> list[_Outcome]:
        timer = self.timer
        timer.tick()
        if timer.progress:
            proved = int(1000 * sum(part.share for part in done))
            timer.progress(f"{self.rung}: cells, {len(done)} proved", proved, 1000)
        quiet = timer.for_tasks()
        learnt = self.learnt.for_a_cell() if self.problem.box else self.learnt
        work = partial(_tried, self.problem, self.rung, self.solver, learnt, quiet)
        workers = self.workers if len(wave) > 1 else ALONE
        outcomes = run_tasks(work, wave, timer, workers.jobs, workers.scheduler)
        timer.cut_short = quiet.cut_short or timer.cut_short
        timer.tick()
        for outcome in outcomes:
            self.solver.add(outcome.solver)
            self.proof_seconds += outcome.proof_seconds
            self.variables = outcome.variables or self.variables
        return outcomes

    @cached_property
    def _influences(self) -> list[float]:
        """For each parameter, how much its range changes the flows and jumps of one interval."""
        influences, count = [], len(self.problem.box)
        for k in range(count):
            places = (tuple(Fraction(end * (i == k)) for i in range(count)) for end in (-1, 0, 1))
            samples = []
            for place in places:
                system = self.learnt.floats(self.problem.core_at(values_at(self.problem, place)))
                flows = [path.flows * path.time for path in system.paths[:1]]
                flows += [mode.flows * mode.time for mode in system.modes if mode.part]
                samples.append(np.concatenate([M.ravel() for M in (*flows, *system.jumps)]))
            influences.append(float(np.linalg.norm(np.diff(samples, axis=0), axis=1).max()))
        return influences

    def _halves(self, part: _Part) -> list[_Part]:
        if not part.ends:
            return []
        floor = 1e-3 * max(self._influences)
        sizes = [
            (b - a) * max(it, floor) for (a, b), it in zip(part.ends, self._influences, strict=True)
        ]
        a, b = part.ends[k := sizes.index(max(sizes))]
        if b - a < NARROWEST or not floor:
            return []
        halves = ((a, (a + b) / 2), ((a + b) / 2, b))
        return [replace(part, ends=(*part.ends[:k], it, *part.ends[k + 1 :])) for it in halves]


def _seems_provable(
    problem: Problem, place: Place, rung: Rung, solver: Solver, learnt: Learnt
) -> bool:
    """Whether a function is found at one point. If not, no cell around it can have one."""
    box = {name: (value, value) for name, value in values_at(problem, place).items()}
    core = enclosing_core(problem, box, frozen=rung.method == "discrete")
    return find_function(core, rung, lambda _: True, solver, learnt).function is not None


def _tried(
    problem: Problem, rung: Rung, parent: Solver, learnt: Learnt, timer: Timer, part: _Part
) -> _Outcome:
    solver, box = parent.for_a_task(), part.box(problem)
    outcome, learnt = (
        _Outcome(replace(part, function=None), solver),
        learnt.for_a_cell() if box else learnt,
    )

    def accepts(function: LyapunovFunction) -> bool:
        verification = check_cell(problem, Cell(box, function))
        outcome.proof_seconds += verification.seconds
        return verification.accepted

    with timer.running(), suppress(*((UndecidedError, np.linalg.LinAlgError) if box else ())):
        if part.function and box and accepts(part.function):
            outcome.part = part
            return outcome
        core = enclosing_core(problem, box, frozen=rung.method == "discrete")
        found = find_function(core, rung, accepts, solver, learnt)
        outcome.part = replace(part, function=found.function, margin=found.margin or 0.0)
        outcome.variables = found.variables
        if box and found.function is None and outcome.part.margin <= 0:
            outcome.hopeful = _seems_provable(problem, part.outermost, rung, solver, learnt)
    return outcome
