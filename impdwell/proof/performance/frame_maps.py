"""Balls whose convex hull holds the map of a loop's frame, for every timing and in one cell.

With an event at the time m + s, the map has the factor e^{-As} J e^{As} between two fixed flows.
That is a polynomial in s and a remainder, so it lies in the hull of its Bernstein coefficients.
The map is linear in each factor, so it lies in the hull of the products of those coefficients.

Constant parameters give each frame's map the same weights on the corners. A run is linear in the
maps' first columns. So it is a mean of runs that each keep that column at one corner for ever,
while the other columns may be anywhere.
"""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate, pairwise
from math import ceil, comb

from flint import arb, arb_mat, fmpq

from impdwell.model.core.form import Vertex
from impdwell.model.evidence.measures import Envelope
from impdwell.model.exact.matrices import Matrix, diagonal
from impdwell.model.performance.driven import ZERO, Driven
from impdwell.proof.balls import Ball, exponential, fractions, number, rational, require
from impdwell.proof.corners import entering, leaving, tripled
from impdwell.proof.performance.doubles import Balls
from impdwell.proof.work import spend, spend_on, spend_on_elimination

SLICES = 4  # of a frame, in each of which what is watched has its own bound
PIECE, MOST_PIECES = Fraction(3, 5), 8  # of a window: its length times the speed, and their number
DEGREES = (Fraction(1, 2_000), Fraction(1, 25))  # that product, above which the degree is 2, and 3

Polytope = tuple[Vertex, ...]
Stage = tuple[Polytope, Fraction, Fraction]  # a jump, and the window in which its flow ends


