"""The systems along a moving bound, and how a cycle is carried from one of them to another."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from typing import Protocol

from impdwell.dynamics.cycles.growth import Cycle, grows
from impdwell.dynamics.cycles.periodic import Periodic
from impdwell.dynamics.system import FloatSystem
from impdwell.jobs.bounds.moving_bound import MovingBound
from impdwell.jobs.evidence.refuter import Refuter
from impdwell.jobs.timer import Timer
from impdwell.model.errors import ProblemError
from impdwell.model.evidence.steps import Step
from impdwell.model.exact.numbers import rounded
from impdwell.model.loops.system import Delay, LoopSystem
from impdwell.model.problem import Problem
from impdwell.model.systems.dwell import DwellTime

SCAN_RATIO = 1.07  # between neighbours among the values at which a core is built to be scanned
SCAN_STEPS = 12  # at least, over a span or over one period of delay
PRECISION = 1e-10


@dataclass(frozen=True)
class Trial:
    """A cycle in the system at one difficulty."""

    difficulty: float
    system: FloatSystem
    cycle: Cycle

    @property
    def grows(self) -> bool:
        return bool(self.cycle) and grows(self.system, self.cycle)


class Family(Protocol):
    def system_at(self, difficulty: float) -> FloatSystem: ...

    def moved(self, trial: Trial, difficulty: float) -> Trial:
        """The cycle, cut to the windows at an easier value."""

    def at_value(self, trial: Trial, value: Fraction) -> tuple[Refuter, Cycle]:
        """The cycle at an exact value near its own, with what was at the moving end still there."""

    def first_growth(self, floor: float, ceiling: float) -> Trial | None:
        """The least difficulty at which one of the simplest cycles grows."""


@dataclass(frozen=True)
class SameCore:
    """Only the dwell range moves, so one system in floating point serves for all values."""

    moving: MovingBound
    system: FloatSystem
    refuter: Callable[[Problem], Refuter]

    def system_at(self, difficulty: float) -> FloatSystem:
        moving, T = self.moving, self.moving.difficulty(difficulty)
        low, high = (T, T) if moving.constant else (T, None) if moving.sign < 0 else (None, T)
        return self.system.with_range(moving.moved, low, high)

    def moved(self, trial: Trial, difficulty: float) -> Trial:
        system = self.system_at(difficulty)
        paths = (system.paths[leg.path] for leg in trial.cycle)
        legs = (
            replace(leg, dwell=min(max(leg.dwell, path.low), path.high))
            for leg, path in zip(trial.cycle, paths, strict=True)
        )
        return Trial(difficulty, system, tuple(legs))

    def at_value(self, trial: Trial, value: Fraction) -> tuple[Refuter, Cycle]:
        T, moved = self.moving.difficulty(trial.difficulty), self.system.paths_of(self.moving.moved)
        stretched = tuple(
            replace(leg, dwell=float(value))
            if leg.path in moved and math.isclose(leg.dwell, T, rel_tol=1e-9)
            else leg
            for leg in trial.cycle
        )
        return self.refuter(self.moving.at(value)), stretched

    def first_growth(self, floor: float, ceiling: float) -> Trial | None:
        periodic, value = Periodic(self.system, self.moving.moved), self.moving.difficulty
        T = periodic.first_unstable(value(floor), value(ceiling))
        return None if T is None else Trial(value(T), self.system, periodic.cycle(T))


class ChangingCore:
    """Each value has a core of its own, so a cycle travels in the problem's terms, as ticks do.

    `unit` is a difficulty on the problem's own scale. `end` is set where a scan met a value at
    which the problem cannot be stated: the last difficulty before it, and the cause.
    """

    def __init__(
        self, moving: MovingBound, refuter: Callable[[Problem], Refuter], unit: float, timer: Timer
    ) -> None:
        self.moving, self.unit, self.timer = moving, unit, timer
        self._refuter_at = lru_cache(8)(lambda value: refuter(moving.at(value)))
        self.end: tuple[float, str] | None = None

    def _refuter(self, difficulty: float) -> Refuter:
        moving = self.moving
        value = rounded(moving.difficulty(difficulty), 13)
        ends = (moving.least, moving.hint, moving.most.value if moving.most else None)
        near = (end for end in ends if end and math.isclose(value, end, rel_tol=1e-11))
        return self._refuter_at(next(near, value))

    def system_at(self, difficulty: float) -> FloatSystem:
        return self._refuter(difficulty).system

    def moved(self, trial: Trial, difficulty: float) -> Trial:
        refuter = self._refuter(difficulty)
        return Trial(difficulty, refuter.system, self._carried(trial, refuter))

    def at_value(self, trial: Trial, value: Fraction) -> tuple[Refuter, Cycle]:
        return self._refuter_at(value), self._carried(trial, self._refuter_at(value))

    def _carried(self, trial: Trial, to: Refuter) -> Cycle:
        old = self._refuter(trial.difficulty)
        draft = old.draft(trial.cycle)
        steps = tuple(_refitted(step, old.problem, to.problem) for step in draft.cycle)
        return to.legs(replace(draft, cycle=steps))

    def _simplest(self, difficulty: float) -> Trial:
        self.timer.tick()
        system = self.system_at(difficulty)
        return Trial(difficulty, system, Periodic(system).worst())

    def _grid(self, floor: float, ceiling: float) -> Iterator[float]:
        step, difficulty = min(self.unit, ceiling - floor) / SCAN_STEPS, floor
        while difficulty < ceiling:
            yield difficulty
            difficulty = max(difficulty + step, difficulty * SCAN_RATIO)
        yield ceiling

    def first_growth(self, floor: float, ceiling: float) -> Trial | None:
        safe = floor
        for difficulty in self._grid(floor, ceiling):
            try:
                trial = self._simplest(difficulty)
            except ProblemError as error:
                self.end = safe, error.cause.split(";")[0]
                return None
            if trial.grows:
                break
            safe = difficulty
        else:
            return None
        while trial.difficulty - safe > PRECISION * max(trial.difficulty, PRECISION * self.unit):
            middle = self._simplest((safe + trial.difficulty) / 2)
            safe, trial = (safe, middle) if middle.grows else (middle.difficulty, trial)
        return trial


def follow(x: Fraction, old: tuple[Fraction, Fraction], new: tuple[Fraction, Fraction]) -> Fraction:
    """A value at an end of its range stays at that end, and any other is cut to the new range."""
    return new[1] if x == old[1] else new[0] if x == old[0] else min(max(x, new[0]), new[1])


def _refitted(step: Step, old: Problem, new: Problem) -> Step:
    if not isinstance(old.system, LoopSystem) or not isinstance(new.system, LoopSystem):
        return step

    def ends(window: Delay | DwellTime | None) -> tuple[Fraction, Fraction]:
        return (window.min, window.max or window.min) if window else (Fraction(0), Fraction(0))

    before, after = old.system, new.system
    if new.known_dwell_times[0].periodic:
        step = replace(step, dwell_time=new.known_dwell_times[0].min)
    if after.delay:
        step = replace(
            step, delay=follow(step.delay or Fraction(0), *map(ends, (before.delay, after.delay)))
        )
    jitter = follow(
        step.jitter or Fraction(0), *((-it.jitter, it.jitter) for it in (before, after))
    )
    return replace(step, jitter=jitter if after.jitter else None)
