"""The quantity that a bisection moves, and the problem at each of its values."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from fractions import Fraction

from impdwell.model.evidence.witness import Refutation
from impdwell.model.exact.numbers import exact_float
from impdwell.model.problem import Problem


@dataclass(frozen=True)
class Restriction:
    """The value beyond which a problem cannot be stated, and why."""

    value: Fraction
    reason: str


@dataclass(frozen=True)
class MovingBound(ABC):
    """Searches work on a difficulty, which rises with the claim. `moved` lists modes."""

    problem: Problem
    bound: str
    moved: tuple[int, ...]

    @abstractmethod
    def at(self, value: Fraction) -> Problem: ...

    @property
    @abstractmethod
    def hint(self) -> Fraction | None:
        """The problem's own value."""

    @property
    def sign(self) -> int:
        """+1 where a larger value claims more."""
        return 1

    @property
    def constant(self) -> bool:
        """Whether the problem has this one value, and so claims nothing of those before it."""
        return False

    @property
    def keeps_core(self) -> bool:
        """Whether the core's graph and jumps are the same at every value."""
        return True

    @property
    def grain(self) -> Fraction | None:
        """What each value is a whole multiple of, if anything."""
        return None

    @property
    def least(self) -> Fraction | None:
        """The value that claims least, so that every other one claims it too; None if none does."""
        return Fraction(0)

    @property
    def most(self) -> Restriction | None:
        return None

    @property
    def easiest(self) -> float:
        """The least difficulty that is looked at; for a constant value, the problem's own."""
        first = self.hint if self.constant else self.least
        return 0.0 if first is None else self.difficulty(first)

    def difficulty(self, value: float | Fraction) -> float:
        """The value, or its inverse for tmin. This also turns a difficulty into its value."""
        if self.sign > 0:
            return float(value)
        return 1 / float(value) if value else math.inf

    def allows(self, value: Fraction) -> bool:
        above = self.least is None or self.sign * (value - self.least) >= 0
        below = self.most is None or self.sign * (self.most.value - value) >= 0
        return value >= 0 and above and below

    def unlimited(self, jumps_stop: bool = True) -> Problem | None:
        """The problem with no bound on this side, if it can be stated."""
        return None

    def over(self, a: Fraction, b: Fraction) -> Problem:
        """A problem that is stable only if each constant value between these two is."""
        return self.at(max(a, b, key=self.difficulty))

    def typical(self) -> Problem:
        """A problem on the bound's way, from which to take scales."""
        return self.at(
            self.hint if self.hint and self.allows(self.hint) else self.least or Fraction(0)
        )

    def sized(self) -> Problem:
        """A problem whose programs are as large as those along the bound's way."""
        return self.typical()

    def is_ruled_out_by(self, value: Fraction, refutation: Refutation) -> bool:
        """Whether a witness at one value shows that no value is stable."""
        return value == self.least

    def snapped(self, difficulty: float, direction: int = 0) -> Fraction:
        """A short decimal on a lattice finer than the tolerance: easier for -1, harder for +1.

        All rungs use the one lattice, so a higher degree cannot lose to a lower by luck.
        """
        value = self.difficulty(difficulty)
        if value == 0:
            return Fraction(0)
        if self.most and math.isclose(value, self.most.value, rel_tol=1e-12):
            return self.most.value
        wanted = value * self.problem.options.tolerance / 2
        power = Fraction(10) ** math.floor(math.log10(wanted))
        step = next((power * k for k in (5, 2) if power * k <= wanted), power)
        steps, way = exact_float(float(f"{value:.15g}")) / step, direction * self.sign
        return step * (way * math.ceil(way * steps) if way else round(steps))


class RateBound(MovingBound):
    def at(self, value: Fraction) -> Problem:
        return self.problem.with_options(decay_rate=value)

    @property
    def hint(self) -> Fraction | None:
        return self.problem.options.decay_rate or None

    def typical(self) -> Problem:
        return self.at(Fraction(0))
