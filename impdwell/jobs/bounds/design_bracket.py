"""Bisection where gains are missing: the widest bound for which a design is found and proved."""

import math
from dataclasses import replace
from fractions import Fraction

from impdwell.dynamics.system import FloatSystem
from impdwell.jobs.bounds.bracket import relative_gap
from impdwell.jobs.bounds.constant_values import stable_start
from impdwell.jobs.bounds.effort import COARSE
from impdwell.jobs.bounds.moving_bound import MovingBound
from impdwell.jobs.bounds.stable_side import Aim, Span, StableSide
from impdwell.jobs.bounds.unstable_side import Limit, UnstableSide
from impdwell.jobs.design.controllability import (
    may_stop_sampling,
    sampling_obstacle,
)
from impdwell.jobs.design.convex import ConvexDesign
from impdwell.jobs.design.gains import Designer, Draft
from impdwell.jobs.design.rounding import Proved
from impdwell.jobs.design.synthesis import require_open_loop
from impdwell.jobs.evidence.enclosure import enclosing_core
from impdwell.jobs.evidence.ladder import design_ladder
from impdwell.jobs.evidence.learnt import Learnt
from impdwell.jobs.evidence.prover import Attempt, Prover
from impdwell.jobs.evidence.refuter import uncontrollable_part
from impdwell.jobs.timer import Timer
from impdwell.model.results import Bracket, Row, Rung, verdict_of

CEILING = 1e3  # times the starting value: many plants have a design for any bound
CLOSED = 1e-3  # the gap, or the gain of a rung, at which climbing stops
WORTH_A_DEGREE = 0.03  # that gain under `max_gain`, where each value takes many solves
# Steps back from the edge of feasibility, relative, until a design survives rounding and proof.
RETREATS = (0.0, 1e-4, 1e-3, 1e-2, 0.05, 0.2, 0.5)


def design_bracket(moving: MovingBound, timer: Timer) -> Bracket:
    require_open_loop(moving.problem)
    search = _DesignBracket(moving, Prover.of(moving.problem, timer))
    with timer.running():
        search.run()
    return search.result()


class _DesignBracket:
    def __init__(self, moving: MovingBound, prover: Prover) -> None:
        self.moving, self.prover = moving, prover
        core = moving.typical().core
        self.rungs = design_ladder(
            enclosing_core(moving.sized(), frozen=False), moving.problem.options
        )
        if moving.problem.options.max_gain and [it.degree for it in self.rungs[:2]] == [2, 4]:
            del self.rungs[0]  # its smallest gain is far above that of the next
        mode = FloatSystem.of(core).modes[0]
        usual = 0.1 / mode.time if moving.bound == "rate" else moving.difficulty(mode.natural_time)
        self.guess = max(moving.difficulty(moving.hint) if moving.hint else usual, moving.easiest)
        self.best: tuple[Fraction, Proved] | None = None
        self.limit: Limit | None = None
        self.rows: list[Row] = []
        self.at_ceiling = False
        self._drafts: dict[Rung, Draft] = {}  # the latest that was proved under `max_gain`

    def run(self) -> None:
        if part := uncontrollable_part(self.moving.typical().core):
            timer = self.prover.timer
            if self.moving.constant and (period := stable_start(self.moving, timer, part)):
                self.moving = replace(self.moving, problem=self.moving.at(period))
                self.guess = self.moving.difficulty(period)
            finder = UnstableSide(self.moving, Learnt(), timer, uncontrollable=part)
            finder.scan()
            self.limit = finder.limit
        for rung in self.rungs if not (self.limit and self.limit.rules_out_all) else ():
            start = self.prover.timer.seconds
            try:
                self._widen(rung)
            finally:
                value, proved = self.best or (None, None)
                inherited = proved.rung if proved and proved.rung != rung else None
                seconds, reached = (
                    self.prover.timer.seconds - start,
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
        least = WORTH_A_DEGREE if self.moving.problem.options.max_gain else CLOSED
        return isinstance(before, float) and relative_gap(before, float(self.best[0])) < least

    def _widen(self, rung: Rung) -> None:
        moving, options = self.moving, self.moving.problem.options
        limit = moving.difficulty(self.limit.value) if self.limit else math.inf
        share = 20 * COARSE if options.max_gain else COARSE if len(self.rungs) > 1 else 0.0
        search = StableSide(
            moving,
            Span(self.guess, CEILING * self.guess, limit),
            self.best and self.best[0],
            Aim(share, 10 * options.tolerance),
        )
        search.run(lambda value: self._attempt(value, rung))
        self.at_ceiling = search.good is not None and search.bad == math.inf
        for retreat in RETREATS if search.good else ():
            difficulty = max((search.good or 0) * (1 - retreat), moving.easiest)
            value = moving.snapped(difficulty)
            if self.best and moving.difficulty(value) <= moving.difficulty(self.best[0]):
                return
            if moving.allows(value) and self._design(value, rung):
                return

    def _attempt(self, value: Fraction, rung: Rung) -> Attempt | Draft:
        """Feasibility alone is quick. The first design is proved, as is each under `max_gain`."""
        self.prover.timer.doing(f"{rung} at {float(value):.7g}")
        if may_stop_sampling(self.moving.at(value)):
            return Draft()
        if self.moving.problem.options.max_gain:
            design = ConvexDesign(self.moving.at(value), self.prover)
            proved, draft = design.at_the_edge(rung, self._drafts.get(rung, Draft()))
            if proved:
                self.best, self._drafts[rung] = (value, proved), draft
            return Attempt(proved.certificate if proved else None)
        draft = Designer(self.moving.at(value), rung, self.prover.solver).feasible(0.0)
        if draft and self.best is None:
            return self._design(value, rung)
        return draft

    def _design(self, value: Fraction, rung: Rung) -> Attempt:
        if proved := ConvexDesign(self.moving.at(value), self.prover).design([rung]):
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
                sampling_obstacle(self.moving.typical())
                or "No design was found at any value tried."
            )
        elif self.at_ceiling:
            notes = "There are designs as far as the search went; max_gain sets a real limit."
        else:
            notes = "No wider design was found; `synthesize` inside the bound has more margin."
        refutation = self.limit.refutation if self.limit else None
        rules_out_all = bool(self.limit and self.limit.rules_out_all)
        certificate = proved.certificate if proved else None
        start = self.moving.hint if self.moving.constant and proved else None
        return Bracket(
            problem=self.moving.problem,
            bound=self.moving.bound,
            verdict=verdict_of(certificate, refutation if rules_out_all else None),
            rung=proved.rung if proved else self.rungs[0],
            run=self.prover.run(),
            proved=None if value is None else float(value),
            unstable_at=float(self.limit.value) if self.limit else None,
            gap=self._gap(),
            rows=tuple(self.rows),
            certificate=certificate,
            witness=refutation.witness if refutation else None,
            refutation=refutation,
            start=None if start is None else float(start),
            controller=proved.controller if proved else None,
            notes=(
                "No gain can help: no input reaches the states that grow."
                if rules_out_all
                else notes,
            ),
        )
