"""A loop's delay, its jitter or its missed deadlines as the bound that moves."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from impdwell.jobs.bounds.dwell_times import require_no_draws
from impdwell.jobs.search import settings
from impdwell.jobs.search.quantity import Quantity, Restriction, Span
from impdwell.model import limits
from impdwell.model.errors import ProblemError
from impdwell.model.loops.opened import is_open_to_frequency
from impdwell.model.loops.system import Delay, LoopSystem, Misses
from impdwell.model.problem import Problem
from impdwell.model.systems.dwell import DwellTime


@dataclass(frozen=True)
class LoopBound(Quantity):
    def __post_init__(self) -> None:
        if not isinstance(self.problem.system, LoopSystem):
            raise ProblemError(
                f"the bound {self.name} belongs to `type: loop`; use tmin, tmax, both or rate",
                ("system", "type"),
            )

    @property
    def loop(self) -> LoopSystem:
        assert isinstance(self.problem.system, LoopSystem)
        return self.problem.system

    @property
    def dwell(self) -> DwellTime:
        return self.problem.known_dwell_times[0]

    def reach(self) -> Span:
        period = self.difficulty(self.dwell.min or self.dwell.max or 1)
        samples = settings.MOST_SAMPLES
        if is_open_to_frequency(self.problem):  # one more, so that the scan meets the limit
            samples = limits.DELAY_SAMPLES + 1
        return Span(self.easiest, period, max(samples * period, 2 * self.easiest))

    def changed(self, **changes: Any) -> Problem:
        return replace(self.problem, system=replace(self.loop, **changes))


class DelayBound(LoopBound):
    """The greatest delay of a range, or a constant one. Whole samples do not count."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.delay.values and self.name == "delay":
            raise ProblemError("weighted delays have no end to move; use added-delay", ("system",))

    @property
    def delay(self) -> Delay:
        return self.loop.delay or Delay(self.loop.jitter, self.loop.jitter)

    @property
    def constant(self) -> bool:
        """A wider uniform range claims nothing of a narrower one."""
        return self.delay.constant or self.delay.distribution is not None

    @property
    def step(self) -> Fraction | None:
        return self.loop.plant.sample_time

    @property
    def now(self) -> Fraction | None:
        """With jitter and no delay, the output acts at the measurement, which no delay says."""
        return self.delay.max if self.loop.delay or not self.loop.jitter else None

    @property
    def least(self) -> Fraction | None:
        return None if self.constant else self.delay.min

    @property
    def shortest(self) -> Fraction:
        """The least delay with which an output comes after its measurement."""
        least = self.delay.min if self.delay.distribution else Fraction(0)
        return max(self.loop.jitter - self.delay.samples * self.dwell.min, least)

    def restriction(self) -> Restriction | None:
        if not self.dwell.periodic and isinstance(fixed := self.problem.fixed_system, LoopSystem):
            reason = "with varying intervals, the delay may be at most the shortest one"
            return Restriction(self.dwell.min - fixed.dead_time, reason)
        return None

    def allows(self, value: Fraction) -> bool:
        return super().allows(value) and value >= self.shortest

    def at(self, value: Fraction) -> Problem:
        low = value if self.delay.constant else self.delay.min
        return self.changed(delay=replace(self.delay, min=low, max=value))

    def over(self, a: Fraction, b: Fraction) -> Problem:
        require_no_draws(self.delay)
        return self.changed(delay=Delay(a, b, self.delay.samples, constant=False))

    @property
    def typical(self) -> Fraction:
        return next(it for it in (self.start, self.now, self.shortest) if it is not None)

    def starts(self) -> Iterator[Fraction]:
        own, *others = super().starts()
        yield from (own, self.shortest, *others)

    def sized(self) -> Problem:
        """With a delay that does vary, if any may."""
        if self.constant or self.delay.min < self.delay.max:
            return super().sized()
        return self.at(self.most.value if self.most else self.delay.min + self.dwell.min)


