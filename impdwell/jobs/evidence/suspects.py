"""A cycle as a suspect, which can be carried to other values of what a search moves."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property, partial

import numpy as np

from impdwell.dynamics.cycles.growth import NOISE, Cycle, growth
from impdwell.jobs.evidence.memory import Memory
from impdwell.jobs.evidence.refuter import ON_THE_EDGE, Refuter
from impdwell.model.evidence.steps import Step
from impdwell.model.evidence.witness import Refutation
from impdwell.model.loops.system import Delay, LoopSystem
from impdwell.model.problem import Problem
from impdwell.model.systems.dwell import DwellTime

Ends = tuple[Fraction, Fraction | None]


@dataclass(frozen=True)
class CycleSuspect:
    """An empty cycle stands for one that the problem does not allow."""

    refuter: Refuter
    cycle: Cycle
    memory: Memory = field(repr=False)

    @cached_property
    def excess(self) -> float:
        """The growth in one round, or that of a flow in which the system may stay."""
        system, dwells = self.refuter.system, self.refuter.core.dwells
        modes = (mode for mode, dwell in zip(system.modes, dwells, strict=True) if dwell.may_last)
        lasting = (mode.eigenvalues.real.max() * mode.time for mode in modes)
        return float(max([growth(system, self.cycle) if self.cycle else -np.inf, *lasting]) - NOISE)

    def carried_to(self, problem: Problem) -> "CycleSuspect":
        old = self.refuter
        new = Refuter.of(problem, self.memory, old.uncontrollable, old.place)
        draft = old.draft(self.cycle)
        steps = tuple(_refitted(step, old.problem, problem) for step in draft.cycle)
        return CycleSuspect(new, new.legs(replace(draft, cycle=steps)), self.memory)

    def refutations(self) -> Iterator[Refutation]:
        """The cycle grows; or the jumps stop; or something in it stands still."""
        refuter, cycle = self.refuter, self.cycle
        ways = partial(refuter.witness, cycle), refuter.resting, partial(refuter.unmoved, cycle)
        for way in ways if self.excess > -ON_THE_EDGE else ():
            if witness := way():
                yield Refutation(refuter.problem, witness)


def _refitted(step: Step, old: Problem, new: Problem) -> Step:
    dwells = (_ends(it.known_dwell_times[step.mode]) for it in (old, new))
    step = replace(step, dwell_time=_follow(step.dwell_time, *dwells))
    before, after = old.system, new.system
    if not isinstance(before, LoopSystem) or not isinstance(after, LoopSystem):
        return step
    delay = _follow(step.delay or Fraction(0), _ends(before.delay), _ends(after.delay))
    jitter = _follow(step.jitter or Fraction(0), *((-x.jitter, x.jitter) for x in (before, after)))
    return replace(step, delay=delay if after.delay else None, jitter=jitter or None)


def _ends(window: Delay | DwellTime | None) -> Ends:
    return (window.min, window.max) if window else (Fraction(0), Fraction(0))


def _follow(x: Fraction, old: Ends, new: Ends) -> Fraction:
    """A value at an end of its range stays at that end, and any other is cut to the new range."""
    low, high = new
    if x == old[1] and high is not None:
        return high
    x = low if x == old[0] and (low or high == 0 or x == 0) else max(x, low)
    return x if high is None else min(x, high)
