"""Constant periods around a problem's dwell times: where they are stable, and their radii."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from impdwell.dynamics.arrays import Array
from impdwell.dynamics.cycles.growth import growth
from impdwell.dynamics.cycles.periodic import Periodic
from impdwell.jobs.evidence.memory import Memory
from impdwell.jobs.evidence.random_timing import worst_moments
from impdwell.jobs.evidence.refuter import Refuter
from impdwell.model.errors import ProblemError
from impdwell.model.exact.numbers import rounded
from impdwell.model.loops.system import Delay, LoopSystem
from impdwell.model.problem import Problem
from impdwell.model.systems.dwell import ANY_TIME, DwellTime

CURVE_POINTS = 600
LOOP_POINTS = 80


class Periods:
    """The modes in `moved` all dwell for one constant time. `hint` is the problem's middle one."""

    def __init__(self, problem: Problem, moved: Sequence[int]) -> None:
        self.problem, self.moved = problem, moved
        self.dwell = problem.dwell_times[moved[0]] or ANY_TIME
        loop = problem.fixed_system if isinstance(problem.fixed_system, LoopSystem) else None
        # With varying intervals, no interval of a loop is shorter than its delay.
        self.shortest = (loop.delay or Delay()).max + loop.dead_time if loop else Fraction(0)
        system = Refuter.of(problem.completed()).system
        self.system = system = system if loop else system.with_range(moved, 0.0, math.inf)
        self.periodic = None if loop else Periodic(system, moved)
        self.mode = system.paths[(system.paths_of(moved) or [0])[0]]
        self.hint = self.dwell.middle or rounded(self.mode.natural_time, 2)

    def nearest_stable(self) -> tuple[float, float] | None:
        """The interval of stable periods that holds the hint, or lies nearest to it."""
        hint = float(self.hint)
        if self.periodic is None:
            return None
        low, high = min(self.mode.shortest, hint / 2), max(self.mode.longest, 2 * hint)
        with np.errstate(all="ignore"):
            intervals = self.periodic.stable_intervals(low, high)
        nearest = min(intervals, key=lambda it: max(it[0] / hint, hint / it[1]), default=None)
        return nearest and (nearest[0], math.inf if nearest[1] >= high else nearest[1])

    def window(self) -> float:
        """A longest period to draw: past the problem's dwell times and their stable interval."""
        own = float(self.dwell.max or 2 * self.dwell.min or self.hint)
        if self.periodic is None:  # a loop, whose core is built for each period
            longer = (own * 1.5**k for k in range(12))
            return 1.2 * next((T for T in longer if not self._loop_radius(T) < 1), own)
        low, high = self.nearest_stable() or (0, 0)
        return 1.2 * max(own, high if high < 20 * max(own, low) else 2 * low)

    def curve(self, longest: float) -> tuple[Array, Array]:
        """Periods up to `longest`, and the largest spectral radius over the vertices at each."""
        if self.periodic is None:
            T = np.union1d(np.linspace(0, longest, LOOP_POINTS + 1)[1:], [float(self.hint)])
            return T, np.array([self._loop_radius(period) for period in T])
        T = np.linspace(longest * 1e-6, longest, CURVE_POINTS)
        with np.errstate(all="ignore"):
            return T, np.exp(np.minimum(self.periodic.log_radii(T), 100))

    def _loop_radius(self, T: float) -> float:
        period = rounded(T, 12)
        return radius_a_step(self.problem.with_dwell_times({0: DwellTime(period, period, True)}))


def radius_a_step(problem: Problem) -> float:
    """Of the slowest of the simplest cycles; nan where the problem cannot be stated."""
    try:
        if problem.is_random:
            worst = worst_moments(problem, Memory())
            return math.exp(min(worst.excess / (len(worst.cycle) or 1), 100))
        system = Refuter.of(problem).system
    except ProblemError:
        return math.nan
    with np.errstate(all="ignore"):
        cycle = Periodic(system).worst()
        return math.exp(min(growth(system, cycle) / len(cycle), 100))
