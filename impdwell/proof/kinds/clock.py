"""Clock-dependent functions: V = z' R(tau) z falls along each flow and does not rise at a jump.

Positivity where a mode is entered is enough: at the end of its time V is at least the next mode's
V on entry, and before that it was larger. The flow inequality is affine in the flow, and the jump
inequality is concave in the jump because that R is positive, so the vertices speak for their
polytopes.
"""

from itertools import pairwise

from impdwell.model.core.form import Core, Mode, Vertex
from impdwell.model.evidence.certificates import ClockFunction
from impdwell.proof.balls import Exact, he, number, require
from impdwell.proof.bernstein import Polynomial, derivative, negated, product, total
from impdwell.proof.functions import Coordinates, Function, Slack, between, intervals
from impdwell.proof.lifting import Monomials
from impdwell.proof.positivity import is_positive


def check(core: Core, function: ClockFunction) -> None:
    """Theorems 2.1 (d), 2.2 (b), 2.3 (b) and 2.4 (c) of Briat (2013), for any number of modes."""
    require(len(function.R) == len(core.modes), "there must be one function for each mode")
    ClockCheck(core, function).run()


class ClockCheck:
    def __init__(self, core: Core, function: ClockFunction) -> None:
        self.core, self.function = core, function
        self.y = Coordinates(core, function.basis)
        self.z = Monomials(core.states, function.degree)
        self.R = [Function(R, len(self.z)) for R in function.R]
        self.z.require_affordable(core)
        for R, earliest in zip(self.R, core.earliest, strict=True):
            require(R.knots[0] == number(earliest), "R does not start where its mode does")
            require(all(F[-1] == G[0] for F, G in pairwise(R.pieces)), "R is not continuous")
            require(is_positive(R.pieces[0][:1]), "R(0) is not positive definite")

    def run(self) -> None:
        for i in range(len(self.core.modes)):
            self.flows(i)
        for k in range(len(self.core.jumps)):
            self.jumps(k)

    def slack(self, key: str, mode: int) -> Slack:
        """What is added to an inequality that starts in this mode."""
        return Slack(self.function.slacks, key, self.z)

    def end(self, i: int) -> Exact:
        """The latest value of the clock in a mode."""
        longest = self.core.dwells[i].max
        return self.R[i].knots[-1] if longest is None else number(longest)

    def flows(self, i: int) -> None:
        mode, R = self.core.modes[i], self.R[i]
        horizon = [number(mode.gain.horizon)] if mode.gain else []
        if self.end(i) == R.knots[0]:
            return  # the mode is left at the instant that it is entered
        for v, vertex in enumerate(mode.flows):
            A = self.z.flow(self.y.flow(vertex))
            L = self.slack(f"flow {i} {v}", i)
            for a, b in intervals(R.knots[0], self.end(i), [*R.knots, *L.knots, *horizon]):
                F = total(self.decrease(mode, vertex, A, R, a, b), L.on(a, b))
                require(is_positive(F), f"the function may rise along the flow {between(a, b)}")
            if self.core.dwells[i].max is None:
                self.tail(i, v, A)

    def tail(self, i: int, v: int, A: Exact) -> None:
        """The flow of vertex v, in a dwell time that outlasts the clock."""
        mode, t = self.core.modes[i], self.waiting_time(i)
        L = self.slack(f"tail {i} {v}", i)
        F = total(self.decrease(mode, mode.flows[v], A, self.R[i], t, t), L.on(t, t))
        require(is_positive(F), "the function may rise during a long dwell time")

    def waiting_time(self, i: int) -> Exact:
        """Where the clock stands still, for as long as a dwell time exceeds the clock's run."""
        mode, end = self.core.modes[i], self.end(i)
        if self.function.waits_at_end:
            require(not mode.gain or end >= number(mode.gain.horizon), "R ends before the gain")
            return end
        plain = self.core.has_one_window_a_mode and not mode.gain
        require(plain and end == number(self.core.dwells[i].min), "R does not end at the minimum")
        return self.R[i].knots[0]

    def decrease(
        self, mode: Mode, vertex: Vertex, A: Exact, R: Function, a: Exact, b: Exact
    ) -> Polynomial:
        """-(A'R + RA + dR/dtau) on [a, b], with no dR/dtau where a = b: the clock is waiting.

        With a clock-dependent gain the flow is N S^-1, and this is taken between S and S.
        """
        piece = R.on(a, b)
        slope = derivative(piece, b - a)
        if mode.gain is None:
            return negated(total([he(M * A) for M in piece], slope))
        require(self.z.q == 1, "a clock-dependent gain needs a quadratic function")
        N, S = self.y.closed_flow(mode, vertex, a, b)
        require(is_positive(S), f"the gain's S may be singular {between(a, b)}")
        along = [he(M) for M in product(S, product(piece, N))]
        return negated(total(along, product(S, product(slope, S))))

    def jumps(self, k: int) -> None:
        jump, window = self.core.jumps[k], self.core.jumps[k].window
        R, following = self.R[jump.source], self.R[jump.target]
        low = max(number(window.min), R.knots[0])
        high = self.end(jump.source) if window.max is None else number(window.max)
        require(jump.resets or window.max, "an event has no latest time")
        require(high <= self.end(jump.source), "the function does not cover the dwell times")
        knots = R.knots if jump.resets else [*R.knots, *following.knots]
        for v, J in enumerate(self.z.jumps([self.y.jump(vertex) for vertex in jump.vertices])):
            L = self.slack(f"jump {k} {v}", jump.source)
            for a, b in intervals(low, high, [*knots, *L.knots]):
                entered = following.pieces[0][:1] if jump.resets else following.on(a, b)
                require(jump.resets or is_positive(entered), "R is not positive after an event")
                F = total(R.on(a, b), [-J.transpose() * M * J for M in entered], L.on(a, b))
                require(
                    is_positive(F, weak_start=jump.resets and a == 0),
                    f"the function may rise at a jump after a dwell time {between(a, b)}",
                )