class FrameMaps:
    """All maps act on (1, z). Unknown constant matrices triple the state, as in corners.py."""

    def __init__(self, system: Driven, envelope: Envelope) -> None:
        core, n = system.core, system.core.states - 1
        require(core.has_known_flows, "an envelope needs a plant that does not vary in time")
        square = len(envelope.basis) == n and all(len(row) == n for row in envelope.basis)
        require(square and len(envelope.centre) == n, "a matrix has the wrong size")
        require(len(system.watched[0].matrix) == n + 1, "too many signals are watched")
        top = diagonal(1, 1, n + 1)
        moved = zip(envelope.centre, diagonal(1, n), strict=True)
        self.shift = rational(top + tuple((x, *row) for x, row in moved))
        self.unshift = self.shift.inv()
        basis = rational(top + tuple((ZERO, *row) for row in envelope.basis))
        spend_on_elimination(basis)
        require(basis.det() != 0, "the basis is singular")
        self.system, self.speed, self.still = system, envelope.speed, (Vertex(diagonal(1, n + 1)),)
        self.pieces, self.pinned = envelope.pieces, 0
        self.at_rest = Balls.of([arb_mat(basis.inv() * self.unshift)])[0, :, :1]
        self.corners = max(core.corners, *(len(V.corners) for V in system.watched))
        into, out = (entering, leaving) if self.corners else (arb_mat, arb_mat)
        seen = rational(diagonal(1, system.outputs + system.controls, n + 1))
        self.into = Balls.of([into(basis)])
        self.back, self.seen = Balls.of([out(basis.inv())]), Balls.of([out(seen)])
        flow = core.modes[0].flows[0]
        self.A = [self._ball(flow, corner) for corner in range(self.corners or 1)]
        self._known: dict[object, Balls] = {}

    def _ball(self, vertex: Vertex, corner: int, is_watched: bool = False) -> Ball:
        def shifted(M: Matrix) -> Matrix:
            spend_on([self.shift], 4)
            right = rational(M) * self.shift
            return fractions(right if is_watched else self.unshift * right)

        corners = tuple(map(shifted, vertex.corners))
        vertex = replace(vertex, matrix=shifted(vertex.matrix), corners=corners)
        return tripled(vertex, corner) if self.corners else arb_mat(rational(vertex.matrix))

    def stages(self, index: int) -> list[Stage]:
        path, jumps = self.system.graph.paths[index], self.system.core.jumps
        pairs = zip(path.jumps, path.windows, strict=True)
        return [(jumps[k].vertices, it.min, it.max or it.min) for k, it in pairs]

    def after_onset(self, stages: list[Stage]) -> Iterator[list[Stage]]:
        """Each way in which a frame goes on from the onset. Before it, all is at rest."""
        onset = self.system.onset
        for i, (jump, _, high) in enumerate(stages if onset else stages[:1]):
            if high >= onset and all(low < onset for _, low, _ in stages[:i]):
                rest = [(self.still if onset else jump, *stages[i][1:]), *stages[i + 1 :]]
                yield [(J, max(a, onset), b) for J, a, b in rest]

    def whole(self, stages: list[Stage], start: Fraction = ZERO) -> Balls:
        """The maps of a frame, less the factor `back` that leads to z again."""
        return self._along(stages, start, self.still)

    def watched(self, stages: list[Stage], start: Fraction = ZERO) -> list[Balls | None]:
        """For each slice of the frame, the rows of y and u at all times in it."""
        width = self.longest
        found: list[Balls | None] = []
        for a, b in pairwise(width * k / SLICES for k in range(SLICES + 1)):
            parts = []
            for i, (jump, _, high) in enumerate(stages):
                first, last = max(a, stages[i - 1][1] if i else start), min(b, high)
                if first <= last:
                    before = [(J, low, min(end, last)) for J, low, end in stages[:i]]
                    maps = self._along([*before, (jump, first, last)], start, self.system.watched)
                    parts.append(self.seen.after(maps))
            found.append(Balls.joined(parts) if parts else None)
        return found

    @property
    def longest(self) -> Fraction:
        return max(it.max or ZERO for it in self.system.core.dwells)

    def _along(self, stages: list[Stage], start: Fraction, last: Polytope) -> Balls:
        """The first column, which the source drives, is that of the corner `pinned`."""
        key = tuple((id(jump), a, b) for jump, a, b in stages), start, id(last)
        if key not in self._known:
            self._known[key] = self._products(stages, start, last)
        maps = self._known[key].reshaped(len(self.A), -1, *self._known[key].mid.shape[1:])
        mid, rad = maps.mid.copy(), maps.rad.copy()
        mid[..., 0], rad[..., 0] = mid[self.pinned, ..., 0], rad[self.pinned, ..., 0]
        return Balls(mid, rad).reshaped(-1, *mid.shape[2:])

    def _products(self, stages: list[Stage], start: Fraction, last: Polytope) -> Balls:
        found, jumps = [], [*(jump for jump, _, _ in stages[1:]), last]
        for corner in range(len(self.A)):
            entry = self._factor(stages[0][0], corner, ZERO, False).after(self.into)
            reached = [(start, ZERO, entry)]
            for i, (jump, (_, low, high)) in enumerate(zip(jumps, stages, strict=True)):
                turn = (high - low) * self.speed
                count = max(ceil(turn / PIECE), self.pieces if turn > DEGREES[0] else 1, 1)
                count = min(count, MOST_PIECES)
                half, before = (high - low) / (2 * count), reached
                factor, reached = self._factor(jump, corner, half, i == len(stages) - 1), []
                for mid in accumulate([low + half, *[2 * half] * (count - 1)]):
                    maps = [
                        self._flow(corner, mid - time).after(M)
                        for time, spread, M in before
                        if time - spread <= mid + half
                    ]
                    reached += [(mid, half, factor.after(Balls.joined(maps)))] if maps else []
            found += [M for _, _, M in reached]
        return Balls.joined(found)

    def _flow(self, corner: int, time: Fraction) -> Balls:
        if (corner, time) not in self._known:
            self._known[corner, time] = Balls.of([exponential(self.A[corner] * number(time))])
        return self._known[corner, time]

    def _factor(self, jump: Polytope, corner: int, half: Fraction, is_last: bool) -> Balls:
        """e^{-As} J e^{As} for |s| <= half. The last has no flow after it, and is J e^{As}."""
        key = id(jump), corner, half, is_last
        if key not in self._known:
            balls = (self._ball(V, corner, jump is self.system.watched) for V in jump)
            points = [it for J in balls for it in self._points(J, corner, half, is_last)]
            self._known[key] = Balls.of(points)
        return self._known[key]

    def _points(self, J: Ball, corner: int, half: Fraction, is_last: bool) -> list[Ball]:
        if not half:
            return [J]
        degree = 1 + sum(2 * half * self.speed > it for it in DEGREES)
        A, terms, either = self.A[corner] * number(half), [J], arb(0, 1)
        spend(100)
        spend_on([A], 12)
        for k in range(1, degree + 2):
            slope = terms[-1] * A if is_last else terms[-1] * A - A * terms[-1]
            terms.append(slope * fmpq(1, k))
        near = exponential(A * either)
        rest = terms.pop() * near * either
        rest = rest if is_last else near * rest
        return [
            sum((term * _coefficient(k, i, degree) for k, term in enumerate(terms)), rest)
            for i in range(degree + 1)
        ]


def _coefficient(power: int, i: int, degree: int) -> fmpq:
    """Bernstein coefficient i of s^power on [-1, 1]: its blossom at i times 1, and else -1."""
    ways = (comb(degree - i, k) * comb(i, power - k) * (-1) ** k for k in range(power + 1))
    return fmpq(sum(ways), comb(degree, power))
