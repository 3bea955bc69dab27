"""The forms that a transfer function takes in any block: texts, coefficients, zeros and poles."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import reduce

from impdwell.model import limits
from impdwell.model.errors import ProblemError, inside
from impdwell.model.exact.matrices import Matrix
from impdwell.model.loops.polynomials import (
    ONE,
    ZERO,
    Polynomial,
    has_lasting_root,
    polynomial_text,
    times,
    trimmed,
)
from impdwell.model.loops.ratios import Factors, Ratio
from impdwell.model.loops.texts import Text

Table = tuple[tuple[Ratio, ...], ...]  # a row for each output
Texts = tuple[tuple[Text, ...], ...]


@dataclass(frozen=True, kw_only=True)
class Typed:
    """A block as it was typed, if that was as `texts`, or else with its numbers by their keys.

    num and den are one row each, the highest power first; `in_inverse_z`, they were typed in z^-1
    and are filled up to one length. zeros and poles have a row (real, imaginary) for each real root
    and for each pair.
    """

    texts: Texts = ()
    in_inverse_z: bool = False
    imaginary: tuple[str, ...] = field(default=(), compare=False)  # names read as the unit, as j

    @property
    def variable(self) -> str | None:
        """s or z, where the form itself says which."""
        named = (text.variable for row in self.texts for text in row)
        return "z" if self.in_inverse_z else next(filter(None, named), None)

    def table_of(self, numbers: Mapping[str, Matrix], name: str) -> Table:
        """Empty where the block is no transfer function. Only texts are in lowest terms."""
        with inside("system", name):
            table = tuple(tuple(text.lowest_terms[0] for text in row) for row in self.texts)
            if pair := polynomials_of(numbers):
                table = ((Ratio(*map(Factors.of, pair)),),)
            for ratio in (it for row in table for it in row if "num" not in numbers):
                _require_moderate(ratio)
        return table


def _require_moderate(ratio: Ratio) -> None:
    num, den = ratio.above.expanded, ratio.below.expanded
    sizes = (ratio.dead_time, *(c / den[0] for c in num + den))
    if any(isinstance(it, Fraction) and abs(it) > limits.MAGNITUDE for it in sizes):
        raise ProblemError("multiplied out, it has a coefficient above 1e100; change units")


def transposed(table: Table) -> Table:
    return tuple(zip(*table, strict=True))


def polynomials_of(numbers: Mapping[str, Matrix]) -> tuple[Polynomial, Polynomial] | None:
    """The numerator and the denominator of a form that is given by lists."""
    if "num" in numbers:
        return trimmed(numbers["num"][0]) or (ZERO,), trimmed(numbers["den"][0])
    if "poles" not in numbers:
        return None
    num = _from_roots(numbers["zeros"], numbers["gain"][0][0])
    return num or (ZERO,), _from_roots(numbers["poles"], ONE)


def lasting_factors(block: Typed) -> list[str]:
    """Those that its texts lose to cancellation, and that are not stable."""
    factors = (text.lowest_terms[1].known for row in block.texts for text in row)
    lasting = (it for it in factors if it[1:] and has_lasting_root(it, block.variable == "z"))
    return [f"({polynomial_text(it, block.variable or 's')})" for it in lasting]


def _from_roots(roots: Matrix, gain: Fraction) -> Polynomial:
    factors = ((ONE, -2 * a, a * a + b * b) if b else (ONE, -a) for a, b in roots)
    return reduce(times, factors, trimmed((gain,)))
