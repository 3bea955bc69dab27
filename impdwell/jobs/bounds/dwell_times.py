"""An end of the dwell range, or the constant period, as the bound that moves."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction

from impdwell.dynamics.system import FloatSystem
from impdwell.jobs.evidence.refuter import VERY_SHORT, Refuter
from impdwell.jobs.search import settings
from impdwell.jobs.search.quantity import Quantity, Restriction, Span
from impdwell.model.errors import ProblemError
from impdwell.model.evidence.measures import Reaches
from impdwell.model.evidence.witness import Refutation
from impdwell.model.loops.system import Delay, LoopSystem
from impdwell.model.problem import Problem
from impdwell.model.random.draws import refusal
from impdwell.model.systems.dwell import ANY_TIME, DwellTime
from impdwell.proof.checker import check_at_every_dwell_time, check_at_short_dwell_times


def require_ranges(problem: Problem, moved: Sequence[int]) -> None:
    if any((problem.dwell_times[i] or ANY_TIME).values for i in moved):
        raise ProblemError(
            "a set of dwell times (`values`) has no end to move or to map; use analyze or "
            "`--bound rate`, or give min and max",
            ("dwell_time",),
        )
    if isinstance(problem.system, LoopSystem) and problem.system.plant.sample_time:
        raise ProblemError(
            "a plant in discrete time runs at its sample_time alone, so its period cannot move; "
            "give the continuous-time plant",
            ("system", "plant", "sample_time"),
        )


def require_no_draws(*times: Delay | DwellTime | None) -> None:
    if any(it and it.distribution for it in times):
        raise ProblemError("a range of distributions cannot be stated")


def with_varying_intervals(problem: Problem, job: str) -> Problem:
    """A loop that is ready for ranges of intervals: its controller stays that of its period."""
    loop, dwell = problem.system, problem.dwell_times[0]
    if problem.is_random:
        raise refusal(job)
    if not isinstance(loop, LoopSystem) or dwell is None or not dwell.periodic:
        return problem
    if loop.jitter or (loop.delay and loop.delay.max > dwell.min):
        key = "jitter" if loop.jitter else "delay"
        raise ProblemError(
            f"{job} needs varying intervals, which this {key} rules out; "
            "use `--bound tmax` or `impdwell margins`",
            ("system", key),
        )
    if loop.controller.discretize and not (loop.controller.sample_time or loop.controller.measured):
        loop = replace(loop, controller=replace(loop.controller, sample_time=dwell.min))
    return replace(problem, system=loop)


@dataclass(frozen=True)
class DwellBound(Quantity):
    """The longest dwell time if its sign is +1, and else the shortest; or an exponential's mean."""

    def __post_init__(self) -> None:
        require_ranges(self.problem, self.modes)

    @property
    def ranges(self) -> list[DwellTime]:
        return [self.problem.dwell_times[i] or ANY_TIME for i in self.modes]

    @property
    def constant(self) -> bool:
        return all(dwell.periodic or dwell.distribution for dwell in self.ranges)

    @property
    def moves_dwell_times(self) -> bool:
        loop = self.problem.system
        if self.problem.is_random:
            return False
        return not (isinstance(loop, LoopSystem) and (self.constant or loop.controller.measured))

    @property
    def now(self) -> Fraction | None:
        falls = self.name == "tmin" if self.ranges[0].distribution else self.sign < 0
        ends = {dwell.mean or (dwell.min if falls else dwell.max) for dwell in self.ranges}
        return (ends.pop() or None) if len(ends) == 1 else None

    def reach(self) -> Span:
        """From the time scales of the flows; for a loop's period, from that."""
        if not self.moves_dwell_times:
            usual = self.difficulty(self.now or self.ranges[0].min or self.ranges[0].max or 1)
            return Span(
                self.easiest or usual / settings.FAR, usual, settings.FAR * max(usual, self.easiest)
            )
        system = FloatSystem.of((self._without_bound() or self.sized()).core)
        paths = [system.paths[i] for i in system.paths_of(self.modes)] or system.paths
        usual = self.difficulty(self.now or min(path.natural_time for path in paths))
        shortest = min(path.low or path.shortest * VERY_SHORT**0.5 for path in paths)
        ends = sorted(map(self.difficulty, (shortest, max(path.longest for path in paths))))
        return Span(self.easiest or min(ends[0], usual), usual, max(ends[1], settings.FAR * usual))

    @property
    def least(self) -> Fraction | None:
        if self.constant:
            return None
        if self.sign > 0:
            return max(dwell.min for dwell in self.ranges) or None
        return min((dwell.max for dwell in self.ranges if dwell.max), default=None)

    def restriction(self) -> Restriction | None:
        loop = self.problem.fixed_system
        if self.sign > 0 or not isinstance(loop, LoopSystem):
            return None
        delay = loop.delay or Delay(loop.jitter, loop.jitter)
        if not self.ranges[0].periodic:
            longest = delay.max + loop.dead_time
            limits = {"with varying intervals, none may be shorter than the delay": longest}
        else:
            limits = {
                "the jitter may be at most half the period": 2 * loop.jitter,
                "an output must come after its measurement": (loop.jitter - delay.min)
                / max(delay.samples, 1),
            }
        reason = max(limits, key=lambda it: limits[it])
        return Restriction(limits[reason], reason) if limits[reason] > 0 else None

    def allows(self, value: Fraction) -> bool:
        if (dwell := self.ranges[0]).distribution == "uniform":
            other = dwell.min if self.name == "tmax" else dwell.max or dwell.min
            if value <= other if self.name == "tmax" else value >= other:
                return False
        return super().allows(value) and (value > 0 or (self.sign < 0 and not self.constant))

    def at(self, value: Fraction) -> Problem:
        if (dwell := self.ranges[0]).mean:
            return self._with([replace(dwell, mean=value)])
        if dwell.distribution:
            moved = replace(dwell, max=value) if self.name == "tmax" else replace(dwell, min=value)
            return self._with([moved])
        if self.constant:
            return self._with([DwellTime(value, value, periodic=True)] * len(self.modes))
        if self.sign > 0:
            return self._with([DwellTime(dwell.min, value) for dwell in self.ranges])
        return self._with([replace(dwell, min=value, periodic=False) for dwell in self.ranges])

    def unlimited(self) -> Problem | None:
        """Where a flow cannot last, as with a held input, any finite dwell time may still do."""
        problem = None if self.until is not None else self._without_bound()
        cannot_last = problem and not problem.system.missing_gains and Refuter.of(problem).resting()
        return self._without_bound(jumps_stop=False) if cannot_last else problem

    def _without_bound(self, jumps_stop: bool = True) -> Problem | None:
        if self.most or not self.moves_dwell_times:
            return None
        if self.sign > 0:
            return self._with(
                [DwellTime(it.min, None, jumps_stop=jumps_stop) for it in self.ranges]
            )
        return self._with([replace(it, min=Fraction(0), periodic=False) for it in self.ranges])

    def over(self, a: Fraction, b: Fraction) -> Problem:
        """Intervals that vary, if they can; or else a loop whose time runs at an unknown speed."""
        loop = self.problem.fixed_system
        require_no_draws(*self.ranges)
        varying = self._with([DwellTime(a, b)] * len(self.modes))
        if not isinstance(loop, LoopSystem):
            return varying
        with suppress(ProblemError):
            _ = varying.symbolic_core
            return varying
        require_no_draws(loop.delay)
        if not loop.plant.has_one_dead_time or b > 2 * a:  # each window grows by b / a
            raise ProblemError("these periods cannot be taken together")
        problem, speed = self.at(b).with_range(a / b, Fraction(1))
        longer, delay = b / a, loop.delay
        if delay or loop.dead_time:
            delay = delay or Delay()
            longest = (delay.max + loop.dead_time) * longer - loop.dead_time
            delay = replace(delay, max=longest, constant=False)
        scaled = replace(loop, delay=delay, jitter=loop.jitter * longer, speed=speed)
        return replace(problem, system=scaled)

    def sized(self) -> Problem:
        if self.constant:
            return self.problem
        value = self.snapped(2 * self.easiest or 1.0, way=+1)
        return self.at(self.most.value if self.most else value)

    def is_ruled_out_by(self, value: Fraction, refutation: Refutation) -> bool:
        witness, switched = refutation.witness, len(self.problem.dwell_times) > 1
        if value == self.least:
            return True
        if isinstance(witness, Reaches):
            return False
        if switched and not any(step.mode in self.modes for step in witness.cycle):
            return True
        if not self.moves_dwell_times:
            return False
        if witness.jumps_stop:
            return self.sign < 0 and not self.constant
        to_zero = self.sign > 0 and not self.constant and self.least is None
        if to_zero and check_at_short_dwell_times(refutation, self.modes):
            return True
        return bool(check_at_every_dwell_time(refutation))

    def _with(self, ranges: list[DwellTime]) -> Problem:
        return self.problem.with_dwell_times(dict(zip(self.modes, ranges, strict=True)))
