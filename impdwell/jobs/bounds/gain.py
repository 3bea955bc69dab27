"""A factor on a loop's input as the bound that moves: upwards, or with the sign -1 downwards."""

from dataclasses import replace
from fractions import Fraction

from impdwell.jobs.bounds.timing import LoopBound
from impdwell.jobs.search import settings
from impdwell.jobs.search.quantity import Restriction, Span
from impdwell.model.problem import Problem


class GainBound(LoopBound):
    @property
    def constant(self) -> bool:
        return True

    @property
    def now(self) -> Fraction:
        return Fraction(1)

    @property
    def scan_ratio(self) -> float:
        """Unlike a time, a gain does not turn a phase, so growth seldom comes and goes."""
        return settings.SCAN_RANGES

    def reach(self) -> Span:
        return Span(self.easiest, 1.0, settings.MOST_GAIN)

    def restriction(self) -> Restriction:
        end = Fraction(settings.MOST_GAIN) ** self.sign
        return Restriction(end, f"impdwell tries no factor beyond {float(end):g}")

    def allows(self, value: Fraction) -> bool:
        return super().allows(value) and value > 0

    def at(self, value: Fraction) -> Problem:
        return self.changed(gain=self.loop.gain * value)

    def over(self, a: Fraction, b: Fraction) -> Problem:
        problem, factor = self.problem.with_range(a, b)
        return replace(problem, system=replace(self.loop, gain=self.loop.gain * factor))
