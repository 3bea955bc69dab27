"""A controller that is discretised for each measured interval h, in the core form.

A tick is then a jump J(h), rational in h. For single intervals that is a matrix of numbers. A range
is cut into windows, and on each J(h) = J0 + J1 h + J2 h^2 + R(h), where R is small and lies in a
polytope. The core gets two more copies of the state, tau x and tau^2 x, with tau the time since the
tick. They flow linearly, and the next tick reads h x and h^2 x from them. So every run of the loop
is one of the core.
"""

from dataclasses import replace
from decimal import Context
from fractions import Fraction
from itertools import pairwise
from math import comb
from typing import Any

from impdwell.model import limits
from impdwell.model.core.form import Core, Jump, Vertex
from impdwell.model.errors import ProblemError
from impdwell.model.exact.matrices import block, diagonal, inverse, multiply, transpose
from impdwell.model.loops.controller import INTERVAL, KEY
from impdwell.model.loops.polynomials import (
    ONE,
    ZERO,
    Polynomial,
    are_numbers,
    divided,
    plus,
    times,
)
from impdwell.model.loops.ratios import VARIABLE, Ratio, applied, over_one_denominator
from impdwell.model.loops.system import LoopSystem
from impdwell.model.parameters.expressions import (
    Expression,
    expressions_in,
    folded,
    mapped,
    substitution,
)
from impdwell.model.systems.dwell import DwellTime

# A certificate is for the core that these numbers give, so they must not change.
NODES = (Fraction(1, 15), Fraction(1, 2), Fraction(14, 15))  # in a window: nearly Chebyshev's
WINDOW_RATIO = Fraction(5, 2)  # by which the denominator of J may change within a window
MOST_WINDOWS = 4
PIECES = 8  # of a window, on each of which the remainder is bounded
DIGITS = 12

SAMPLES = 3  # steps through the range, at whose ends growing cycles are sought
WHAT = "`sample_time: measured`"


def require_measurable(loop: LoopSystem, dwell: DwellTime, keeps_equilibria: bool) -> None:
    if loop.jitter:
        raise ProblemError(
            f"jitter does not go with {WHAT}; give the intervals as a range, with min and max",
            ("system", "jitter"),
        )
    if loop.misses and loop.misses.at_most:
        raise ProblemError(
            f"misses do not go with {WHAT}; to such code a miss is a longer interval, so list "
            "the intervals, as in `sampling: {values: [1 ms, 2 ms]}`",
            ("system", "misses"),
        )
    if not dwell.min or dwell.max is None:
        raise ProblemError(f"{WHAT} needs a shortest and a longest interval", ("dwell_time",))
    if keeps_equilibria and is_range(dwell):
        raise ProblemError(
            f"converges_to: equilibrium does not go with {WHAT} on a range", ("converges_to",)
        )


def is_range(dwell: DwellTime) -> bool:
    return dwell.max is not None and 0 < dwell.min < dwell.max and not dwell.values


def samples(dwell: DwellTime) -> list[Fraction]:
    """From min to max, closer together among the short intervals."""
    width = (dwell.max or dwell.min) - dwell.min
    return [dwell.min + width * Fraction(k, SAMPLES) ** 2 for k in range(SAMPLES + 1)]


def for_intervals(core: Core, dwell: DwellTime) -> Core:
    """The core with no INTERVAL left in its resets."""
    if is_range(dwell):
        return _Enclosure(core, dwell).core()
    at = {it.min: substitution({INTERVAL.head: it.min}) for it in dwell.windows}
    jumps = (mapped(it, at[it.window.min]) if it.resets else it for it in core.jumps)
    return replace(core, jumps=tuple(jumps))


