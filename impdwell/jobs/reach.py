"""Bisection where gains are missing: the widest bound for which a design is found and proved."""

import math
from dataclasses import replace
from fractions import Fraction

from impdwell.dynamics.system import FloatSystem
from impdwell.jobs.axis import Axis
from impdwell.jobs.climb import COARSE, relative_gap
from impdwell.jobs.designer import Designer, Draft
from impdwell.jobs.ladder import design_ladder
from impdwell.jobs.limit import Limit, LimitFinder
from impdwell.jobs.obstacles import Unreached, may_stop_sampling, sampling_obstacle
from impdwell.jobs.prover import Attempt, Prover
from impdwell.jobs.search import Search, Span
from impdwell.jobs.synthesis import Proved, Synthesis, require_open_loop
from impdwell.jobs.watch import Watch
from impdwell.model.core import core_form
from impdwell.model.results import Bracket, Row, Rung
from impdwell.sdp.solver import Solver

CEILING = 1e3  # times the starting value: many plants have a design for any bound
CLOSED = 1e-3  # the gap, or the gain of a rung, at which climbing stops
# Steps back from the edge of feasibility, relative, until a design survives rounding and proof.
RETREATS = (0.0, 1e-4, 1e-3, 1e-2, 0.05, 0.2, 0.5)


def design_bracket(axis: Axis, watch: Watch) -> Bracket:
    require_open_loop(axis.problem)
    reach = _Reach(axis, Prover(Solver(axis.problem.options.solver, watch.tick), watch))
    with watch.running():
        reach.climb()
    return reach.result()


class _Reach:
    def __init__(self, axis: Axis, prover: Prover) -> None:
        self.axis, self.prover = axis, prover
        core = core_form(axis.typical())
        self.rungs = design_ladder(core_form(axis.sized()), axis.problem.options)
        mode = FloatSystem.of(core).modes[0]
        usual = 0.1 / mode.time if axis.bound == "rate" else axis.difficulty(mode.natural_time)
        self.guess = max(axis.difficulty(axis.hint) if axis.hint else usual, axis.easiest)
        self.best: tuple[Fraction, Proved] | None = None
        self.limit: Limit | None = None
        self.rows: list[Row] = []
        self.at_ceiling = False

    def climb(self) -> None:
        if unreached := Unreached.of(self.axis.typical()):
            part = replace(
                self.axis, problem=replace(self.axis.problem, system=unreached.problem.system)
            )
            finder = LimitFinder(part, Prover(self.prover.solver, self.prover.watch))
            finder.scan()
            self.limit = finder.limit and replace(
                finder.limit, witness=unreached.in_whole(finder.limit.witness)
            )
        for rung in self.rungs if not (self.limit and self.limit.hopeless) else ():
            start = self.prover.watch.seconds
            try:
                self._widen(rung)
            finally:
                value, proved = self.best or (None, None)
                inherited = proved.rung if proved and proved.rung != rung else None
                seconds, reached = (
                    self.prover.watch.seconds - start,
                    None if value is None else float(value),
                )
                self.rows.append(
                    Row(
                        rung, reached, self._gap(), self.prover.solver.variables, seconds, inherited
                    )
                )
            if self.at_ceiling or (self._gap() or 1) < CLOSED or self._has_stalled():
                return

    def _has_stalled(self) -> bool:
        if len(self.rows) < 2 or self.best is None:
            return False
        before = self.rows[-2].proved
        return isinstance(before, float) and relative_gap(before, float(self.best[0])) < CLOSED

    def _widen(self, rung: Rung) -> None:
        axis, options = self.axis, self.axis.problem.options
        limit = axis.difficulty(self.limit.value) if self.limit else math.inf
        share = 10 * COARSE if options.max_gain else COARSE if len(self.rungs) > 1 else 0.0
        search = Search(
            axis, Span(self.guess, CEILING * self.guess, limit), self.best and self.best[0], share
        )
        search.run(lambda value: self._attempt(value, rung))
        self.at_ceiling = search.good is not None and search.bad == math.inf
        for retreat in RETREATS if search.good else ():
            difficulty = max((search.good or 0) * (1 - retreat), axis.easiest)
            value = axis.snapped(difficulty)
            if self.best and axis.difficulty(value) <= axis.difficulty(self.best[0]):
                return
            if axis.allows(value) and self._design(value, rung):
                return

    def _attempt(self, value: Fraction, rung: Rung) -> Attempt | Draft:
        """Feasibility alone is quick. The first design, and any under `max_gain`, is proved."""
        self.prover.watch.doing(f"{rung} at {float(value):.7g}")
        if may_stop_sampling(self.axis.at(value)):
            return Draft()
        draft = Designer(self.axis.at(value), rung, self.prover.solver).feasible(0.0)
        if draft and (self.best is None or self.axis.problem.options.max_gain):
            return self._design(value, rung)
        return draft

    def _design(self, value: Fraction, rung: Rung) -> Attempt:
        if proved := Synthesis(self.axis.at(value), self.prover).design([rung]):
            self.best = value, proved
        return Attempt(proved.certificate if proved else None)

    def _gap(self) -> float | None:
        return (
            relative_gap(float(self.best[0]), float(self.limit.value))
            if self.best and self.limit
            else None
        )

    def result(self) -> Bracket:
        value, proved = self.best or (None, None)
        if proved is None:
            notes = (
                sampling_obstacle(self.axis.typical()) or "No design was found at any value tried."
            )
        elif self.at_ceiling:
            notes = "There are designs as far as the search went; max_gain sets a real limit."
        else:
            notes = "This design is at the edge; `synthesize` inside the bound has more margin."
        hopeless = bool(self.limit and self.limit.hopeless)
        return Bracket(
            problem=self.axis.problem,
            bound=self.axis.bound,
            verdict="stable" if proved else "unstable" if hopeless else "inconclusive",
            rung=proved.rung if proved else self.rungs[0],
            run=self.prover.run(),
            proved=None if value is None else float(value),
            unstable_at=float(self.limit.value) if self.limit else None,
            gap=self._gap(),
            rows=tuple(self.rows),
            certificate=proved.certificate if proved else None,
            witness=self.limit.witness if self.limit else None,
            controller=proved.controller if proved else None,
            notes=(
                "No gain can help: no input reaches the states that grow." if hopeless else notes,
            ),
        )
