"""One bracket: find the unstable end, then climb the rungs for as long as the gap stays open."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from impdwell.conditions.kind import lifted_order
from impdwell.jobs.bounds.constant_values import proved_stretch, stable_start
from impdwell.jobs.bounds.effort import DEAR_GAP, Effort
from impdwell.jobs.bounds.moving_bound import MovingBound
from impdwell.jobs.bounds.stable_side import Aim, Span, StableSide
from impdwell.jobs.bounds.unstable_side import UnstableSide
from impdwell.jobs.evidence.advice import next_steps
from impdwell.jobs.evidence.causes import causes
from impdwell.jobs.evidence.ladder import fallbacks, rungs_for
from impdwell.jobs.evidence.prover import Attempt, Prover
from impdwell.model.core.paths import has_one_map, path_graph
from impdwell.model.errors import InternalError
from impdwell.model.problem import Problem
from impdwell.model.results import Bracket, Row, Rung, verdict_of

LARGEST_LIFT = 60  # of a function that is tried only to prove that there is no limit
NO_STABLE_VALUE = (
    "No stable value was found, but that does not show that there is none. If you know of one, "
    "put it in the file, and the search starts from there."
)
EASIER = 0.7  # of the limit
FURTHEST_BY_CELLS = 50  # times the first guess: the checker's work grows with the dwell time
BETWEEN = 8  # constant values, among those left unproved, at which cycles are looked for


@dataclass(frozen=True)
class _Proof:
    value: Fraction | None  # None where there is no limit
    attempt: Attempt
    rung: Rung


class BracketSearch:
    def __init__(self, moving: MovingBound, prover: Prover) -> None:
        self.prover, self.timer, self.options = prover, prover.timer, moving.problem.options
        self.sized = moving.sized()
        self.rungs, self.core = rungs_for(self.sized), self.sized.core
        self._start_from(moving)
        self.best: _Proof | None = None
        self._rows: list[Row] = []
        self.effort, self._failed = Effort(self.sized, self.rungs), math.inf
        self._variables: dict[Rung, int] = {}
        self._covered: Fraction | None = None
        self._unlimited: set[Rung] = set()  # those that have tried to prove that there is no limit

    def _start_from(self, moving: MovingBound) -> None:
        self.moving, self.finder = moving, UnstableSide(moving, self.prover.learnt, self.timer)

    def bracket(self) -> Bracket:
        with self.timer.running():
            start = stable_start(self.moving, self.timer) if self.moving.constant else None
            if start is not None:
                self._start_from(replace(self.moving, problem=self.moving.at(start)))
            self.timer.doing("constant periods")
            self.finder.scan()
            self._try_each_rung()
            while self.moving.constant and self._has_stepped_over_growth():
                self.best, self._rows, self._unlimited = None, [], set()
                self._try_each_rung()
        return self._result()

    def _try_each_rung(self) -> None:
        searched = False
        if self.sized.box and not self._is_closed():
            self._secure_a_value()
        for rung in self.rungs:
            if self._is_closed(rung):
                return
            if not self.effort.should_begin(rung, self._open_gap()):
                continue
            self._row(rung)
            if not searched and not self._is_closed() and self._failed < math.inf:
                self.finder.search(self._failed)
                searched = True
                if (gap := self._open_gap() or 1) > DEAR_GAP:
                    self.finder.sweep(gap)
                if not self.finder.limit and self._has_no_limit():
                    return

    def _secure_a_value(self) -> None:
        """Values near the limit may take many cells, so an easier one is proved first."""
        moving, limit = self.moving, self.finder.difficulty
        easier = EASIER * limit if limit < math.inf else self.finder.guess
        given = moving.hint is not None and moving.difficulty(moving.hint) < limit
        value = moving.hint if given else moving.snapped(easier) if easier > 0 else None
        if value is not None and moving.allows(value):
            self._attempt(value, self.rungs[0])

    def _has_no_limit(self) -> bool:
        """With no cycle in sight, a dearer rung may prove at once what a cheap one creeps up on."""
        options, core = self.options, self.core
        free = options.method != "sos" and not options.lyapunov_degree and not self.sized.box
        if not free or not core.has_known_flows or self.finder.restriction or self.best is None:
            return False
        for rung in (Rung("discrete", 4), Rung("discrete", 6)):
            start, nodes = self.timer.seconds, len(path_graph(core).nodes)
            small = lifted_order(core, rung) * max(1, nodes / 3) <= LARGEST_LIFT
            if small and self._prove_no_limit(rung):
                size, seconds = self.best.attempt.variables, self.timer.seconds - start
                self._rows.append(Row(rung, self._proved(), None, size, seconds, None))
                return True
        return False

    def _has_stepped_over_growth(self) -> bool:
        """Prove the constant values up to the bound, and look for cycles where that fails."""
        moving, start = self.moving, self.moving.hint
        if self.best is None or self.best.value is None or start is None:
            return False
        end = moving.difficulty(self.best.value)
        if self.finder.difficulty > end:
            self._covered = proved_stretch(moving, self.prover, start, self.best.value)
            reached = moving.difficulty(self._covered)
            if end > reached * (1 + 1e-3) and not has_one_map(self.core):
                near = (reached * factor for factor in (1.001, 1.02, 1.1))
                spread = np.linspace(reached, end, BETWEEN + 2)[1:-1]
                trials = sorted(it for it in (*near, *spread) if it < end)
                any(map(self.finder.search_at, trials))
        return self.finder.difficulty <= end

    def _is_closed(self, rung: Rung | None = None) -> bool:
        if self.best is None:
            limit = self.finder.limit
            return bool(limit and (limit.rules_out_all or self.finder.is_at_floor))
        gap = self._gap(self._proved())
        return (
            self.best.value is None
            or self._restriction_met() is not None
            or (gap is not None and gap <= self.effort.closed_gap(rung))
        )

    def _restriction_met(self) -> str | None:
        end, value = self.finder.restriction, self.best.value if self.best else None
        if end is None or value is None:
            return None
        met = self.moving.difficulty(value) >= self.moving.difficulty(end.value) * (1 - 1e-12)
        return end.reason if met else None

    def _row(self, rung: Rung) -> None:
        start, asked = self.timer.seconds, self.effort.was_asked_for(rung)
        try:
            self._search(rung, self.effort.aim(rung))
            for lower in fallbacks(self.sized) if asked else ():
                self._rescue(lower)
        finally:
            best, seconds = self.best, self.timer.seconds - start
            inherited = best.rung if best and best.rung != rung else None
            own = best.attempt.variables if best and not inherited else self._variables.get(rung)
            self._rows.append(Row(rung, self._proved(), None, own, seconds, inherited))

    def _search(self, rung: Rung, aim: Aim) -> None:
        if not self.finder.limit and self._prove_no_limit(rung):
            return
        guess, ceiling = self.finder.guess, self.finder.ceiling
        if self.sized.box and self.moving.bound == "tmax" and not self.finder.limit:
            ceiling = min(ceiling, FURTHEST_BY_CELLS * guess)
        span = Span(guess, ceiling, self.finder.difficulty)
        search = StableSide(self.moving, span, self.best.value if self.best else None, aim)

        def attempt(value: Fraction) -> Attempt:
            outcome = self._attempt(value, rung)
            self.finder.try_cycles(value, outcome.cycles)
            search.lower_limit(self.finder.difficulty)
            return outcome

        search.run(attempt, stop=lambda: self.effort.is_spent(rung, self._open_gap()))
        self._failed = search.bad

    def _tried(self, problem: Problem, rung: Rung) -> Attempt:
        solver, before = self.prover.solver, self.prover.solver.solves
        attempt = self.prover.attempt(problem, rung)
        self.effort.charge(problem.core, rung, attempt, solver.solves - before, solver.variables)
        return attempt

    def _rescue(self, lower: Rung) -> None:
        """Go on with a lower rung if it succeeds where the one that was asked for has failed."""
        if self.best is None:
            self._search(lower, Aim())
            return
        gap = self._gap(self._proved())
        if self._failed >= self.finder.difficulty or (
            gap is not None and gap <= self.options.tolerance
        ):
            return
        value = self.moving.snapped(self._failed)
        if self.moving.allows(value) and self._attempt(value, lower):
            self._search(lower, Aim())

    def _attempt(self, value: Fraction, rung: Rung) -> Attempt:
        self.timer.doing(f"{rung} at {float(value):.7g}")
        if attempt := self._tried(self.moving.at(value), rung):
            self.best = _Proof(value, attempt, rung)
        if attempt.variables:
            self._variables[rung] = attempt.variables
        return attempt

    def _prove_no_limit(self, rung: Rung) -> bool:
        """As far as the problem can be stated.

        Where a flow cannot last, as with a held input, any finite dwell time may still do.
        """
        if rung in self._unlimited:
            return False
        self._unlimited.add(rung)
        if end := self.finder.restriction:
            return bool(self._attempt(end.value, rung))
        if (problem := self.moving.unlimited()) is None:
            return False
        if self.finder.refuter(problem).resting():
            problem = self.moving.unlimited(jumps_stop=False) or problem
        if rung.function == "countdown":  # with no limit, there may be no next jump to count to
            rung = replace(rung, function="polynomial")
        self.timer.doing(f"{rung} with no limit")
        if attempt := self._tried(problem, rung):
            self.best = _Proof(None, attempt, rung)
        return bool(attempt)

    def _proved(self) -> float | None:
        if self.best is None:
            return None
        return (
            self.moving.difficulty(math.inf) if self.best.value is None else float(self.best.value)
        )

    def _open_gap(self) -> float | None:
        """None while nothing is proved, and 1 while nothing is known to be unstable."""
        gap = self._gap(self._proved())
        return 1.0 if gap is None and self.best else gap

    def _gap(self, proved: object) -> float | None:
        limit = self.finder.limit
        return (
            relative_gap(proved, float(limit.value))
            if limit and isinstance(proved, float)
            else None
        )

    def _result(self) -> Bracket:
        moving, best, limit = self.moving, self.best, self.finder.limit
        crossed = best and moving.difficulty(self._proved() or 0) >= self.finder.difficulty
        if crossed and moving.constant and self.timer.cut_short:
            self.best = best = None  # it lies beyond unstable values, and no nearer one is proved
        elif best and limit and (crossed or limit.rules_out_all):
            raise InternalError(
                f"{moving.bound} = {self._proved()} was proved, yet a cycle grows at "
                f"{float(limit.value)}. This is a bug; please report it with the problem file."
            )
        certificate = best.attempt.certificate if best else None
        verdict = verdict_of(
            certificate, limit.refutation if limit and limit.rules_out_all else None
        )
        start = moving.hint if moving.constant and best and best.value is not None else None
        return Bracket(
            problem=moving.problem,
            bound=moving.bound,
            verdict=verdict,
            rung=best.rung if best else self.rungs[0],
            run=self.prover.run(),
            proved=self._proved(),
            unstable_at=float(limit.value) if limit else None,
            periodic_limit=self.finder.periodic_limit,
            gap=self._gap(self._proved()),
            unbounded=bool(best and best.value is None),
            rows=tuple(replace(row, gap=self._gap(row.proved)) for row in self._rows),
            certificate=certificate,
            witness=limit.refutation.witness if limit else None,
            notes=self._notes(verdict),
            refutation=limit.refutation if limit else None,
            worst_parameters=self.finder.worst_parameters(),
            limited_by=self._restriction_met(),
            start=None if start is None else float(start),
            covered=None if self._covered in (None, start) else float(self._covered or 0),
        )

    def _notes(self, verdict: str) -> tuple[str, ...]:
        limit = self.finder.limit
        if limit and verdict == "unstable":
            return causes(limit.refutation)
        if self.timer.cut_short:
            return ()
        if limit and self.best is None and self.finder.is_at_floor:
            return (NO_STABLE_VALUE, *causes(limit.refutation))
        if self.best is None:
            solver = ("The solver failed, which does not mean infeasible; try another --solver.",)
            return solver if self.prover.failures else (next_steps(self.moving.problem),)
        if self.best.value is None or self.finder.limit or self._restriction_met():
            return ()
        if self._failed < math.inf:
            return (
                "No growing cycle was found, so the true limit may lie well beyond this bound.",
            )
        return ("No limit was found. The search stopped here, and nothing is known beyond.",)


def relative_gap(proved: float, unstable_at: float) -> float:
    return abs(unstable_at - proved) / max(proved, unstable_at)
