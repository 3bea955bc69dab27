"""Polynomials in one variable, exactly. A coefficient may be an expression in parameters."""

import math
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import zip_longest

from impdwell.model import limits
from impdwell.model.errors import ProblemError

Polynomial = tuple[Fraction, ...]  # the highest power first; 0 has no coefficients
ZERO, ONE = Fraction(0), Fraction(1)
PRIME = 2**61 - 1


def trimmed(polynomial: Sequence[Fraction]) -> Polynomial:
    """Without leading zeros."""
    first = next((k for k, c in enumerate(polynomial) if c), len(polynomial))
    return tuple(polynomial[first:])


def are_numbers(*rows: Sequence[object]) -> bool:
    return all(isinstance(entry, Fraction) for row in rows for entry in row)


def plus(p: Polynomial, q: Polynomial) -> Polynomial:
    return trimmed([a + b for a, b in zip_longest(p[::-1], q[::-1], fillvalue=ZERO)][::-1])


def times(p: Polynomial, q: Polynomial) -> Polynomial:
    product = [ZERO] * (len(p) + len(q) - 1)
    for i, a in enumerate(p):
        for j, b in enumerate(q if a else ()):
            product[i + j] += a * b
    return _short(trimmed(product))


def divided(p: Polynomial, q: Polynomial) -> tuple[Polynomial, Polynomial]:
    """The quotient and the remainder."""
    quotient, rest = [], list(p)
    while len(rest) >= len(q):
        quotient.append(factor := rest[0] / q[0])
        rest = [a - factor * b for a, b in zip_longest(rest[1:], q[1:], fillvalue=ZERO)]
    return tuple(quotient), trimmed(rest)


def common_factor(p: Polynomial, q: Polynomial) -> Polynomial:
    """The greatest, of two monic polynomials of numbers."""
    if _are_coprime_modulo_a_prime(p, q):
        return (ONE,)
    while q:
        p, q = q, divided(p, q)[1]
        q = _short(tuple(c / q[0] for c in q))
    return p


def _are_coprime_modulo_a_prime(p: Polynomial, q: Polynomial) -> bool:
    """Then they are coprime. This spares most texts the long numbers of Euclid's algorithm."""
    if any(c.denominator % PRIME == 0 for c in p + q):
        return False
    a, b = ([c.numerator * pow(c.denominator, -1, PRIME) % PRIME for c in it] for it in (p, q))
    while b:
        while len(a) >= len(b) or (a and not a[0]):
            factor = a[0] * pow(b[0], -1, PRIME)
            a = [(x - factor * y) % PRIME for x, y in zip_longest(a, b[: len(a)], fillvalue=0)][1:]
        a, b = b, a
    return len(a) == 1


def _short(p: Polynomial) -> Polynomial:
    sizes = (max(abs(c.numerator), c.denominator) for c in p if isinstance(c, Fraction))
    if max(sizes, default=0).bit_length() > limits.COEFFICIENT_BITS:
        raise ProblemError("its coefficients get too many digits")
    return p


def has_lasting_root(p: Polynomial, discrete: bool) -> bool:
    """Whether one does not decay, in floating point."""
    import numpy as np

    largest = max(map(abs, p))
    roots = np.roots([float(c / largest) for c in p])
    growth = np.abs(roots) - 1 if discrete else roots.real / np.maximum(np.abs(roots), 1e-300)
    return bool((growth > -1e-9).any())


def polynomial_text(p: Polynomial, variable: str) -> str:
    powers = (f"{variable}^{k}" if k > 1 else variable * k for k in reversed(range(len(p))))
    return sum_text(list(zip(p, powers, strict=True)))


def sum_text(terms: Sequence[tuple[Fraction, str]]) -> str:
    """Of coefficients, to 7 digits, and what each multiplies."""
    words = []
    for c, name in (term for term in terms if term[0]):
        size = f"{Decimal(abs(c.numerator)) / c.denominator:.7g}"
        size = f"{float(size):.7g}" if 0 < float(size) < math.inf else size
        words += ["-" if c < 0 else "+", name if size == "1" and name else f"{size} {name}".strip()]
    return ("-" * (words[0] == "-") + " ".join(words[1:])) if words else "0"
