"""Functions of the time s until the next jump: V = z' R(s) z falls along flows and at jumps.

Every mode has a longest dwell time, so s exists. V is positive, as it is so at s = 0 and was
larger before. The flow inequality is affine in the flow, and the jump inequality is concave in the
jump where the matrix R(s) is positive, so the vertices speak for their polytopes.
"""

from impdwell.model.core.form import Core, Mode, Vertex
from impdwell.model.evidence.certificates import CountdownFunction
from impdwell.proof.balls import Exact, he, number, require
from impdwell.proof.bernstein import Polynomial, derivative, total
from impdwell.proof.functions import Function, between, intervals
from impdwell.proof.kinds.clock import ClockCheck
from impdwell.proof.positivity import is_positive


def check(core: Core, function: CountdownFunction) -> None:
    CountdownCheck(core, function).run()


class CountdownCheck(ClockCheck):
    def __init__(self, core: Core, function: CountdownFunction) -> None:
        require(len(function.R) == len(core.modes), "there must be one function for each mode")
        plain = core.has_one_window_a_mode and not any(mode.gain for mode in core.modes)
        require(plain and core.is_bounded, "this kind of function needs a bounded range a mode")
        super().__init__(core, function)

    def decrease(
        self, mode: Mode, vertex: Vertex, A: Exact, R: Function, a: Exact, b: Exact
    ) -> Polynomial:
        """dR/ds - A'R - RA on [a, b]."""
        piece = R.on(a, b)
        return total(derivative(piece, b - a), [-he(M * A) for M in piece])

    def jumps(self, k: int) -> None:
        """R_i(0) - J'R_j(theta)J, for each time theta that mode j may then last."""
        jump = self.core.jumps[k]
        left, following = self.R[jump.source].pieces[0][:1], self.R[jump.target]
        low, high = number(self.core.dwells[jump.target].min), self.end(jump.target)
        for v, J in enumerate(self.z.jumps([self.y.jump(vertex) for vertex in jump.vertices])):
            L = self.slack(f"jump {k} {v}", jump.source)
            for a, b in intervals(low, high, [*following.knots, *L.knots]):
                entered = following.on(a, b)
                if v == 1:  # so the jump is a polytope
                    require(is_positive(entered), "R is not positive after a jump")
                F = total(left, [-J.transpose() * M * J for M in entered], L.on(a, b))
                require(
                    is_positive(F, weak_start=a == 0),
                    f"the function may rise at a jump before a dwell time {between(a, b)}",
                )
