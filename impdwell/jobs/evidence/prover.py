"""One attempt at a proof: look for a rung's function, and ask the checker."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from impdwell.dynamics.cycles.growth import Cycle
from impdwell.jobs.evidence.cells import ALONE, CellSearch, Workers
from impdwell.jobs.evidence.functions import find_function
from impdwell.jobs.evidence.learnt import Learnt
from impdwell.jobs.timer import Timer
from impdwell.model.errors import TooLargeError
from impdwell.model.evidence.certificates import Certificate, LyapunovFunction
from impdwell.model.problem import Problem
from impdwell.model.results import Run, Rung
from impdwell.proof.checker import check_certificate
from impdwell.sdp.solvers.solver import Solver, UndecidedError


@dataclass(frozen=True)
class Attempt:
    """`certificate` has passed the checker. `undecided` tells of a failure of the solver."""

    certificate: Certificate | None = None
    margin: float | None = None
    variables: int | None = None
    undecided: str | None = None
    cycles: tuple[Cycle, ...] = ()
    expense: float = 0.0

    def __bool__(self) -> bool:
        return self.certificate is not None


class Prover:
    """Proves problems that share one system. `workers` share the cells of its parameters."""

    def __init__(self, solver: Solver, timer: Timer, workers: Workers = ALONE) -> None:
        self.workers = workers
        self.solver, self.timer, self.learnt = solver, timer, Learnt()
        self.proof_seconds = 0.0
        self.failures: list[str] = []

    @classmethod
    def of(cls, problem: Problem, timer: Timer, workers: Workers = ALONE) -> "Prover":
        return cls(Solver(problem.options.solver, timer.deadline), timer, workers)

    def run(self) -> Run:
        solver, timer = self.solver, self.timer
        notices = [*solver.notices] if solver.solves else []
        if self.failures:
            notices.append(f"{len(self.failures)} solves were undecided: {self.failures[-1]}.")
        return Run(
            solver.name,
            timer.seconds,
            solver.solves,
            solver.seconds,
            self.proof_seconds,
            timer.cut_short,
            tuple(notices),
        )

    def attempt(self, problem: Problem, rung: Rung) -> Attempt:
        self.timer.tick()
        try:
            if problem.ranges:
                return self._by_cells(problem, rung)
            accepts = partial(self._accepts, problem)
            found = find_function(problem.core, rung, accepts, self.solver, self.learnt)
        except (UndecidedError, TooLargeError, np.linalg.LinAlgError) as error:
            self.failures.append(str(error))
            return Attempt(undecided=str(error))
        certificate = Certificate(problem, found.function) if found.function else None
        return Attempt(
            certificate, found.margin, found.variables, cycles=found.cycles, expense=found.expense
        )

    def _by_cells(self, problem: Problem, rung: Rung) -> Attempt:
        search = CellSearch(problem, rung, self.solver, self.learnt, self.timer, self.workers)
        try:
            function = search.cover()
        finally:
            self.proof_seconds += search.proof_seconds
        return Attempt(Certificate(problem, function) if function else None, None, search.variables)

    def _accepts(self, problem: Problem, function: LyapunovFunction) -> bool:
        verification = check_certificate(Certificate(problem, function))
        self.proof_seconds += verification.seconds
        return verification.accepted
