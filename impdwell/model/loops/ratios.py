"""Rational functions with a dead time, kept in factors so that common ones can be found.

Among numbers every common factor is found. One that holds a parameter with a range is found where
it is written the same way twice.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import reduce
from itertools import zip_longest
from typing import Any

from impdwell.model import limits
from impdwell.model.errors import ProblemError
from impdwell.model.loops.polynomials import (
    ONE,
    ZERO,
    Polynomial,
    are_numbers,
    common_factor,
    divided,
    plus,
    times,
    trimmed,
)
from impdwell.model.parameters.expressions import (
    OPERATORS,
    Expression,
    Value,
    are_alike,
    combined,
    folded,
)
from impdwell.model.parameters.ranges import Range


@dataclass(frozen=True)
class Factors:
    """`gain` times a monic polynomial of numbers, times `others` that hold parameters."""

    gain: Any = ONE
    known: Polynomial = (ONE,)
    others: tuple[Polynomial, ...] = ()

    @classmethod
    def of(cls, p: Polynomial) -> "Factors":
        if not (p := trimmed(p)):
            return cls(ZERO)
        if are_numbers(p):
            return cls(p[0], tuple(c / p[0] for c in p))
        rest = trimmed(p[::-1])[::-1]
        power = (ONE, *p[len(rest) :])
        return cls(rest[0], power) if len(rest) == 1 else cls(ONE, power, (rest,))

    def __mul__(self, other: "Factors") -> "Factors":
        if self.degree + other.degree > limits.TRANSFER_DEGREE:
            raise ProblemError(f"the degree is above the limit of {limits.TRANSFER_DEGREE}")
        gain = combined("*", self.gain, other.gain)
        return Factors(gain, times(self.known, other.known), self.others + other.others)

    @property
    def degree(self) -> int:
        return sum(len(p) - 1 for p in (self.known, *self.others))

    @property
    def expanded(self) -> Polynomial:
        return reduce(times, self.others, times((self.gain,), self.known))

    def parted(self, other: "Factors") -> tuple["Factors", "Factors", "Factors"]:
        """What is left of each, and what they have in common."""
        common, mine, theirs, shared = (
            common_factor(self.known, other.known),
            [],
            [*other.others],
            [],
        )
        for p in self.others:
            twin = next((k for k, q in enumerate(theirs) if are_alike(p, q)), None)
            if twin is None:
                mine.append(p)
            else:
                shared.append(theirs.pop(twin))
        return (
            Factors(self.gain, divided(self.known, common)[0], tuple(mine)),
            Factors(other.gain, divided(other.known, common)[0], tuple(theirs)),
            Factors(ONE, common, tuple(shared)),
        )


@dataclass(frozen=True)
class Ratio:
    """above / below, times exp(-dead_time s)."""

    above: Factors
    below: Factors = Factors()
    dead_time: Any = ZERO

    @classmethod
    def of(cls, value: "Ratio | Value") -> "Ratio":
        return value if isinstance(value, Ratio) else cls(Factors(value))

    def __mul__(self, other: "Ratio") -> "Ratio":
        late = self.dead_time + other.dead_time
        return Ratio(self.above * other.above, self.below * other.below, late)

    def __add__(self, other: "Ratio") -> "Ratio":
        if not self.above.gain or not other.above.gain:
            return self if self.above.gain else other
        if not are_alike((self.dead_time,), (other.dead_time,)):
            raise ProblemError("terms with different dead times are added; a text has only one")
        mine, theirs, _ = self.below.parted(other.below)
        total = plus((self.above * theirs).expanded, (other.above * mine).expanded)
        return Ratio(Factors.of(total), self.below * theirs, self.dead_time)

    def inverse(self) -> "Ratio":
        if not self.above.gain:
            raise ProblemError("it divides by zero")
        return Ratio(self.below, self.above, -self.dead_time)

    def lowest_terms(self) -> tuple["Ratio", Factors]:
        """With the factor that was cancelled."""
        if not self.above.gain:
            return Ratio.of(ZERO), Factors()
        above, below, common = self.above.parted(self.below)
        return replace(self, above=above, below=below), common


VARIABLE = Ratio(Factors(ONE, (ONE, ZERO)))


def applied(head: str, *parts: Any) -> Any:
    """An operator or a function, on values and ratios."""
    if not any(isinstance(part, Ratio) for part in parts):
        return combined(head, *parts)
    first = Ratio.of(parts[0])
    if head == "exp":
        return _dead_time(first.lowest_terms()[0])
    if len(parts) == 1:
        raise ProblemError(f"{head} of the variable is no rational function")
    if head == "^":
        return reduce(Ratio.__mul__, [first] * int(parts[1]), Ratio.of(ONE))
    second = Ratio.of(parts[1])
    if head in "*/":
        return first * (second if head == "*" else second.inverse())
    return first + (second if head == "+" else Ratio.of(Fraction(-1)) * second)


def _dead_time(power: Ratio) -> Ratio:
    num = power.above.expanded or (ZERO, ZERO)
    if power.below.degree or power.dead_time or len(num) != 2 or num[1]:
        raise ProblemError("a dead time is written like exp(-2*s), with a multiple of s alone")
    return Ratio(Factors(), dead_time=-num[0] / power.below.gain)


def over_one_denominator(ratios: Sequence[Ratio]) -> tuple[list[Polynomial], Polynomial]:
    """Their numerators, and the least denominator that was found for all."""
    common = Factors()
    for ratio in ratios:
        common *= replace(common.parted(ratio.below)[1], gain=ONE)
    rests = (replace(common.parted(it.below)[0], gain=1 / it.below.gain) for it in ratios)
    nums = [(it.above * rest).expanded for it, rest in zip(ratios, rests, strict=True)]
    return nums, common.expanded


def decays(p: Polynomial, gap: Fraction, discrete: bool, ranges: Mapping[str, Range]) -> bool:
    """Whether Routh's test shows each root to lie more than `gap` inside the edge of stability.

    It holds for all values in the ranges, as it is taken on intervals; so it may say no in vain.
    """
    above, below = ((1 - gap, 1 - gap), (-ONE, ONE)) if discrete else ((ONE, -gap), (ONE,))
    moved: Polynomial = ()
    power: Polynomial = (ONE,)
    for c in p:  # p(above / below), whose edge is the imaginary axis
        moved, power = plus(times(moved, above), times((c,), power)), times(power, below)
    if len(moved) < len(p):
        return False
    row, following, signs = moved[0::2], moved[1::2], set()
    while row:
        ends = _interval(row[0], ranges)
        if ends is None or ends[0] <= 0 <= ends[1]:
            return False
        signs.add(ends[0] > 0)
        if following and not following[0]:
            return False
        pairs = zip_longest(row[1:], following[1:], fillvalue=ZERO)
        row, following = following, tuple(a - b * row[0] / following[0] for a, b in pairs)
    return len(signs) == 1


def _interval(value: Value, ranges: Mapping[str, Range]) -> Any:
    """Two numbers between which it lies; None if it might divide by zero."""

    def leaf(it: Value) -> Any:
        return (it, it) if isinstance(it, Fraction) else (ranges[it.head].min, ranges[it.head].max)

    def node(it: Expression, a: Any, b: Any) -> Any:
        if a is None or b is None or (it.head == "/" and b[0] <= 0 <= b[1]):
            return None
        a = (*a, ZERO) if a[0] < 0 < a[1] else a  # where an even power is least
        values = [OPERATORS[it.head](x, y) for x in a for y in b]
        return min(values), max(values)

    return folded(value, leaf, node, {})