class _Enclosure:
    """Polynomials are in t = h / longest. Each entry of a reset is a combination of `functions`."""

    def __init__(self, core: Core, dwell: DwellTime) -> None:
        self.symbolic, self.dwell, self.longest = core, dwell, dwell.max or dwell.min
        if len(NODES) * core.states > limits.STATES:
            raise ProblemError(
                f"{WHAT} triples the loop's {core.states} states, and the limit is {limits.STATES}",
                KEY,
            )
        entries = expressions_in(tuple(it.vertices for it in core.jumps if it.resets))
        nums, self.den = over_one_denominator(self._ratios(entries))
        if not are_numbers(self.den):
            raise ProblemError(f"with {WHAT}, a controller's poles cannot have a range", KEY)
        parts = [divided(num, self.den) for num in nums]
        counts = max([1, *(len(whole) for whole, _ in parts)]), len(self.den) - 1
        self.functions = [
            ((ONE, *[ZERO] * k), below)
            for count, below in zip(counts, ((ONE,), self.den), strict=True)
            for k in range(count)
        ]
        self.weights = {
            id(entry): [
                c for p, n in zip(pair, counts, strict=True) for c in (*p[::-1], *[ZERO] * n)[:n]
            ]
            for entry, pair in zip(entries, parts, strict=True)
        }

    def _ratios(self, entries: list[Expression]) -> list[Ratio]:
        def leaf(item: Any) -> Any:
            return Ratio.of(self.longest) * VARIABLE if item is INTERVAL else item

        def node(item: Expression, *parts: Any) -> Any:
            value = applied(item.head, *parts)
            return value.lowest_terms()[0] if isinstance(value, Ratio) else value

        known: dict[int, Any] = {}
        return [Ratio.of(folded(it, leaf, node, known)) for it in entries]

    def core(self) -> Core:
        n, core = self.symbolic.states, self.symbolic
        flows = tuple(self._copied(V, 1 / self.longest) for V in core.modes[0].flows)
        fits = {
            it: self._fit(it.min / self.longest, (it.max or ZERO) / self.longest)
            for it in self._windows()
        }
        jumps: list[Jump] = []
        for jump in core.jumps:
            if not jump.resets:
                jumps.append(replace(jump, vertices=tuple(map(self._copied, jump.vertices))))
                continue
            for window, corners in fits.items():
                vertices = (self._reset(V, corner, n) for V in jump.vertices for corner in corners)
                jumps.append(replace(jump, window=window, vertices=tuple(vertices)))
        modes = tuple(replace(mode, flows=flows) for mode in core.modes)
        return replace(core, modes=modes, jumps=tuple(jumps))

    def _windows(self) -> list[DwellTime]:
        """With equal ratios, in decimal arithmetic, which is the same on every machine."""
        low, high, short = self.dwell.min, self.longest, Context(prec=DIGITS)
        small, large = sorted(abs(_at(self.den, t)) for t in (low / high, ONE))
        enough = (k for k in range(1, MOST_WINDOWS) if large <= small * WINDOW_RATIO**k)
        count, ratio = next(enough, MOST_WINDOWS), high / low
        span = short.ln(short.divide(ratio.numerator, ratio.denominator))
        step = Fraction(short.exp(short.divide(span, count)))
        cuts = {min(low * step**k, high) for k in range(count)} | {high}
        return [DwellTime(*ends) for ends in pairwise(sorted(cuts))]

    def _fit(self, low: Fraction, high: Fraction) -> list[list[Polynomial]]:
        """For each corner of a polytope, the polynomial that stands for each function.

        Each of n remainders lies within its radius of its middle. That box lies in the hull of the
        2 n points at which one of them is n radii away.
        """
        nodes = [low + (high - low) * it for it in NODES]
        ends = [low + (high - low) * Fraction(k, PIECES) for k in range(PIECES + 1)]
        size = len(self.den) + len(self.functions) + len(NODES)
        weights = [c for piece in pairwise(ends) for c in _bernstein(self.den, *piece, size)]
        if not all(weight * weights[0] > 0 for weight in weights):
            raise ProblemError(
                "one of the intervals sends a pole of the controller to infinity", KEY
            )
        solver = inverse(tuple(tuple(t**k for k in reversed(range(len(NODES)))) for t in nodes))
        middles, radii = [], []
        for num, den in self.functions:
            (fit,) = transpose(multiply(solver, tuple((_at(num, t) / _at(den, t),) for t in nodes)))
            rest = plus(num, times(tuple(-c for c in fit), den))
            points = [  # rest / den is a convex combination of these
                a / b
                for piece in pairwise(ends)
                for a, b in zip(
                    _bernstein(rest, *piece, size), _bernstein(den, *piece, size), strict=True
                )
            ]
            middles.append(plus(fit, ((max(points) + min(points)) / 2,)))
            radii.append((max(points) - min(points)) / 2)
        count = sum(map(bool, radii))
        return [
            [*middles[:k], plus(middles[k], (sign * count * radius,)), *middles[k + 1 :]]
            for k, radius in enumerate(radii)
            for sign in (-1, 1) * bool(radius)
        ] or [middles]

    def _reset(self, vertex: Vertex, corner: list[Polynomial], n: int) -> Vertex:
        def coefficient(entry: Fraction, power: int) -> Fraction:
            if id(entry) not in self.weights:
                return entry if power == 0 else ZERO
            pairs = zip(self.weights[id(entry)], corner, strict=True)
            return sum((weight * p[-1 - power] for weight, p in pairs if p[power:]), ZERO)

        powers = range(len(NODES))
        rows = tuple(
            tuple(coefficient(it, k) for k in powers for it in row) for row in vertex.matrix
        )
        return replace(vertex, matrix=rows + diagonal(0, (len(NODES) - 1) * n, len(NODES) * n))

    def _copied(self, vertex: Vertex, speed: Fraction = ZERO) -> Vertex:
        """The same on each copy. In a flow, (t^k x)' has k t^(k-1) x / longest too."""
        n, powers = len(vertex.matrix), range(len(NODES))
        blocks = [
            [vertex.matrix if j == k else diagonal(k * speed * (j == k - 1), n) for j in powers]
            for k in powers
        ]
        return replace(vertex, matrix=block(blocks))


def _at(p: Polynomial, t: Fraction) -> Fraction:
    return sum((c * t**k for k, c in enumerate(p[::-1])), ZERO)


def _bernstein(p: Polynomial, low: Fraction, high: Fraction, degree: int) -> list[Fraction]:
    shifted: Polynomial = ()  # p(low + (high - low) t)
    for c in p:
        shifted = plus(times(shifted, (high - low, low)), (c,))
    powers = list(enumerate(shifted[::-1]))
    return [
        sum((c * Fraction(comb(k, j), comb(degree, j)) for j, c in powers), ZERO)
        for k in range(degree + 1)
    ]
