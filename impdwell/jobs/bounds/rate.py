"""The decay rate as the bound that moves."""

from fractions import Fraction

from impdwell.dynamics.system import FloatSystem
from impdwell.jobs.search.quantity import Quantity, Span
from impdwell.model.problem import Problem

FASTEST = 200  # per dwell time: e^200 is as much as the floats can square


class RateBound(Quantity):
    def at(self, value: Fraction) -> Problem:
        return self.problem.with_options(decay_rate=value)

    @property
    def now(self) -> Fraction:
        return self.problem.options.decay_rate

    def reach(self) -> Span:
        time = max(path.time for path in FloatSystem.of(self.at(Fraction(0)).sketch.core).paths)
        return Span(0.0, float(self.now) or 1 / time, FASTEST / time)
