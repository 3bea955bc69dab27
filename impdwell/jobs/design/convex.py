"""State feedback from the convex conditions: a margin to aim at, and small gains for it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from impdwell.dynamics.design.regulators import usual_rate
from impdwell.jobs.design.controllability import (
    may_stop_sampling,
    sampling_obstacle,
    uncontrollable_words,
)
from impdwell.jobs.design.gain_scale import HUGE, relative_gain
from impdwell.jobs.design.gains import Designer, Draft, peak_of
from impdwell.jobs.design.rounding import PROVED_SHARE, Proved, shortest_proved
from impdwell.jobs.evidence.prover import Prover
from impdwell.model.exact.matrices import Matrix
from impdwell.model.exact.numbers import exact_text, rounded
from impdwell.model.problem import Problem
from impdwell.model.results import Rung

SMALLER = 0.6  # the share of the peak gain for which a higher degree is worth its length
RETREATS = 12  # by a factor of 4 each, where the margin cannot be had
CALMING = 6  # such steps at most, where the gain is huge
WORTH_A_RETREAT = 0.25  # the share of the peak gain that is left after one


class ConvexDesign:
    def __init__(self, problem: Problem, prover: Prover) -> None:
        self.problem, self.prover = problem, prover
        self.best: Proved | None = None  # so far, should the work be cut short
        self._least_peak: float | None = None

    def design(self, rungs: Sequence[Rung]) -> Proved | None:
        """The first rung that reaches the usual margin, or else the one that comes nearest.

        A low degree can force a huge Kc(tau), so higher ones are taken while they shrink it much.
        """
        options, best = [], None
        for rung in rungs if not may_stop_sampling(self.problem) else ():
            designer = Designer(self.problem, rung, self.prover.solver)
            retreats, draft, extra = self._widest_margin(designer)
            proved = self._finish(designer, draft, extra) if draft and not retreats else None
            if best and not (proved and proved.controller.peak < SMALLER * best.controller.peak):
                break
            self.best = best = proved
            if best and ("Kc" not in best.controller.gains or self.problem.options.max_gain):
                break
            if draft and retreats:
                options.append((retreats, designer, draft, extra))
        finished = (self._finish(*option[1:]) for option in sorted(options, key=lambda it: it[0]))
        return best or next(filter(None, finished), None)

    def at_the_edge(self, rung: Rung, near: Draft) -> tuple[Proved | None, Draft]:
        """A design with next to no margin, and its draft, from which the next one can start."""
        designer = Designer(self.problem, rung, self.prover.solver, polishes=False)
        mode = designer.plant.system.modes[0]
        margin = usual_rate(mode.eigenvalues, mode.time) / 1000
        if not (feasible := designer.feasible(2 * margin)):
            return None, feasible
        draft = designer.continued(feasible, margin, near)
        rate = self.problem.options.decay_rate or rounded(PROVED_SHARE * margin, 1, -1)
        found = shortest_proved(self.problem, designer.gains(draft), rate, self.prover)
        return found and replace(found, rung=rung, variables=draft.variables), draft

    def _widest_margin(self, designer: Designer) -> tuple[int, Draft, float]:
        """Half of a margin that is feasible, so that the design does not sit on the edge."""
        mode = designer.plant.system.modes[0]
        extra = usual_rate(mode.eigenvalues, mode.time)
        if self.problem.options.decay_rate:
            extra = min(extra, 0.1 * float(self.problem.options.decay_rate))
        fallback = Draft()
        for retreats in range(RETREATS):
            self.prover.timer.doing(f"{designer.rung}, margin {extra:.2g}")
            if draft := designer.feasible(2 * extra):
                return retreats, draft, extra
            if retreats == 0 and not (fallback := designer.feasible(0.0)):
                break
            extra /= 4
        if fallback.undecided:
            self.prover.failures.append(fallback.undecided)
        return RETREATS, fallback, 0.0

    def _finish(self, designer: Designer, draft: Draft, extra: float) -> Proved | None:
        """Under `max_gain`, give up margin for smaller gains, if even the least margin fits."""
        proved = self._with_margin(designer, draft, extra)
        if proved or not self.problem.options.max_gain:
            return proved and self._calmed(designer, draft, extra, proved)
        least = self._with_margin(designer, draft, extra / 1000)
        others = (self._with_margin(designer, draft, extra / k) for k in (3, 10, 100))
        return least and next(filter(None, others), least)

    def _calmed(self, designer: Designer, draft: Draft, extra: float, proved: Proved) -> Proved:
        """A huge gain is given up with some margin, for as long as that makes it much smaller."""
        problem = self.problem
        if problem.options.decay_rate or relative_gain(problem, proved.controller) <= HUGE:
            return proved
        for k in range(1, CALMING + 1):
            margin = extra / 4**k
            slower = self._with_margin(designer, designer.feasible(2 * margin) or draft, margin)
            if not slower or slower.controller.peak > WORTH_A_RETREAT * proved.controller.peak:
                break
            self.best = proved = slower
        return proved

    def _with_margin(self, designer: Designer, draft: Draft, margin: float) -> Proved | None:
        options = self.problem.options
        rate = options.decay_rate or rounded(PROVED_SHARE * margin, 1, -1)
        self.prover.timer.doing("making the gains small")
        for gains in designer.candidates(draft, margin):
            self._least_peak = min(peak := peak_of(gains), self._least_peak or np.inf)
            if found := shortest_proved(self.problem, gains, rate, self.prover):
                return replace(found, rung=designer.rung, variables=draft.variables)
            if peak > (options.max_gain or np.inf):
                break
        return None

    def why_not(self, uncontrollable: Matrix | None) -> tuple[str, ...]:
        options, peak = self.problem.options, self._least_peak
        if self.prover.timer.cut_short:
            return ("The work ended before a design was proved.",)
        if peak and options.max_gain and peak > options.max_gain:
            return (
                f"No design was found within max_gain = {exact_text(options.max_gain)}; the least "
                f"peak reached was {peak:.4g}. Raise max_gain, or ask for less.",
            )
        if obstacle := sampling_obstacle(self.problem):
            return (obstacle,)
        notes = [
            "A design was found, but no rounding of it could be proved."
            if peak
            else "No design was found."
        ]
        if self.prover.failures:
            notes.append(
                f"The solver failed, which does not mean infeasible: {self.prover.failures[-1]}."
            )
        if uncontrollable:
            states = uncontrollable_words(uncontrollable)
            notes.append(f"The plant has {states}, which must decay unaided.")
        tips = ["a lower decay_rate"] * bool(options.decay_rate) + ["a higher --degree"] * bool(
            options.degree
        )
        widest = ": `impdwell bisect` finds the widest that have a design"
        tips.append("narrower dwell times" + widest * (self.problem.system.kind != "switched"))
        return (*notes, f"Try {', or '.join(tips)}.")
