"""A proof for a box of parameters: a function for each cell, halving the cells that have none."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

import numpy as np

from impdwell.conditions.method import Candidate, Method
from impdwell.jobs.evidence.enclosure import enclosing_core
from impdwell.jobs.evidence.functions import find_function
from impdwell.jobs.evidence.memory import Memory, Place, values_at
from impdwell.jobs.search import settings
from impdwell.jobs.timer import Overrun, Timer
from impdwell.jobs.workers import ALONE, Workers, run_tasks
from impdwell.model.evidence.certificates import Box, Cell, CellFunctions, LyapunovFunction
from impdwell.model.problem import Problem
from impdwell.proof.checker import check_cell, check_cover
from impdwell.sdp.solvers.solver import Solver, UndecidedError

NARROWEST = Fraction(1, 2**24)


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

    @property
    def is_narrow(self) -> bool:
        """Enough to suspect, if it has no function, that some point of it has none."""
        return min(b - a for a, b in self.ends) < Fraction(1, 4)

    def box(self, problem: Problem) -> Box:
        pairs = zip(problem.box.items(), self.ends, strict=True)
        return {name: (it.at(a), it.at(b)) for (name, it), (a, b) in pairs}


@dataclass
class _Outcome:
    """`part` has a function if the checker accepted one. `hopeful` is false if a point fails."""

    part: _Part
    solver: Solver
    timer: Timer
    hopeful: bool = True
    variables: int | None = None
    proof_seconds: float = 0.0


class CellSearch:
    def __init__(
        self,
        problem: Problem,
        method: Method,
        solver: Solver,
        memory: Memory,
        timer: Timer,
        workers: Workers,
    ) -> None:
        self.problem, self.method, self.solver, self.memory = problem, method, solver, memory
        self.timer, self.workers = timer, workers
        self.proof_seconds = 0.0
        self.variables: int | None = None

    def cover(self, notes: dict[Any, Any]) -> Candidate:
        """Cells that the checker has accepted, one by one and as a cover. Notes keep the cuts."""
        problem, whole = self.problem, _Part(((Fraction(-1), Fraction(1)),) * len(self.problem.box))
        failure = Candidate()
        if problem.box:
            for place in self.memory.hard_places(problem)[:2] or [whole.outermost]:
                found = _at_a_point(problem, place, self.method, self.solver, self.memory)
                failure = Candidate(None, found.margin, found.variables)
                if found.function is None:
                    self.memory.learn_hard_place(problem, place)
                    return replace(failure, cycles=found.cycles)
        waiting, done = list(notes.get("cells", [whole])), list[_Part]()
        while waiting:
            if len(waiting) + len(done) > settings.MOST_CELLS:
                return Candidate()
            waiting.sort(key=lambda part: part.margin)
            notes["cells"] = done + waiting
            wave, waiting = waiting[: settings.WAVE], waiting[settings.WAVE :]
            for outcome in self._outcomes(wave, done):
                if outcome.part.function:
                    done.append(outcome.part)
                elif outcome.hopeful and (halves := self._halves(outcome.part)):
                    waiting += halves
                else:
                    self.memory.learn_hard_place(problem, outcome.part.outermost)
                    return Candidate(margin=None if problem.box else outcome.part.margin)
        notes["cells"] = done
        cells = tuple(Cell(it.box(problem), it.function) for it in done if it.function)
        function = CellFunctions(cells) if check_cover(problem, cells) else None
        return Candidate(function, failure.margin or done[0].margin, self.variables)

    def _outcomes(self, wave: list[_Part], done: list[_Part]) -> list[_Outcome]:
        timer = self.timer
        if timer.progress:
            proved = int(1000 * sum(part.share for part in done))
            timer.progress(f"{self.method.rung}: cells, {len(done)} proved", proved, 1000)
        memory = self.memory.for_a_cell() if self.problem.box else self.memory
        work = partial(_tried, self.problem, self.method, self.solver, memory, timer.for_tasks())
        workers = self.workers if len(wave) > 1 else ALONE
        outcomes = run_tasks(work, wave, timer, workers.jobs, workers.scheduler)
        for outcome in outcomes:
            self.solver.add(outcome.solver)
            self.proof_seconds += outcome.proof_seconds
            self.variables = outcome.variables or self.variables
            timer.cut_short = outcome.timer.cut_short or timer.cut_short
        timer.tick(1e6 * sum(outcome.timer.work for outcome in outcomes))
        return outcomes

    @cached_property
    def _influences(self) -> list[float]:
        """For each parameter, how much its range changes the flows and jumps of one interval."""
        influences, count = [], len(self.problem.box)
        for k in range(count):
            places = (tuple(Fraction(end * (i == k)) for i in range(count)) for end in (-1, 0, 1))
            samples = []
            for place in places:
                system = self.memory.floats(self.problem.core_at(values_at(self.problem, place)))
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


def _at_a_point(
    problem: Problem, place: Place, method: Method, solver: Solver, memory: Memory
) -> Candidate:
    """Unchecked. If no function is found at one point, no cell around it can have one."""
    box = {name: (value, value) for name, value in values_at(problem, place).items()}
    core = enclosing_core(problem, box, frozen=method.rung.method == "discrete")
    return find_function(core, method, lambda _: True, solver, memory, {})


def _tried(
    problem: Problem, method: Method, parent: Solver, memory: Memory, clock: Timer, part: _Part
) -> _Outcome:
    solver, timer, box = parent.for_a_task(), clock.for_tasks(), part.box(problem)
    outcome = _Outcome(replace(part, function=None), solver, timer)
    memory = memory.for_a_cell() if box else memory

    def accepts(function: LyapunovFunction) -> bool:
        verification = check_cell(problem, Cell(box, function))
        outcome.proof_seconds += verification.seconds
        return verification.accepted

    doubts = (UndecidedError, np.linalg.LinAlgError) if box else ()
    with timer.running(), suppress(Overrun, *doubts):
        if part.function and box and accepts(part.function):
            outcome.part = part
            clock.work += timer.work
            return outcome
        core = enclosing_core(problem, box, frozen=method.rung.method == "discrete")
        found = find_function(core, method, accepts, solver, memory, {})
        outcome.part = replace(part, function=found.function, margin=found.margin or 0.0)
        outcome.variables = found.variables
        if box and found.function is None and outcome.part.margin <= 0 and part.is_narrow:
            point = _at_a_point(problem, part.outermost, method, solver, memory)
            outcome.hopeful = point.function is not None
    clock.work += timer.work  # which lets a wave in one process end as soon as it overruns
    return outcome
