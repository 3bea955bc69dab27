"""A bound that is one constant value, such as a period.

A wider range claims all that a narrower one does, but a longer period claims nothing of a shorter
one. So the search has to start from a stable value, and must not step over unstable ones.
"""

from collections.abc import Iterator
from fractions import Fraction

from impdwell.dynamics.cycles.growth import grows
from impdwell.dynamics.cycles.periodic import Periodic
from impdwell.jobs.analysis.periods import Periods
from impdwell.jobs.bounds.loop_bounds import DelayBound
from impdwell.jobs.bounds.moving_bound import MovingBound
from impdwell.jobs.evidence.ladder import rungs_for, work
from impdwell.jobs.evidence.learnt import Learnt
from impdwell.jobs.evidence.prover import Prover
from impdwell.jobs.evidence.refuter import Refuter
from impdwell.jobs.evidence.worst_values import suspects
from impdwell.jobs.timer import Timer
from impdwell.model.errors import ProblemError
from impdwell.model.exact.matrices import Matrix
from impdwell.model.exact.numbers import rounded

# The factors on a period that grows by which a stable one is looked for, each way.
FACTORS = (1.2, 1.5, 2, 3, 5, 8, 13, 20, 50, 100, 1e3, 1e4)
MOST_RANGES = 60
MOST_PERIODS = 3  # of constant delays, since one range of delays spans a period at most
WORK = 3e9  # of all the ranges together, in the operations of one solver step each
CELLS = 10  # that each constant parameter may multiply the work by
NARROWEST = 1e-6  # relative


def stable_start(
    moving: MovingBound, timer: Timer, uncontrollable: Matrix | None = None
) -> Fraction | None:
    """The first value to start from at which no cycle grows, if one is found."""
    for value in filter(moving.allows, _starts(moving, uncontrollable)):
        timer.doing(f"a stable value to start from, at {float(value):.3g}")
        try:
            problem = moving.at(value)
            if uncontrollable:
                refuter = Refuter.of(problem, None, uncontrollable)
            else:
                refuter = suspects(problem, Learnt(), timer)[0]
        except ProblemError:  # such as a delay of too many samples
            continue
        if grows(refuter.system, Periodic(refuter.system).worst()):
            continue
        if not grows(refuter.system, refuter.fastest_cycle()):
            return value
    return None


def _starts(moving: MovingBound, uncontrollable: Matrix | None) -> Iterator[Fraction]:
    """A delay starts from the shortest. A period starts from the problem's own, or from near it."""
    first = moving.hint or Fraction(0)
    if isinstance(moving, DelayBound):
        yield from (moving.shortest, first)
        first = first or moving.dwell.min
    elif moving.keeps_core:
        first = Periods(moving.problem, moving.moved, uncontrollable).stable_period() or Fraction(0)
    if first:
        yield first
        ways = (-moving.sign, moving.sign)
        yield from (rounded(first * factor**way, 2) for factor in FACTORS for way in ways)


def proved_stretch(moving: MovingBound, prover: Prover, start: Fraction, end: Fraction) -> Fraction:
    """How far from `start` towards `end` a chain of proved ranges reaches.

    A range that is stable for every sequence of its values is so for each constant one.
    """
    reached, step, budget = start, end - start, WORK
    if isinstance(moving, DelayBound) and step > MOST_PERIODS * moving.dwell.min:
        return start
    for _ in range(MOST_RANGES):
        if reached == end or abs(step) < NARROWEST * max(start, reached, end / 1000):
            break
        goal = end if abs(step) >= abs(end - reached) else rounded(reached + step, 9)
        step = (goal - reached) / 4
        try:
            problem = moving.over(reached, goal)
            rung = rungs_for(problem)[0]
        except ProblemError:  # no range of this width, or none at all, can be stated or solved
            continue
        if (budget := budget - work(problem.core, rung) * CELLS ** len(problem.box)) < 0:
            break
        prover.timer.doing(f"the values from {float(reached):.7g} to {float(goal):.7g}")
        if prover.attempt(problem, rung):
            reached, step = goal, 2 * (goal - reached)
    return reached
