"""The expected value of a quadratic function at the next reset, with the costs on the way.

An output that arrives at a uniform time in a window of length w makes the jump I + D, and D reads
only what stands still. So it adds the free run of Dx to the state. The mean of that is the run of
an input Dx / w, which gives the cross terms, and its square is a flow for a uniform time.

A time that the worst case picks is m + s, and enters by g(s) = e^{Ls} J e^{-Ls}. For |s| <= r, that
lies in the hull of g(-r), g(r), and their mean less r^2 g''.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property, partial

from flint import arb, arb_mat, fmpq

from impdwell.model.core.form import Vertex
from impdwell.model.exact.matrices import Matrix, diagonal
from impdwell.model.performance.driven import Driven
from impdwell.model.performance.signals import Signals
from impdwell.model.random.lotteries import Ends, Lottery, Window
from impdwell.proof.balls import Ball, Exact, identity, number, rational, require, trace
from impdwell.proof.corners import blocks, entering, leaving, tripled
from impdwell.proof.random.values import Flow, Value, total
from impdwell.proof.work import spend, spend_on, spend_on_elimination

Hull = Callable[[Value], list[Value]]


def _is_zero(M: Ball) -> bool:
    return all(entry == 0 for entry in M.entries())


class Expectation:
    """For one corner of unknown matrices, and the `rows` that are watched, if any.

    Values are about y, where the system's own state is `basis` y. An exponential dwell time beyond
    the `horizon` counts as nothing.
    """

    def __init__(
        self,
        system: Driven,
        basis: Matrix,
        corner: int | None,
        costs: tuple[range, Signals, Fraction] | None = None,
        horizon: Fraction | None = None,
    ) -> None:
        core, n = system.core, system.core.states - system.sources
        require([len(row) for row in basis] == [n] * n, "the basis does not fit")
        require(all(it.flows == core.modes[0].flows for it in core.modes), "the flows differ")
        spend_on_elimination(B := rational(basis))
        require(B.det() != 0, "the basis is singular")
        self.system, self.corner, self.horizon = system, corner, horizon
        own, copies = (
            rational(diagonal(1, core.states)[system.sources :]),
            1 if corner is None else 3,
        )
        # Unknown matrices stay in the problem's own coordinates, in which they are sparse.
        to_y, from_y = (
            (B.inv() * own, own.transpose() * B) if copies == 1 else (own, own.transpose())
        )
        self.left, self.right = (
            blocks([[M * int(i == j) for j in range(copies)] for i in range(copies)])
            for M in (to_y, from_y)
        )
        self.one: Ball = arb_mat(identity(copies * n))
        self.into, self.out = (self.one,) * 2 if copies == 1 else (entering(B), leaving(B.inv()))
        self.rows, self.signals, level = costs or (range(0), Signals(), Fraction(0))
        self.A, E = self._split(core.modes[0].flows[0], range(system.inputs))
        self.W, self.price = E * number(self.signals.load_noise), arb(number(level**2))
        self.Q = self._weight() if costs else self.one * 0
        self.rate = number(core.decay_rate)
        self.flow = Flow(self.A + self.one * self.rate, self.Q, self.W, self.price)
        self._jumps: dict[int, tuple[Ball, Ball]] = {}

    def _whole(self, vertex: Vertex) -> Ball:
        if self.corner is None:
            return arb_mat(rational(vertex.matrix))
        return tripled(vertex, self.corner)

    def _split(self, vertex: Vertex, sources: range) -> tuple[Ball, Ball]:
        """What a matrix does to the state, and EE' for its columns E of these sources."""
        spend_on([self.one], 6)
        M = self.left * self._whole(vertex)
        E: Ball = arb_mat(
            M.nrows(), len(sources), [M[i, j] for i in range(M.nrows()) for j in sources]
        )
        return M * self.right, E * E.transpose() if sources else self.one * 0

    def _weight(self) -> Ball:
        require(len(self.system.watched) == 1, "what is watched must not vary")
        C, size = self._whole(self.system.watched[0]), len(self.system.watched[0].matrix)
        picked = rational(diagonal(1, size)[self.rows.start : self.rows.stop])
        C = (picked if self.corner is None else leaving(picked)) * C
        apart = (C[i, j] == 0 for i in range(C.nrows()) for j in self._loaded)
        require(all(apart), "the noise reaches y directly")
        return (C * self.right).transpose() * (C * self.right)

    @property
    def _loaded(self) -> range:
        return range(self.system.inputs if self.signals.load_noise else 0)

    def _jump(self, index: int, v: Value) -> Value:
        system, (vertex,) = self.system, self.system.core.jumps[index].vertices
        if id(vertex) not in self._jumps:
            require(_is_zero(self._split(vertex, self._loaded)[1]), "a jump reads the load")
            J, noise = self._split(vertex, range(system.inputs, system.sources))
            self._jumps[id(vertex)] = J, noise * number(self.signals.sensor_noise**2)
        J, noise = self._jumps[id(vertex)]
        spend_on([J], 3)
        return Value(
            J.transpose() * v.F * J, v.h + trace(noise * v.F) if self.rows else v.h, v.mass
        )

    def of(self, lottery: Lottery, cell: Sequence[Ends], values: dict[int, Value]) -> list[Value]:
        """Values in whose hull it lies, for all free times in the cell."""
        outcomes = []
        for outcome in lottery.outcomes:
            require(outcome.target in values, "the cycle leads to a node that has no function")
            end, windows = values[outcome.target], outcome.within(cell)
            points, later = [end._replace(F=self.out.transpose() * end.F * self.out)], None
            for window, jump in zip(windows[::-1], (None, *outcome.jumps[:0:-1]), strict=True):
                start, stop, across = self._across(window, jump)
                if later is not None:
                    points = [self.flow.during(number(later - stop))(v) for v in points]
                points, later = [it for v in points for it in across(v)], start
            first = self.flow.during(number(start))
            chance = arb(number(outcome.probability))
            outcomes.append([self._jump(outcome.jumps[0], first(v)).times(chance) for v in points])
        sums = map(total, zip(*outcomes, strict=True))
        return [v._replace(F=self.into.transpose() * v.F * self.into) for v in sums]

    def _across(self, window: Window, index: int | None) -> tuple[Fraction, Fraction, Hull]:
        """Two times, and what takes a value at the later to control points at the earlier.

        The window ends with the jump of this index, or else the frame does.
        """
        spend(50)
        low, high, _ = window
        if high is None:
            assert index is None, "only a dwell time has no end"
            return low, low, lambda v: [self._exponential(v)]
        width = number(high - low)
        if window.drawn and index is None:
            return low, low, lambda v: [self.flow.summed(v, width).times(1 / width)]
        if window.drawn:
            assert index is not None
            return low, high, lambda v: [self._arrival(index, width, v)]
        jump = None if index is None else partial(self._jump, index)
        return (low + high) / 2, (low + high) / 2, partial(self._around, jump, width / 2)

    def _exponential(self, v: Value) -> Value:
        draws = self.system.core.draws
        assert draws is not None
        rate = 1 / number(draws.mean or Fraction(0))
        if self.horizon is None:
            return self.flow.summed_for_ever(v, rate).times(rate)
        return self.flow.summed(v, number(self.horizon), rate).times(rate)

    @cached_property
    def _without_rate(self) -> tuple[Flow, Flow]:
        """The flow, and the same with a constant input to each state."""
        zero = self.one * 0
        A, Q, W = (
            blocks([[M, beside], [zero, zero]])
            for M, beside in ((self.A, self.one), (self.Q, zero), (self.W, zero))
        )
        return Flow(self.A, self.Q, self.W, self.price), Flow(A, Q, W, self.price)

    def _arrival(self, index: int, width: Ball, v: Value) -> Value:
        core, zero = self.system.core, self.one * 0
        whole = self._whole(core.jumps[index].vertices[0])
        change = whole - identity(whole.nrows())
        still = _is_zero(change * self._whole(core.modes[0].flows[0]))
        noises = self._split(core.jumps[index].vertices[0], range(self.system.sources))[1]
        require(still and _is_zero(noises), "a jump at a random time reads what moves")
        D, (flow, fed) = self.left * change * self.right, self._without_rate
        mean = fed.during(width)(v._replace(F=blocks([[v.F, zero], [zero, zero]])))
        both, alone = blocks([[self.one], [D / width]]), blocks([[zero], [D / width]])
        F = both.transpose() * mean.F * both - alone.transpose() * mean.F * alone
        F += D.transpose() * flow.summed(v, width).F * D / width
        return Value(F, mean.h, mean.mass).times(arb(2 * self.rate * width).exp())

    def _around(self, jump: Callable[[Value], Value] | None, r: Exact, v: Value) -> list[Value]:
        if not r:
            return [jump(v) if jump else v]
        L, during, near = self.flow.slope, self.flow.during, self.flow.during(r, or_less=True)
        if jump:
            ends = [during(s)(jump(during(-s)(v))) for s in (-r, r)]
            slope = L(u := near(v))
            bend = L(L(jump(u)).plus(jump(slope).times(-2))).plus(jump(L(slope)))
        else:
            ends, bend = [during(s)(v) for s in (-r, r)], L(L(v))
        return [*ends, total(ends).times(fmpq(1, 2)).plus(near(bend).times(-(r**2)))]
