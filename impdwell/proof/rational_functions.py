"""Expressions as quotients of polynomials, and points whose hull holds their values over a box.

Over a common denominator D, a list of expressions is N(p) / D(p). With the Bernstein coefficients
N_k and D_k on a box, and all D_k of one sign, that is a convex combination of the N_k / D_k, with
the weights b_k(p) D_k / D(p). Where each parameter enters to the first power, those points are the
values at the corners of the box, and nothing is lost.
"""

from collections.abc import Iterator, Sequence
from math import comb, prod
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mpoly_ctx

from impdwell.model import limits
from impdwell.model.parameters.expressions import Expression, Value, folded, subexpressions
from impdwell.proof.balls import Exact, RejectedError, number, require
from impdwell.proof.work import price, spend

MOST_BOXES = 2_000
MOST_TERMS = 50_000
TOO_MANY = f"the powers of the parameters need more than the limit of {limits.VERTICES} vertices"

Ends = Sequence[tuple[Exact, Exact]]
Ratio = tuple[Any, Any]


class VanishingError(RejectedError):
    def __init__(self, expression: Expression, denominator: Value) -> None:
        super().__init__("a denominator can be 0 within the ranges of the parameters")
        self.expression, self.denominator = expression, denominator


class RationalFunctions:
    def __init__(self, expressions: Sequence[Expression], names: Sequence[str]) -> None:
        self.expressions, self.names = list(expressions), list(names)
        self._ring: Any = fmpq_mpoly_ctx.get(("p", len(names)))
        self._known: dict[int, Ratio] = {}

    def _ratio(self, value: Value) -> Ratio:
        def leaf(item: Value) -> Ratio:
            if isinstance(item, Expression):
                return self._ring.gens()[self.names.index(item.head)], self._ring.constant(1)
            return self._ring.constant(number(item)), self._ring.constant(1)

        return folded(value, leaf, _combined, self._known)

    def require_defined(self, ends: Ends) -> None:
        """That nothing is divided by what can be 0 in the box, even if it would cancel."""
        for part, typed in subexpressions(self.expressions):
            if part.head == "/" and part.parts:
                try:
                    list(_of_one_sign(_tensor([self._ratio(part.parts[1])[0]], MOST_TERMS), ends))
                except _ZeroError:
                    raise VanishingError(typed, part.parts[1]) from None

    def control_points(self, ends: Ends) -> list[tuple[Exact, ...]]:
        """Distinct lists of values, one for each expression, whose hull holds theirs on the box."""
        ratios, common = [self._ratio(it) for it in self.expressions], self._ring.constant(1)
        for _, below in ratios:
            common = _small(common * (below / common.gcd(below)))
        tensor = _tensor([common, *(above * (common / below) for above, below in ratios)])
        points: dict[tuple[Exact, ...], None] = {}
        for table in _of_one_sign(tensor, ends):
            points |= dict.fromkeys(tuple(x / column[0] for x in column[1:]) for column in table.T)
            require(len(points) <= limits.VERTICES, TOO_MANY)
        return list(points)


class _ZeroError(RejectedError):
    """A polynomial is 0 somewhere in a box, or too near it to tell."""


def _combined(item: Expression, first: Ratio, second: Ratio | None = None) -> Ratio:
    require(second is not None, "a function is applied to a parameter that has a range")
    assert second is not None
    (a, b), (c, d) = first, second
    if item.head == "^":
        power = int(item.parts[1])  # type: ignore[arg-type]
        return _small(a, power) ** power, _small(b, power) ** power
    if item.head == "/" and c.is_zero():
        raise VanishingError(item, item.parts[1])
    spend((len(a) + len(b)) * (len(c) + len(d)) * (1 + _bits(a, b, c, d) // 64) // 16 + 50)
    products = {"*": (a * c, b * d), "/": (a * d, b * c)}
    above, below = products.get(item.head) or (
        a * d + c * b * (-1 if item.head == "-" else 1),
        b * d,
    )
    shared = above.gcd(below)
    return _small(above / shared), _small(below / shared)


def _small(polynomial: Any, power: int = 1) -> Any:
    """The polynomial, unless this power of it could have too many terms or digits."""
    terms = prod(max(int(degree), 0) * power + 1 for degree in polynomial.degrees())
    bits = _bits(polynomial) * power
    require(terms <= MOST_TERMS and bits <= limits.EXPRESSION_BITS, TOO_MANY)
    spend(min(terms, len(polynomial) ** power) * (1 + bits // 128))
    return polynomial


def _bits(*polynomials: Any) -> int:
    return max((c.height_bits() for it in polynomials for c in it.coeffs()), default=0)


def _tensor(polynomials: Sequence[Any], most: int = limits.VERTICES) -> Any:
    """The coefficients of each polynomial, by the power of each parameter."""
    degrees = np.max([[max(int(d), 0) for d in it.degrees()] for it in polynomials], axis=0)
    require(prod(int(d) + 1 for d in degrees) <= most and max(degrees) <= limits.DEGREE, TOO_MANY)
    spend(len(polynomials) * prod(int(d) + 1 for d in degrees))
    tensor = np.full((len(polynomials), *(degrees + 1)), fmpq(0), dtype=object)
    for k, polynomial in enumerate(polynomials):
        for powers, coefficient in polynomial.to_dict().items():
            tensor[k, *map(int, powers)] = coefficient
    return tensor


def _of_one_sign(tensor: Any, ends: Ends) -> Iterator[Any]:
    """Tables of Bernstein coefficients, on parts of the box where the first row has one sign."""
    boxes = [(list(ends), 0)]
    powers = [k for k, (a, b) in enumerate(ends) if tensor.shape[k + 1] > 1 and a < b]
    for _ in range(MOST_BOXES):
        if not boxes:
            return
        box, depth = boxes.pop()
        table = _bernstein(tensor, box)
        if all(c > 0 for c in table[0]) or all(c < 0 for c in table[0]):
            yield table
            continue
        if not powers or table[0][0] * table[0][-1] <= 0:  # the values at two opposite corners
            break
        k = powers[depth % len(powers)]
        a, b = box[k]
        halves = ((a, (a + b) / 2), ((a + b) / 2, b))
        boxes += [([*box[:k], half, *box[k + 1 :]], depth + 1) for half in halves]
    raise _ZeroError("a denominator can be 0")


def _bernstein(tensor: Any, box: Ends) -> Any:
    """On [a, b], coefficient k of p^j is the mean product of j among k b's and d - k a's."""
    bits = max(entry.height_bits() for entry in tensor.flat)
    for a, b in box:
        d = tensor.shape[1] - 1
        bits += d * max(a.height_bits(), b.height_bits())
        spend(20 + (tensor.size * (d + 1) + (d + 1) ** 3) * price(1, bits) // 2)
        change = [
            [
                sum(comb(k, i) * comb(d - k, j - i) * b**i * a ** (j - i) for i in range(j + 1))
                * fmpq(1, comb(d, j))
                for k in range(d + 1)
            ]
            for j in range(d + 1)
        ]
        tensor = np.tensordot(tensor, np.array(change, dtype=object), (1, 0))
    return tensor.reshape(len(tensor), -1)
