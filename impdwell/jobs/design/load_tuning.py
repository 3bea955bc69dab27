"""The tuning of a loop: the least error after a load, then the digits, then the proofs."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from impdwell.dynamics.arrays import Array
from impdwell.dynamics.design.closed_loop import ClosedLoop
from impdwell.dynamics.design.descent import ROOM, Score, descent
from impdwell.dynamics.design.regulators import NominalPlant
from impdwell.jobs.analysis.stability import analysis_of, verdict_goal
from impdwell.jobs.design import criterion
from impdwell.jobs.design.forms import Form, Starts, peak_gain, running
from impdwell.jobs.design.loop_structures import POWERS, TERMS, nominal_loop, timed_controller
from impdwell.jobs.design.rounding import DIGITS
from impdwell.jobs.evidence.long_delays import calls_for_frequency
from impdwell.jobs.evidence.prover import Prover
from impdwell.jobs.performance.measuring import performance
from impdwell.jobs.search.loop import search
from impdwell.jobs.timer import Timer
from impdwell.model.exact.matrices import is_zero
from impdwell.model.exact.numbers import float_below, rounded
from impdwell.model.loops.controller import PID_TIMES
from impdwell.model.loops.system import LoopController, LoopSystem
from impdwell.model.problem import Problem
from impdwell.model.results import Controller, Design, LoadRejection, Measure, Run

DESCENTS = 3  # from the best start of so many bandwidths
RESTARTS = 5
DESCENT_WORK = 3.0  # seconds of the work clock, for each start
ROUNDING = 0.01  # the share of the error that short digits may cost
ABOVE_THE_LEAST = 1.05  # at the least sensitivity itself, the integral action vanishes
FARTHEST = 64.0  # the factor by which a requirement may be eased
SPARE_GAIN = Fraction(6, 5)  # the factor on u with which no cycle may be found to grow
SLOWER = 0.8, 0.65  # of what was allowed, after a cycle has grown and after a proof has failed
ROUNDS, PROOFS = 24, 5
ROUNDS_WORK = 12.0, 30.0  # seconds for all rounds: until one is proved stable, and in all
PROVED_SHARES = 0.7, 0.1  # of the nominal decay: under one timing, and under several
LEAST_SHARE = 1e-3  # likewise, for a controller that cannot be tuned any further
PROOF_SHARE = 0.3  # of the budget of `analyze`
KEPT = "The search found no better controller than the given one, which is kept."
MIDDLE = "Its uncertain parameters are fixed at the middle of their ranges."
UNTUNED = "No tuned controller was proved stable, so this one is not tuned."
OUT_OF_REACH = "No design with a peak sensitivity of {:g} was found and proved; this has {:.4g}."
NO_INTEGRAL = "No design that brings y back after a load was found and proved, so an error lasts."
Gains = Mapping[str, Any]
Groups = Sequence[Sequence[Form]]


@dataclass(frozen=True)
class Tuned:
    form: Form
    score: Score


class LoadTuning:
    """`designs` has each one that is proved so far, and `runs` the account of each proof."""

    def __init__(self, problem: Problem, timer: Timer) -> None:
        self.problem, self.timer = problem, timer
        self.law, self.given = timed_controller(problem), nominal_loop(problem).controller
        self.criterion = criterion.Criterion(problem)
        plant = NominalPlant.of(self.criterion.plants[0])
        self.starts = Starts(self.law, plant, self.criterion.controlled)
        self.designs: list[Design] = []
        self.runs: list[Run] = []
        self.is_full = not self.starts.terms and not self.law.is_given
        self.tolerated = math.inf  # the lowest limit on the sensitivity that some controller keeps
        self._untried: LoadRejection | None = None  # of the given controller, until it is examined
        if self.given.is_given:
            with np.errstate(all="ignore"):
                self._untried = self.criterion.rejection(self.given)
            self.tolerated = max(self._untried.sensitivity, self.criterion.asked)

    def tune(self) -> None:
        """From guesses at several bandwidths. A PID is the first candidate for `full` too."""
        starts, bandwidths = self.starts, self.starts.bandwidths()
        if not self.is_full:
            self._tune([[*starts.fixed(it, starts.terms)] for it in bandwidths if starts.terms])
            return
        if self.law.integral:
            pid = self._tune([[*starts.fixed(it, TERMS["pid"])] for it in bandwidths])
            groups = [[*starts.regulators(it, True)] for it in bandwidths]
            self._tune([*groups, [starts.in_state_space(pid.linear())] if pid else []])
        if not self.designs:
            self._tune([[*starts.regulators(it, False)] for it in bandwidths])

    def tune_from(self, plain: Controller) -> None:
        """From a controller that is merely stable, which will do if nothing better is proved."""
        law = nominal_loop(plain.closed_loop).controller
        self._tune([[self.starts.like(law)]])
        if not self.designs:
            self.examine(law, plain.gains, UNTUNED)

    def _tune(self, groups: Groups) -> Form | None:
        goal, requirements = self.criterion, self.problem.requirements
        goal.reset()
        own = [self.starts.like(self.law)] if self.law.is_given else []
        if not (best := self._within_reach(groups, own)):
            return None
        if requirements:
            goal.aims = dict.fromkeys(requirements, criterion.ROOM)
            best = self._eased(self._best(groups, [best.form, *own]) or best)
        self._prove(best)
        if not self.designs:  # an untuned guess is less fragile
            goal.reset()
            rounded_starts = map(self._rounded, self._firsts(groups))
            for law, gains in (it for it in rounded_starts if not self._lacks_room(it[0])):
                if self.examine(law, gains, UNTUNED):
                    break
        return best.form

    def _prove(self, best: Tuned) -> None:
        """While a proof fails or a requirement is not met, ask for more room and tune again."""
        goal, proofs, law = self.criterion, 0, None
        start, most = self.timer.work, 2 * goal.limit
        for _ in range(ROUNDS):
            last, (law, gains) = law, self._rounded(best)
            if any(self._merit(it) <= self._order(goal.rejection(law), []) for it in self.designs):
                return  # it would lose, even if it were proved and met all
            is_late = self.timer.work - start > ROUNDS_WORK[bool(self.designs)]
            if law == last or goal.limit > most or is_late:
                break
            controller = running(law, goal.period)
            if self._lacks_room(law):
                goal.caution(controller, SLOWER[0])
            else:
                design, proofs = self.examine(law, gains), proofs + 1
                is_done = design and all(it.name in goal.eased for it in _unmet(design))
                if is_done or proofs == PROOFS:
                    return
                if measured := design and design.performance:
                    goal.correct(controller, measured)
                if not measured or any(it.proved is None for it in measured.measures.values()):
                    goal.caution(controller, SLOWER[1])
            best = self._within_reach([], [best.form]) or best
        if not self.designs:
            self.examine(*self._rounded(best))

    def _scored(self, form: Form) -> Tuned | None:
        with suppress(ValueError, OverflowError):
            controller = form.linear()
            gains = {"D": controller.D} if self.is_full and form.is_pid else form.values
            score = self.criterion.score(controller, peak_gain(gains))
            return Tuned(form, score) if score and math.isfinite(sum(score.rank())) else None
        return None

    def _within_reach(self, groups: Groups, own: list[Form]) -> Tuned | None:
        """Where the limit on the sensitivity is out of reach, it is raised."""
        goal, best = self.criterion, self._best(groups, own)
        for _ in range(RESTARTS):
            if best and (excess := best.score.slacks()[1]) > 0:
                least = 1 / max(1 / goal.limit - excess - ROOM, ROOM)
                most = self.tolerated if self.tolerated > least else math.inf
                goal.limit = min(float(rounded(ABOVE_THE_LEAST * least, 3)), most)
            elif not best or not goal.sharpen(best.form.linear()):
                break
            best = self._best([], [best.form])
        return best

    def _eased(self, best: Tuned) -> Tuned:
        """Where the requirements are out of reach, give up few of them, and each by little."""
        goal = self.criterion

        def with_factor(name: str, factor: float) -> Tuned:
            goal.eased[name] = factor
            found = self._best([], [best.form]) or best
            del goal.eased[name]
            return found

        while _lack(best) > ROUNDING and (names := [n for n in goal.aims if n not in goal.eased]):
            without = {name: with_factor(name, FARTHEST) for name in names}
            name = min(names, key=lambda it: round(_lack(without[it]), 2))
            best, low, high = without[name], 1.0, FARTHEST
            while high > 1.07 * low:
                found = with_factor(name, middle := math.sqrt(low * high))
                if _lack(found) <= _lack(without[name]) + ROUNDING:
                    best, high = found, middle
                else:
                    low = middle
            goal.eased[name] = high
        return best

    def _best(self, groups: Groups, own: list[Form]) -> Tuned | None:
        """Descend from each of `own`, and from the best start of the most promising groups."""
        self.timer.doing("tuning")
        chosen = [*filter(None, map(self._scored, own)), *self._firsts(groups)[:DESCENTS]]
        return min(map(self._descended, chosen), key=_rank, default=None)

    def _firsts(self, groups: Groups) -> list[Tuned]:
        """The best start of each group, the most promising first."""
        scored = ([*filter(None, map(self._scored, group))] for group in groups)
        return sorted((min(it, key=_promise) for it in scored if it), key=_promise)

    def _descended(self, best: Tuned) -> Tuned:
        def score_at(origin: Form, steps: Array) -> Score | None:
            nonlocal best
            if found := self._scored(origin.moved(steps)):
                best = min(best, found, key=_rank)
            return found.score if found else None

        with self.timer.allowing(DESCENT_WORK):
            for _ in range(RESTARTS if best.form.size else 0):
                before = best
                descent(partial(score_at, best.form), best.score, best.form.size)
                if (np.subtract(_rank(before), _rank(best)) < ROUNDING).all():
                    break
        return best

    def _rounded(self, best: Tuned) -> tuple[LoopController, Gains]:
        """With the fewest digits that cost next to nothing."""
        most = np.array(best.score.rank()) * (1.01, 1) + (0, ROUNDING)
        form = best.form
        if self.is_full and form.is_pid:
            form = self.starts.in_state_space(form.linear())
        for digits in DIGITS[2:]:
            law = form.controller(digits)
            score = self.criterion.score(running(law, self.criterion.period), peak_gain(law.gains))
            if not score or (score.rank() > most).any():
                continue
            if most[0] or self.criterion.rejection(law).sensitivity <= self.criterion.limit:
                break
        return law, form.gains(digits)

    def _closed(self, law: LoopController, gain: Fraction = Fraction(1)) -> Problem:
        problem, loop = self.problem, self.problem.system
        assert isinstance(loop, LoopSystem)
        given = problem.options
        options = type(given)(solver=given.solver, effort=given.effort, decay_rate=given.decay_rate)
        system, dwell = replace(loop, controller=law, gain=loop.gain * gain), problem.dwell_times[0]
        return replace(
            problem, system=system, dwell_time=dwell, options=options, expect=(), origin=None
        )

    def _lacks_room(self, law: LoopController) -> bool:
        """Whether a fault of the timing brings the loop near to growth."""
        if self.criterion.is_regular:
            return False
        problem = self._closed(law, SPARE_GAIN).with_options(decay_rate=0)
        prover = Prover(problem, self.timer)
        hunts = [] if calls_for_frequency(problem) else prover.hunts(problem)[:1]
        suspects = (find(problem) for find in (prover.glance, *(it.find for it in hunts)))
        return any(it and it.excess > 0 for it in suspects)

    def examine(self, law: LoopController, gains: Gains, *notes: str) -> Design | None:
        """Prove the loop with just these digits, and then its requirements."""
        goal, closed = self.criterion, self._closed(law)
        controller, peak = running(law, goal.period), self._peak(law)
        decay = min(ClosedLoop(it, controller).decay for it in goal.plants[: goal.corners])
        if decay <= 0 or peak > float(self.problem.options.max_gain or math.inf):
            return None
        shares = [PROVED_SHARES[not goal.is_regular], *[LEAST_SHARE] * bool(notes)]
        rates = [rounded(min(decay * it, 1 / float(goal.period)), 1, -1) for it in shares]
        for rate in [asked] if (asked := closed.options.decay_rate) else rates:
            prover = Prover(claim := closed.with_options(decay_rate=rate), self.timer)
            verdict = verdict_goal(claim, prover)
            search([verdict], self.timer, closed.options.effort, PROOF_SHARE)
            self.runs.append(prover.run())
            if verdict.ends()[0]:
                break
        else:
            return None
        proof, figures, measured = analysis_of(verdict, prover), goal.rejection(law), None
        if closed.requirements:
            measured = performance(closed, (*closed.requirements,), self.timer)
            self.runs.append(measured.run)
        design = Design(
            self.problem,
            proof.verdict,
            proof.rung,
            proof.run,
            proof.certificate,
            variables=proof.variables,
            notes=notes,
            controller=Controller(gains, peak, float_below(rate), closed),
            rejection=figures,
            performance=measured,
        )
        kept = goal.asked if figures.sensitivity <= goal.asked else goal.limit
        self.tolerated = min(self.tolerated, kept)
        self.consider_given(design)  # first, as the time may end at any moment
        self.designs.append(design)
        return design

    def consider_given(self, rival: Design | None = None) -> None:
        """Once, and not while a rival is better."""
        law, figures = self.given, self._untried
        if not figures or (rival and self._merit(rival) <= self._order(figures, [])):
            return
        self._untried = None
        gains = {name: M for name, M in law.gains.items() if name in (*POWERS, *"ABCD", *PID_TIMES)}
        if "kp" in gains:
            gains = {name: M for name, M in gains.items() if not is_zero(M)}
        is_uncertain = law != getattr(self.problem.system, "controller", law)
        self.examine(law, gains, KEPT, *[MIDDLE] * is_uncertain)

    def _peak(self, law: LoopController) -> float:
        named = law.gains.keys() & {"K", "kp", "A"}
        return peak_gain(law.gains if named else self.starts.like(law).values)

    def _order(self, figures: LoadRejection, unmet: list[Measure]) -> tuple[float, ...]:
        """By the sensitivity, then the requirements, then the error. Lower is better."""
        excess = sum(min((it.proved or math.inf) / (it.limit or 1), 1e3) for it in unmet)
        above = max(figures.sensitivity, self.tolerated)
        return above, len(unmet), excess, figures.error, figures.peak + figures.offset

    def _merit(self, design: Design) -> tuple[float, ...]:
        assert design.rejection is not None
        return self._order(design.rejection, _unmet(design))

    def chosen(self) -> Design | None:
        """The best, with a note on what it lacks."""
        design = min(self.designs, key=self._merit, default=None)
        if not design or not design.rejection:
            return None
        asked, notes = self.criterion.asked, [*design.notes]
        if design.rejection.sensitivity > asked:
            notes.append(
                OUT_OF_REACH.format(asked, float(rounded(design.rejection.sensitivity, 4, +1)))
            )
        if self.is_full and self.law.integral and design.rejection.offset:
            notes.append(NO_INTEGRAL)
        return replace(design, notes=tuple(notes), max_sensitivity=asked)


def _promise(it: Tuned) -> float:
    return it.score.cost + 4 * float(it.score.slacks().sum())


def _lack(it: Tuned) -> float:
    """By how much the requirements are missed."""
    return float(it.score.slacks()[2])


def _unmet(design: Design) -> list[Measure]:
    measures = design.performance.measures.values() if design.performance else ()
    return [it for it in measures if it.verdict != "met"]


def _rank(it: Tuned) -> tuple[float, float]:
    return it.score.rank(ROOM / 2)
