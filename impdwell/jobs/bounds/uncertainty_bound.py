"""The factor on the ranges of the parameters, about their middles, as the bound that moves."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

from impdwell.jobs.bounds.moving_bound import MovingBound, Restriction
from impdwell.jobs.evidence.enclosure import enclosing_core
from impdwell.model.errors import ProblemError
from impdwell.model.exact.numbers import rounded
from impdwell.model.problem import Problem

WIDEST = Fraction(100)
BEFORE_A_POLE = Fraction(99, 100)


@dataclass(frozen=True)
class UncertaintyBound(MovingBound):
    def __post_init__(self) -> None:
        if not self.problem.ranges:
            raise ProblemError(
                "the bound uncertainty scales the ranges under `parameters`, and the system "
                "depends on none",
                ("parameters",),
            )

    @property
    def hint(self) -> Fraction:
        return Fraction(1)

    @property
    def keeps_core(self) -> bool:
        return False

    def at(self, value: Fraction) -> Problem:
        scaled = {name: it.scaled(value) for name, it in self.problem.ranges.items()}
        return replace(self.problem, parameters={**self.problem.parameters, **scaled})

    @cached_property
    def most(self) -> Restriction:
        if self._is_defined(WIDEST):
            return Restriction(WIDEST, f"the search goes up to {WIDEST} times the ranges")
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
