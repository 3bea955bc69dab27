"""The quantity that a search moves, and the problem at each of its values."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import NamedTuple, Self

from impdwell.jobs.search import settings
from impdwell.model.evidence.witness import Refutation
from impdwell.model.exact.numbers import exact_float, rounded
from impdwell.model.problem import Problem


@dataclass(frozen=True)
class Restriction:
    """The value beyond which a problem cannot be stated, and why."""

    value: Fraction
    reason: str


class Span(NamedTuple):
    """In difficulties: the least, one on the problem's own scale, and where to give up."""

    floor: float
    usual: float
    ceiling: float


@dataclass(frozen=True)
class Quantity(ABC):
    """A search works on the difficulty, which rises as the value moves by its `sign`.

    A constant value is searched from `start`, and may be known to fail `until` another.
    """

    problem: Problem
    name: str
    modes: tuple[int, ...] = (0,)
    sign: int = 1
    start: Fraction | None = field(default=None, kw_only=True)
    until: Fraction | None = field(default=None, kw_only=True)

    @abstractmethod
    def at(self, value: Fraction) -> Problem: ...

    @property
    @abstractmethod
    def now(self) -> Fraction | None:
        """The value at which the problem is the given one."""

    @abstractmethod
    def reach(self) -> Span:
        """The span, were there no restriction."""

    @property
    def constant(self) -> bool:
        """Whether the problem has this one value, and so claims nothing of those before it."""
        return False

    @property
    def step(self) -> Fraction | None:
        """What each value is a whole multiple of, if anything."""
        return None

    @property
    def moves_dwell_times(self) -> bool:
        """Whether all that moves is the window in which the core's clock is reset."""
        return False

    @property
    def least(self) -> Fraction | None:
        """The value that claims least, so that every other one claims it too; None if none does."""
        return None if self.constant else Fraction(0)

    @property
    def scan_ratio(self) -> float:
        return settings.SCAN_CONSTANTS if self.constant else settings.SCAN_RANGES

    def restriction(self) -> Restriction | None:
        return None

    def allows(self, value: Fraction) -> bool:
        above = self.least is None or self.sign * (value - self.least) >= 0
        below = self.most is None or self.sign * (self.most.value - value) >= 0
        return value >= 0 and above and below

    def unlimited(self) -> Problem | None:
        """The problem with no bound on this side, if it can be stated."""
        return None

    def over(self, a: Fraction, b: Fraction) -> Problem:
        """A problem whose claim holds only if that of each constant value between these does."""
        raise NotImplementedError

    def sized(self) -> Problem:
        """A problem that is like those along the way, in the shape of its core."""
        return self.at(self.typical)

    def is_ruled_out_by(self, value: Fraction, refutation: Refutation) -> bool:
        """Whether a witness at one value shows that every value fails."""
        return value == self.least

    def starts(self) -> Iterator[Fraction]:
        """The constant values from which a search may begin: its own, then ever farther ones."""
        own, ways = self.typical, (-self.sign, self.sign)
        yield own
        base = own or exact_float(self.difficulty(self.span.usual))
        for value in (base * factor**way for factor in settings.STARTS for way in ways):
            yield self.near(self.difficulty(value)) if self.step else rounded(value, 2)

    def starting_at(self, start: Fraction, turns: bool) -> Self:
        """If it `turns`, a search that cannot start at the problem's own value heads for that."""
        if not turns or self.now is None or start == self.now:
            return replace(self, start=start)
        return replace(self, start=start, until=self.now, sign=1 if start < self.now else -1)

    @cached_property
    def problem_at(self) -> Callable[[Fraction], Problem]:
        """Like `at`, but the last few problems keep their cores."""
        return lru_cache(32)(self.at)

    @cached_property
    def most(self) -> Restriction | None:
        return self.restriction() if self.until is None else None

    @cached_property
    def span(self) -> Span:
        floor, usual, ceiling = self.reach()
        end = self.most.value if self.most else self.until
        ceiling = ceiling if end is None else self.difficulty(end)
        return Span(floor, usual, ceiling if ceiling < math.inf else settings.FAR * usual)

    @property
    def first(self) -> Fraction | None:
        """The easiest value that is looked at, if there is one."""
        return self.start if self.constant else self.least

    @property
    def easiest(self) -> float:
        return 0.0 if self.first is None else self.difficulty(self.first)

    @property
    def typical(self) -> Fraction:
        known = (it for it in (self.start, self.now) if it is not None and self.allows(it))
        if (value := next(known, self.least)) is not None:
            return value
        return self.near(min(self.span.usual, self.span.ceiling), 2)

    def difficulty(self, value: float | Fraction) -> float:
        """The value, or its inverse where it falls. This also turns a difficulty into its value."""
        if self.sign > 0:
            return float(value)
        return 1 / float(value) if value else math.inf

    def near(self, difficulty: float, digits: int = 13) -> Fraction:
        """The exact value to work with: the next whole step, an end, or else a decimal."""
        value = self.difficulty(difficulty)
        if self.step:
            return self.step * self.sign * math.ceil(self.sign * value / self.step - 1e-9)
        ends = (self.first, self.now, self.most.value if self.most else None)
        same = (end for end in ends if end and math.isclose(value, end, rel_tol=1e-11))
        return next(same, rounded(value, digits))

    def inside(self, value: Fraction) -> Fraction:
        """The nearest value that is easier and worth proving."""
        if self.step:
            return value - self.sign * self.step
        nearly = self.difficulty(value) / (1 + 0.98 * self.problem.options.tolerance)
        return self.snapped(nearly, way=+1)

    def snapped(self, difficulty: float, room: float = 0.0, way: int = 0) -> Fraction:
        """A short decimal: easier for `way` -1, harder for +1. It may move by a tenth of `room`.

        All methods share the finest lattice, so a higher degree cannot lose to a lower by luck.
        """
        if (value := self.difficulty(difficulty)) == 0:
            return Fraction(0)
        wanted = value * self.problem.options.tolerance / 2
        power = Fraction(10) ** math.floor(math.log10(max(wanted, value * room / difficulty / 10)))
        step = self.step or next((power * k for k in (5, 2) if power * k <= wanted), power)
        steps, way = exact_float(float(f"{value:.15g}")) / step, way * self.sign
        return step * (way * math.ceil(way * steps) if way else round(steps))


class AsGiven(Quantity):
    """Nothing moves, so that the bracket of its one value is the verdict."""

    def at(self, value: Fraction) -> Problem:
        return self.problem

    @property
    def now(self) -> Fraction:
        return Fraction(0)

    def reach(self) -> Span:
        return Span(0.0, 0.0, 0.0)

    def restriction(self) -> Restriction:
        return Restriction(Fraction(0), "")