class AddedDelayBound(DelayBound):
    """A constant that is added to both ends of the delay."""

    @property
    def constant(self) -> bool:
        return True

    @property
    def now(self) -> Fraction | None:
        return None if super().now is None else Fraction(0)

    @property
    def least(self) -> None:
        return None

    @property
    def shortest(self) -> Fraction:
        return max(super().shortest - self.given.min, Fraction(0))

    @property
    def given(self) -> Delay:
        return self.loop.delay or Delay()

    def restriction(self) -> Restriction | None:
        end = super().restriction()
        return end and replace(end, value=end.value - self.given.max)

    def at(self, value: Fraction) -> Problem:
        return self.changed(delay=self._shifted(value, value))

    def over(self, a: Fraction, b: Fraction) -> Problem:
        require_no_draws(self.delay)
        return self.changed(delay=replace(self._shifted(a, b), constant=False))

    def _shifted(self, a: Fraction, b: Fraction) -> Delay:
        values = tuple(it + a for it in self.given.values)
        return replace(self.given, min=self.given.min + a, max=self.given.max + b, values=values)


class JitterBound(LoopBound):
    @property
    def now(self) -> Fraction:
        return self.loop.jitter

    def restriction(self) -> Restriction:
        T, delay = self.dwell.min, self.loop.delay
        if delay and (earliest := delay.min + delay.samples * T) < T / 2:
            reason = "the jitter may be at most the least delay"
            return Restriction(earliest, reason)
        return Restriction(T / 2, "the jitter may be at most half the period")

    def at(self, value: Fraction) -> Problem:
        return self.changed(jitter=value)

    def sized(self) -> Problem:
        if not self.dwell.periodic or self.loop.plant.sample_time:
            return self.at(self.dwell.min or Fraction(1))  # whose core is refused, with the cause
        return self.at(self.restriction().value / 2)


class MissesBound(LoopBound):
    """m of `at_most` or `in_a_row`; in a row, if the loop names no misses."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.misses.probability is not None:
            cause = "random misses have no count to move; use the bound probability"
            raise ProblemError(cause, ("system", "misses"))

    @property
    def misses(self) -> Misses:
        return self.loop.misses or Misses(0)

    @property
    def step(self) -> Fraction:
        return Fraction(1)

    @property
    def now(self) -> Fraction:
        return Fraction(self.misses.at_most)

    def restriction(self) -> Restriction:
        if k := self.misses.out_of:
            return Restriction(Fraction(k - 1), f"one deadline of {k} must be met")
        most = max(settings.MOST_IN_A_ROW, self.misses.at_most)
        return Restriction(Fraction(most), f"impdwell tries at most {most} misses in a row")

    def reach(self) -> Span:
        return Span(0.0, 2.0, settings.MOST_IN_A_ROW)

    def at(self, value: Fraction) -> Problem:
        return self.changed(misses=replace(self.misses, at_most=int(value)))


class ProbabilityBound(LoopBound):
    """That of a miss. One that is given for after a miss stays."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.loop.misses and self.loop.misses.probability is None:
            raise ProblemError(
                "the bound probability moves `misses: {probability: p}`, and this loop counts them",
                ("system", "misses"),
            )

    @property
    def constant(self) -> bool:
        """Rare misses can do harm where frequent ones do none."""
        return True

    @property
    def now(self) -> Fraction | None:
        return self.loop.misses.probability if self.loop.misses else None

    @property
    def typical(self) -> Fraction:
        return next(it for it in (self.start, self.now, Fraction(0)) if it is not None)

    def starts(self) -> Iterator[Fraction]:
        own, *others = super().starts()
        yield from (own, Fraction(0), *others)

    def reach(self) -> Span:
        return Span(self.easiest, 0.5, 1.0)

    def restriction(self) -> Restriction:
        most = max(settings.MOST_PROBABILITY, self.now or Fraction(0))
        return Restriction(most, f"impdwell tries no probability beyond {float(most):g}")

    def at(self, value: Fraction) -> Problem:
        return self.over(None, value)

    def over(self, a: Fraction | None, b: Fraction) -> Problem:
        """The second moments are affine in it, so the worst case may pick either end."""
        return self.changed(misses=replace(self.loop.misses or Misses(0), probability=b, down_to=a))
