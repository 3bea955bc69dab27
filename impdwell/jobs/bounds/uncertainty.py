"""The factor on the ranges of the parameters, about their middles, as the bound that moves."""

from dataclasses import dataclass, replace
from fractions import Fraction

from impdwell.jobs.evidence.enclosure import enclosing_core
from impdwell.jobs.search import settings
from impdwell.jobs.search.quantity import Quantity, Restriction, Span
from impdwell.model.errors import ProblemError
from impdwell.model.exact.numbers import rounded
from impdwell.model.problem import Problem

WIDEST = Fraction(settings.MOST_TOLERANCES)
BEFORE_A_POLE = Fraction(99, 100)


@dataclass(frozen=True)
class UncertaintyBound(Quantity):
    def __post_init__(self) -> None:
        if not self.problem.ranges:
            raise ProblemError(
                "the bound uncertainty scales the ranges under `parameters`, and the system "
                "depends on none",
                ("parameters",),
            )

    @property
    def now(self) -> Fraction:
        return Fraction(1)

    def reach(self) -> Span:
        return Span(0.0, 2.0, float(WIDEST))

    def at(self, value: Fraction) -> Problem:
        scaled = {name: it.scaled(value) for name, it in self.problem.ranges.items()}
        return replace(self.problem, parameters={**self.problem.parameters, **scaled})

    def restriction(self) -> Restriction:
        if self._is_defined(WIDEST):
            return Restriction(WIDEST, f"impdwell tries at most {WIDEST} times the ranges")
        good, bad = Fraction(0), WIDEST
        for _ in range(24):
            middle = (good + bad) / 2
            good, bad = (middle, bad) if self._is_defined(middle) else (good, middle)
        return Restriction(rounded(good * BEFORE_A_POLE, 3, -1), "a denominator would reach 0")

    def _is_defined(self, value: Fraction) -> bool:
        try:
            enclosing_core(self.at(value))
        except ProblemError:
            return False
        return True
