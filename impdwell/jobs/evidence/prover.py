"""The examiner of the claim that a system is stable: Lyapunov functions, and growing cycles."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from impdwell.conditions.method import Candidate, Method
from impdwell.conditions.methods.discrete import Discrete
from impdwell.dynamics.cycles.growth import Cycle
from impdwell.dynamics.cycles.periodic import Periodic
from impdwell.dynamics.cycles.search import best_of, fastest_cycle, resonant_cycle, swept_cycle
from impdwell.dynamics.system import FloatSystem
from impdwell.jobs.evidence.cells import CellSearch
from impdwell.jobs.evidence.functions import find_function
from impdwell.jobs.evidence.long_delays import (
    ByFrequency,
    ConstantDelaySuspect,
    PoleSuspect,
    at_longest_delay,
    calls_for_frequency,
)
from impdwell.jobs.evidence.memory import Memory, Place
from impdwell.jobs.evidence.methods import fallbacks, methods_for
from impdwell.jobs.evidence.random_timing import worst_moments
from impdwell.jobs.evidence.refuter import Refuter
from impdwell.jobs.evidence.suspects import CycleSuspect
from impdwell.jobs.evidence.worst_values import Places
from impdwell.jobs.search import settings
from impdwell.jobs.search.examiner import Attempt, Hunt, Suspect
from impdwell.jobs.search.quantity import Quantity
from impdwell.jobs.timer import Timer
from impdwell.jobs.workers import ALONE, Workers
from impdwell.model.core.paths import path_graph
from impdwell.model.errors import ProblemError, TooLargeError
from impdwell.model.evidence.certificates import Certificate, Function
from impdwell.model.exact.matrices import Matrix
from impdwell.model.loops.opened import delay_of, opened
from impdwell.model.problem import Problem
from impdwell.model.random.lotteries import lotteries
from impdwell.model.results import Run
from impdwell.proof.checker import check_certificate
from impdwell.sdp.solvers.solver import Solver, UndecidedError


class Prover:
    """For problems that share one system. `workers` share the cells of its parameters.

    Several may share a `memory`. Each keeps its own notes for a method's next attempt.
    """

    uncontrollable: Matrix | None = None  # the part of the state on which cycles act, if not all

    def __init__(
        self, problem: Problem, timer: Timer, workers: Workers = ALONE, memory: Memory | None = None
    ) -> None:
        self.solver = Solver(problem.options.solver, timer.deadline)
        self.timer, self.workers, self.memory = timer, workers, memory or Memory()
        self.proof_seconds = 0.0
        self.failures: list[str] = []
        self.notes: dict[object, dict[Any, Any]] = {}

    def run(self) -> Run:
        solver, timer = self.solver, self.timer
        notices = [*solver.notices] if solver.solves else []
        if self.failures:
            notices.append(f"{len(self.failures)} solves were undecided: {self.failures[-1]}.")
        spent = solver.solves, solver.seconds, self.proof_seconds
        return Run(solver.name, timer.seconds, *spent, timer.cut_short, tuple(notices))

    def methods(self, problem: Problem) -> Sequence[Method | ByFrequency]:
        if calls_for_frequency(problem):
            with suppress(ProblemError):  # there may be no core
                return [ByFrequency(), *methods_for(problem)]
            opened(problem, delay_of(problem).max)  # which refuses a delay that is too long
            return [ByFrequency()]
        methods = methods_for(problem)
        return list(dict.fromkeys([*methods, *fallbacks(problem, methods[0])]))

    def plain(self, problem: Problem, usual: Method | ByFrequency) -> Method | ByFrequency:
        if calls_for_frequency(problem):
            return ByFrequency()
        return Discrete() if isinstance(usual, ByFrequency) else usual

    def cost(self, problem: Problem, method: Method | ByFrequency) -> float:
        if isinstance(method, ByFrequency):
            return method.cost
        return method.cost(problem.core) * settings.A_PARAMETER ** len(problem.ranges)

    def stride(self, problem: Problem) -> float:
        if problem.box or calls_for_frequency(problem):
            return settings.STRIDE_BY_CELLS if problem.box else math.inf
        if problem.is_random:
            table = lotteries(problem.core)
            has_choices = any(len(at) > 1 or it.free for at in table for it in at.values())
            return settings.STRIDE if has_choices else math.inf
        paths = path_graph(problem.core).paths
        switches = problem.system.kind == "loop" and len(paths) > 1
        is_loose = switches or any(path.free_times > 1 for path in paths)
        return settings.STRIDE if is_loose else math.inf

    def attempt(self, problem: Problem, method: Method | ByFrequency) -> Attempt:
        self.timer.tick()
        if isinstance(method, ByFrequency):
            response = method.function(problem)
            accepted = self._accepts(problem, response)
            certificate = Certificate(problem, response) if accepted else None
            return Attempt(method.rung, certificate, variables=0)
        method, certificate, suspect = method.suited_to(problem.core), None, None
        key = type(method) if method.shares_notes else method, *problem.box
        # A search that is abandoned leaves its notes in any state, but cells stay valid.
        notes = self.notes.setdefault(key, {}) if problem.ranges else self.notes.pop(key, {})
        try:
            found = self._find(problem, method, notes)
        except (UndecidedError, TooLargeError, np.linalg.LinAlgError) as error:
            self.failures.append(str(error))
            return Attempt(method.rung, undecided=isinstance(error, UndecidedError))
        self.notes[key] = notes
        if found.function:
            certificate = Certificate(problem, found.function)
        elif found.cycles and not problem.encloses_intervals:  # whose core is not that of its runs
            suspect = self._hunt(partial(best_of, cycles=found.cycles), problem)
        return Attempt(method.rung, certificate, found.margin, found.variables, suspect)

    def _find(self, problem: Problem, method: Method, notes: dict[Any, Any]) -> Candidate:
        if not problem.ranges:
            accepts = partial(self._accepts, problem)
            return find_function(problem.core, method, accepts, self.solver, self.memory, notes)
        cells = CellSearch(problem, method, self.solver, self.memory, self.timer, self.workers)
        try:
            return cells.cover(notes)
        finally:
            self.proof_seconds += cells.proof_seconds

    def _accepts(self, problem: Problem, function: Function) -> bool:
        verification = check_certificate(Certificate(problem, function))
        self.proof_seconds += verification.seconds
        return verification.accepted

    def glance(self, problem: Problem) -> Suspect | None:
        if calls_for_frequency(problem):
            return PoleSuspect(problem)
        if problem.is_random:
            return worst_moments(problem, self.memory)
        if problem.overtakes and (inner := self.glance(at_longest_delay(problem))):
            return ConstantDelaySuspect(problem, inner)
        return Places(problem, self.memory, self.uncontrollable).worst_nearby()

    def scan(self, quantity: Quantity) -> list[float] | None:
        """Where only dwell times move, one system gives the radii of all constant periods."""
        if not quantity.moves_dwell_times:
            return None
        system = self._refuter(quantity.unlimited() or quantity.sized()).system
        floor, _, ceiling = quantity.span
        ends = map(quantity.difficulty, (floor, ceiling))
        if (period := Periodic(system, quantity.modes).first_unstable(*ends)) is None:
            return [] if quantity.problem.box else [ceiling]
        return [min(quantity.difficulty(period) * (1 + 1e-9), ceiling)]

    def hunts(self, problem: Problem) -> Sequence[Hunt]:
        width = settings.WIDTH[problem.options.effort]

        def fastest(system: FloatSystem) -> Cycle:
            return fastest_cycle(system, self.memory.guide(system), width)

        def elsewhere(problem: Problem) -> Suspect | None:
            places = Places(problem, self.memory).corners(settings.OTHER_CORNERS)
            found = (self._hunt(fastest, problem, place) for place in places)
            return next((it for it in found if it.excess > 0), None)

        def inside(problem: Problem) -> Suspect:
            return Places(problem, self.memory, self.uncontrollable).worst()

        swept, kinds = partial(swept_cycle, width=width), settings.HUNTS
        if problem.is_random:
            deeper = partial(worst_moments, memory=self.memory, deep=True)
            return [Hunt("growing moments", deeper, *kinds["growing"])]
        return [
            Hunt("growing cycles", partial(self._hunt, fastest), *kinds["growing"]),
            Hunt("the cycles that are known", self._known, *kinds["known"]),
            Hunt("long cycles", partial(self._hunt, swept), *kinds["long"]),
            Hunt("resonances", partial(self._hunt, resonant_cycle), *kinds["resonant"]),
            *[Hunt("other corners", elsewhere, *kinds["corners"])] * bool(problem.box),
            *[Hunt("the worst parameters", inside, *kinds["inside"])] * bool(problem.box),
        ]

    def remember(self, suspect: Suspect) -> None:
        if isinstance(suspect, CycleSuspect):
            self.memory.suspects.appendleft(suspect)
            self.memory.learn_hard_place(suspect.refuter.problem, suspect.refuter.place)

    def _refuter(self, problem: Problem, place: Place = ()) -> Refuter:
        if calls_for_frequency(problem) and delay_of(problem).min == delay_of(problem).max:
            raise ProblemError("under a constant delay, the poles say all")
        place = place or (self.memory.hard_places(problem) or [()])[0]
        return Refuter.of(problem, self.memory, self.uncontrollable, place)

    def _hunt(
        self, find: Callable[[FloatSystem], Cycle], problem: Problem, place: Place = ()
    ) -> Suspect:
        refuter = self._refuter(problem, place)
        return CycleSuspect(refuter, find(refuter.system), self.memory)

    def _known(self, problem: Problem) -> Suspect | None:
        self._refuter(problem)  # which there may not be
        carried = (it.carried_to(problem) for it in self.memory.suspects)
        best = max(carried, key=lambda it: it.excess, default=None)
        if not isinstance(best, CycleSuspect) or not best.cycle:
            return None
        return CycleSuspect(best.refuter, best_of(best.refuter.system, [best.cycle]), self.memory)
